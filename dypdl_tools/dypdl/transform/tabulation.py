"""A template and many rows of constants, put together as one expression that reads tables."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from dypdl_tools.dypdl.expressions import (
    BOOL,
    ELEMENT,
    INTEGER,
    TRUE,
    Const,
    Expr,
    Fold,
    Lookup,
    Op,
    Param,
    SetOf,
    Type,
    map_children,
)
from dypdl_tools.dypdl.model import Model, ObjectType, Table
from dypdl_tools.dypdl.transform.rolling import LEAST_RUN
from dypdl_tools.dypdl.transform.templates import FOLDS, Template

Column = Sequence[Any]
#: So many rows mostly show that some axes do not decide a column.
_SAMPLE = 64


class Axis(NamedTuple):
    """A parameter, its object type, and its value in each row."""

    name: str
    object: str
    places: Column


class Tabulator:
    """It collects the tables and the object types that its expressions need."""

    def __init__(self, model: Model, taken: Collection[str]) -> None:
        self.objects = list(model.objects)
        self.tables: dict[Hashable, Table] = {}
        declared: tuple[Any, ...] = (
            *model.objects,
            *model.variables,
            *model.tables,
            *model.functions,
        )
        self._taken = {*taken, *(each.name for each in declared)}

    def name(self, stem: str) -> str:
        """A new name."""
        numbered = (f"{stem}{number}" for number in itertools.count(len(self._taken)))
        name = next(each for each in itertools.chain([stem], numbered) if each not in self._taken)
        self._taken.add(name)
        return name

    def object_type(self, places: Column, most: int) -> ObjectType | None:
        """The smallest object type that has all these places, if it has at most so many."""
        last = max(places)
        if fitting := [each for each in self.objects if last < each.count <= most]:
            return min(fitting, key=lambda each: each.count)
        if last < most:
            self.objects.append(ObjectType(self.name("index"), last + 1))
            return self.objects[-1]
        return None

    def axis(self, stem: str, places: Column, most: int) -> Axis | None:
        kind = self.object_type(places, most)
        return Axis(self.name(stem), kind.name, places) if kind else None

    def expression(self, template: Template, columns: Iterator[Column], axes: list[Axis]) -> Expr:
        """`columns` gives, for each constant in turn, its value in each row."""
        sample = template.sample
        if sample is None:
            return self._loop(template, next(columns), axes)
        if isinstance(sample, Const):
            return self.constant(sample.type, next(columns), axes, sample)
        parts = [self.expression(part, columns, axes) for part in template.parts]
        if isinstance(sample, Op):
            is_alone = sample.op in FOLDS and len(parts) == 1
            return parts[0] if is_alone else replace(sample, args=tuple(parts))
        rest = iter(parts)
        return map_children(sample, lambda _: next(rest)) if parts else sample

    def constant(self, kind: Type, column: Column, axes: list[Axis], like: Expr = TRUE) -> Expr:
        """An expression with these values, which reads as few of the axes as it can."""
        if column.count(column[0]) == len(column):
            return Const(kind, column[0], position=like.position)
        for axis in axes if kind is ELEMENT else ():
            if list(column) == list(axis.places):
                return Param(ELEMENT, axis.name, position=like.position)
        if kind is INTEGER and (counted := self.counted(kind, column, axes)):
            return counted
        for count in range(1, len(axes) + 1):
            for chosen in itertools.combinations(axes, count):
                places = [axis.places for axis in chosen]
                may_do = _function([each[:_SAMPLE] for each in places], column[:_SAMPLE])
                if may_do and (values := _function(places, column)):
                    # A value of the table's own fills its gaps, as that widens no range.
                    return self.lookup(kind, chosen, values, column[0], like)
        raise ValueError("two rows have the same places")

    def lookup(
        self, kind: Type, axes: Sequence[Axis], values: dict, default: Any, like: Expr = TRUE
    ) -> Expr:
        """Equal tables are one, so that the analysis knows equal entries for the same number."""
        objects = tuple(axis.object for axis in axes)
        key = (kind, objects, frozenset(values.items()), default is False)
        if key not in self.tables:
            self.tables[key] = Table(self.name("data"), kind, objects, default, values)
        args = tuple(Param(ELEMENT, axis.name) for axis in axes)
        return Lookup(kind, self.tables[key].name, args, position=like.position)

    def counted(self, kind: Type, column: Column, axes: list[Axis]) -> Expr | None:
        """A constant that is a parameter plus a fixed number, as that sum: the analysis can then
        tell that a stage advances."""
        for axis in axes if kind in (ELEMENT, INTEGER) else ():
            if column[0] - axis.places[0] != column[-1] - axis.places[-1]:
                continue
            offsets = set(map(int.__sub__, column, axis.places))
            if len(offsets) == 1 and ((offset := offsets.pop()) > 0 or kind is INTEGER):
                place: Expr = Param(ELEMENT, axis.name)
                place = place if kind is ELEMENT else Op(INTEGER, "integer", (place,))
                return Op(kind, "+", (place, Const(kind, offset))) if offset else place
        return None

    def conditions(self, run: Template, lists: Column, axes: list[Axis]) -> list[Expr]:
        """What is true where all the members of a row's list are. Lists may be empty."""
        (member,), lengths = run.parts, list(map(len, lists))
        if max(lengths) > 1 and (max(lengths) >= LEAST_RUN or len(set(lengths)) > 1):
            return [self._loop(run, lists, axes)]
        there = [row for row, length in enumerate(lengths) if length]
        inner = [axis._replace(places=[axis.places[row] for row in there]) for axis in axes]
        found = [
            self.expression(member, zip(*(lists[row][at] for row in there), strict=True), inner)
            for at in range(max(lengths))
        ]
        if len(there) == len(lists):
            return found
        is_absent = self.constant(BOOL, [not length for length in lengths], axes)
        return [Op(BOOL, "or", (is_absent, *found))]

    def _loop(self, run: Template, lists: Column, axes: list[Axis]) -> Expr:
        (member,), lengths = run.parts, list(map(len, lists))
        columns = list(zip(*itertools.chain.from_iterable(lists), strict=True))
        ends = list(itertools.accumulate(lengths))
        spans = list(map(slice, [0, *ends], ends))
        most, axis = 8 * max(lengths) + 256, None
        for kind, column in zip(kinds_of(member), columns, strict=True):
            if kind is ELEMENT and not axis and all(rises(column[span]) for span in spans):
                axis = self.axis("other", column, most)
        if axis is None:
            counts = [place for length in lengths for place in range(length)]
            axis = self.axis("other", counts, max(lengths))
        assert axis is not None and run.run_of is not None
        sets = [frozenset(axis.places[span]) for span in spans]
        outer = [each._replace(places=_repeated(each.places, lengths)) for each in axes]
        body = self.expression(member, iter(columns), [*outer, axis])
        over = self.constant(SetOf(axis.object), sets, axes)
        return Fold(body.type, FOLDS[run.run_of], axis.name, over, body, position=body.position)


def kinds_of(template: Template) -> list[Type | None]:
    """The type of each constant; None for a run."""
    if template.sample is None or isinstance(template.sample, Const):
        return [template.sample.type if template.sample else None]
    return [kind for part in template.parts for kind in kinds_of(part)]


def rises(column: Column) -> bool:
    return list(column) == sorted(set(column))


def _function(places: Sequence[Column], column: Column) -> dict[tuple[int, ...], Any] | None:
    """The value at the places of each row, unless two rows with the same places differ in it."""
    keys: Column = places[0] if len(places) == 1 else list(zip(*places, strict=True))
    values = dict(zip(keys, column, strict=True))
    if len(values) < len(column) and list(map(values.__getitem__, keys)) != list(column):
        return None
    return dict(zip(zip(values), values.values(), strict=True)) if len(places) == 1 else values


def _repeated(values: Column, counts: Sequence[int]) -> list[Any]:
    return list(itertools.chain.from_iterable(map(itertools.repeat, values, counts)))
