import os
from pathlib import Path

import pytest


def _folder_named_by(variable):
    folder = os.environ.get(variable)
    if not folder or not Path(folder).is_dir():
        pytest.skip(f"{variable} is not set")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def corpus():
    """The public benchmark data; a test that asks for it skips where it is absent."""
    return _folder_named_by("DYPDL_CORPUS")


@pytest.fixture(scope="session")
def didp_rs():
    """A checkout of didp-rs; a test that asks for it skips where it is absent."""
    return _folder_named_by("DIDP_RS")
