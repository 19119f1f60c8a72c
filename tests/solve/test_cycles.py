"""State spaces with cycles, and without end."""

import pytest

from dypdl_tools.solve import solve
from tests.support.engine_models import counter

SOLVERS = ["auto", "caasdy", "dfbb", "cbfs", "cabs", "brfs", "lnbs"]


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_cycle_without_a_way_out_is_infeasible(solver):
    model = counter(("(% (+ x 1) 4)", "(+ cost 1)"), ("(% (+ x 2) 4)", "cost"))
    assert solve(model, solver=solver, time_limit=60).status == "infeasible"


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_cycle_that_improves_the_cost_leaves_no_optimum(solver):
    model = counter(("(+ x 1)", "(+ cost 1)"), ("0", "(+ cost -9)", "(= x 3)"))
    result = solve(model, solver=solver, time_limit=60)
    assert result.status == "feasible"
    assert "no optimum" in result.stopped_by


@pytest.mark.parametrize("solver", SOLVERS)
def test_such_a_cycle_off_every_solution_does_not_matter(solver):
    ways = [("(+ x 1)", "(+ cost 1)", "(>= x 0)"), ("-1", "cost"), ("-2", "(+ cost -1)", "(< x 0)")]
    result = solve(counter(*ways), solver=solver, time_limit=60)
    assert (result.status, result.cost) == ("optimal", 5)


@pytest.mark.parametrize("solver", ["auto", "caasdy", "cabs"])
def test_an_endless_state_space_still_gives_a_proof(solver):
    model = counter(("(- x 1)", "(+ cost 1)"), ("(+ x 3)", "(+ cost 7)"), goal="(= x 4)")
    result = solve(model, solver=solver, time_limit=60)
    assert (result.status, result.cost) == ("optimal", 16)


def test_a_target_that_is_a_base_state_needs_no_step():
    result = solve(counter(("(+ x 1)", "(+ cost -1)"), goal={"conditions": ["(= x 0)"], "cost": 4}))
    assert (result.status, result.cost, result.plan) == ("optimal", 4, [])


def test_a_target_that_breaks_a_constraint_is_infeasible():
    assert solve(counter(("(+ x 1)", "cost"), constraints=["(> x 0)"])).status == "infeasible"
