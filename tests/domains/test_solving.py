"""The bundled domains in the engine, from the file to the answer in the problem's own terms."""

import csv

import pytest

from dypdl_tools import load
from dypdl_tools.instances import DOMAINS, count_instances
from dypdl_tools.instances.catalogue import FOLDER
from dypdl_tools.solve import solve
from tests.support.manual import run_examples
from tests.support.problems import random_case

pytestmark = pytest.mark.filterwarnings("ignore::dypdl_tools.errors.DypdlWarning")


@pytest.mark.parametrize("name", DOMAINS)
def test_the_answer_is_optimal_by_the_problems_own_definition(name):
    for seed in range(8):
        case, instance = random_case(name, seed)
        result, expected = solve(instance), case.optimum()
        if expected is None:
            assert result.status == "infeasible", case.text
        else:
            assert result.status == "optimal", case.text
            assert result.cost == pytest.approx(float(expected)), case.text
            assert case.objective(instance.describe(result.steps)) == expected, case.text


def test_every_instance_file_of_the_corpus_is_read(corpus):
    folder = corpus / "instances"
    lists_of_costs = ("wtopt", "wtbest")
    files = [path for path in folder.glob("*/**/*") if path.is_file()]
    assert files
    for path in files:
        if not path.name.startswith(lists_of_costs):
            assert count_instances(path.relative_to(folder).parts[0], path), path


@pytest.mark.parametrize(
    ("file", "index"),
    [
        ("tsptw/n40w60.001.txt", None),
        ("tsptw/rbg016a.tw", None),
        ("tsptw/rc_201.1.txt", None),
        ("cvrp/E-n13-k4.vrp", None),
        ("optw/c101.txt", None),
        ("mdkp/weish01.dat", None),
        ("mdkp/pet2.dat", None),
        ("bin-packing/Schwerin2_BPP1.txt", None),
        ("bin-packing/N2C1W1_A.txt", None),
        ("salbp-1/instance_n=50_125.alb", None),
        ("wt/wt40.txt", 1),
        ("talent-scheduling/film-10", None),
        ("mosp/SP1.txt", None),
    ],
)
def test_an_instance_is_closed_at_its_published_cost(corpus, file, index):
    folder = corpus / "instances"
    with open(folder / "published.tsv", encoding="utf-8") as stream:
        rows = csv.DictReader(stream, delimiter="\t")
        costs = {(row["instance"], row["index"]): float(row["cost"]) for row in rows}
    result = solve(load(file.split("/")[0], folder / file, index=index))
    assert result.status == "optimal"
    assert result.cost == pytest.approx(costs[file, str(index or "")], abs=0.005)


def test_the_demo_is_solved_by_one_round_trip():
    # 58 minutes on the road, one charge of 20, and 2 for each of six loadings and unloadings.
    result = solve(load(FOLDER / "pddl-demo/domain.pddl", FOLDER / "pddl-demo/problem.pddl"))
    assert (result.status, result.cost) == ("optimal", 58 + 20 + 2 * 6)


def test_the_examples_in_the_manual_run(tmp_path):
    assert run_examples("docs/domains.md", tmp_path)
