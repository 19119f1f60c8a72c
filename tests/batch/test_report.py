import csv
import json
import math
from html.parser import HTMLParser

import pytest

from dypdl_tools.batch.results import open_results
from tests.support.commands import dypdl, write_tree

pytest.importorskip("matplotlib")

#: A row as format version 1 stores it; every later release must read it.
STORED = """{"format_version": 1, "action": "solve", "task": "a", "domain": "d",
"domain_file": "/d.pddl", "problem_file": "/a.pddl", "index": null,
"inputs": {"domain": "sha256:00", "problem": "sha256:01"},
"options": {"solver": "cabs", "time_limit": 10.0}, "tool_version": "0.1.0",
"status": "feasible", "cost": 10, "bound": 6, "plan": [], "solver": "cabs", "expanded": 1,
"generated": 1, "search_seconds": 9.0, "total_seconds": 10.0, "stopped_by": "time limit",
"history": [[1.0, null, 6], [2.0, 16, 6], [6.0, 10, 6]], "maximize": false}"""


def row(**changes):
    return json.loads(STORED) | changes


def other_solver(**changes):
    return row(options={"solver": "dfbb", "time_limit": 10.0}, **changes)


def batch(folder, *rows):
    write_tree(folder, {"results.jsonl": "".join(json.dumps(each) + "\n" for each in rows)})
    return folder


def report(*folders):
    assert dypdl("report", *folders).code == 0
    with (folders[0] / "report.csv").open(newline="") as stream:
        return list(csv.DictReader(stream))


def test_the_measures_are_those_of_the_paper(tmp_path):
    proved = other_solver(status="optimal", cost=8, bound=8, history=[[3.0, 8, 8]], task="renamed")
    slow, fast = report(batch(tmp_path / "a", row()), batch(tmp_path / "b", proved))
    assert (slow["best_known"], float(slow["optimality_gap"])) == ("8", pytest.approx(4 / 10))
    assert float(slow["primal_integral"]) == pytest.approx(2 * 1 + 4 * (8 / 16) + 4 * (2 / 10))
    assert (float(fast["optimality_gap"]), float(fast["primal_integral"])) == (0, 3)
    assert not (tmp_path / "b" / "report.csv").exists()


def test_the_best_cost_follows_the_direction(tmp_path):
    lines = report(batch(tmp_path, row(maximize=True), other_solver(maximize=True, cost=12)))
    assert [line["best_known"] for line in lines] == ["12", "12"]


def test_a_proof_of_infeasibility_closes_the_gap_and_silence_does_not(tmp_path):
    nothing = {"cost": None, "bound": None, "history": [], "total_seconds": 4.0}
    rows = row(status="infeasible", **nothing), other_solver(status="error", **nothing)
    lines = report(batch(tmp_path, *rows))
    assert [(float(x["optimality_gap"]), float(x["primal_integral"])) for x in lines] == [
        (0, 4),
        (1, 10),
    ]


def test_runs_of_one_solver_are_told_apart_by_options_and_then_by_folder(tmp_path):
    wide = row(options={"solver": "cabs", "time_limit": 10.0, "threads": 2})
    folders = [
        batch(tmp_path / n, each) for n, each in zip("abc", (row(), row(), wide), strict=True)
    ]
    labels = {line["solver"] for line in report(*folders)}
    assert labels == {f"cabs ({folders[0]})", f"cabs ({folders[1]})", "cabs --threads=2"}


def test_names_stay_text_and_the_page_stands_alone(tmp_path):
    name = '=1+1 <script>alert("x")</script> $\\bad{$ \x1b[2J'
    batch(tmp_path, row(task=name, domain=name, options={"with": name, "time_limit": 10.0}))
    (line,) = report(tmp_path)
    assert line["task"] == line["domain"] == line["solver"] == f"'{name}"
    assert "\x1b" not in dypdl("report", tmp_path).out
    tags, links, texts = [], [], []

    class Page(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.append(tag)
            links.extend(value for key, value in attributes if key.endswith(("href", "src")))

        handle_data = texts.append

    Page().feed((tmp_path / "report.html").read_text())
    assert ("script" in tags, tags.count("svg"), name in texts) == (False, 3, True)
    assert all(link.startswith("#") for link in links)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{broken\n", "not JSON"),
        ("[]\n", "not a result"),
        (json.dumps(row(format_version=2)), "format version 2"),
        (json.dumps(row(cost="ten")), "`cost`"),
        (json.dumps(row(history=[[1]])), "`history`"),
        (json.dumps(row(bound=10**400)), "`bound`"),
        (json.dumps(row(options={"solver": ["cabs"]})), "`options.solver`"),
        (json.dumps(row(options={"time_limit": "long"})), "`options.time_limit`"),
        (json.dumps(row(files=[1])), "`files`"),
    ],
)
def test_a_damaged_row_is_refused_at_its_line(tmp_path, text, words):
    write_tree(tmp_path, {"results.jsonl": json.dumps(row()) + "\n" + text})
    ran = dypdl("report", tmp_path, "--json")
    assert (ran.code, ran.json["errors"][0]["line"], words in ran.err) == (2, 2, True)


def test_a_failed_run_shows_the_best_cost_in_the_direction_of_the_others(tmp_path):
    failed = row(options={"solver": "brfs"}, status="error", cost=None, history=[], maximize=None)
    runs = row(maximize=True), other_solver(maximize=True, cost=12), failed
    assert {line["best_known"] for line in report(batch(tmp_path, *runs))} == {"12"}


def test_an_infinite_cost_is_stored_and_is_as_far_off_as_can_be(tmp_path):
    with open_results(tmp_path) as results:
        results.add(row(cost=math.inf, history=[[1.0, math.inf, 6]]))
        results.add(other_solver())
    for line in (tmp_path / "results.jsonl").read_text().splitlines():
        json.loads(line, parse_constant=pytest.fail)
    line = report(tmp_path)[0]
    assert (line["cost"], line["optimality_gap"], line["primal_integral"]) == ("inf", "1.0", "10.0")


def test_the_results_file_stands_for_its_folder(tmp_path):
    assert dypdl("report", batch(tmp_path, row()) / "results.jsonl").code == 0
    assert (tmp_path / "report.html").exists()
