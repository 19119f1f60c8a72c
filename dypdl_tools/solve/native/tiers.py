"""A long kernel starts as unoptimised code, and turns to the optimised code when that is ready.

Both come from one text, so the moment of the change bears on no result.
"""

from __future__ import annotations

import re
import threading
from collections.abc import Mapping
from contextlib import suppress

import llvmlite.binding as llvm

from dypdl_tools.errors import DypdlError
from dypdl_tools.solve.native import cache, loader
from dypdl_tools.solve.native.machine import Library, assemble
from dypdl_tools.support.budget import current
from dypdl_tools.support.resources import resident_bytes

#: For a shorter text, a process of its own adds more work than LLVM's optimiser does.
LONG_TEXT = 80_000
#: Under a time limit the wait counts for more: a text is long from so many characters for each
#: second that is left, unless it is optimised in less time than a process takes to start.
_CHARACTERS_A_SECOND, _SHORT_TEXT = 2000, 20_000
#: Cautious figures for each character of IR, without optimisation.
_SECONDS_EACH, _BYTES_EACH = 1e-6, 250
_waiters: list[threading.Thread] = []


class _Tiered(Library):
    better: Library | None = None

    def divert(self, builder: loader.Builder, exported: list[str]) -> None:
        # Without the optimised code the search is only slower.
        with suppress(DypdlError, MemoryError):
            self.better = Library(builder.code())
            for name in exported:
                self.call(f"divert_{name}", self.better.address(name))


def load_soon(text: str, exported: list[str]) -> Library:
    """As `load_assembly`, but without waiting for the optimiser."""
    key, budget, size = loader.kernel_key(text), current(), len(text)
    fits = (
        size * _SECONDS_EACH < budget.left and size * _BYTES_EACH < budget.memory - resident_bytes()
    )
    is_long = size >= LONG_TEXT or size >= max(_SHORT_TEXT, budget.left * _CHARACTERS_A_SECOND)
    if not is_long or not fits or cache.fetch(key):
        return loader.load_assembly(text, exported)
    builder = loader.start_kernel(key, text, exported)
    module = llvm.parse_assembly(_with_diversions(text, exported))
    names = [*exported, *(f"divert_{name}" for name in exported)]
    library = _Tiered(assemble(module, names, optimise=False))
    waiter = threading.Thread(target=library.divert, args=(builder, exported), daemon=True)
    _waiters[:] = [*filter(threading.Thread.is_alive, _waiters), waiter]
    waiter.start()
    return library


def await_optimised() -> None:
    """Return once every kernel of this process runs at its full speed."""
    for waiter in list(_waiters):
        waiter.join()


_DIVERSION = """
@{name}.target = internal global ptr @{name}.plain
define i64 @divert_{name}(ptr %target) nounwind {{
store atomic ptr %target, ptr @{name}.target release, align 8
ret i64 0
}}
define i64 @{name}({arguments}) nounwind {{
%target = load atomic ptr, ptr @{name}.target acquire, align 8
%result = tail call i64 %target({arguments})
ret i64 %result
}}
"""


def _with_diversions(text: str, exported: list[str]) -> str:
    """Each exported function calls through a pointer, which `divert_NAME` sets."""
    heads: Mapping[str, str] = dict(re.findall(r"(?m)^define i64 @(\w+)\((.*)\)", text))
    for name in exported:
        text = text.replace(f"define i64 @{name}(", f"define i64 @{name}.plain(")
        text += _DIVERSION.format(name=name, arguments=heads[name])
    return text
