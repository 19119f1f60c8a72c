"""From a domain's name and a file to an `Instance`."""

from __future__ import annotations

from dypdl_tools.errors import UnsupportedError
from dypdl_tools.files import Source, StrPath
from dypdl_tools.instances.instance import Instance


def read_instance(
    name: str, path: StrPath | Source, *, index: int | None = None, **options: int | bool | None
) -> Instance:
    raise UnsupportedError(f"the format of {name} cannot be read")


def count_instances(name: str, path: StrPath | Source, **options: int | bool | None) -> int:
    raise UnsupportedError(f"the format of {name} cannot be read")
