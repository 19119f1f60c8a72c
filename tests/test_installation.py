"""The README's `make` and `pip` lines, run by the shell in a copy of the clone.

pip is lent the packages of the running environment, so it fetches only what builds ours.
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig

import pytest

from tests.support.manual import ROOT

_SHELL_BLOCKS = re.findall(r"(?ms)^```sh\n(.*?)^```$", (ROOT / "README.md").read_text())
LINES = [line.partition("#")[0].strip() for block in _SHELL_BLOCKS for line in block.splitlines()]
INSTALLS = [line for line in LINES if line.startswith("pip install")]
LENT = {"PYTHONPATH": sysconfig.get_path("purelib")}

needs_make = pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")


def shell(line, folder, **settings):
    settings = os.environ | {"PIP_DISABLE_PIP_VERSION_CHECK": "1"} | settings
    ran = subprocess.run(line, shell=True, cwd=folder, env=settings, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return ran.stdout


@pytest.fixture
def clone(tmp_path):
    folder = tmp_path / "a clone"
    for name in ("dypdl_tools", "domains"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("LICENSE", "Makefile", "README.md", "pyproject.toml"):
        shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """The `bin` of a fresh virtual environment, whose pip has been seen to work."""
    folder = tmp_path_factory.mktemp("environment")
    probe = [folder / "bin" / "pip", "download", "--no-deps", "--retries=0", "hatchling"]
    try:
        for command in ([sys.executable, "-m", "venv", folder], probe):
            subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=60)
    except subprocess.SubprocessError:
        pytest.skip("packages cannot be installed here: venv or the package index is missing")
    return folder / "bin"


def test_each_shell_line_of_the_readme_has_a_test_here():
    assert set(LINES) == {"make demo", "make test", *INSTALLS}


@needs_make
@pytest.mark.usefixtures("environment")
def test_make_demo_solves_both_kinds_of_task(clone):
    lent = {} if shutil.which("uv") else LENT
    assert shell("make demo", clone, PYTHON=sys.executable, **lent).count("status: optimal") == 2


@needs_make
@pytest.mark.parametrize(("target", "program"), [("test", "pytest"), ("check", "mypy")])
def test_the_targets_for_developers_install_their_tools_first(clone, target, program):
    # A real run would start this suite again.
    assert re.search(rf"(?s)'\.\[dev\]'.*{program}", shell(f"make --dry-run {target}", clone))


@pytest.mark.parametrize("line", INSTALLS)
def test_pip_installs_a_command_that_works_outside_the_clone(clone, environment, line):
    path = f"{environment}{os.pathsep}{os.environ['PATH']}"
    shell(line, clone, PATH=path, **LENT)
    shutil.rmtree(clone / "dypdl_tools")
    listing = shell("dypdl domains tsptw", clone.parent, PATH=path, **LENT)
    assert f"example: {environment.parent.resolve()}" in listing
