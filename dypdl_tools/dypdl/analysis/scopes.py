"""The range of an expression, given ranges of the variables and conditions known to hold."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import Any

from dypdl_tools.dypdl.analysis import intervals
from dypdl_tools.dypdl.analysis.intervals import (
    ANYTHING,
    EITHER,
    NOT_NEGATIVE,
    Interval,
    hull,
)
from dypdl_tools.dypdl.analysis.linear import (
    Comparison,
    Linear,
    combine,
    comparisons,
    is_exact,
    linear_form,
)
from dypdl_tools.dypdl.dense import DenseValues
from dypdl_tools.dypdl.expressions import (
    BOOL,
    CONTINUOUS,
    ELEMENT,
    Call,
    Const,
    Cost,
    Expr,
    Fold,
    Knapsack,
    Lookup,
    Op,
    Param,
    Reduce,
    SetOf,
    SpanningTree,
    Type,
    Universe,
    Value,
    Var,
    substitute,
    walk,
)
from dypdl_tools.dypdl.model import Model, Parameter
from dypdl_tools.dypdl.open_values import OpenValues


def point(value: Value) -> Interval:
    number = len(value) if isinstance(value, frozenset) else value + 0
    return Interval(number, number)


class Constants:
    """The ranges of what no transition changes. Without a problem, little is known of them."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._tables: dict[str, Interval] = {}
        # Keyed by identity, as a fixpoint meets the same expressions in scope after scope.
        self._forms: dict[tuple[int, int], tuple[object, Linear[Expr, float]]] = {}

    def difference(self, left: Expr, right: Expr | None = None) -> Linear[Expr, float]:
        """The linear form of `left`, less `right` if that is given."""
        if (key := (id(left), id(right))) not in self._forms:
            scaled = [(left, 1), (right, -1)] if right else [(left, 1)]
            self._forms[key] = (scaled, linear_form(*scaled))
        return self._forms[key][1]

    def size(self, universe: Universe) -> float:
        unknown = self.model.target is None and isinstance(universe, str)
        return inf if unknown else self.model.size(universe)

    def index(self, universe: Universe) -> Interval:
        return Interval(0, max(self.size(universe) - 1, 0))

    def of_type(self, kind: Type) -> Interval:
        if isinstance(kind, SetOf):
            return Interval(0, self.size(kind.universe))
        return EITHER if kind is BOOL else NOT_NEGATIVE if kind is ELEMENT else ANYTHING

    def entry(self, name: str, args: Iterable[Interval] | None = None) -> Interval:
        """The range of a table's entries, at indices within `args` if those are given."""
        table = self.model.table[name]
        if self.model.target is None:
            return self.of_type(table.type)
        if isinstance(table.values, OpenValues):
            return Interval(*table.values.span)
        if args is not None:
            box = list(args)
            if all(low == high != inf for low, high in box):
                return point(table.values.get(tuple(int(a.low) for a in box), table.default))
        if name not in self._tables and isinstance(table.values, DenseValues) and table.values:
            cells = table.values.cells
            self._tables[name] = Interval(cells.min().item(), cells.max().item())
        if name not in self._tables:
            values: list[Any] = list(table.values.values())
            if table.args is None or len(values) < max(math.prod(map(self.size, table.args)), 1):
                values.append(table.default)
            if isinstance(table.type, SetOf):
                values = list(map(len, values))
            self._tables[name] = Interval(min(values) + 0, max(values) + 0)
        return self._tables[name]


@dataclass(frozen=True, eq=False)
class Scope:
    """What is known at one place in a model, from which `of` gives the range of an expression.

    If the facts contradict each other, the place is never reached and any range may be given.
    """

    constants: Constants
    variable: Callable[[str], Interval]
    parameters: Mapping[str, Interval] = field(default_factory=dict)
    facts: tuple[Comparison, ...] = ()
    #: The range of `cost`, if it is known.
    cost: Interval | None = None
    #: Within a state function, further calls get one range for all their uses.
    in_function: bool = False
    functions: dict[str, Interval] = field(default_factory=dict)

    def assuming(self, *conditions: Expr, holds: bool = True) -> Scope:
        new = [fact for each in conditions for fact in comparisons(each, holds)]
        if not new:
            return self
        scope = replace(self, facts=(*self.facts, *new))
        vars(scope)["_plain"] = self._plain
        return scope

    def binding(self, name: str, interval: Interval) -> Scope:
        hidden = Param(ELEMENT, name)
        facts = (f for f in self.facts if hidden not in (*walk(f.left), *walk(f.right)))
        return replace(self, parameters={**self.parameters, name: interval}, facts=tuple(facts))

    def over(self, parameters: Iterable[Parameter]) -> Scope:
        """A scope that knows these parameters, and no condition."""
        bound = {each.name: self.constants.index(each.object) for each in parameters}
        return replace(self, parameters=bound, facts=())

    def inside(self, fold: Fold) -> Scope:
        assert isinstance(fold.over.type, SetOf)
        return self.binding(fold.name, self.constants.index(fold.over.type.universe))

    def of(self, expr: Expr) -> Interval:
        if isinstance(expr, Const):
            return point(expr.value)
        if id(expr) not in self._known:
            self._known[id(expr)] = (expr, self._by_facts(expr))
        return self._known[id(expr)][1]

    @cached_property
    def _known(self) -> dict[int, tuple[Expr, Interval]]:
        return {}

    def _by_facts(self, expr: Expr) -> Interval:
        low, high = plain = self._by_structure(expr)
        if not self.facts or expr.type is BOOL or isinstance(expr.type, SetOf):
            return plain
        for bound in self._linear_bounds(expr) if is_exact(expr) else self._direct_bounds(expr):
            # Clamping, unlike intersecting, leaves a harmless value where the fact never holds.
            low, high = (min(max(end, bound.low), bound.high) for end in (low, high))
        if is_exact(expr):
            excluded = self.excluded(expr)
            low += low < high and low in excluded
            high -= low < high and high in excluded
        return Interval(low, high)

    def excluded(self, expr: Expr) -> list[float]:
        """Values that a `!=` rules out."""
        pairs = [(f.left, f.right) for f in self.facts if f.op == "!="]
        others = [b if a == expr else a for a, b in pairs if expr in (a, b)]
        return [low for low, high in map(self._plain.of, others) if low == high]

    @cached_property
    def _plain(self) -> Scope:
        return replace(self, facts=()) if self.facts else self

    @cached_property
    def _inequalities(self) -> Mapping[Expr, list[tuple[Linear[Expr, float], float]]]:
        """For each term, the forms that are not negative and hold it, with its coefficient."""
        index: dict[Expr, list[tuple[Linear[Expr, float], float]]] = {}
        for left, op, right in self.facts:
            if op != "!=" and is_exact(left):
                terms, constant = self.constants.difference(right, left)
                fact = Linear(terms, constant - (op == "<"))
                for term, coefficient in terms:
                    index.setdefault(term, []).append((fact, coefficient))
        return index

    def _linear_bounds(self, expr: Expr) -> Iterable[Interval]:
        form = self.constants.difference(expr)
        ratios = {
            (id(fact), abs(coefficient), factor if coefficient > 0 else -factor): fact
            for term, factor in form.terms
            for fact, coefficient in self._inequalities.get(term, ())
        }
        for (_, scale, multiple), fact in ratios.items():
            # scale * expr = multiple * fact + rest, where the fact is not negative.
            rest = combine([(form, scale), (fact, -multiple)]).range(self._plain.of)
            if multiple > 0 and math.isfinite(rest.low):
                yield Interval(-(-rest.low // scale), inf)
            elif multiple < 0 and math.isfinite(rest.high):
                yield Interval(-inf, rest.high // scale)

    def _direct_bounds(self, expr: Expr) -> Iterable[Interval]:
        """Rounding forbids rearranging, so only a comparison of the very same terms helps."""
        operands = expr.args if isinstance(expr, Op) and expr.op == "-" else None
        for left, op, right in self.facts:
            if op == "!=" or left.type is not CONTINUOUS:
                continue
            if expr == left:
                high = self._plain.of(right).high
                yield Interval(-inf, math.nextafter(high, -inf) if op == "<" else high)
            elif expr == right:
                low = self._plain.of(left).low
                yield Interval(math.nextafter(low, inf) if op == "<" else low, inf)
            elif operands in ((right, left), (left, right)):
                yield NOT_NEGATIVE if operands == (right, left) else Interval(-inf, 0)

    def _by_structure(self, expr: Expr) -> Interval:
        constants = self.constants
        match expr:
            case Var() if not isinstance(expr.type, SetOf):
                return self.variable(expr.name)
            case Param():
                return self.parameters.get(expr.name, NOT_NEGATIVE)
            case Cost() if self.cost:
                return self.cost
            case Lookup():
                return constants.entry(expr.table, map(self.of, expr.args))
            case Call():
                return self._call(expr)
            case Op(op="if", args=(condition, then, otherwise)):
                arms = (otherwise, then)
                values = set(self.of(condition))
                return hull(self.assuming(condition, holds=v > 0).of(arms[v > 0]) for v in values)
            case _ if isinstance(expr.type, SetOf):
                pass
            case Op(op="is_empty" | "cardinality"):
                return intervals.apply(expr.op, [self.of(expr.args[0])], exact=True)
            case Op() if not isinstance(expr.args[-1].type, SetOf):
                args = list(map(self.of, expr.args))
                if expr.op == "*" and len(args) == 2 and expr.args[0] == expr.args[1]:
                    args = [intervals.apply("abs", args, is_exact(expr))] * 2
                return intervals.apply(expr.op, args, is_exact(expr))
            case Reduce():
                sets = [arg for arg in expr.args if isinstance(arg.type, SetOf)]
                count = math.prod(self.of(each).high or 1 for each in sets)
                return _reduced(expr, expr.op, constants.entry(expr.table), count)
            case Fold() if expr.type is not BOOL:
                term = self.inside(expr).of(expr.body)
                return _reduced(expr, expr.op, term, self.of(expr.over).high)
            case Knapsack() if min(self.of(e).low for e in (expr.capacity, *expr.weights)) >= 0:
                return _reduced(expr, "sum", hull(map(self.of, expr.values)), len(expr.values))
            case SpanningTree():
                edges = [constants.entry(expr.weights)] if expr.weights else []
                edges += [self.of(edge[2]) for edge in expr.edges]
                return _reduced(expr, "sum", hull(edges), self.of(expr.nodes).high)
        return constants.of_type(expr.type)

    @cached_property
    def _within_function(self) -> Scope:
        return self if self.in_function else replace(self, in_function=True)

    def _call(self, call: Call) -> Interval:
        function = self.constants.model.function[call.function]
        inner = self._within_function
        if not self.in_function:
            names = [each.name for each in function.parameters]
            arguments = dict(zip(names, call.args, strict=True))
            return inner.of(
                substitute(function.body, parameters=arguments) if names else function.body
            )
        if function.name not in self.functions:
            self.functions[function.name] = inner.over(function.parameters).of(function.body)
        return self.functions[function.name]


def _reduced(expr: Expr, op: str, term: Interval, count: float) -> Interval:
    if op == "sum":
        return intervals.sum_of(term, count, is_exact(expr))
    return intervals.product_of(term) if op == "product" else term
