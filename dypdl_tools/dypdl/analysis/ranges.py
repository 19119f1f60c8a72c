"""Sound ranges of the variables and expressions of a model, over all its reachable states.

The states that break a state constraint count as reachable, but nothing is applied in them, nor
in a base state. Forced transitions, preferences and bounds are not trusted.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import NamedTuple, Self

from dypdl_tools.dypdl.analysis.dependencies import Reads
from dypdl_tools.dypdl.analysis.fixpoint import interval_fixpoint
from dypdl_tools.dypdl.analysis.intervals import Interval
from dypdl_tools.dypdl.analysis.linear import Comparison, comparisons, is_exact, linear_form
from dypdl_tools.dypdl.analysis.scopes import Constants, Scope, point
from dypdl_tools.dypdl.expressions import ELEMENT, Call, Const, Expr, SetOf, Var, walk
from dypdl_tools.dypdl.model import Model, Parameter, Transition
from dypdl_tools.support.budget import checked

#: Of more state constraints, it pays to pick those that bear on an expression.
_MANY_FACTS = 32


class _Update(NamedTuple):
    """An effect, with those conditions of its transition that speak of the same variables."""

    value: Expr
    parameters: tuple[Parameter, ...]
    facts: tuple[Comparison, ...]


class Ranges:
    """Nothing is computed until it is asked for, and then only for the variables concerned."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._known: dict[str, Interval] = {}
        self._constants = Constants(model)
        #: What is known in every reachable state.
        self.everywhere = Scope(self._constants, self.variable)

    def moved_to(self, model: Model) -> Self:
        """These ranges, for a model that differs only in its `OpenValues`."""
        other = copy(self)
        other.model, other._known, other._constants = model, dict(self._known), Constants(model)
        other.everywhere = Scope(other._constants, other.variable)
        return other

    def of(self, expr: Expr, transition: Transition | None = None) -> Interval:
        """The values of `expr` in reachable states, or in those where `transition` is applied."""
        if isinstance(expr, Const):
            return point(expr.value)
        if transition is None:
            return self.everywhere.of(expr)
        scope = self.expanding(transition)
        if len(scope.facts) > _MANY_FACTS:
            scope = replace(scope, facts=tuple(self._facts_about(self.reads(expr))))
        return scope.assuming(*transition.preconditions).of(expr)

    def expanding(self, transition: Transition) -> Scope:
        """What is known where the preconditions of `transition` are tested."""
        return replace(self.everywhere.over(transition.parameters), facts=self._when_expanded)

    def applying(self, transition: Transition) -> Scope:
        """What is known where `transition` is applied."""
        return self.expanding(transition).assuming(*transition.preconditions)

    def variable(self, name: str) -> Interval:
        """The values of a variable; for a set, its sizes."""
        if name not in self._known:
            kind = self.model.variables[self.model.variable_index[name]].type
            if self.model.target is None or isinstance(kind, SetOf):
                return self._constants.of_type(kind)
            self._known.update(self._fixpoint(self._updates_behind(name)))
        return self._known[name]

    def narrow(self, name: str, proved: Interval) -> None:
        """Take in a range of a numeric variable that was proved by other means."""
        self._known[name] = self.variable(name).meet(proved)
        self.everywhere = Scope(self._constants, self.variable)

    @cached_property
    def _when_expanded(self) -> tuple[Comparison, ...]:
        facts = [fact for each in self.model.constraints for fact in comparisons(each)]
        for base_case in self.model.base_cases:
            if len(base_case.conditions) == 1:
                facts += comparisons(base_case.conditions[0], holds=False)
        return tuple(facts)

    def _facts_about(self, names: Iterable[str]) -> list[Comparison]:
        places = {at for name in names for at in self._facts_on.get(name, ())}
        return [self._when_expanded[at] for at in sorted(places)]

    @cached_property
    def _facts_on(self) -> Mapping[str, list[int]]:
        """For each variable, the places in `_when_expanded` of the facts that read it."""
        places: dict[str, list[int]] = {}
        for at, fact in enumerate(self._when_expanded):
            for name in self.reads(fact.left) | self.reads(fact.right):
                places.setdefault(name, []).append(at)
        return places

    @cached_property
    def reads(self) -> Reads:
        return Reads(self.model)

    @cached_property
    def _numeric(self) -> frozenset[str]:
        return frozenset(v.name for v in self.model.variables if not isinstance(v.type, SetOf))

    @cached_property
    def effects(self) -> Mapping[str, list[tuple[Transition, Expr]]]:
        """For each variable that changes, the transitions that change it and the new values."""
        effects: dict[str, list[tuple[Transition, Expr]]] = {}
        for transition in self.model.transitions:
            for name, value in transition.effects:
                effects.setdefault(name, []).append((transition, value))
        return effects

    def _updates(self, name: str) -> list[_Update]:
        reads = self.reads
        distinct = {}
        for transition, value in checked(self.effects.get(name, ())):
            read = reads(value) & self._numeric
            guards = (c for c in transition.preconditions if not read.isdisjoint(reads(c)))
            distinct[value, transition.parameters, tuple(guards) if read else ()] = read
        updates = []
        for (value, parameters, conditions), read in distinct.items():
            facts = self._facts_about(read)
            facts += [fact for condition in conditions for fact in comparisons(condition)]
            updates.append(_Update(value, parameters, _bearing_on(value, facts)))
        return updates

    def _inputs(self, updates: Iterable[_Update]) -> set[str]:
        names: set[str] = set()
        for update in updates:
            names |= self.reads(update.value)
            for fact in update.facts:
                names |= self.reads(fact.left) | self.reads(fact.right)
        return names & self._numeric

    def _updates_behind(self, name: str) -> dict[str, list[_Update]]:
        """The distinct updates of `name`, and of each variable without a range that it reads."""
        updates: dict[str, list[_Update]] = {}
        pending = [name]
        while pending:
            name = pending.pop()
            if name not in updates and name not in self._known:
                updates[name] = self._updates(name)
                pending += sorted(self._inputs(updates[name]))
        return updates

    def _fixpoint(self, updates: Mapping[str, list[_Update]]) -> dict[str, Interval]:
        model, target = self.model, self.model.target
        assert target is not None

        def scopes(name: str, ranges: Mapping[str, Interval]) -> Iterator[tuple[Scope, Expr]]:
            root = Scope(self._constants, lambda key: ranges.get(key) or self._known[key])
            for value, parameters, facts in checked(updates[name]):
                yield replace(root.over(parameters), facts=facts), value

        def updated(name: str, ranges: Mapping[str, Interval]) -> Iterator[Interval]:
            for scope, value in scopes(name, ranges):
                low, high = scope.of(value)
                floor = 0 if value.type is ELEMENT else -inf
                yield Interval(max(low, floor), high)

        def thresholds(name: str, ranges: Mapping[str, Interval]) -> Iterator[float]:
            for scope, value in scopes(name, ranges):
                yield from scope.excluded(Var(value.type, name))

        start = {name: point(target[model.variable_index[name]]) for name in updates}
        return interval_fixpoint(start, lambda x: self._inputs(updates[x]), updated, thresholds)


def _bearing_on(value: Expr, facts: list[Comparison]) -> tuple[Comparison, ...]:
    """The facts that share a term with `value`. Others would only tie variables together."""
    parts = set(walk(value)) if facts else set()
    if any(isinstance(part, Call) for part in parts):
        return tuple(facts)

    def terms(side: Expr) -> Iterable[Expr]:
        return dict(linear_form((side, 1)).terms) if is_exact(side) else (side,)

    return tuple(f for f in facts if not parts.isdisjoint((*terms(f.left), *terms(f.right))))
