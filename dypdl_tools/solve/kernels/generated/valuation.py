"""What a search needs to know of a successor, as terms: its costs, and whether it is any good."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property, reduce

from dypdl_tools.dypdl.expressions import CONTINUOUS, INTEGER, Expr
from dypdl_tools.solve.kernels.costs import Costs
from dypdl_tools.solve.kernels.generated import terms as t
from dypdl_tools.solve.kernels.generated.lowering import Scope
from dypdl_tools.solve.kernels.generated.operations import Checked, after, binary
from dypdl_tools.solve.kernels.generated.terms import FALSE, REAL, WORD, Term
from dypdl_tools.solve.native.structs import INT_MAX, INT_MIN

LEAST_KEY = t.constant(INT_MIN)
CEILING_F, CEILING_H = t.given("ceiling_f"), t.given("ceiling_h")


class Algebra:
    """`Costs`, on terms."""

    def __init__(self, costs: Costs) -> None:
        self.costs, self._maximize = costs, costs.model.maximize
        self.kind = REAL if costs.is_float else WORD
        self.operator = costs.algebra.operator or "+"

    def key(self, number: Term) -> Term:
        return t.key_of(number, self._maximize)

    def number(self, key: Term) -> Term:
        return t.number_of(key, self.kind, self._maximize)

    def constant(self, value: float) -> Term:
        return t.constant(float(value) if self.kind == REAL else int(value))

    def join(self, left: Term, right: Term) -> Checked:
        return binary(self.operator, CONTINUOUS if self.kind == REAL else INTEGER, left, right)

    def best(self, one: Term, other: Term) -> Term:
        return t.arithmetic("max" if self._maximize else "min", one, other)

    def tightest(self, bounds: Iterable[Term]) -> Term:
        return reduce(lambda a, b: t.arithmetic("min" if self._maximize else "max", a, b), bounds)

    def f_key(self, g: Term, h: Term) -> Term:
        """It saturates, as a bound that overflows is no fault of any path."""
        f = self.join(g, h)
        if self.kind == REAL:
            return t.choose(f.fault, LEAST_KEY, self.key(f.value))
        edge = t.choose(t.compare("<", h, t.ZERO), t.constant(INT_MIN), t.constant(INT_MAX))
        return self.key(t.choose(f.fault, edge, f.value))


def above_ceiling(f: Term, h: Term) -> Term:
    return t.choose(
        t.compare("=", f, CEILING_F), t.compare(">", h, CEILING_H), t.compare(">", f, CEILING_F)
    )


class Valuation:
    """`scope` holds the successor, and `g` is the cost of the path to it."""

    def __init__(self, algebra: Algebra, scope: Scope, g: Checked, bounds: Sequence[Expr]) -> None:
        self._algebra, self._scope, self.g = algebra, scope, g
        self.bounds = [scope.lower(bound) for bound in bounds]
        self.is_allowed = scope.holds(scope.model.constraints)
        self._cases = [scope.holds(case.conditions) for case in scope.model.base_cases]
        self.is_base = after(Checked(t.some(case.value for case in self._cases)), self._cases)

    @cached_property
    def base_cost(self) -> Checked:
        value, found, fault = self._algebra.constant(0), FALSE, FALSE
        for holds, case in zip(self._cases, self._scope.model.base_cases, strict=True):
            cost = self._scope.lower(case.cost)
            better = t.choose(found, self._algebra.best(value, cost.value), cost.value)
            value = better if found is FALSE else t.choose(holds.value, better, value)
            found = t.some([found, holds.value])
            fault = t.some([fault, t.every([holds.value, cost.fault])])
        return Checked(value, fault)

    def bound(self, bounds: Sequence[Checked]) -> Checked:
        if not bounds:
            return Checked(self._algebra.constant(self._algebra.costs.blind_h))
        return after(Checked(self._algebra.tightest(each.value for each in bounds)), bounds)

    def is_exempt(self, bound: Checked) -> Term:
        """Whether the successor must be looked at whatever `bound` says."""
        return t.some([self.is_base.value, self.is_base.fault, self.g.fault, bound.fault])

    def is_cut(self, bounds: Sequence[Checked]) -> Term:
        h, algebra = self.bound(bounds), self._algebra
        above = above_ceiling(algebra.f_key(self.g.value, h.value), algebra.key(h.value))
        return t.every([above, t.negation(self.is_exempt(h))])
