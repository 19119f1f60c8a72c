"""Interchangeable objects of lifted models, against the true values of all states."""

import random

import pytest
import yaml

import dypdl_tools.modeling as dp
from dypdl_tools.solve import solve
from dypdl_tools.solve.portfolio import general
from dypdl_tools.solve.symmetry.twins import find_twins
from tests.support.exhaustive import state_values
from tests.support.yaml_models import read_texts

#: Parts of a cost that treat all objects alike, and parts that tell some or all of them apart.
ALIKE = (
    "(weight i)",
    "(* (weight i) (sum weight left))",
    "(gap last i)",
    "(if (= last i) 3 0)",
    "(if (is_in i marked) 2 0)",
    "|(intersection (near i) marked)|",
    "(load i)",
)
APART = (
    "(if (< last i) 2 0)",
    "(if (= i 1) 4 0)",
    "(weight (% (+ i 1) 4))",
    "(if (is_in i special) 3 0)",
    "(gap i (friend last))",
    "(rank i)",
)


def model_of(weights, cost, seed=0):
    rng, count = random.Random(seed), len(weights)
    every = range(count)
    domain = f"""
objects: [item]
state_variables:
  - {{name: left, type: set, object: item}}
  - {{name: marked, type: set, object: item}}
  - {{name: last, type: element, object: item}}
tables:
  - {{name: weight, type: integer, args: [item]}}
  - {{name: rank, type: integer, args: [{count}]}}
  - {{name: gap, type: integer, args: [item, item]}}
  - {{name: friend, type: element, args: [item]}}
  - {{name: near, type: set, object: item, args: [item]}}
  - {{name: special, type: set, object: item}}
state_functions:
  - name: load
    type: integer
    parameters: [{{name: k, object: item}}]
    expression: (+ (weight k) (sum gap k marked))
transitions:
  - name: take
    parameters: [{{name: i, object: left}}]
    effect: {{left: (remove i left), last: i}}
    cost: (+ cost {cost})
  - name: pair
    parameters: [{{name: i, object: item}}, {{name: j, object: left}}]
    preconditions: [(not (is_in i marked)), (is_empty marked)]
    effect: {{left: (remove j left), marked: (add i marked)}}
    cost: (+ cost (+ (gap i j) (+ (weight j) {cost})))
base_cases:
  - [(is_empty left)]
"""
    gaps = {(i, j): (3 * weights[i] + weights[j]) % 5 * (i != j) for i in every for j in every}
    near = {i: [j for j in every if weights[j] <= weights[i] and i != j] for i in every}
    if seed % 3 == 1:
        gaps[rng.choice(every), rng.choice(every)] += 1
    if seed % 3 == 2:
        near[rng.choice(every)] = [rng.choice(every)]
    tables = {
        "weight": dict(enumerate(weights)),
        "rank": {i: i * i for i in every},
        "friend": {i: rng.choice([0, 2]) for i in every},
        "near": near,
        "special": rng.sample(every, 2),
    }
    problem = {
        "object_numbers": {"item": count},
        "target": {"left": list(every), "marked": [], "last": rng.choice(every)},
    }
    listed = ", ".join(f"[{i}, {j}]: {gap}" for (i, j), gap in gaps.items())
    values = yaml.safe_dump(tables, default_flow_style=True, width=10**6).strip()[:-1]
    return read_texts(
        domain, f"{yaml.safe_dump(problem)}table_values: {values}, gap: {{{listed}}}}}"
    )


def test_taking_twins_in_order_keeps_the_value_of_every_state():
    spared = 0
    for seed in range(39):
        rng = random.Random(seed)
        cost = f"(+ {(ALIKE + APART)[seed % 13]} {rng.choice(ALIKE)})"
        model = model_of([rng.choice([1, 2]) for _ in range(4)], cost, seed)
        twins = find_twins(model)
        if twins.classes:
            values, kept = state_values(model), state_values(twins.ordered(model))
            assert kept.items() <= values.items(), seed
            spared += len(values) - len(kept)
    assert spared > 100


@pytest.mark.parametrize("cost", ALIKE)
def test_objects_with_equal_entries_are_twins(cost):
    assert find_twins(model_of([1, 2, 1, 2, 1], cost)).classes == {"item": [[0, 2, 4], [1, 3]]}


@pytest.mark.parametrize(
    ("cost", "classes"),
    [(APART[0], None), (APART[1], [[0, 2, 4]]), (APART[2], None), (APART[5], None)],
)
def test_a_model_that_reads_the_number_of_an_object_sets_it_apart(cost, classes):
    assert find_twins(model_of([1, 2, 1, 2, 1], cost)).classes.get("item") == classes


@pytest.mark.parametrize(("offset", "classes"), [(0, {"job": [[0, 2], [1, 3]]}), (1, {})])
def test_a_table_made_in_python_tells_twins_as_any_other(offset, classes):
    model = dp.Model()
    left = model.add_set_var(model.add_object_type(4, name="job"), range(4))
    length, job = model.add_int_table([3, 5, 3, 5]), model.add_parameter(left)
    cost = length[(job + offset) % 4 if offset else job] * left.len() + dp.IntExpr.state_cost()
    model.add_transition(dp.Transition("run", cost, effects=[(left, left.remove(job))]))
    model.add_base_case([left.is_empty()])
    assert find_twins(model.build()).classes == classes


def test_only_auto_and_derive_take_twins_in_order(monkeypatch):
    monkeypatch.setattr(general, "OPENING_SECONDS", 0)
    model = model_of([1, 2] * 4, ALIKE[1])
    plain = solve(model, solver="caasdy")
    derived = solve(model, solver="caasdy", derive=True)
    assert (derived.status, derived.cost) == ("optimal", plain.cost)
    assert 4 * derived.expanded < plain.expanded and not plain.derived
    for result in (derived, solve(model, solver="portfolio")):
        assert result.cost == plain.cost
        assert any("taken in order" in sentence for sentence in result.derived)
