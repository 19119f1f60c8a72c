"""Models near the edge of a claim, where a verdict could be wrong in either direction."""

import math

import pytest

from dypdl_tools.lint import lint, static_findings
from tests.support.small_models import Infinity, small_model, table, take, variable

AMPLE = 120


def verdict(report, name):
    (found,) = {each.verdict for each in report.checks if each.property == name}
    return found


def errors(report):
    return [each.rule for each in report.findings if each.severity == "error"]


def long_count(*others, end=0, variables=(), cost="(+ cost 1)", effect=(), **sections):
    """A count to 2,000, which is more states than the linter lists before it may stop."""
    tick = {"name": "tick", "effect": {"n": "(+ n 1)", **dict(effect)}, "cost": cost}
    return small_model(
        *others,
        tick,
        variables=[variable("n", "integer", 0), *variables],
        base_cases=[{"conditions": ["(>= n 2000)"], "cost": end}],
        **sections,
    )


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


def test_a_false_bound_on_tiny_maxima_is_refuted_beside_a_step_without_a_weight():
    model = small_model(
        take("(max cost 2e-11)"),
        take("cost", ["(> i 1)"], name="free"),
        cost_type="continuous",
        dual_bounds=["(if (= |todo| 3) 5e-11 0)"],
    )
    assert errors(lint(model, time_limit=AMPLE)) == ["invalid-dual-bound"]


@pytest.mark.parametrize(("fine", "expected"), [(0, []), (0.1, ["invalid-forced-transition"])])
def test_the_order_of_large_terms_that_cancel_is_no_fault_of_a_forced_transition(fine, expected):
    sizes = {0: 123456789.1, 1: 987654321.7, 2: -1111111110.8}
    first = f"(if (and (= i 0) (= |todo| 3)) {fine} 0)"
    model = small_model(
        take(f"(+ cost (+ (size i) {first}))") | {"forced": True},
        tables=[table("size", "continuous", ["item"], sizes)],
        cost_type="continuous",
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
    # The last bit of the total is still there when all sizes have been taken off.
    total = math.nextafter(sum(sizes.values()), math.inf)
    assert total - sizes[0] - sizes[1] - sizes[2] > 1e-8
    model = small_model(
        take("(+ cost (size i))", left="(- left (size i))"),
        variables=[variable("left", "continuous", total)],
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


def test_recursion_is_not_listed_for_a_falling_cost_even_if_it_never_applies():
    dead = take("(- 10 cost)", ["(> i 5)"], name="dead")
    assert lint(small_model(take(), dead), time_limit=AMPLE).solvers == []


@pytest.mark.parametrize(("most", "expected"), [(2, []), (3, ["non-isotone-cost"])])
def test_a_negative_factor_is_no_fault_on_a_step_that_breaks_a_constraint(most, expected):
    model = small_model(
        take("(* cost (- 1 used))", used="(+ used 1)"),
        variables=[variable("used", "integer", 0)],
        constraints=[f"(<= used {most})"],
        base_cases=[{"conditions": ["(not (is_in 0 todo))"], "cost": 1}],
    )
    assert errors(lint(model, time_limit=AMPLE)) == expected


@pytest.mark.parametrize("cost", [-1, 2**32])
def test_a_negative_or_wide_base_cost_is_reported_at_its_own_case(cost):
    cases = [
        {"conditions": ["(= |todo| 7)"], "cost": 1},
        {"conditions": ["(is_empty todo)"], "cost": cost},
    ]
    model = small_model(take("(* cost (price i))"), base_cases=cases)
    (finding,) = (each for each in lint(model, time_limit=AMPLE).findings if each.witness)
    assert finding.position == model.base_cases[1].cost.position


@pytest.mark.parametrize(
    ("transition", "items"),
    [
        (take("(+ cost (/ 1 0))", ["(> i 5)"]), 3),
        (take("(+ cost (price 3))", ["(is_in 3 todo)"]), 3),
        (take("(+ cost (if (not (is_in 3 todo)) 0 (price 3)))"), 3),
        (take("(+ cost (price 0))"), 0),
    ],
)
def test_an_operation_that_is_never_reached_is_no_fault(transition, items):
    assert static_findings(small_model(transition, counts={"item": items})) == []


@pytest.mark.parametrize(("start", "factor"), [(Infinity(), 1), (1, 1.5)])
def test_a_variable_that_starts_at_infinity_or_gets_there_may_give_no_number(start, factor):
    model = long_count(
        end="(abs (- level level))",
        variables=[variable("level", "continuous", start)],
        effect={"level": f"(* level {factor})"},
        cost_type="continuous",
    )
    assert errors(lint(model, time_limit=AMPLE)) == ["undefined-value"]


def test_a_spanning_tree_may_have_nodes_that_its_table_lacks():
    model = long_count(
        end="(minimum_spanning_tree todo length)",
        counts={"pair": 2},
        tables=[table("length", "integer", ["pair", "pair"], {}, default=1)],
    )
    assert errors(lint(model, time_limit=AMPLE)) == ["index-out-of-range"]


def test_an_improving_cycle_is_found_behind_a_harmless_one():
    wait = {"name": "wait", "cost": "(+ cost 1)"}
    back = {"name": "back", "preconditions": ["(= n 1500)"], "effect": {"n": 1499}}
    model = long_count(wait, back | {"cost": "cost"}, cost="(- cost 1)", cost_type="continuous")
    assert errors(lint(model, time_limit=AMPLE)) == ["improving-cycle"]


def test_the_conditions_of_a_dominance_must_fit_in_32_bits_too():
    first, second = ({"name": "take", "parameters": [{"name": x, "object": "item"}]} for x in "ab")
    rule = {"dominating": first, "dominated": second, "conditions": ["(> (* big big) 0)"]}
    model = small_model(
        take(), variables=[variable("big", "integer", 2**16)], transition_dominance=[rule]
    )
    assert verdict(lint(model, time_limit=AMPLE), "fits-32-bits") == "refuted"


def test_two_reversed_preferences_are_both_named():
    model = small_model(
        take(preconditions=["(<= (+ a b) (+ 6 (price i)))"], a="(+ (* 2 a) (price i))", b="a"),
        variables=[variable(name, "integer", 0, preference="greater") for name in "ab"],
    )
    hints = [each.hint for each in lint(model, time_limit=AMPLE).findings]
    assert any("use `preference: less`, and reverse that of" in (each or "") for each in hints)


@pytest.mark.parametrize("bits", [32, 64])
def test_a_cost_must_fit_on_the_way_to_its_value(bits):
    for fee, fits in ((2 ** (bits - 1) - 1, False), (2 ** (bits - 2), True)):
        model = small_model(take(f"(- (+ cost {fee}) {fee - 1})"))
        assert (verdict(lint(model, time_limit=AMPLE), f"fits-{bits}-bits") == "proved") == fits
