import math

import pytest

from dypdl_tools.dypdl.model import Step
from dypdl_tools.dypdl.semantics import Semantics
from dypdl_tools.errors import EvaluationError
from tests.support.exhaustive import optimum
from tests.support.yaml_models import DOMAIN, PROBLEM, edited, evaluate, read_texts

LARGEST = 2**63 - 1
CHOICES = """\
objects: [item]
state_variables: [{name: a, type: integer}, {name: b, type: integer}]
base_cases: [{conditions: [(> a 0)], cost: 3}, {conditions: [(> b 0)], cost: 5}]
dual_bounds: [a, b]
transitions:
  - {name: swap, effect: {a: b, b: a}}
  - {name: pick, parameters: [{name: i, object: item}], effect: {}}
  - name: must
    forced: true
    parameters: [{name: i, object: item}]
    preconditions: [(= a 9), (> i 0)]
    effect: {}
"""
RULE = """\
transition_dominance:
  - dominating: {{name: pick, parameters: [{{name: x, object: item}}]}}
    dominated: {{name: pick, parameters: [{{name: y, object: item}}]}}
    conditions: [{}]
"""


def choices(more=""):
    return Semantics(read_texts(CHOICES + more, "object_numbers: {item: 3}\ntarget: {a: 0, b: 0}"))


def considered(semantics, state):
    return [semantics.model.step_name(step) for step in semantics.considered(state)]


@pytest.mark.parametrize(
    ("kind", "text", "expected"),
    [
        ("integer", "(/ -7 2)", -3),
        ("integer", "(% -7 2)", -1),
        ("integer", "(% 7 -2)", 1),
        ("integer", "(ceil (/ level 2))", 4),
        ("continuous", "(/ level 2)", 3.5),
        ("continuous", "(continuous (/ level 2))", 3.0),
        ("bool", "(= (/ level 2) 3)", True),
        ("bool", "(= (/ level 2) 3.0)", False),
        ("integer", "(round heat)", 3),
        ("integer", "(round -2.5)", -3),
        ("integer", "(round 0.49999999999999994)", 0),
        ("integer", "(* 2000000000 2)", 4_000_000_000),
        ("integer", f"(/ {LARGEST} 1)", LARGEST),
        ("continuous", "(min 1e999 inf)", math.inf),
        ("element", "(+ here 10)", 11),
        ("bool", "(is_in (+ here 10) todo)", False),
        ("set", "~todo", {1}),
        ("set", "(item here 3)", {1, 3}),
        ("set", "{0, 2 : 4}", {0, 2}),
        ("set", "(filter x todo (> x here))", {2, 3}),
        ("integer", "|~(add here todo)|", 0),
        ("integer", "(sum size (item))", 0),
        ("integer", "(product size (item))", 1),
        ("integer", "(+ (rare 0 1) (rare 9 9))", -1),
        ("integer", "(reduce sum x todo (reduce sum x todo level))", 63),
        ("integer", "(if (= here 1) 1 (/ 1 0))", 1),
        ("bool", "(and (= here 0) (open 9))", False),
        ("bool", "(or (= here 1) (open 9))", True),
        ("continuous", "(fractional_knapsack todo 4 ((0 2 1) (1 9 1) (2 5 4) (3 10 1)))", 14.5),
        ("continuous", "(fractional_knapsack todo 4 ((0 -2 1) (2 5 0)))", 5.0),
        ("integer", "(minimum_spanning_tree todo ((0 2 4) (2 3 1) (3 0 2) (0 1 0)))", 3),
    ],
)
def test_an_expression_has_its_value(kind, text, expected):
    value = evaluate(kind, text)
    assert value == expected
    assert kind == "set" or type(value) is type(expected)


@pytest.mark.parametrize(
    ("kind", "text", "fault"),
    [
        ("integer", "(size 4)", "index-out-of-range"),
        ("integer", "(sum gap todo 4)", "index-out-of-range"),
        ("integer", "(load 4)", "index-out-of-range"),
        ("set", "(add 4 todo)", "index-out-of-range"),
        ("integer", "(/ level 0)", "division-by-zero"),
        ("integer", "(% level 0)", "division-by-zero"),
        ("continuous", "(/ heat 0.0)", "division-by-zero"),
        ("integer", f"(+ {LARGEST} 1)", "integer-overflow"),
        ("integer", f"(/ {-LARGEST - 1} -1)", "integer-overflow"),
        ("integer", f"(abs {-LARGEST - 1})", "integer-overflow"),
        ("integer", "(ceil 1e+19)", "integer-overflow"),
        ("integer", "(floor inf)", "integer-overflow"),
        ("element", "(- here 2)", "integer-overflow"),
        ("continuous", "(sqrt -1.0)", "undefined-value"),
        ("continuous", "(log 0.0 2.0)", "undefined-value"),
        ("continuous", "(- inf inf)", "undefined-value"),
        ("integer", "(max size (item))", "undefined-value"),
        ("integer", "(minimum_spanning_tree todo ((0 2 4)))", "undefined-value"),
    ],
)
def test_an_expression_without_a_value_is_named_in_the_error(kind, text, fault):
    with pytest.raises(EvaluationError) as caught:
        evaluate(kind, text)
    assert (caught.value.kind, caught.value.file) == (fault, "domain.yaml")
    assert f"`{text}`" in caught.value.message


def test_the_optimum_of_a_small_model_is_its_only_timely_tour():
    assert optimum(read_texts(DOMAIN, PROBLEM)) == 2 + 3 + 4 + 5
    assert optimum(read_texts(DOMAIN, edited(PROBLEM, "3: 20", "3: 4"))) is None


def test_effects_read_the_old_state():
    assert choices().apply((1, 2), Step(0)) == (2, 1)


def test_the_best_base_cost_and_the_tightest_bound_count():
    least, most = choices(), choices("reduce: max\n")
    assert (least.base_cost((1, 2)), least.dual_bound((1, 2))) == (3, 2)
    assert (most.base_cost((1, 2)), most.dual_bound((1, 2))) == (5, 1)
    assert least.base_cost((0, 0)) is None


def test_only_the_first_forced_step_is_considered():
    assert considered(choices(), (9, 0)) == ["must i:1"]
    assert len(choices().applicable((9, 0))) == 6


@pytest.mark.parametrize(
    ("condition", "kept"), [("(> x y)", [2]), ("(= a 1)", [0, 1, 2]), ("(!= x 0)", [1])]
)
def test_dominated_steps_are_dropped_but_one_of_a_cycle_stays(condition, kept):
    names = considered(choices(RULE.format(condition)), (0, 0))
    assert names == ["swap", *(f"pick i:{i}" for i in kept)]


def test_a_base_state_is_a_base_case_that_only_it_meets():
    problem = PROBLEM + "base_states:\n  - {state: {todo: [2, 3], here: 1, time: 2}, cost: 1}\n"
    assert optimum(read_texts(DOMAIN, problem)) == 2 + 1
