"""What a lifted model can tell about the objects of one type.

If it uses them only as members of sets, as indices of tables and in tests for equality, then two
objects are interchangeable unless a constant or a table tells them apart.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from dypdl_tools.dypdl.expressions import (
    BOOL,
    CONTINUOUS,
    ELEMENT,
    Call,
    Const,
    Expr,
    Fold,
    Lookup,
    Op,
    Param,
    Reduce,
    SetOf,
    Var,
    children,
)
from dypdl_tools.dypdl.model import Model, Parameter, Table
from dypdl_tools.support.budget import checked

_OF_SETS = ("complement", "union", "intersection", "difference", "add", "remove")
_TESTS = ("is_in", "is_subset", "is_empty", "cardinality", "=", "!=")
#: A larger set of candidates is split by a few entries of each table before pairs are compared.
_FEW, _PROBES, _MOST_COMPARED = 12, 3, 16
#: The names of the parameters that stand for objects of the type.
Bound = frozenset[str]


class _Ordered(Exception):
    """The model reads the number of an object."""


def interchangeable(model: Model, kind: str) -> list[list[int]]:
    """Sets of several objects of a type, any two of which can swap without a change in the model.

    The target state and the dual bounds do not count.
    """
    size = model.size(kind)
    readings = [model]
    # A table made in Python has only the lengths of its axes. One that fits may be of this type.
    if any(size in (table.args or ()) for table in model.tables):
        tables = tuple(_with_axes_of(table, kind, size) for table in model.tables)
        readings.append(replace(model, tables=tables))
    for reading in readings:
        uses = _Uses(reading, kind)
        with suppress(_Ordered):
            uses.read_model()
            return [c for group in uses.candidates() for c in uses.classes(group) if len(c) > 1]
    return []


def _with_axes_of(table: Table, kind: str, size: int) -> Table:
    return replace(table, args=table.args and tuple(kind if x == size else x for x in table.args))


class _Uses:
    def __init__(self, model: Model, kind: str) -> None:
        self._model, self._kind = model, kind
        self._named: set[Any] = set()
        self._sets: set[Any] = set()
        self._tables: dict[str, Table] = {}
        self._seen: set[tuple[object, bool, Bound]] = set()

    def read_model(self) -> None:
        model, nothing = self._model, frozenset[str]()
        for transition in checked(model.transitions):
            bound = self._bound(transition.parameters)
            # Of several forced steps the first is taken, which depends on the numbers.
            self._require(not (transition.forced and bound))
            for expr in (*transition.preconditions, transition.cost):
                self._read(expr, False, bound)
            for name, value in transition.effects:
                self._read(value, self._is_object(Var(value.type, name), bound), bound)
        cases = [expr for case in model.base_cases for expr in (*case.conditions, case.cost)]
        for expr in (*model.constraints, *cases):
            self._read(expr, False, nothing)

    def _require(self, holds: object) -> None:
        if not holds:
            raise _Ordered

    def _bound(self, parameters: Iterable[Parameter]) -> Bound:
        return frozenset(each.name for each in parameters if each.object == self._kind)

    def _is_object(self, expr: Expr, bound: Bound) -> bool:
        """Whether it is one of the objects, or a set of them."""
        match expr:
            case Var():
                return (
                    self._model.variables[self._model.variable_index[expr.name]].object
                    == self._kind
                )
            case Param():
                return expr.name in bound
            case Op(op="if", args=(_, *arms)):
                return any(self._is_object(arm, bound) for arm in arms)
        return expr.type == SetOf(self._kind)

    def _read(self, expr: Expr, is_object: bool, bound: Bound) -> None:
        """`is_object` says whether the place of the expression takes objects of the type."""
        if (id(expr), is_object, bound) in self._seen:
            return
        self._seen.add((id(expr), is_object, bound))
        parts = [(each, False) for each in children(expr)]
        match expr:
            case Const() if is_object:
                (self._named if expr.type is ELEMENT else self._sets).add(expr.value)
            case Var() | Param():
                self._require(is_object == self._is_object(expr, bound))
            case Op(op="if", args=(test, then, otherwise)):
                parts = [(test, False), (then, is_object), (otherwise, is_object)]
            case Op() if expr.op in _OF_SETS:
                parts = [(each, is_object) for each in expr.args]
            case Op() if expr.op in _TESTS and expr.args[0].type is not BOOL:
                compares = any(self._is_object(each, bound) for each in expr.args)
                parts = [(each, compares) for each in expr.args]
            case Lookup() | Reduce():
                parts = self._table_parts(expr, is_object)
            case Call():
                function = self._model.function[expr.function]
                self._read(function.body, is_object, self._bound(function.parameters))
                kinds = [each.object == self._kind for each in function.parameters]
                parts = list(zip(expr.args, kinds, strict=True))
            case Fold():
                is_over = self._is_object(expr.over, bound)
                self._require(is_object == (is_over and expr.op == "filter"))
                self._require(not (is_over and _rounds(expr)))
                self._read(
                    expr.body, False, bound | {expr.name} if is_over else bound - {expr.name}
                )
                parts = [(expr.over, is_over)]
            case _:
                self._require(not is_object)
        for part, takes_objects in parts:
            self._read(part, takes_objects, bound)

    def _table_parts(self, expr: Lookup | Reduce, is_object: bool) -> list[tuple[Expr, bool]]:
        table = self._model.table[expr.table]
        axes = [each == self._kind for each in table.args or [None] * len(expr.args)]
        if isinstance(table.type, SetOf):
            self._require(is_object == (table.type.universe == self._kind))
            self._require(not is_object or table.args is not None)
        elif is_object:
            self._named |= {table.default, *table.values.values()}
        self._require(not (isinstance(expr, Reduce) and any(axes) and _rounds(expr)))
        if any(axes) or table.type == SetOf(self._kind):
            self._tables[table.name] = table
        return list(zip(expr.args, axes, strict=True))

    def candidates(self) -> list[list[int]]:
        """Groups outside which no two objects are interchangeable, or hardly any."""
        objects = [each for each in range(self._model.size(self._kind)) if each not in self._named]
        groups: dict[object, list[int]] = {}
        for each in checked(objects):
            marks = [each in members for members in self._sets]
            entries = [x for table in self._tables.values() for x in self._probes(table, each)]
            groups.setdefault((*marks, *entries), []).append(each)
        return [group for group in groups.values() if len(group) > 1]

    def _probes(self, table: Table, member: int) -> Iterator[object]:
        axes = table.args or ()
        if self._kind not in axes or table.type == SetOf(self._kind):
            return
        if axes.count(self._kind) == 1 or self._model.size(self._kind) > _FEW:
            for key in itertools.islice(self._keys(table, axes.index(self._kind), member), _PROBES):
                yield table.values.get(key, table.default)

    def _keys(self, table: Table, axis: int | None, member: int) -> Iterator[tuple[int, ...]]:
        spans = [range(self._model.size(each)) for each in table.args or ()]
        return itertools.product(*[[member] if i == axis else x for i, x in enumerate(spans)])

    def classes(self, group: list[int]) -> list[list[int]]:
        found: list[list[int]] = []
        for member in checked(group):
            for known in found[-_MOST_COMPARED:]:
                if all(self._keeps(table, known[0], member) for table in self._tables.values()):
                    known.append(member)
                    break
            else:
                found.append([member])
        return found

    def _keeps(self, table: Table, one: int, other: int) -> bool:
        swap, holds_objects = {one: other, other: one}, table.type == SetOf(self._kind)
        axes = [axis for axis, each in enumerate(table.args or ()) if each == self._kind]
        for axis in [None] if holds_objects else axes:
            for key in self._keys(table, axis, one):
                value: Any = table.values.get(key, table.default)
                if holds_objects and (one in value) != (other in value):
                    value = value ^ {one, other}
                image = tuple(swap.get(x, x) if i in axes else x for i, x in enumerate(key))
                if table.values.get(image, table.default) != value:
                    return False
        return True


def _rounds(expr: Fold | Reduce) -> bool:
    """Whether its value depends on the order of the objects."""
    return expr.type is CONTINUOUS and expr.op in ("sum", "product")
