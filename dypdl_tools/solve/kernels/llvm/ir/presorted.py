"""The arrays of `presorted_core`: a knapsack's items and a graph's edges, best first."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from dypdl_tools.dypdl.expressions import CONTINUOUS, Const, Expr, Knapsack, SpanningTree
from dypdl_tools.dypdl.model import Model
from dypdl_tools.dypdl.transform.simplify import partially_evaluate
from dypdl_tools.solve.kernels.llvm.ir.tables import dense_cells
from dypdl_tools.solve.kernels.llvm.sizes import TREE_LANES


def fixed(model: Model, expressions: Sequence[Expr]) -> list[Any] | None:
    """The values, if none depends on the state."""
    values = [x if isinstance(x, Const) else partially_evaluate(x, model) for x in expressions]
    constants = [each.value for each in values if isinstance(each, Const)]
    return constants if len(constants) == len(values) else None


def item_rows(expr: Knapsack, count: int, model: Model) -> np.ndarray:
    """Index, value and weight. Items of no value are left out, and rows of zeros follow.

    One more row stands for what is cut when all items fit: no value, and a weight of 1.
    """
    values, weights = (fixed(model, each[:count]) or [] for each in (expr.values, expr.weights))
    useful = [index for index, value in enumerate(values) if value > 0]
    useful.sort(key=lambda index: weights[index] / values[index])
    rows = np.zeros((count + 1, 3), np.int64)
    rows[count, 2] = np.float64(1).view(np.int64)
    rows[: len(useful), 0] = useful
    for place, column in enumerate((values, weights), 1):
        rows[: len(useful), place] = np.array(column, float)[useful].view(np.int64)
    return rows


def _edges(
    expr: SpanningTree, size: int, model: Model
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The lesser end, the greater end and the weight of the best edge of each pair, in order."""
    if expr.weights:
        cells = _square(model, expr.weights, size)
        ones, others = np.nonzero(
            _square(model, expr.connected, size) if expr.connected else np.ones((size, size), bool)
        )
        weights = cells[ones, others]
    else:
        present = fixed(model, [edge[3] for edge in expr.edges]) or []
        listed = [edge for edge, is_there in zip(expr.edges, present, strict=True) if is_there]
        ones, others = (np.array([edge[end] for edge in listed], np.int64) for end in range(2))
        kind = float if expr.type is CONTINUOUS else np.int64
        weights = np.array(fixed(model, [edge[2] for edge in listed]), kind)
    order = np.argsort(weights, kind="stable")
    order = order[(ones != others)[order]]
    lows, highs = np.minimum(ones, others)[order], np.maximum(ones, others)[order]
    best = np.sort(np.unique(lows * size + highs, return_index=True)[1])
    return lows[best], highs[best], weights[order][best]


def _square(model: Model, name: str, size: int) -> np.ndarray:
    """A table cut or padded to the nodes. To read the padding is a fault, found by the kernel."""
    table = model.table[name]
    if table.args is None:
        pairs = ((one, other) for one in range(size) for other in range(size))
        return np.array([table.values.get(p, table.default) for p in pairs]).reshape(size, size)
    cells = dense_cells(model, name)[:size, :size]
    return np.pad(cells, [(0, size - length) for length in cells.shape], mode="edge")


def edge_rows(expr: SpanningTree, size: int, model: Model) -> np.ndarray:
    lows, highs, weights = _edges(expr, size, model)
    rows = np.zeros((size * (size - 1) // 2 + 1, 3), np.int64)
    bits = weights.astype(float).view(np.int64) if expr.type is CONTINUOUS else weights
    rows[: len(lows)] = np.stack([lows, highs, bits], axis=1)
    return rows


def edge_ranks(expr: SpanningTree, size: int, model: Model) -> np.ndarray:
    lows, highs, _ = _edges(expr, size, model)
    ranks = np.full((size, size + -size % TREE_LANES), -1, np.int32)
    ranks[lows, highs] = ranks[highs, lows] = np.arange(1, len(lows) + 1)
    np.fill_diagonal(ranks, 0)
    return ranks
