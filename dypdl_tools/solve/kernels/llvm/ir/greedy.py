"""Fractional knapsacks and spanning trees: the kernel lists the items for `support_core`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from dypdl_tools.dypdl.analysis import intervals
from dypdl_tools.dypdl.analysis.intervals import Interval
from dypdl_tools.dypdl.expressions import (
    CONTINUOUS,
    Const,
    Expr,
    Knapsack,
    Lookup,
    Op,
    SpanningTree,
    walk,
)
from dypdl_tools.dypdl.open_values import OpenValues
from dypdl_tools.solve.kernels.llvm.ir import loops, presorted
from dypdl_tools.solve.kernels.llvm.ir import terms as t
from dypdl_tools.solve.kernels.llvm.ir.operations import Checked, after
from dypdl_tools.solve.kernels.llvm.ir.sets import Bits, zero_of
from dypdl_tools.solve.kernels.llvm.ir.tables import Array
from dypdl_tools.solve.kernels.llvm.ir.terms import REAL, WORD, Term
from dypdl_tools.solve.kernels.llvm.sizes import ITEM_WORDS, MEMO_BITS, NEAR_ITEMS, TREE_LANES
from dypdl_tools.solve.native.structs import INT_MIN

if TYPE_CHECKING:
    from dypdl_tools.solve.kernels.llvm.ir.lowering import Scope


#: Whether an item is there, its last three words, and whether computing those fails.
Item = tuple[Term, Sequence[Term], Term]


def _solved(
    scope: Scope, helper: str, count: int, item_at: Callable[[Term], Item], *extras: Term
) -> Checked:
    """Lists the items that are there and calls the helper."""
    start = scope.context.scratch(ITEM_WORDS * (count + 1) + int(extras[-1].span.high) + 1)

    def append(so_far: Term, index: Term) -> Term:
        is_there, words, _ = item_at(index)
        words = [t.reinterpret(word) if word.kind == REAL else word for word in words]
        return t.make("append", WORD, (so_far, is_there, *words), detail=start)

    listed = loops.over_range(count, t.ZERO, append)
    fault = loops.over_range(count, t.FALSE, lambda _, index: item_at(index)[2])
    return after(_call(helper, start, listed, *extras), [Checked(None, fault)])


def _call(helper: str, start: int, *args: Term) -> Checked:
    """The items lie at `start` in the scratch space. A helper gives INT_MIN for a fault."""
    result = t.make("support", WORD, args, detail=(helper, start))
    result.has_loop = True
    return Checked(result, t.compare("=", result, t.constant(INT_MIN)))


def _is_fixed(scope: Scope, expressions: Sequence[Expr]) -> bool:
    """Whether they have values that no state changes, in each model that the code serves."""
    if _has_open_tables(scope) and not all(
        isinstance(node, Const | Lookup) or (isinstance(node, Op) and node.op == "continuous")
        for each in expressions
        for node in walk(each)
    ):
        return False
    return presorted.fixed(scope.model, expressions) is not None


def _has_open_tables(scope: Scope) -> bool:
    return any(isinstance(table.values, OpenValues) for table in scope.model.tables)


def _address(scope: Scope, expr: Expr, build: Callable[..., np.ndarray], size: int) -> Term:
    def array() -> Array:
        recipe = partial(build, expr, size)
        cells = recipe(scope.model)
        span = intervals.INT32 if cells.dtype == np.int32 else intervals.INT64
        return Array(cells, span=span, recipe=recipe if _has_open_tables(scope) else None)

    return t.make("address", WORD, detail=scope.context.once(expr, build.__name__, array))


def _on_words(
    scope: Scope, expr: Expr, helper: str, members: Bits, room: int, *args: Term
) -> Checked:
    """Lists the words of a set, and calls a helper that may keep `room` more words after them."""
    context = scope.context
    start = context.once(
        expr, "room", lambda: context.scratch(ITEM_WORDS * (members.words + 1) + room)
    )

    # The words are operands of the call, so nothing can come between their listing and it.
    return _call(helper, start, *args, *(members.word(t.constant(i)) for i in range(members.words)))


def knapsack(scope: Scope, expr: Knapsack) -> Checked:
    items, capacity = scope.lower(expr.items), scope.lower(expr.capacity)
    count, room = min(len(expr.values), items.value.size), t.reinterpret(capacity.value)
    numbers = (*expr.values, *expr.weights)
    if scope.context.once(expr, "is fixed", lambda: _is_fixed(scope, numbers)):
        words = items.value.words
        kept = words + 2 * count + NEAR_ITEMS + 4
        args = (_address(scope, expr, presorted.item_rows, count), t.constant(count), room)
        result = _on_words(
            scope, expr, "sorted_knapsack", items.value, kept, *args, t.constant(words)
        )
    else:
        result = _unsorted_knapsack(scope, expr, items.value, count, room)
    return after(Checked(t.reinterpret(result.value), result.fault), [items, capacity, result])


def _unsorted_knapsack(
    scope: Scope, expr: Knapsack, items: Bits, count: int, room: Term
) -> Checked:
    def item_at(index: Term) -> Item:
        value, weight = scope.indexed(expr.values, index), scope.indexed(expr.weights, index)
        is_in = items.has(index)
        useful = t.every([is_in, t.compare(">", value.value, zero_of(REAL))])
        fault = t.every([is_in, t.some([value.fault, weight.fault])])
        return useful, (index, value.value, weight.value), fault

    return _solved(scope, "knapsack", count, item_at, room, t.ZERO, t.ZERO)


def spanning_tree(scope: Scope, expr: SpanningTree) -> Checked:
    nodes = scope.lower(expr.nodes)
    size = nodes.value.size

    def is_dense() -> bool:
        parts = [part for edge in expr.edges for part in edge[2:]]
        return size * size <= max(2**16, 8 * len(parts)) and _is_fixed(scope, parts)

    is_square = expr.weights or scope.context.once(expr, "is dense", is_dense)
    solve = _tree_of_square if is_square else _tree_of_edges
    total, fault = solve(scope, expr, nodes.value)
    value = t.reinterpret(total) if expr.type is CONTINUOUS else total
    return after(Checked(value, fault), [nodes])


def _tree_of_square(scope: Scope, expr: SpanningTree, nodes: Bits) -> Checked:
    is_real, size = expr.type is CONTINUOUS, nodes.size
    if size < 2:
        return Checked(t.ZERO)
    tables = [scope.model.table[name] for name in (expr.weights, expr.connected) if name]
    edges, ranks = (
        _address(scope, expr, f, size) for f in (presorted.edge_rows, presorted.edge_ranks)
    )
    room = (nodes.words + 1 << MEMO_BITS) + size + TREE_LANES + size * size // 128 + 1
    args = (edges, ranks, t.constant(size), t.constant(int(is_real)))
    total, fault = _on_words(scope, expr, "dense_tree", nodes, room, *args)
    covered = min(
        (scope.model.size(kind) for each in tables for kind in each.args or ()), default=size
    )
    outside = nodes.any(lambda node: t.compare(">=", node, t.constant(covered)))
    fault = t.some([fault, t.every([outside, t.compare(">", nodes.count(), t.ONE)])])
    if not (is_real or edges.detail.recipe):
        weights = edges.detail.cells[:, 2]
        span = Interval(weights.min().item(), weights.max().item())
        total = t.narrowed(t.choose(fault, t.ZERO, total), intervals.sum_of(span, size, exact=True))
    return Checked(total, fault)


def _tree_of_edges(scope: Scope, expr: SpanningTree, nodes: Bits) -> Checked:
    def prepare() -> tuple[list[Array], list[Expr], list[Expr]]:
        listed = [edge for edge in expr.edges if edge[0] != edge[1]]
        if fixed := presorted.fixed(scope.model, [edge[2] for edge in listed]):
            listed = [listed[i] for i in np.argsort(fixed, kind="stable")]
        ends = [Array(np.array([edge[i] for edge in listed] or [0])) for i in range(2)]
        return ends, [edge[2] for edge in listed], [edge[3] for edge in listed]

    ends, weights, presences = scope.context.once(expr, "edges", prepare)

    def item_at(index: Term) -> Item:
        one, other = (column.load(index) for column in ends)
        inside = t.every([nodes.has(one), nodes.has(other)])
        weight, present = scope.indexed(weights, index), scope.indexed(presences, index)
        fault = t.every([inside, t.some([present.fault, t.every([present.value, weight.fault])])])
        return t.every([inside, present.value]), (one, other, weight.value), fault

    extras = (nodes.count(), t.constant(int(expr.type is CONTINUOUS)), t.constant(nodes.size))
    return _solved(scope, "spanning_tree", len(weights), item_at, *extras)
