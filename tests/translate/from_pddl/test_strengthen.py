"""The preferences and dual bounds that a translation declares."""

import itertools
from collections import defaultdict

import pytest

from dypdl_tools.dypdl.semantics import Semantics
from dypdl_tools.lint import lint
from dypdl_tools.translate import to_dypdl
from tests.support.finite_tasks import solved_tasks
from tests.support.pddl_tasks import action, read, small_task

TASKS = 120


def loss(model, value):
    return float("inf") if value is None else -value if model.maximize else value


def first_bound(task):
    model = to_dypdl(task).model
    return Semantics(model).dual_bound(model.target)


def test_no_dual_bound_exceeds_the_true_value():
    informed = 0
    for _, translation, values in solved_tasks(TASKS):
        model = translation.model
        semantics = Semantics(model)
        bounds = {state: semantics.dual_bound(state) for state in values if model.dual_bounds}
        for state, bound in bounds.items():
            assert loss(model, bound) <= loss(model, values[state]), (translation.texts(), state)
        informed += len(set(bounds.values())) > 1
    assert informed > TASKS // 4


def test_a_preferred_state_is_never_worse():
    compared = 0
    for _, translation, values in solved_tasks(TASKS):
        model, alike = translation.model, defaultdict(list)
        ways = [{"less": -1, "greater": 1, None: 0}[each.preference] for each in model.variables]
        for state in values:
            alike[tuple(x for x, way in zip(state, ways, strict=True) if not way)].append(state)
        for group in alike.values():
            for one, other in itertools.permutations(group, 2):
                if all(w * a >= w * b for w, a, b in zip(ways, one, other, strict=True) if w):
                    assert loss(model, values[one]) <= loss(model, values[other])
                    compared += 1
    assert compared > 1000


def test_the_linter_finds_no_error():
    for _, translation, _ in solved_tasks(12):
        findings = lint(translation.model).findings
        assert [each for each in findings if each.severity == "error"] == []


def test_more_fuel_is_preferred_unless_plain():
    def preferences(plain):
        return {v.name: v.preference for v in to_dypdl(read(), plain=plain).model.variables}

    assert preferences(plain=False) == {"facts": None, "fuel_red": "greater"}
    assert preferences(plain=True) == {"facts": None, "fuel_red": None}
    assert to_dypdl(read(), plain=True).model.dual_bounds == ()


@pytest.mark.parametrize(
    ("effects", "goal", "bound"),
    [
        (["(increase (x) 3)"], "(>= (x) 10)", 4),
        (["(increase (x) 3)", "(p)", "(q)"], "(and (>= (x) 9) (p) (q))", 5),
        (["(p) (q)"], "(and (p) (q))", 1),
        (["(increase (x) 1)", "(assign (x) 50)"], "(>= (x) 10)", 0),
    ],
)
def test_the_bound_counts_the_steps_that_each_goal_needs(effects, goal, bound):
    actions = " ".join(action(f"a{index}", effect) for index, effect in enumerate(effects))
    assert first_bound(small_task(actions, goal, "(= (x) 0)")) == bound


def test_there_is_no_bound_where_a_step_pays():
    actions = action("earn", "(p) (decrease (total-cost) 4)", "(not (p))") + action("end", "(q)")
    task = small_task(actions, "(q)", "(= (total-cost) 0)", "minimize (total-cost)")
    assert first_bound(task) is None
