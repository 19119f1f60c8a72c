"""Other tools read the written files, and the manual's examples run."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from dypdl_tools import load
from dypdl_tools.translate import to_pddl
from dypdl_tools.validate import validate
from tests.support.manual import ROOT, run_examples
from tests.support.pddl_solutions import plans
from tests.support.small_models import CONSTRUCTS, small_model, take, variable


@pytest.mark.parametrize(
    "name",
    ["costs under max", "the best of several base cases", "an element that steps past its objects"],
)
def test_unified_planning_accepts_a_plan_and_refuses_a_part_of_it(name):
    pytest.importorskip("unified_planning")
    from unified_planning.engines import SequentialPlanValidator
    from unified_planning.io import PDDLReader

    translation, reader = to_pddl(CONSTRUCTS[name][2]()), PDDLReader()
    problem = reader.parse_problem_string(*translation.texts())
    _, plan = min(plans(translation, 3).values())
    for steps, status in ((plan, "VALID"), (plan[:-1], "INVALID")):
        read = reader.parse_plan_string(problem, "\n".join(steps))
        assert SequentialPlanValidator().validate(problem, read).status.name == status


def enhsp_plan(model, folder):
    package = pytest.importorskip("up_enhsp")
    if not shutil.which("java"):
        pytest.skip("there is no Java")
    to_pddl(model).write(folder)
    jar = next(Path(package.__file__).parent.rglob("enhsp.jar"))
    command = ["java", "-XX:TieredStopAtLevel=1", "-jar", jar, "-o", "domain.pddl"]
    ran = subprocess.run(
        [*command, "-f", "problem.pddl"], cwd=folder, capture_output=True, text=True, timeout=300
    )
    return re.findall(r"(?m)^[\d.]+: (\(.*\))", ran.stdout)


def test_a_plan_of_enhsp_maps_back(tmp_path):
    tour = load("tsptw", ROOT / "domains" / "tsptw" / "example.txt")
    assert validate(tour, enhsp_plan(tour, tmp_path)).valid


def test_enhsp_keeps_a_fluent_that_only_effects_read_and_an_element_that_stays(tmp_path):
    model = small_model(
        take("(* cost (price i))", ["(<= here i)"], here="i"),
        variables=[variable("here", "element", 0, object="item")],
        base_cases=[{"conditions": ["(is_empty todo)"], "cost": 2}],
    )
    assert validate(model, enhsp_plan(model, tmp_path)).cost == 2 * 3 * 1 * 2


def test_comparisons_of_several_tables_stay_out_of_the_outer_conjunction():
    tour = load("tsptw", ROOT / "domains" / "tsptw" / "example.txt")
    visit = to_pddl(tour).texts()[0].split("(:action")[1]
    assert "\n      (or (and (<= " in visit
    assert not re.search(r"(?m)^ +\([<>]", visit)
    assert "(when" not in visit


def test_the_examples_of_the_manual_run(tmp_path):
    assert run_examples("docs/translation.md", tmp_path) == 4
    assert not (tmp_path / "root").exists()
