"""Random numeric tasks with few states and plans of some length, on which bounds can be judged."""

import functools
import random
import warnings

from dypdl_tools.translate import to_dypdl
from tests.support.exhaustive import state_values
from tests.support.pddl_tasks import action, small_task

_FACTS = ("(p)", "(q)", "(has a)", "(has b)")
#: Every action needs x and y in range, and z, a fuel, is only spent or filled: so states are few.
_IN_RANGE = "(<= -2 (x)) (<= (x) 5) (<= -1 (y)) (<= (y) 3)"


def _condition(rng):
    left = rng.choice(["(x)", "(y)"] * 3 + ["(+ (x) (* 2 (y)))", "(- (x) (y))", "(* (x) (y))"])
    comparison = f"({rng.choice(['>=', '>=', '>', '<=', '<', '='])} {left} {rng.randint(-1, 4)})"
    fact = rng.choice(_FACTS)
    return rng.choice([fact, fact, f"(not {fact})", f"(or {fact} {comparison})", *[comparison] * 3])


def _change(rng, fluent):
    step = (
        f"({rng.choice(['increase', 'increase', 'decrease'])} {fluent} {rng.choice([1, 1, 2, 3])})"
    )
    others = [f"(assign {fluent} {rng.randint(0, 2)})", f"(increase {fluent} (y))"]
    others.append(f"({rng.choice(['increase', 'decrease'])} {fluent} (- (z) 1))")
    return rng.choice([step] * 8 + [*others, f"(when {_condition(rng)} {step})"])


def _action(rng, name, prices):
    needs = [_IN_RANGE, *(_condition(rng) for _ in range(rng.choice([0, 0, 1, 1, 2])))]
    effects = [_change(rng, fluent) for fluent in ("(x)", "(y)") if rng.random() < 0.45]
    fact, other = rng.sample(_FACTS, 2)
    guarded = f"(when {_condition(rng)} {fact})"
    effects.append(rng.choice(["", fact, fact, f"{fact} (not {other})", guarded]))
    if rng.random() < 0.4:
        needs.append(f"(>= (z) {(spent := rng.randint(1, 2))})")
        effects.append(f"(decrease (z) {spent})")
    elif rng.random() < 0.2:
        effects.append("(assign (z) 3)")
    effects.append(f"(increase (total-cost) {rng.choice(prices)})")
    return action(name, " ".join(effects), f"(and {' '.join(needs)})")


def finite_task(seed):
    rng = random.Random(seed)
    prices = rng.choice([[1], [1, 2, 5], [0, 1, 3], [0.1, 0.7, 1.25], [1, 2, "(+ 2 (x))"]])
    actions = " ".join(_action(rng, f"act{i}", prices) for i in range(rng.randint(5, 8)))
    goal = " ".join(_condition(rng) for _ in range(rng.randint(2, 4)))
    init = f"(= (x) 0) (= (y) 0) (= (z) 3) (= (total-cost) {rng.choice([0, 0, 7])})"
    metrics = ["minimize (total-cost)"] * 3 + [None, "maximize (- 10 (total-cost))"]
    metrics.append("minimize (- (total-cost) (* 2 (z)))")
    return small_task(actions, f"(and {goal})", init, rng.choice(metrics))


@functools.cache
def solved_task(seed):
    """The task, its translation, and the true value of each of its states; None for no optimum."""
    task = finite_task(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        translation = to_dypdl(task)
    try:
        return task, translation, state_values(translation.plain_model)
    except ValueError:
        return None


def solved_tasks(count):
    return filter(None, map(solved_task, range(count)))
