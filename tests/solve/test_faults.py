"""What has no value is an error that names its expression, and unsound solvers are refused."""

import pytest

from dypdl_tools import load
from dypdl_tools.errors import EvaluationError, InputError, UnsupportedError
from dypdl_tools.solve import solve
from tests.support.engine_models import counter

STEP = ("(+ x 1)", "(+ cost 1)")
TABLE = {
    "objects": ["slot"],
    "tables": [{"name": "fee", "type": "integer", "args": ["slot"]}],
    "object_numbers": {"slot": 3},
    "table_values": {"fee": {0: 1, 1: 2, 2: 3}},
}


@pytest.mark.parametrize("solver", ["caasdy", "cabs", "recursion"])
@pytest.mark.parametrize(
    ("model", "named"),
    [
        (lambda: counter(("(+ x 1)", "(+ cost (abs (/ 6 (- x 3))))")), r"\(/ 6 \(- x 3\)\)"),
        (lambda: counter((*STEP, "(>= (% 6 (- 2 x)) 0)")), r"\(% 6 \(- 2 x\)\)"),
        (lambda: counter(("(* x x)", "(+ cost 1)"), start=2, goal="(= x 1)"), r"\(\* x x\)"),
        (lambda: counter(STEP, goal="(> (sqrt (- 2 x)) 9)"), "sqrt"),
        (lambda: counter(STEP, constraints=["(< (/ 1 (- x 2)) 9)"]), r"\(/ 1 \(- x 2\)\)"),
    ],
)
def test_an_expression_without_a_value_is_named(model, named, solver):
    with pytest.raises(EvaluationError, match=named) as caught:
        solve(model(), solver=solver)
    assert caught.value.position.file == "domain.yaml"


@pytest.mark.parametrize("solver", ["caasdy", "cabs"])
def test_a_fault_in_a_dual_bound_is_named(solver):
    with pytest.raises(EvaluationError, match=r"\(/ 0 \(- x 2\)\)"):
        solve(counter(STEP, dual_bounds=["(/ 0 (- x 2))"]), solver=solver)


def test_an_index_out_of_range_is_named():
    from tests.support.random_expressions import yaml_text
    from tests.support.yaml_models import read_texts

    domain = {
        "objects": TABLE["objects"],
        "tables": TABLE["tables"],
        "state_variables": [{"name": "x", "type": "element", "object": "slot"}],
        "transitions": [{"name": "go", "effect": {"x": "(+ x 1)"}, "cost": "(+ cost (fee x))"}],
        "base_cases": [["(= x 5)"]],
    }
    problem = {key: TABLE[key] for key in ("object_numbers", "table_values")} | {"target": {"x": 0}}
    with pytest.raises(EvaluationError, match=r"\(fee x\)"):
        solve(read_texts(yaml_text(domain), yaml_text(problem)))


@pytest.mark.parametrize("solver", ["caasdy", "cabs", "recursion"])
def test_a_path_cost_past_64_bits_is_an_error(solver):
    with pytest.raises(EvaluationError, match="overflow"):
        solve(counter(("(+ x 1)", f"(+ cost {2**62})")), solver=solver)


@pytest.mark.parametrize("solver", ["caasdy", "cabs", "lnbs", "recursion"])
def test_values_past_32_bits_are_exact(solver):
    model = counter(("(* x 1000)", "(+ cost x)"), start=1, goal=f"(>= x {10**15})")
    result = solve(model, solver=solver)
    assert (result.status, result.cost) == ("optimal", 1_001_001_001_001)


def test_a_guard_keeps_a_fault_away():
    model = counter(("(+ x 1)", "(+ cost (if (= x 2) 0 (abs (/ 6 (- x 2)))))"))
    assert solve(model).cost == 3 + 6 + 0 + 6 + 3


def test_a_cost_that_fits_no_monoid_goes_to_recursion():
    model = counter(("(+ x 1)", "(+ 1 (* 2 cost))"), ("(+ x 2)", "(max 4 (+ cost 5))"))
    result = solve(model)
    # From x = 4 down to 0 the values are 1, 3, 6, 8 and 11.
    assert (result.solver, result.status, result.cost) == ("recursion", "optimal", 11)
    with pytest.raises(UnsupportedError, match="not sound") as caught:
        solve(model, solver="cabs")
    assert "recursion" in caught.value.hint


def test_a_cost_that_is_not_monotone_is_refused():
    with pytest.raises(UnsupportedError, match="not monotone"):
        solve(counter(("(+ x 1)", "(- 9 cost)"), ("(+ x 2)", "(+ 1 cost)")))


def test_a_factor_that_turns_negative_is_refused():
    goal = {"conditions": ["(>= x 5)"], "cost": 1}
    with pytest.raises(UnsupportedError, match="not monotone"):
        solve(counter(("(+ x 1)", "(* (- 2 x) cost)"), ("(+ x 2)", "(* 3 cost)"), goal=goal))


def test_an_operator_that_contradicts_the_model_is_an_error():
    with pytest.raises(InputError, match="contradicts"):
        solve(counter(STEP), operator="max")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solver": "cab"}, "no solver `cab`"),
        ({"timelimit": 1}, "no option `timelimit`"),
        ({"threads": 0}, "`threads` must be"),
        ({"time_limit": float("nan")}, "`time_limit` must be"),
        ({"first": True, "optimal": True}, "exclude each other"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        solve(counter(STEP), **options)


def test_a_pddl_task_has_no_limit_on_its_numbers(tmp_path):
    domain, problem = tmp_path / "domain.pddl", tmp_path / "problem.pddl"
    domain.write_text("""(define (domain growth) (:requirements :fluents) (:functions (x) (cost))
      (:action square :effect (and (scale-up (x) (x)) (increase (cost) 1)))
      (:action drop :effect (and (assign (x) 0) (increase (cost) 9))))""")
    problem.write_text("""(define (problem p) (:domain growth) (:init (= (x) 2) (= (cost) 0))
      (:goal (= (x) 0)) (:metric minimize (cost)))""")
    result = solve(load(domain, problem), solver="caasdy")
    assert (result.status, result.cost) == ("optimal", 9)


@pytest.mark.parametrize("solver", ["caasdy", "dfbb", "cabs", "recursion"])
def test_the_greatest_integer_is_a_cost_like_any_other(solver):
    second_best, best = ("5", f"(+ cost {2**63 - 2})", "(= x 0)"), ("5", f"(+ cost {2**63 - 1})")
    model = counter(second_best, ("1", "cost", "(= x 0)"), (*best, "(= x 1)"), reduce="max")
    assert solve(model, solver=solver).cost == 2**63 - 1


def test_an_infinite_primal_bound_is_no_bound():
    assert solve(counter((*STEP, "(< x 2)")), primal_bound=float("inf")).status == "infeasible"
