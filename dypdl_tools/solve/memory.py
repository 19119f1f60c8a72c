"""How much memory a search may take."""

import contextlib
import os
import resource
import sys
from pathlib import Path

from dypdl_tools.solve.native.structs import Budget

#: Kept back for the interpreter, which must still check and write the answer.
_RESERVE = 24 * 2**20
_SHARE_OF_FREE = 0.8
_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def budget_within(limit: int | None) -> Budget:
    """What is left of a limit on the whole process, or else most of what is free."""
    if limit is None:
        return Budget(int(_SHARE_OF_FREE * _free_bytes()))
    return Budget(max(int(limit) - _resident_bytes() - _RESERVE, 2**20))


def _resident_bytes() -> int:
    with contextlib.suppress(OSError):
        return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def _free_bytes() -> int:
    free = os.sysconf("SC_PHYS_PAGES") * resource.getpagesize() * 3 // 4
    with contextlib.suppress(OSError, IndexError):
        free = int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]) * 1024
    for path in _GROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            free = min(free, int(Path(path).read_text()) - _resident_bytes())
    return max(free, 2**20)
