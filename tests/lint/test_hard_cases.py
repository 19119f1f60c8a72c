"""Models near the edge of a claim, where a verdict could be wrong in either direction."""

import pytest

from dypdl_tools.lint import lint
from tests.support.small_models import Infinity, small_model, table, take, variable

AMPLE = 120


def verdict(report, name):
    (found,) = {each.verdict for each in report.checks if each.property == name}
    return found


def errors(report):
    return [each.rule for each in report.findings if each.severity == "error"]


def test_a_false_bound_on_tiny_costs_is_refuted():
    tiny = table("tiny", "continuous", ["item"], {0: 3e-11, 1: 1e-11, 2: 2e-11})
    for factor, expected in ((1, []), (2, ["invalid-dual-bound"])):
        model = small_model(
            take("(+ cost (tiny i))"),
            tables=[tiny],
            cost_type="continuous",
            dual_bounds=[f"(* {factor} (sum tiny todo))"],
        )
        assert errors(lint(model, time_limit=AMPLE)) == expected


def test_a_false_bound_on_a_product_of_small_chances_is_refuted():
    model = small_model(
        take("(* cost 0.00001)"),
        cost_type="continuous",
        reduce="max",
        base_cases=[{"conditions": ["(is_empty todo)"], "cost": 1}],
        dual_bounds=["(if (= |todo| 3) 1e-16 1)"],
    )
    assert errors(lint(model, time_limit=AMPLE)) == ["invalid-dual-bound"]


def test_what_rounding_leaves_of_a_large_sum_is_no_fault_of_a_bound():
    sizes = {0: 123456789.1, 1: 987654321.7, 2: 555555555.3}
    model = small_model(
        take("(+ cost (size i))", left="(- left (size i))"),
        variables=[variable("left", "continuous", sum(sizes.values()))],
        tables=[table("size", "continuous", ["item"], sizes)],
        cost_type="continuous",
        dual_bounds=["left"],
    )
    assert errors(lint(model, time_limit=AMPLE)) == []


@pytest.mark.parametrize(("share", "expected"), [(0.1, "proved"), (1.5, "refuted")])
def test_a_cost_that_pulls_both_ways_is_judged_by_its_net_rate(share, expected):
    model = small_model(take(f"(+ (price i) (- cost (* {share} cost)))"), cost_type="continuous")
    assert verdict(lint(model, time_limit=AMPLE), "monotone") == expected


@pytest.mark.parametrize(
    ("cost", "expected"), [("(+ 1 (* 2 cost))", "refuted"), ("(/ (+ 2 (* 2 cost)) 2)", "unknown")]
)
def test_monoidality_is_refuted_only_by_values(cost, expected):
    assert verdict(lint(small_model(take(cost)), time_limit=AMPLE), "monoidal") == expected


def test_recursion_is_not_listed_for_a_model_with_cycles():
    wait = {"name": "wait", "cost": "(+ cost 1)"}
    solvers = lint(small_model(take(), wait), time_limit=AMPLE).solvers
    assert "cabs" in solvers and "recursion" not in solvers


def test_a_negative_base_cost_is_reported_at_its_own_case():
    cases = [
        {"conditions": ["(= |todo| 7)"], "cost": 1},
        {"conditions": ["(is_empty todo)"], "cost": -1},
    ]
    model = small_model(take("(* cost (price i))"), base_cases=cases)
    (finding,) = (each for each in lint(model, time_limit=AMPLE).findings if each.witness)
    assert finding.position == model.base_cases[1].cost.position


def test_an_operation_that_is_never_reached_is_no_fault():
    dead = take("(+ cost (/ 1 0))", ["(> 0 1)"], name="dead")
    assert errors(lint(small_model(take(), dead), time_limit=AMPLE)) == []


def test_a_variable_that_starts_at_infinity_may_give_no_number():
    model = small_model(
        take(level="(- level level)"), variables=[variable("level", "continuous", Infinity())]
    )
    assert errors(lint(model, time_limit=AMPLE)) == ["undefined-value"]


def test_two_reversed_preferences_are_both_named():
    model = small_model(
        take(preconditions=["(<= (+ a b) (+ 6 (price i)))"], a="(+ (* 2 a) (price i))", b="a"),
        variables=[variable(name, "integer", 0, preference="greater") for name in "ab"],
    )
    hints = [each.hint for each in lint(model, time_limit=AMPLE).findings]
    assert any("use `preference: less`, and reverse that of" in (each or "") for each in hints)
