"""The reference semantics: a model evaluated directly, as the paper defines it."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from dypdl_tools.dypdl.arithmetic import Number
from dypdl_tools.dypdl.closures import COST, Bindings, Closure, Compiler, conjunction
from dypdl_tools.dypdl.expressions import Expr, Value
from dypdl_tools.dypdl.model import Model, Parameter, State, Step, TransitionPattern


class Semantics:
    """Cheap to build: each part of the model is compiled when it is first used.

    An expression without a value raises `EvaluationError`.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self._compile = Compiler(model).compile
        self._guards: dict[int, Closure] = {}

    def evaluate(
        self,
        expr: Expr,
        state: State,
        bindings: Mapping[str, int] | None = None,
        cost: Number | None = None,
    ) -> Value:
        bound: Bindings = dict(bindings or {})
        if cost is not None:
            bound[COST] = cost
        return self._compile(expr)(state, bound)

    def satisfies_constraints(self, state: State) -> bool:
        return self._constraints(state, {})

    def base_cost(self, state: State) -> Number | None:
        """The best cost among the base cases that hold, or None if this is no base state."""
        costs = [cost(state, {}) for holds, cost in self._base_cases if holds(state, {})]
        return (max if self.model.maximize else min)(costs, default=None)

    def dual_bound(self, state: State) -> Number | None:
        """The tightest of the model's dual bounds, or None if it has none."""
        bounds = [self._compile(bound)(state, {}) for bound in self.model.dual_bounds]
        return (min if self.model.maximize else max)(bounds, default=None)

    def bindings(self, step: Step) -> dict[str, int]:
        """The value of each of the step's parameters."""
        parameters = self.model.transitions[step.transition].parameters
        return {each.name: value for each, value in zip(parameters, step.args, strict=True)}

    def is_applicable(self, state: State, step: Step) -> bool:
        parameters = self.model.transitions[step.transition].parameters
        return all(
            value in self.choices(state, parameter)
            for parameter, value in zip(parameters, step.args, strict=True)
        ) and self._guard(step.transition)(state, self.bindings(step))

    def choices(self, state: State, parameter: Parameter) -> Any:
        """The values that a transition's parameter may take: a range or a set."""
        if parameter.within is None:
            return range(self.model.size(parameter.object))
        return state[self.model.variable_index[parameter.within]]

    def applicable(self, state: State) -> list[Step]:
        """Every applicable step, forced ones too, in model order, the last parameter fastest."""
        return list(self._applicable(state, range(len(self.model.transitions))))

    def considered(self, state: State) -> list[Step]:
        """What a solver tries: the first forced step alone, or else the undominated ones.

        Of steps that dominate each other in a cycle, and that no other step dominates, the
        first stays.
        """
        forced, free = self._forced_and_free
        for step in self._applicable(state, forced):
            return [step]
        steps = list(self._applicable(state, free))
        if not self.model.dominance:
            return steps
        dominated = defaultdict(list)
        for _, better, worse in self.dominations(state, steps):
            dominated[better].append(worse)
        # A root that an earlier one reaches is no root, so only later ones are left to ask.
        return _roots(_roots(steps, dominated)[::-1], dominated)[::-1]

    def dominations(self, state: State, steps: Sequence[Step]) -> Iterator[tuple[int, Step, Step]]:
        """Each (index of a rule, dominating step, dominated step) that holds among `steps`."""
        instances = defaultdict(list)
        for step in steps:
            instances[step.transition].append(step)
        for index, (rule, holds) in enumerate(zip(self.model.dominance, self._rules, strict=True)):
            for better in instances.get(rule.dominating.transition, ()):
                outer = _match(rule.dominating, better, {})
                if outer is None:
                    continue
                for worse in instances.get(rule.dominated.transition, ()):
                    bound = _match(rule.dominated, worse, outer)
                    if bound is not None and worse != better and holds(state, bound):
                        yield index, better, worse

    def apply(self, state: State, step: Step) -> State:
        """The successor. Every effect reads the old state."""
        bound, successor = self.bindings(step), list(state)
        index = self.model.variable_index
        for name, value in self.model.transitions[step.transition].effects:
            successor[index[name]] = self._compile(value)(state, bound)
        return tuple(successor)

    def cost(self, state: State, step: Step, rest: Number) -> Number:
        """The cost from `state` by `step`, where that from the successor is `rest`."""
        bound: Bindings = self.bindings(step)
        bound[COST] = rest
        return self._compile(self.model.transitions[step.transition].cost)(state, bound)

    def _applicable(self, state: State, indices: Iterable[int]) -> Iterator[Step]:
        transitions, guards = self.model.transitions, self._guards
        unbound: Bindings = {}
        for index in indices:
            holds = guards.get(index) or self._guard(index)
            parameters = transitions[index].parameters
            if not parameters:
                if holds(state, unbound):
                    yield Step(index)
                continue
            names = [parameter.name for parameter in parameters]
            ranges = [sorted(self.choices(state, parameter)) for parameter in parameters]
            for args in itertools.product(*ranges):
                if holds(state, dict(zip(names, args, strict=True))):
                    yield Step(index, args)

    def _all(self, conditions: Iterable[Expr]) -> Closure:
        return conjunction([self._compile(condition) for condition in conditions])

    def _guard(self, index: int) -> Closure:
        if index not in self._guards:
            self._guards[index] = self._all(self.model.transitions[index].preconditions)
        return self._guards[index]

    @cached_property
    def _constraints(self) -> Closure:
        return self._all(self.model.constraints)

    @cached_property
    def _base_cases(self) -> list[tuple[Closure, Closure]]:
        cases = self.model.base_cases
        return [(self._all(case.conditions), self._compile(case.cost)) for case in cases]

    @cached_property
    def _rules(self) -> list[Closure]:
        return [self._all(rule.conditions) for rule in self.model.dominance]

    @cached_property
    def _forced_and_free(self) -> tuple[list[int], list[int]]:
        numbered = list(enumerate(self.model.transitions))
        return [i for i, t in numbered if t.forced], [i for i, t in numbered if not t.forced]


def _match(pattern: TransitionPattern, step: Step, outer: Bindings) -> Bindings | None:
    bound = dict(outer)
    for wanted, value in zip(pattern.args, step.args, strict=True):
        if value != (bound.setdefault(wanted, value) if isinstance(wanted, str) else wanted):
            return None
    return bound


def _roots(steps: list[Step], edges: Mapping[Step, list[Step]]) -> list[Step]:
    """The steps that no earlier one reaches."""
    roots, reached = [], set()
    for step in steps:
        if step in reached:
            continue
        roots.append(step)
        pending = [step]
        while pending:
            node = pending.pop()
            if node not in reached:
                reached.add(node)
                pending.extend(edges.get(node, ()))
    return roots
