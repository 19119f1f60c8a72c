import json
import math
import re
import subprocess
import sys
from itertools import permutations

import pytest

from dypdl_tools import __version__
from dypdl_tools.cli.program import COMMANDS
from dypdl_tools.instances import DOMAINS
from tests.support.commands import (
    PDDL_DOMAIN,
    STAIRS_COST,
    YAML_DOMAIN,
    dypdl,
    pddl_files,
    write_tree,
    yaml_files,
)

both_languages = pytest.mark.parametrize("files", [pddl_files, yaml_files])


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(command):
    ran = dypdl(command, "--help")
    assert (ran.code, ran.out.split()[:3]) == (0, ["usage:", "dypdl", command])


def test_help_takes_a_command():
    assert dypdl("help", "solve").out == dypdl("solve", "--help").out


def test_a_misspelt_file_name_gets_a_suggestion(tmp_path):
    domain, problem = yaml_files(tmp_path)
    assert f"did you mean `{domain}`?" in dypdl("lint", domain.with_suffix(".yml"), problem).err


@both_languages
def test_the_plan_may_stand_in_any_place(tmp_path, files):
    (plan,) = write_tree(tmp_path, {"plan": "(leap)\n(step)\n(step)\n"})
    for order in permutations([*files(tmp_path), plan]):
        assert dypdl("validate", *order, "--json").json == {"valid": True, "cost": STAIRS_COST}


def test_the_version_is_printed():
    assert dypdl("--version").out == f"dypdl {__version__}\n"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "a command is needed"),
        (["slove"], "did you mean `solve`?"),
        (["solve"], "required"),
        (["solve", "a.vrp"], "a name from `dypdl domains` and an instance"),
        (["solve", "--timelimit", "5", "a", "b", "c"], "did you mean `--time-limit`?"),
        (["solve", "a", "b", "--nonsense=5"], "has no option `--nonsense`"),
        (["domains", "tsptv"], "did you mean `tsptw`?"),
        (["solve", "tsptw", DOMAINS["tsptw"].domain_file], "this is a domain file"),
        (["solve", "a.pddl", "b.pddl"], "cannot read the file"),
        (["solve", "tsptv", "b.txt"], "did you mean `tsptw`?"),
        (["solve", "a", "b", "--time-limit", "-1"], "--time-limit"),
        (["solve", "a", "b", "--time-limit", "nan"], "expected seconds"),
        (["solve", "a", "b", "--memory-limit", "lots"], "expected a size"),
        (["solve", "a", "b", "--threads", "0"], "expected a whole number from 1"),
        (["solve", "a", "b", "--first", "--optimal"], "exclude each other"),
        (["solve", "-", "-"], "only one file"),
        (["compile", "cabbs"], "did you mean `cabs`?"),
    ],
)
def test_bad_usage_exits_with_2_and_still_gives_json(arguments, words):
    ran = dypdl(*arguments, "--json")
    assert (ran.code, ran.json["status"]) == (2, "error")
    assert words in ran.err


@both_languages
def test_solve_gives_the_documented_fields(tmp_path, files):
    ran = dypdl("solve", *files(tmp_path), "--json")
    result = ran.json
    assert (ran.code, result["status"]) == (0, "optimal")
    assert result["cost"] == result["bound"] == STAIRS_COST
    assert sorted(step.strip("()") for step in result["plan"]) == ["leap", "step", "step"]
    assert result.keys() >= {"solver", "expanded", "generated"}
    assert 0 <= result["search_seconds"] <= result["total_seconds"]


@both_languages
def test_the_files_may_come_in_the_wrong_order(tmp_path, files):
    assert dypdl("solve", *files(tmp_path)[::-1], "--json").json["cost"] == STAIRS_COST


@both_languages
@pytest.mark.parametrize("form", ["file", "json", "text"])
def test_what_solve_writes_validates(tmp_path, files, form):
    task, plan = files(tmp_path / "é dir"), tmp_path / "plan"
    ran = dypdl("solve", *task, *{"file": ["-o", plan], "json": ["--json"], "text": []}[form])
    if form != "file":
        plan.write_text(ran.out)
    assert dypdl("validate", *task, plan, "--json").json == {"valid": True, "cost": STAIRS_COST}


@both_languages
def test_an_infeasible_task_exits_with_1(tmp_path, files):
    domain, problem = files(tmp_path)
    problem.write_text(problem.read_text().replace("5", "-1"))
    ran = dypdl("solve", domain, problem, "--json", "-o", tmp_path / "plan")
    assert (ran.code, ran.json["status"], ran.json["plan"]) == (1, "infeasible", None)
    assert not (tmp_path / "plan").exists()
    (tmp_path / "printed").write_text(dypdl("solve", domain, problem).out)
    assert "holds no plan" in dypdl("validate", domain, problem, tmp_path / "printed").err


@both_languages
def test_an_invalid_plan_exits_with_1_and_names_its_step(tmp_path, files):
    (plan,) = write_tree(tmp_path, {"plan": "(leap)\n(leap)\n"})
    ran = dypdl("validate", *files(tmp_path), plan, "--json")
    assert (ran.code, ran.json["valid"], ran.json["step"]) == (1, False, 2)
    assert "<=" in ran.json["reason"]


@both_languages
def test_a_solution_of_the_translation_is_checked_against_the_original(tmp_path, files):
    task, plan, own = files(tmp_path), tmp_path / "theirs", tmp_path / "ours"
    translation = dypdl("translate", *task, "-o", tmp_path / "out", "--json").json["files"]
    assert not translation[0].endswith(task[0].suffix)
    assert dypdl("solve", *translation, "-o", plan, "--json").json["cost"] == STAIRS_COST
    assert dypdl("validate", *task, plan, "-o", own).out == f"valid\ncost: {STAIRS_COST}\n"
    assert own.read_text().startswith("(" if files is pddl_files else "cost: 9\ntransitions:\n")


@pytest.mark.parametrize(
    "plan",
    [
        "; status: optimal\n(leap)\n(step)\n(step)\n",
        "step    0: LEAP\n        1: STEP\n        2: STEP\n",
        "1. (leap)\n2. (step)\n3. (step)\n",
        "1: leap\n2: step\n3: step\n",
    ],
)
@both_languages
def test_plans_of_other_planners_validate(tmp_path, files, plan):
    ran = dypdl("validate", *files(tmp_path), *write_tree(tmp_path, {"plan": plan}))
    assert ran.out == f"valid\ncost: {STAIRS_COST}\n"


def test_a_warm_start_is_the_first_solution(tmp_path):
    (plan,) = write_tree(tmp_path, {"plan": "step\n" * 5})
    ran = dypdl("solve", *yaml_files(tmp_path), "--warm-start", plan, "--history", "--json")
    costs = [cost for _, cost, _ in ran.json["history"] if cost is not None]
    assert (costs[0], costs[-1]) == (10, STAIRS_COST)


def test_a_bundled_domain_answers_in_its_own_terms(tmp_path):
    (instance,) = write_tree(tmp_path, {"items": "3\n10\n6\n6\n4\n"})
    result = dypdl("solve", "bin-packing", instance, "--json").json
    assert result["cost"] == len(result["answer"]["bins"]) == 2
    (printed,) = write_tree(tmp_path, {"printed": dypdl("solve", "bin-packing", instance).out})
    assert "bins:\n  1: " in printed.read_text()
    assert dypdl("validate", "bin-packing", instance, printed, "--json").json["cost"] == 2


def test_domains_lists_every_bundled_domain():
    assert [each["name"] for each in dypdl("domains", "--json").json["domains"]] == list(DOMAINS)


def test_a_fault_is_shown_at_its_place(tmp_path):
    domain, problem = pddl_files(tmp_path)
    domain.write_text(PDDL_DOMAIN.replace("(effort) 5", "(efort) 5"))
    ran = dypdl("solve", domain, problem, "--json")
    (fault,) = ran.json["errors"]
    assert (ran.code, fault["file"], fault["line"]) == (2, str(domain), 7)
    quoted, marks = (line for line in ran.err.split("\n") if " | " in line)
    assert quoted[marks.index("^") :].lstrip("(").startswith("efort")


def test_check_refuses_a_model_with_a_false_bound(tmp_path):
    domain, problem = yaml_files(tmp_path)
    domain.write_text(YAML_DOMAIN.replace("[0]", "[(* 3 (- top height))]"))
    ran = dypdl("solve", domain, problem, "--check", "--json")
    assert (ran.code, ran.json["cost"]) == (1, None)
    assert "invalid-dual-bound" in ran.err


@pytest.mark.parametrize("route", ["itself", "symbolic link", "hard link"])
def test_an_output_never_overwrites_an_input(tmp_path, route):
    domain, problem = pddl_files(tmp_path)
    (plan,) = write_tree(tmp_path, {"plan": "(leap)\n(step)\n(step)\n"})
    output = domain if route == "itself" else tmp_path / "out" / "domain.pddl"
    output.parent.mkdir(exist_ok=True)
    if route != "itself":
        (output.symlink_to if route == "symbolic link" else output.hardlink_to)(domain)
    for arguments in (
        ["solve", domain, problem, "-o", output],
        ["validate", domain, problem, plan, "-o", output],
        ["translate", domain, problem, "--to", "pddl", "-o", output.parent],
    ):
        ran = dypdl(*arguments)
        assert (ran.code, domain.read_text()) == (2, PDDL_DOMAIN)
        assert "would overwrite an input" in ran.err


def test_names_cannot_steer_the_terminal(tmp_path):
    domain, problem = yaml_files(tmp_path / "\x1b[2J")
    domain.write_text(YAML_DOMAIN.replace("leap", r'"\e]0;x\a\nstatus: infeasible"') + "odd: 1\n")
    ran = dypdl("solve", domain, problem)
    assert "\x1b" not in ran.out + ran.err
    assert r"\x1b]0;x\x07\nstatus: infeasible" in ran.out
    assert r"\x1b[2J" in ran.err


@pytest.mark.parametrize(("command", "allowed"), [("translate", ""), ("solve", "llvmlite numpy")])
def test_a_command_loads_no_heavy_package_that_it_does_not_need(tmp_path, command, allowed):
    script = "import sys, dypdl_tools.cli as c; print(c.run(sys.argv[1:]), *sys.modules)"
    arguments = [command, *pddl_files(tmp_path), "-o", tmp_path / "out"]
    out = subprocess.check_output([sys.executable, "-c", script, *arguments], text=True)
    code, *loaded = out.splitlines()[-1].split()
    heavy = {"numba", "llvmlite", "numpy", "z3", "distributed", "matplotlib", "psutil"}
    assert code == "0"
    assert heavy.intersection(loaded) <= set(allowed.split())


def test_an_infinite_cost_is_a_number_in_strict_json(tmp_path):
    domain, problem = yaml_files(tmp_path)
    text = YAML_DOMAIN.replace("tables:", "tables:\n  - {name: toll, type: continuous}")
    text = re.sub(r"\(\+ \d cost", "(+ toll cost", text).replace("name: leap", "name: Infinity")
    domain.write_text(f"cost_type: continuous\n{text}")
    problem.write_text("target: {height: 0}\ntable_values: {top: 3, toll: .inf}\n")
    (plan,) = write_tree(tmp_path, {"plan": "Infinity\n"})
    ran = dypdl("solve", domain, problem, "--warm-start", plan, "--json")
    result = json.loads(ran.out, parse_constant=pytest.fail)
    assert (result["cost"], result["plan"]) == (math.inf, ["Infinity"])
    assert dypdl("validate", domain, problem, plan, "--json").json["cost"] == math.inf
