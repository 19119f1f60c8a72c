"""Loads compiled code, from the cache where it can."""

import functools
import json
import os
import re
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from pathlib import Path

import llvmlite.binding as llvm

from dypdl_tools.errors import DypdlError
from dypdl_tools.solve.native import cache
from dypdl_tools.solve.native.machine import Library, assemble
from dypdl_tools.support.budget import check, current
from dypdl_tools.support.resources import cpu_count, is_cramped, resident_bytes

_ROOT = Path(__file__).parents[3]
_IMPORT = re.compile(r"^from (dypdl_tools\.solve[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_BUILDER = "dypdl_tools.solve.native.build"
#: Cautious figures for LLVM, for each character of IR. A short text is always compiled in place.
_SECONDS_EACH, _BYTES_EACH, _SHORT_TEXT = 1e-5, 200, 60_000
_loaded: dict[str, Library] = {}
_builders: dict[str, "Builder"] = {}


def _sources(*module_names: str) -> str:
    """The text of these modules and of all that they import from the engine."""
    texts: dict[str, str] = {}
    pending = list(module_names)
    while pending:
        if (name := pending.pop()) not in texts:
            path = _path_of(name)
            texts[name], imported = _module(path, path.stat().st_mtime_ns) if path else ("", [])
            pending += imported
    return "".join(texts[name] for name in sorted(texts))


@functools.cache
def _path_of(name: str) -> Path | None:
    """The file of a module; None for a package, or for a name within a module."""
    path = os.path.join(_ROOT, *name.split(".")) + ".py"
    return Path(path) if os.path.isfile(path) else None


@functools.cache
def _module(path: Path, _modified: int) -> tuple[str, list[str]]:
    """A module's text, and the names that it imports from the engine. Cores share most."""
    text, imported = path.read_text(encoding="utf-8"), []
    for origin, names in _IMPORT.findall(text):
        imported += [origin, *(f"{origin}.{each}" for each in re.findall(r"\w+", names))]
    return text, imported


def load_core(module_name: str, say: Callable[[str], object] = lambda message: None) -> Library:
    """The entries of a `*_core` module. `say` is told before a compile."""
    load_cores([module_name], say)
    return _loaded[module_name]


def load_cores(module_names: Iterable[str], say: Callable[[str], object]) -> None:
    """Those that are not in the cache compile side by side, one on each processor."""
    missing = []
    for name in [each for each in module_names if each not in _loaded]:
        key = cache.key_for(name.rpartition(".")[2], _sources(name, _BUILDER))
        if code := cache.fetch(key):
            _loaded[name] = Library(code)
        else:
            missing.append((name, key))
    if missing:
        say("compiling the search for this machine; this happens once and takes some seconds")
    while missing:
        builders = [_builder(key, [_BUILDER, name]) for name, key in missing[: cpu_count()]]
        _loaded[missing.pop(0)[0]] = Library(builders[0].code())


def load_assembly(text: str, exported: list[str]) -> Library:
    """The functions of a module of LLVM IR."""
    key = kernel_key(text)
    if code := cache.fetch(key):
        return Library(code)
    budget, size = current(), len(text)
    room = budget.memory - resident_bytes()
    if size < _SHORT_TEXT or (size * _SECONDS_EACH < budget.left and size * _BYTES_EACH < room):
        return Library(compile_kernel(key, text, exported))
    # LLVM cannot be interrupted, but a process can be left behind.
    return Library(start_kernel(key, text, exported).code())


def kernel_key(text: str) -> str:
    return cache.key_for("kernel", text + _sources("dypdl_tools.solve.native.machine"))


def start_kernel(key: str, text: str, exported: list[str]) -> "Builder":
    return _builder(key, [f"{_BUILDER}_kernel"], json.dumps([text, exported]).encode())


def compile_kernel(key: str, text: str, exported: list[str]) -> bytes:
    code = assemble(llvm.parse_assembly(text), exported)
    cache.store(key, code)
    return code


class Builder:
    """A compiler's process. It goes on to fill the cache if its caller stops waiting."""

    def __init__(self, key: str, command: list[str], request: bytes) -> None:
        # Numba optimises each function anew in every caller; one pass over the whole is quicker.
        env = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
        env |= {"NUMBA_OPT": "0", "NUMBA_LOOP_VECTORIZE": "0"}
        env["PYTHONPATH"] = os.pathsep.join([str(_ROOT), *filter(None, sys.path)])
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", *command, key],
            env=env,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
        )
        self._key, self._done = key, threading.Event()
        threading.Thread(target=self._collect, args=(request,), daemon=True).start()

    def _collect(self, request: bytes) -> None:
        self._code, self._complaint = self._process.communicate(request)
        self._done.set()

    def code(self) -> bytes:
        """Wait for the object code, within the current budget."""
        while not self._done.wait(0.02):
            check()
        _builders.pop(self._key, None)
        if self._process.returncode != 0:
            if is_cramped():
                raise MemoryError
            reason = self._complaint.decode(errors="replace").strip()[-3000:]
            raise DypdlError(f"the search did not compile: {reason or 'the compiler was killed'}")
        return self._code


def _builder(key: str, command: list[str], request: bytes = b"") -> Builder:
    """The builder of this cache entry, which an earlier call may have started."""
    return _builders.get(key) or _builders.setdefault(key, Builder(key, command, request))


# A forked child has none of the threads that collect the builders' output.
os.register_at_fork(after_in_child=_builders.clear)
