"""The memory and processors that this process has, within the cgroups around it."""

import functools
import os
import re
import resource
from collections.abc import Iterator
from pathlib import Path

_ROOT = Path("/")
_SHARE_OF_FREE = 0.8
#: With less address space than this, loading or running a library may fail for want of it.
_AMPLE_BYTES = 2 * 2**30
#: Version 1 of cgroups writes a larger number for none.
_NO_LIMIT = 2**62
_HELD = re.compile(r"(?m)^(?:anon|shmem|total_rss|total_shmem) (\d+)")


def resident_bytes() -> int:
    """The memory that this process holds."""
    try:
        with open("/proc/self/statm", "rb") as stream:
            return int(stream.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        import psutil

        return psutil.Process().memory_info().rss


def address_limit() -> int | None:
    """The bytes that `ulimit -v` or `ulimit -d` lets this process map, if either is set."""
    limits = (resource.getrlimit(each)[0] for each in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min((each for each in limits if each != resource.RLIM_INFINITY), default=None)


def is_cramped() -> bool:
    """Whether a library that fails has most likely run into the `address_limit`."""
    return (address_limit() or _AMPLE_BYTES) < _AMPLE_BYTES


def total_bytes(root: Path = _ROOT) -> int:
    """The machine's memory, or the least limit of a cgroup if that is less."""
    machine = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min([machine, *(limit for limit, _ in _memory_limits(root))])


def spare_bytes(root: Path = _ROOT) -> int:
    """The further memory that work may take by default: most of what is free."""
    if found := re.search(r"MemAvailable: *(\d+)", _read(root / "proc/meminfo")):
        free = int(found[1]) * 1024
    else:
        import psutil

        free = psutil.virtual_memory().available
    for limit, group in _memory_limits(root):
        # A group's own figure for its usage includes file caches, which give way.
        held = _HELD.findall(_read(group / "memory.stat"))
        free = min(free, limit - (sum(map(int, held)) or resident_bytes()))
    if most := address_limit():
        mapped = re.search(r"VmSize:\s*(\d+)", _read(root / "proc/self/status"))
        free = min(free, most - (int(mapped[1]) * 1024 if mapped else resident_bytes()))
    return max(int(_SHARE_OF_FREE * free), 2**20)


def cpu_count(root: Path = _ROOT) -> int:
    """How many processors this process can keep busy."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    counts = [count or 1]
    for group in _cgroups("cpu", root):
        names = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        match " ".join(_read(group / name) for name in names).split():
            case [quota, period] if quota.isdigit():
                counts.append(max(int(quota) // int(period), 1))
    return min(counts)


def _memory_limits(root: Path) -> Iterator[tuple[int, Path]]:
    for file in _limit_files(root, _read(root / "proc/self/cgroup")):
        if (limit := _read(file).strip()).isdigit() and int(limit) < _NO_LIMIT:
            yield int(limit), file.parent


@functools.lru_cache(1)
def _limit_files(root: Path, _membership: str) -> list[Path]:
    """They are sought anew only when the process has moved to another group."""
    names = ("memory.max", "memory.high", "memory.limit_in_bytes")
    files = (group / name for group in _cgroups("memory", root) for name in names)
    return list(filter(os.path.exists, files))


def _cgroups(controller: str, root: Path) -> Iterator[Path]:
    """The folders of this process's cgroup and of those above it, in versions 1 and 2."""
    for names, path in re.findall(r"(?m)^\d+:([^:]*):/(.*)", _read(root / "proc/self/cgroup")):
        if not names or controller in names.split(","):
            # In a container the first folders may be missing, and the mount is its own group.
            mount = root / "sys/fs/cgroup" / (names and controller)
            yield from (mount / each for each in (Path(path), *Path(path).parents))


def _read(path: Path) -> str:
    try:
        with open(path, "rb", buffering=0) as stream:
            return stream.read().decode(errors="replace")
    except OSError:
        return ""
