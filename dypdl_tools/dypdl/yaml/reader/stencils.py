"""Lines of one expression each that differ only in their numbers, of which one is read in full.

The reader types a numeral by its place, its sign and its point, and never by its value.
"""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Callable, Hashable
from dataclasses import replace
from itertools import accumulate
from operator import sub
from typing import NamedTuple

from dypdl_tools.dypdl.expressions import (
    CONTINUOUS,
    Const,
    Expr,
    Lookup,
    Op,
    children,
    map_children,
    walk,
)
from dypdl_tools.errors import Position

#: A longer whole number might not fit in 64 bits.
NUMERAL = re.compile(r'(?<![^ ("])(-?[0-9]{1,18}(?:\.[0-9]+)?)(?![^ )"])')
#: A longer line may nest too deeply for a stencil.
LONGEST = 400
_NO_DIGITS = str.maketrans("", "", "0123456789")


class Line(NamedTuple):
    number: int
    #: The text between the numerals, and the numerals, in turn.
    pieces: list[str]

    @property
    def form(self) -> Hashable:
        """Equal for lines that a stencil can tell from each other by their numerals alone."""
        return (*self.pieces[::2], " ".join(self.pieces[1::2]).translate(_NO_DIGITS))


#: It takes a line's number, its numerals, and how far the text before each one has shifted.
_Maker = Callable[[int, list[str], list[int]], Expr]


class Stencil:
    """It makes the expression of each line that has the form of `line`, which says `expr`."""

    def __init__(self, line: Line, expr: Expr) -> None:
        self._widths = list(map(len, line.pieces[1::2]))
        self._columns = list(accumulate(map(len, line.pieces), initial=1))[1:-1:2]
        nodes = list(walk(expr))
        numbers = (each for each in nodes if isinstance(each, Const) and _is_number(each))
        found = sorted(each.position.column if each.position else 0 for each in numbers)
        #: False if a numeral is something else than a number, such as a member of a set.
        self.fits = found == self._columns and all(
            each.position and each.position.line == line.number for each in nodes
        )
        self._make = self._maker(expr) if self.fits else None

    def expression(self, line: Line) -> Expr:
        assert self._make is not None
        numerals = line.pieces[1::2]
        shifts = list(accumulate(map(sub, map(len, numerals), self._widths), initial=0))
        return self._make(line.number, numerals, shifts)

    def _maker(self, expr: Expr) -> _Maker:
        assert expr.position is not None
        kind, (file, _, column, length) = expr.type, expr.position
        first, end = (bisect_left(self._columns, each) for each in (column, column + length))
        parts = list(map(self._maker, children(expr)))
        if not parts and first == end:
            return lambda *_: expr

        def make(line: int, numerals: list[str], shifts: list[int]) -> Expr:
            at = Position(file, line, column + shifts[first], length + shifts[end] - shifts[first])
            if not parts:
                value = (float if kind is CONTINUOUS else int)(numerals[first])
                return Const(kind, value, position=at)
            args = tuple([part(line, numerals, shifts) for part in parts])
            if isinstance(expr, Op):
                return Op(kind, expr.op, args, position=at)
            if isinstance(expr, Lookup):
                return Lookup(kind, expr.table, args, position=at)
            rest = iter(args)
            return replace(map_children(expr, lambda _: next(rest)), position=at)

        return make


def _is_number(constant: Const) -> bool:
    return type(constant.value) in (int, float)
