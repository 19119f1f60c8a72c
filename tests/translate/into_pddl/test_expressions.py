"""Each kind of expression keeps its value, in a precondition, an effect and a cost."""

import random

import pytest

from dypdl_tools.translate.into_pddl import obstacles
from tests.support.pddl_solutions import assert_same_solutions
from tests.support.random_expressions import random_expression, vocabulary, yaml_text
from tests.support.yaml_models import read_texts

ITEMS = 3
VARIABLES = {"set": "todo", "element": "here", "integer": "level", "continuous": "heat"}


def model_with(kind, text, seed=0, as_cost=False):
    """Two steps use the expression, and the base cost tells all final states apart."""
    domain, problem = vocabulary(random.Random(seed), ITEMS)
    effect = {"todo": "(remove i todo)", "here": "i", "level": "(- level 9)", "turn": "(+ turn 1)"}
    step = {"name": "step", "parameters": [{"name": "i", "object": "item"}], "effect": effect}
    if kind == "bool":
        step["preconditions"] = [text]
    elif as_cost:
        step["cost"] = f"(+ cost {text})"
    else:
        effect[VARIABLES[kind]] = text
    members = "(+ (if (is_in 0 todo) 1 0) (+ (if (is_in 1 todo) 2 0) (if (is_in 2 todo) 4 0)))"
    place = "(if (= here 0) 0 (if (= here 1) 8 16))"
    cost = f"(+ (+ {members} {place}) (+ (* 32 level) (* 1024 heat)))"
    domain |= {
        "cost_type": "continuous",
        "objects": ["item"],
        "state_variables": [
            {"name": "todo", "type": "set", "object": "item"},
            {"name": "here", "type": "element", "object": "item"},
            {"name": "level", "type": "integer"},
            {"name": "heat", "type": "continuous"},
            {"name": "turn", "type": "integer"},
        ],
        "transitions": [step],
        "base_cases": [{"conditions": ["(= turn 2)"], "cost": cost}],
    }
    target = {"todo": [0, 2], "here": 1, "level": 4, "heat": -2.5, "turn": 0}
    problem |= {"object_numbers": {"item": ITEMS}, "target": target}
    return read_texts(yaml_text(domain), yaml_text(problem))


@pytest.mark.parametrize(
    "text",
    [
        "(max level (size i))",
        "(min (max level 0) (abs level))",
        "(neg level)",
        "(if (is_in i todo) (gap here i) level)",
        "|(union todo (near i))|",
        "(sum size (remove i todo))",
        "(sum gap todo ~todo)",
        "(product size todo)",
        "(max size (add i todo))",
        "(reduce min x (add i todo) (* level (size x)))",
        "(/ level 3)",
        "(% level -3)",
        "(/ (size i) (+ (abs level) 1))",
        "(round heat)",
        "(rare here i)",
        "(size (next (next here)))",
        "(load i)",
    ],
)
@pytest.mark.parametrize("as_cost", [False, True])
def test_an_integer_keeps_its_value(text, as_cost):
    assert len(assert_same_solutions(model_with("integer", text, as_cost=as_cost))) == ITEMS**2


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("continuous", "(/ heat 4)"),
        ("continuous", "(pow heat 2)"),
        ("continuous", "(+ (floor heat) (* 2 (ceil heat)))"),
        ("continuous", "(trunc heat)"),
        ("continuous", "(% heat 1.5)"),
        ("continuous", "(sqrt (abs (span here i)))"),
        ("element", "(next here)"),
        ("element", "(if (> level 0) (max here i) home)"),
        ("set", "~todo"),
        ("set", "(remove here {0 1 : 3})"),
        ("set", "(union near todo)"),
        ("set", "(intersection near todo)"),
        ("set", "(disjunctive_union near todo)"),
        ("set", "(add ahead (difference todo (near i)))"),
        ("set", "(filter x ~todo (< (size x) level))"),
        ("bool", "(or (is_subset (near i) todo) (= i here))"),
        ("bool", "(!= todo (add i todo))"),
        ("bool", "(any x todo (>= x i))"),
        ("bool", "(all x todo (>= (+ |todo| (gap x i)) 0))"),
    ],
)
def test_other_types_keep_their_values(kind, text):
    assert assert_same_solutions(model_with(kind, text))


@pytest.mark.parametrize("kind", [*VARIABLES, "bool"])
def test_random_expressions_keep_their_values(kind):
    compared = 0
    for seed in range(12):
        text = random_expression(random.Random(seed), kind, ITEMS, 2, ("i",))
        model = model_with(kind, text, seed)
        if not obstacles(model):
            compared += len(assert_same_solutions(model))
    assert compared > 20
