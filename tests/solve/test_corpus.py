"""Models that others wrote, against didppy's results."""

import csv

import pytest

from dypdl_tools import load
from dypdl_tools.solve import solve

#: didppy closes no problem of m-pdtsp.
CLASSES = "tsptw cvrp optw mdkp bin-packing salbp-1 wt talent-scheduling mosp graph-clear"


@pytest.mark.filterwarnings("ignore:.*has no table")
@pytest.mark.parametrize("name", CLASSES.split())
def test_optima_agree_with_didppy(corpus, name):
    with (corpus / "dypdl/didppy.tsv").open() as text:
        rows = [
            r for r in csv.DictReader(text, delimiter="\t") if r["problem"].startswith(f"{name}/")
        ]
    closed = sorted(
        (r for r in rows if r["status"] == "optimal"), key=lambda r: float(r["seconds"])
    )
    assert closed
    for row in closed[::-2]:
        problem = corpus / "dypdl" / row["problem"]
        own = problem.with_name(f"{problem.stem}.domain.yaml")
        result = solve(load(own if own.exists() else problem.with_name("domain.yaml"), problem))
        assert (result.status, result.cost) == ("optimal", float(row["cost"]))
