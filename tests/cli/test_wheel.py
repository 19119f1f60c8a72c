import json
import os
import subprocess
import sys
import zipfile

import pytest

from tests.support.manual import ROOT


def test_the_wheel_solves_a_bundled_example_outside_the_checkout(tmp_path):
    builders = pytest.importorskip("hatchling.builders.wheel")
    (wheel,) = builders.WheelBuilder(str(ROOT)).build(
        directory=str(tmp_path), versions=["standard"]
    )
    site = tmp_path / "site"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)

    def installed(*arguments):
        command = [sys.executable, "-m", "dypdl_tools", *arguments, "--json"]
        settings = os.environ | {"PYTHONPATH": str(site)}
        return json.loads(subprocess.check_output(command, cwd=tmp_path, env=settings))

    (tsptw,) = installed("domains", "tsptw")["domains"]
    assert tsptw["example"].startswith(str(site.resolve()))
    assert installed("solve", "tsptw", tsptw["example"])["status"] == "optimal"
    assert installed("solve", *map(str, site.rglob("pddl-demo/*.pddl")))["status"] == "optimal"
