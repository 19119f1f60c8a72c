"""The fractional knapsack and the spanning tree: code lists the items, `support_core` solves."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dypdl_tools.dypdl import intervals
from dypdl_tools.dypdl.expressions import CONTINUOUS, Const, Expr, Knapsack, SetOf, SpanningTree
from dypdl_tools.dypdl.simplify import partially_evaluate
from dypdl_tools.solve.kernels.generated import loops
from dypdl_tools.solve.kernels.generated import terms as t
from dypdl_tools.solve.kernels.generated.function import ITEM_WORDS
from dypdl_tools.solve.kernels.generated.operations import Checked, after
from dypdl_tools.solve.kernels.generated.sets import zero_of
from dypdl_tools.solve.kernels.generated.tables import Array
from dypdl_tools.solve.kernels.generated.terms import REAL, WORD, Term
from dypdl_tools.solve.native.structs import INT_MIN

if TYPE_CHECKING:
    from dypdl_tools.solve.kernels.generated.lowering import Scope


#: Whether an item is there, its last three words, and whether computing those fails.
Item = tuple[Term, Sequence[Term], Term]


def _solved(
    scope: Scope, helper: str, count: int, item_at: Callable[[Term], Item], *extras: Term
) -> Checked:
    """Lists the items that are there and calls the helper, which gives INT_MIN for a fault."""
    start = scope.workshop.scratch(ITEM_WORDS * (count + 1) + int(extras[-1].span.high) + 1)

    def append(so_far: Term, index: Term) -> Term:
        is_there, words, _ = item_at(index)
        words = [t.reinterpret(word) if word.kind == REAL else word for word in words]
        return t.make("append", WORD, (so_far, is_there, *words), detail=start)

    listed = loops.over_range(count, t.ZERO, append)
    fault = loops.over_range(count, t.FALSE, lambda _, index: item_at(index)[2])
    result = t.make("support", WORD, (listed, *extras), detail=(helper, start))
    result.has_loop = True
    return Checked(result, t.some([fault, t.compare("=", result, t.constant(INT_MIN))]))


def _fixed(scope: Scope, expressions: Sequence[Expr]) -> list[Any] | None:
    values = [partially_evaluate(each, scope.model) for each in expressions]
    constants = [each.value for each in values if isinstance(each, Const)]
    return constants if len(constants) == len(values) else None


def knapsack(scope: Scope, expr: Knapsack) -> Checked:
    items, capacity = scope.lower(expr.items), scope.lower(expr.capacity)
    count = min(len(expr.values), items.value.size)

    def best_first() -> Array:
        # With fixed items listed in order, the helper finds nothing to sort.
        values, weights = _fixed(scope, expr.values), _fixed(scope, expr.weights)
        order = list(range(max(count, 1)))
        if values and weights:
            order.sort(key=lambda i: weights[i] / values[i] if values[i] > 0 else 0)
        return Array(np.array(order))

    def item_at(position: Term) -> Item:
        index = scope.workshop.once(expr, "order", best_first).load(position)
        value, weight = scope.indexed(expr.values, index), scope.indexed(expr.weights, index)
        is_in = items.value.has(index)
        useful = t.every([is_in, t.compare(">", value.value, zero_of(REAL))])
        fault = t.every([is_in, t.some([value.fault, weight.fault])])
        return useful, (index, value.value, weight.value), fault

    room = t.reinterpret(capacity.value)
    result = _solved(scope, "knapsack", count, item_at, room, t.ZERO, t.ZERO)
    return after(Checked(t.reinterpret(result.value), result.fault), [items, capacity, result])


def _table_edges(scope: Scope, expr: SpanningTree, size: int) -> list[tuple[Any, int, int]]:
    """The cheaper direction of each pair that is connected, in rising order."""

    def entry(name: str | None, pair: tuple[int, ...]) -> Any:
        table = scope.model.table[name] if name else None
        return table is None or table.values.get(pair, table.default)

    edges = []
    for pair in itertools.combinations(range(size), 2):
        ways = [way for way in (pair, pair[::-1]) if entry(expr.connected, way)]
        if ways:
            edges.append((min(entry(expr.weights, way) for way in ways), *pair))
    return sorted(edges)


def spanning_tree(scope: Scope, expr: SpanningTree) -> Checked:
    assert isinstance(expr.nodes.type, SetOf)
    nodes, size = scope.lower(expr.nodes), scope.model.size(expr.nodes.type.universe)
    is_real = expr.type is CONTINUOUS

    def prepare() -> tuple[int, list[Array], list[Expr], list[Expr]]:
        listed = [edge for edge in expr.edges if edge[0] != edge[1]]
        if fixed := _fixed(scope, [edge[2] for edge in listed]):
            listed = [listed[i] for i in np.argsort(fixed, kind="stable")]
        edges = _table_edges(scope, expr, size) if expr.weights else [(0, *e[:2]) for e in listed]
        kinds = (float if is_real else int, int, int)
        columns = [Array(np.array([e[i] for e in edges] or [0], kinds[i])) for i in range(3)]
        return len(edges), columns, [e[2] for e in listed], [e[3] for e in listed]

    count, columns, weights, presences = scope.workshop.once(expr, "edges", prepare)

    def item_at(index: Term) -> Item:
        stored, one, other = (column.load(index) for column in columns)
        inside = t.every([nodes.value.has(one), nodes.value.has(other)])
        weight = scope.indexed(weights, index) if weights else Checked(stored)
        present = scope.indexed(presences, index) if weights else Checked(t.TRUE)
        fault = t.every([inside, t.some([present.fault, t.every([present.value, weight.fault])])])
        return t.every([inside, present.value]), (one, other, weight.value), fault

    extras = (nodes.value.count(), t.constant(int(is_real)), t.constant(size))
    result = _solved(scope, "spanning_tree", count, item_at, *extras)
    tables = [scope.model.table[name] for name in (expr.weights, expr.connected) if name]
    covered = min(
        (scope.model.size(each) for one in tables for each in one.args or ()), default=size
    )
    outside = nodes.value.any(lambda node: t.compare(">=", node, t.constant(covered)))
    fault = t.some([result.fault, t.every([outside, t.compare(">", extras[0], t.ONE)])])
    value = t.reinterpret(result.value) if is_real else t.choose(fault, t.ZERO, result.value)
    if expr.weights and not is_real:
        value = t.narrowed(value, intervals.sum_of(columns[0].span, size, exact=True))
    return after(Checked(value, fault), [nodes])
