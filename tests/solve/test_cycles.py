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


@pytest.mark.parametrize("solver", ["caasdy", "dfbb", "cabs"])
@pytest.mark.parametrize(("direction", "factor"), [("min", 0.5), ("min", 1e-200), ("max", 1e200)])
def test_a_product_that_improves_for_ever_leaves_no_optimum(solver, direction, factor):
    goal = {"conditions": ["(>= x 1)"], "cost": 1}
    ways = [("x", f"(* cost {factor})"), ("1", "(* cost 3)")]
    model = counter(*ways, goal=goal, reduce=direction, cost_type="continuous")
    result = solve(model, solver=solver, time_limit=60)
    assert result.status == "feasible"
    assert "no optimum" in result.stopped_by


def test_a_factor_of_zero_on_a_cycle_is_an_optimum():
    goal = {"conditions": ["(>= x 1)"], "cost": 1}
    result = solve(counter(("x", "(* cost 0)"), ("1", "(* cost 3)"), goal=goal))
    assert (result.status, result.cost) == ("optimal", 0)


@pytest.mark.parametrize("solver", ["cabs", "lnbs"])
def test_a_beam_does_not_dive_for_ever_past_the_goal(solver):
    coins = [(f"(+ x {value})", "(+ cost 1)") for value in (7, 3, 1)]
    result = solve(counter(*coins, goal="(= x 11)"), solver=solver, time_limit=60)
    assert (result.status, result.cost) == ("optimal", 3)


@pytest.mark.parametrize("solver", ["cabs", "recursion"])
def test_a_state_that_many_layers_reach_is_expanded_about_once(solver):
    coins = [(f"(- x {value})", "(+ cost 1)", f"(>= x {value})") for value in (1, 3, 7, 11)]
    result = solve(counter(*coins, goal="(= x 0)", start=11_003), solver=solver, time_limit=60)
    assert (result.status, result.cost) == ("optimal", 1001)
    assert result.expanded < 200_000
