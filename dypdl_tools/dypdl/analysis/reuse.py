"""One analysis for a series of models that differ only in their numbers, as in a pricing loop.

The first model is analysed as it is. From the second on, the numbers that have differed are open:
they stand in tables, and only a range of them is assumed. The analysis then holds for each later
model whose open numbers lie in those ranges and whose other numbers are the same. The sets of its
target may be any.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from dypdl_tools.dypdl.analysis.model_analysis import Analysis, analyse
from dypdl_tools.dypdl.dense import DenseValues
from dypdl_tools.dypdl.expressions import CONTINUOUS, INTEGER, Const, Expr, Lookup, map_children
from dypdl_tools.dypdl.model import Model, Table
from dypdl_tools.dypdl.open_values import OpenValues
from dypdl_tools.dypdl.transform.simplify import map_expressions

Span = tuple[float, float]

#: Larger models take long to compare, and are seldom solved in moments.
_MOST_TRANSITIONS, _MOST_CELLS, _MOST_NUMBERS = 32, 2**16, 2000
_REMEMBERED = 4
_lock = threading.Lock()


@dataclass
class _Series:
    #: The model with zeros for its numbers, and empty sets in its target.
    skeleton: Model
    #: The tables of the last model, and one for each number in its expressions.
    tables: list[Table]
    #: The range of each open table, by its place in `tables`.
    spans: dict[int, Span]
    analysis: Analysis


_series: list[_Series] = []


def recalled(model: Model) -> Analysis:
    """The analysis of a model that means the same, but may have tables for some of its numbers."""
    cells = (math.prod(map(model.size, each.args or ())) for each in model.tables)
    if len(model.transitions) > _MOST_TRANSITIONS or sum(cells) > _MOST_CELLS:
        return analyse(model)
    tables = [replace(each, values=_copied(each.values)) for each in model.tables]
    emptied = tuple(replace(each, values={}, default=0) for each in tables)

    def note(number: Const) -> Expr:
        tables.append(Table(f"(number {len(tables)})", number.type, (), number.value, {}))
        return Const(number.type, 0)

    start = model.target and tuple(frozenset() if type(x) is frozenset else x for x in model.target)
    skeleton = replace(_with_numbers(model, note), tables=emptied, target=start)
    if len(tables) > _MOST_NUMBERS:
        return analyse(model)
    with _lock:
        old = next((each for each in _series if each.skeleton == skeleton), None)
        _series[:] = [each for each in _series if each is not old]
    spans = _spans(old, tables) if old else None
    if old and spans == {} and old.analysis.model is model:
        analysis = old.analysis
    elif old and spans == old.spans:
        analysis = old.analysis.with_data(_kept(model, tables, old.spans), model.target)
    else:
        analysis = analyse(model)
        wide = spans and analyse(_opened(model, tables, spans))
        # Ranges that are too wide for some proof would cost more than they save.
        analysis, spans = (
            (wide, spans) if wide and _proves_as_much(wide, analysis) else (analysis, {})
        )
    with _lock:
        _series[:] = [_Series(skeleton, tables, spans or {}, analysis), *_series][:_REMEMBERED]
    return analysis


def forget() -> None:
    """Let go of the models that are remembered."""
    with _lock:
        _series.clear()


def _copied(values: Mapping[Any, Any]) -> dict[Any, Any]:
    """Their owner may change them before the next call."""
    if isinstance(values, DenseValues):
        return dict(zip(values, values.cells.ravel().tolist(), strict=True))
    return dict(values)


def _with_numbers(model: Model, change: Callable[[Const], Expr]) -> Model:
    def visit(expr: Expr) -> Expr:
        is_number = isinstance(expr, Const) and expr.type in (INTEGER, CONTINUOUS)
        return change(expr) if is_number else map_children(expr, visit)  # type: ignore[arg-type]

    return map_expressions(model, visit)


def _spans(old: _Series, tables: list[Table]) -> dict[int, Span] | None:
    """The ranges of the open tables, which are the old ones where those still fit."""
    spans = {}
    for place, (before, table) in enumerate(zip(old.tables, tables, strict=True)):
        known = old.spans.get(place)
        if known is None and before == table:
            continue
        if table.type not in (INTEGER, CONTINUOUS) or table.args is None:
            return None
        numbers: list[Any] = [*table.values.values(), table.default]
        low, high = min(numbers), max(numbers)
        if not -(2**60) < low <= high < 2**60:
            return None
        if known and known[0] <= low and high <= known[1]:
            spans[place] = known
        else:
            low, high = min(low, known[0] if known else low), max(high, known[1] if known else high)
            ends = -_raised(-low), _raised(high)
            spans[place] = ends if table.type is INTEGER else (float(ends[0]), float(ends[1]))
    return spans


def _raised(number: float) -> int:
    """A round number that is no less, and has no other sign."""
    if number <= 0:
        return -1 if number <= -1 else 0
    return 4 ** math.ceil(math.ceil(number).bit_length() / 2)


def _kept(model: Model, tables: list[Table], spans: Mapping[int, Span]) -> tuple[Table, ...]:
    kept = []
    for place, table in enumerate(tables):
        if place in spans:
            values = OpenValues(table.values)
            values.span = spans[place]
            kept.append(replace(table, values=values))
        elif place < len(model.tables):
            kept.append(table)
    return tuple(kept)


def _opened(model: Model, tables: list[Table], spans: Mapping[int, Span]) -> Model:
    places = iter(range(len(model.tables), len(tables)))

    def read(number: Const) -> Expr:
        place = next(places)
        entry = Lookup(number.type, tables[place].name, position=number.position)
        return entry if place in spans else number

    return replace(_with_numbers(model, read), tables=_kept(model, tables, spans)).mark_checked()


def _proves_as_much(wide: Analysis, exact: Analysis) -> bool:
    def facts(analysis: Analysis) -> tuple[object, ...]:
        algebra = analysis.algebra
        ends = (*algebra.weight_range, *algebra.base_range)
        signs = [(end < 0, end > 0, math.isinf(end)) for end in ends[:2]], [*map(math.isinf, ends)]
        progress = analysis.is_acyclic, analysis.paths_end, analysis.is_layered
        return algebra.operator, algebra.isotone, signs, progress

    return facts(wide) == facts(exact)
