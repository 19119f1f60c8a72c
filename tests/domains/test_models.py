"""The bundled models against each problem's definition, and their claims against all states."""

import math
import random
from collections import defaultdict
from functools import cache
from itertools import permutations

import pytest

from dypdl_tools.dypdl.semantics import Semantics
from dypdl_tools.instances import DOMAINS
from tests.support.problems import random_case

pytestmark = pytest.mark.filterwarnings("ignore::dypdl_tools.errors.DypdlWarning")

SEEDS = range(50)


class StateSpace:
    """The value of every state, worked out with no use of bounds, resources or forcing."""

    def __init__(self, model):
        self.model, self.semantics = model, Semantics(model)
        self.sign = -1 if model.maximize else 1
        self.values = {}
        self.value(model.target)

    def value(self, state):
        """The best cost from the state, or None."""
        if state not in self.values:
            self.values[state] = self._value(state)
        return self.values[state]

    def _value(self, state):
        if not self.semantics.satisfies_constraints(state):
            return None
        if (cost := self.semantics.base_cost(state)) is not None:
            return cost
        costs = [self.value_by(state, step) for step in self.semantics.applicable(state)]
        return min(costs, key=self.loss, default=None)

    def value_by(self, state, step):
        rest = self.value(self.semantics.apply(state, step))
        return None if rest is None else self.semantics.cost(state, step, rest)

    def loss(self, cost):
        """Less is better, in either direction."""
        return math.inf if cost is None else self.sign * round(cost, 9)

    def random_solution(self, state, rng):
        """Some steps that a solver might take from the state to a base state, and their cost."""
        if (cost := self.semantics.base_cost(state)) is not None:
            return [], cost
        choices = self.semantics.considered(state)
        step = rng.choice([step for step in choices if self.value_by(state, step) is not None])
        steps, rest = self.random_solution(self.semantics.apply(state, step), rng)
        return [step, *steps], self.semantics.cost(state, step, rest)


@cache
def explored(name, seed):
    case, instance = random_case(name, seed)
    return case, instance, StateSpace(instance.model)


def cases(name):
    return (explored(name, seed) for seed in SEEDS)


@pytest.mark.parametrize("name", DOMAINS)
def test_the_optimum_is_that_of_the_definition(name):
    for case, instance, space in cases(name):
        expected = case.optimum()
        expected = None if expected is None else pytest.approx(float(expected))
        assert space.value(instance.model.target) == expected, case.text


@pytest.mark.parametrize("name", DOMAINS)
def test_every_solution_is_a_legal_answer_of_the_same_cost(name):
    rng, solvable = random.Random(1), 0
    for case, instance, space in cases(name):
        if space.value(instance.model.target) is not None:
            solvable += 1
            for _ in range(4):
                steps, cost = space.random_solution(instance.model.target, rng)
                objective = case.objective(instance.describe(steps))
                assert objective is not None, case.text
                assert float(objective) == pytest.approx(cost), case.text
    assert solvable >= len(SEEDS) // 3


@pytest.mark.parametrize("name", DOMAINS)
def test_dual_bounds_hold_in_every_state(name):
    for case, _, space in cases(name):
        for state, value in space.values.items():
            if value is not None:
                bound = space.semantics.dual_bound(state)
                assert space.sign * bound <= space.sign * value, (state, case.text)


@pytest.mark.parametrize("name", ["optw", "bin-packing", "salbp-1", "talent-scheduling", "mosp"])
def test_forced_transitions_lose_nothing(name):
    forced = 0
    for case, instance, space in cases(name):
        for state, value in space.values.items():
            if value is not None and space.semantics.base_cost(state) is None:
                step = space.semantics.considered(state)[0]
                if instance.model.transitions[step.transition].forced:
                    forced += 1
                    assert space.value_by(state, step) == value, (state, case.text)
    assert forced


@pytest.mark.parametrize(
    "name", ["tsptw", "tsptw-makespan", "cvrp", "optw", "bin-packing", "salbp-1"]
)
def test_better_resources_never_cost_more(name):
    compared = 0
    for case, instance, space in cases(name):
        signs = [{"less": 1, "greater": -1}.get(v.preference) for v in instance.model.variables]
        groups = defaultdict(list)
        for state, value in space.values.items():
            parts = list(zip(signs, state, strict=True))
            signature = tuple(part for sign, part in parts if not sign)
            groups[signature].append(([sign * part for sign, part in parts if sign], value))
        for group in groups.values():
            for (better, value), (worse, other) in permutations(group, 2):
                if all(one <= two for one, two in zip(better, worse, strict=True)):
                    compared += 1
                    assert space.loss(value) <= space.loss(other), case.text
    assert compared
