"""`dypdl lint`, and its page in the manual."""

import json

import pytest

from dypdl_tools.instances import DOMAINS
from dypdl_tools.lint.catalogue import RULES
from tests.support.commands import YAML_DOMAIN, YAML_PROBLEM, dypdl, pddl_files, write_tree
from tests.support.manual import ROOT, run_examples


def stairs(folder, old="", new=""):
    texts = {"my domain.yaml": YAML_DOMAIN.replace(old, new), "problem.yaml": YAML_PROBLEM}
    return write_tree(folder, texts)


@pytest.fixture
def too_tight(tmp_path):
    return stairs(tmp_path, "dual_bounds: [0]", "dual_bounds: [(* 2 (- top height))]")


def test_an_error_exits_with_1_unless_it_is_ignored(too_tight):
    ran = dypdl("lint", *too_tight)
    assert ran.code == 1
    assert "error[invalid-dual-bound]" in ran.out
    assert "my domain.yaml:16:15" in ran.out
    ran = dypdl("lint", *too_tight, "--ignore", "cyclic-model,invalid-dual-bound")
    assert ran.code == 0
    assert "sound solvers: none\n" in ran.out


def test_a_warning_fails_only_under_strict(tmp_path):
    files = stairs(tmp_path, "(+ 5 cost)\ndual_bounds: [0]", "(max 5 cost)")
    assert [dypdl("lint", *files, *flag).code for flag in ([], ["--strict"])] == [0, 1]


def test_json_gives_findings_and_checks(too_tight):
    data = dypdl("lint", *too_tight, "--json").json
    (finding,) = data["findings"]
    assert (finding["rule"], finding["severity"]) == ("invalid-dual-bound", "error")
    assert (finding["file"], finding["line"], finding["column"]) == (str(too_tight[0]), 16, 15)
    assert finding["witness"]["value"] < finding["witness"]["bound"]
    assert ("dual-bound", "refuted") in [(c["property"], c["verdict"]) for c in data["checks"]]


def test_sarif_gives_rules_and_regions(too_tight):
    ran = dypdl("lint", *too_tight, "--sarif")
    (run,) = json.loads(ran.out)["runs"]
    (result,) = run["results"]
    place = result["locations"][0]["physicalLocation"]
    assert (ran.code, result["level"]) == (1, "error")
    assert run["tool"]["driver"]["rules"][result["ruleIndex"]]["id"] == "invalid-dual-bound"
    assert place["artifactLocation"]["uri"].endswith("/my%20domain.yaml")
    assert place["region"] == {"startLine": 16, "startColumn": 15, "endColumn": 35}


def test_a_domain_of_any_form_is_checked_without_its_problem(tmp_path):
    for domain in ("tsptw", stairs(tmp_path)[0], pddl_files(tmp_path)[0]):
        ran = dypdl("lint", domain, "--json")
        assert (ran.code, ran.json["findings"]) == (0, [])
        assert "unknown" in [each["verdict"] for each in ran.json["checks"]]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--explain", "invalid-dual-bond"], "did you mean `invalid-dual-bound`"),
        (["tsptw", "--ignore", "everything"], "there is no rule"),
        (["tsptw", "--sarif", "--json"], "exclude each other"),
        (["missing.yaml"], "missing.yaml"),
        ([], "DOMAIN is missing"),
    ],
)
def test_bad_usage_exits_with_2(arguments, words):
    ran = dypdl("lint", *arguments)
    assert ran.code == 2
    assert words in ran.err


@pytest.mark.parametrize("name", DOMAINS)
def test_a_bundled_domain_has_no_error_or_warning(name):
    ran = dypdl("lint", name, DOMAINS[name].example, "--strict", "--time-limit", "120")
    assert ran.code == 0, ran.out


@pytest.mark.parametrize("rule", RULES)
def test_the_manual_has_the_text_of_explain(rule):
    text = dypdl("lint", "--explain", rule).out.removeprefix(f"{rule}: ")
    assert f"### {rule}\n\n{text}" in (ROOT / "docs/lint.md").read_text()


def test_the_examples_of_the_manual_run(tmp_path):
    assert run_examples("docs/lint.md", tmp_path)
