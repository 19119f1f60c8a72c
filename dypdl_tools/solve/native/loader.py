"""Loads compiled code, from the cache where it can."""

import os
import re
import subprocess
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

import llvmlite.binding as llvm

from dypdl_tools.errors import DypdlError
from dypdl_tools.solve.native import cache
from dypdl_tools.solve.native.machine import Library, assemble

_ROOT = Path(__file__).parents[3]
_IMPORT = re.compile(r"^from (dypdl_tools\.solve[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_BUILDER = "dypdl_tools.solve.native.build"
_loaded: dict[str, Library] = {}


def _sources(*module_names: str) -> str:
    """The text of these modules and of all that they import from the engine."""
    texts: dict[str, str] = {}
    pending = list(module_names)
    while pending:
        name = pending.pop()
        path = _ROOT.joinpath(*name.split(".")).with_suffix(".py")
        if name not in texts and path.is_file():
            texts[name] = path.read_text(encoding="utf-8")
            for origin, names in _IMPORT.findall(texts[name]):
                pending += [origin, *(f"{origin}.{each}" for each in re.findall(r"\w+", names))]
    return "".join(texts[name] for name in sorted(texts))


def load_core(module_name: str, say: Callable[[str], object] = lambda message: None) -> Library:
    """The entries of a `*_core` module. `say` is told before a compile."""
    load_cores([module_name], say)
    return _loaded[module_name]


def load_cores(module_names: Iterable[str], say: Callable[[str], object]) -> None:
    """Those that are not in the cache compile side by side."""
    builders = {}
    for name in [each for each in module_names if each not in _loaded]:
        key = cache.key_for(name.rpartition(".")[2], _sources(name, _BUILDER))
        if code := cache.fetch(key):
            _loaded[name] = Library(code)
        else:
            builders[name] = _start_builder(name, key)
    if builders:
        say("compiling the search for this machine; this happens once and takes some seconds")
    for name, builder in builders.items():
        code, complaint = builder.communicate()
        if builder.returncode != 0:
            reason = complaint.decode(errors="replace").strip()[-3000:]
            raise DypdlError(f"the search did not compile: {reason or 'the compiler was killed'}")
        _loaded[name] = Library(code)


def _start_builder(module_name: str, key: str) -> subprocess.Popen[bytes]:
    # Numba optimises each function anew in every caller; one pass over the whole is quicker.
    settings = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    settings |= {"NUMBA_OPT": "0", "NUMBA_LOOP_VECTORIZE": "0"}
    settings["PYTHONPATH"] = os.pathsep.join([str(_ROOT), *filter(None, sys.path)])
    # If we are interrupted, it still fills the cache; else a short time limit would never do.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", _BUILDER, module_name, key],
        env=settings,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
    )


def load_assembly(text: str, exported: list[str]) -> Library:
    """The functions of a module of LLVM IR."""
    key = cache.key_for("kernel", text + _sources("dypdl_tools.solve.native.machine"))
    code = cache.fetch(key)
    if code is None:
        code = assemble(llvm.parse_assembly(text), exported)
        cache.store(key, code)
    return Library(code)
