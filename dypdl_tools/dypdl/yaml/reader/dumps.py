"""What didppy dumps, read without the YAML parser where that would take longest.

A dump has one expression a line, and most of its lines repeat: within a large model, and from one
call of a pricing loop to the next. So each distinct line of its transitions is read once, and one
that differs from another only in its numbers is made by a stencil. Whatever is not laid out as
expected goes to the ordinary reader, which also words every error.
"""

from __future__ import annotations

import re
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from dypdl_tools.dypdl.expressions import BOOL, Expr, Type
from dypdl_tools.dypdl.model import Model, Transition
from dypdl_tools.dypdl.typecheck.declared import COST_IN_SCOPE, Signature
from dypdl_tools.dypdl.yaml.nodes import PLAIN, QUOTED, Document, Node
from dypdl_tools.dypdl.yaml.reader import read_model
from dypdl_tools.dypdl.yaml.reader.expression_reader import TermReader
from dypdl_tools.dypdl.yaml.reader.names import Names
from dypdl_tools.dypdl.yaml.reader.stencils import LONGEST, NUMERAL, Line, Stencil
from dypdl_tools.errors import DypdlError, Position
from dypdl_tools.support.budget import check
from dypdl_tools.support.collector import collector_paused
from dypdl_tools.support.files import Source
from dypdl_tools.support.input_errors import Faults

_HEADING, _NEXT_HEADING = "\ntransitions:\n", re.compile(r"\n[^ ]")
_NAME, _COST, _CONDITION, _EFFECT = "  - name: ", "    cost: ", "      - ", "      "
_FORCED = {"    forced: true": True, "    forced: false": False}
#: These lines say nothing that the others do not.
_IDLE = frozenset(
    f"    {line}"
    for line in (
        "effect:",
        "effect: {}",
        "preconditions:",
        "preconditions: []",
        "direction: forward",
    )
)


class _Unexpected(Exception):
    pass


#: For each form of a line, the first that had it and what that says; from the second on, a stencil.
_Forms = dict[Hashable, tuple[Line, Expr] | Stencil]


class _Earlier(NamedTuple):
    domain: Source
    #: The problem without its transitions, and the model of that.
    remainder: Source
    frame: Model
    #: For the text of a line, where it first stood and what it says.
    lines: dict[str, tuple[int, Any]]
    forms: _Forms


_earlier: list[_Earlier] = []


def read_dump(domain: Source, problem: Source) -> Model:
    """As `read_model`. Equal lines of transitions share one expression, and so one position."""
    # A rule names transitions, so it cannot be read without them.
    if _HEADING in problem.text and "\ntransition_dominance:" not in problem.text:
        with suppress(_Unexpected, DypdlError), collector_paused():
            return _read(domain, problem)
    return read_model(domain, problem)


def _read(domain: Source, problem: Source) -> Model:
    text = problem.text
    start = text.index(_HEADING) + len(_HEADING)
    end = found.start() if (found := _NEXT_HEADING.search(text, start)) else len(text)
    lines = text[start:end].split("\n")
    remainder = Source(problem.name, text[: start - 1] + " []" + "\n" * len(lines) + text[end:])
    earlier = next((each for each in _earlier if each.domain == domain), None)
    is_same = earlier and earlier.remainder == remainder
    frame = earlier.frame if earlier and is_same else read_model(domain, remainder)
    forms: _Forms = {}
    known, first = {}, Position(problem.name, text.count("\n", 0, start) + 1)
    if earlier and earlier.frame.objects == frame.objects:
        kept = earlier.lines.items()
        known = {line: seen for line, seen in kept if lines[seen[0] : seen[0] + 1] == [line]}
        forms = {form: each for form, each in earlier.forms.items() if isinstance(each, Stencil)}
    transitions = _Lines(frame, first, lines, known, forms).transitions()
    _earlier[:] = [_Earlier(domain, remainder, frame, known, forms)]
    return replace(frame, transitions=frame.transitions + transitions).mark_checked()


class _OneLine(Document):
    """To find where each line of a long dump starts would take longer than to read it."""

    def __init__(self, source: Source, number: int) -> None:
        super().__init__(source)
        self._number = number

    def position(self, start: int, end: int) -> Position:
        return Position(self.source.name, self._number, start + 1, max(end - start, 1))


class _Lines:
    def __init__(
        self,
        frame: Model,
        first: Position,
        lines: list[str],
        known: dict[str, tuple[int, Any]],
        forms: _Forms,
    ) -> None:
        self._first, self._lines, self._known, self._forms = first, lines, known, forms
        self._names = Names(
            Faults(),
            cost_type=frame.cost_type,
            objects={each.name: each for each in frame.objects},
            variables={each.name: each for each in frame.variables},
            tables=dict(frame.table),
            functions={f.name: Signature(f.body.type, f.parameters) for f in frame.functions},
        )
        self._terms = TermReader(self._names)
        declared: tuple[Any, ...] = (*frame.variables, *frame.tables, *frame.functions)
        self._numerals_are_numbers = not any(NUMERAL.fullmatch(each.name) for each in declared)

    def transitions(self) -> tuple[Transition, ...]:
        heads = [number for number, line in enumerate(self._lines) if line.startswith(_NAME)]
        if heads[:1] != [0]:
            raise _Unexpected
        return tuple(map(self._transition, heads, [*heads[1:], len(self._lines)]))

    def _transition(self, first: int, end: int) -> Transition:
        check()
        name, known = self._scalar(first, len(_NAME)), self._known
        conditions: list[Expr] = []
        effects: list[tuple[str, Expr]] = []
        costs: list[Expr] = []
        parts, forced = {_CONDITION: conditions, _EFFECT: effects, _COST: costs}, False
        for number, line in enumerate(self._lines[first + 1 : end], first + 1):
            if (seen := known.get(line)) is None:
                if line in _IDLE or line in _FORCED:
                    forced = _FORCED.get(line, forced)
                    continue
                seen = known[line] = (number, self._part(number, line))
            sort, part = seen[1]
            parts[sort].append(part)  # type: ignore[attr-defined]
        if len(costs) != 1:
            raise _Unexpected
        return Transition(
            name.value,
            (),
            tuple(conditions),
            tuple(effects),
            costs[0],
            forced,
            position=name.position,
        )

    def _part(self, number: int, line: str) -> tuple[str, Any]:
        """The sort of the line, by how it begins, and what it says."""
        if line.startswith(_CONDITION):
            return _CONDITION, self._expression(number, len(_CONDITION), BOOL)
        if line.startswith(_COST):
            kind = self._names.cost_type
            return _COST, self._expression(number, len(_COST), kind, COST_IN_SCOPE)
        key = line.partition(": ")[0]
        variable = self._names.variables.get(key.removeprefix(_EFFECT))
        if variable is None:
            raise _Unexpected
        return _EFFECT, (variable.name, self._expression(number, len(key) + 2, variable.type))

    def _expression(self, number: int, column: int, kind: Type, *scope: str) -> Expr:
        text = self._lines[number]
        if len(text) > LONGEST or not self._numerals_are_numbers:
            return self._terms.read(self._scalar(number, column), kind, frozenset(scope))
        line = Line(self._first.line + number, NUMERAL.split(text))
        found = self._forms.get(form := line.form)
        if isinstance(found, tuple):
            found = self._forms[form] = Stencil(*found)
        if found and found.fits:
            return found.expression(line)
        expr = self._terms.read(self._scalar(number, column), kind, frozenset(scope))
        self._forms.setdefault(form, (line, expr))
        return expr

    def _scalar(self, number: int, column: int) -> Node:
        """The rest of the line, which is plain, or in double quotes without an escape."""
        line = _OneLine(Source(self._first.file, self._lines[number]), self._first.line + number)
        text = line.text[column:]
        if not text or "\\" in text or not text.isprintable():
            raise _Unexpected
        kind, value = (QUOTED, text[1:-1]) if text[0] == text[-1] == '"' else (PLAIN, text)
        if kind is PLAIN and (": " in text or text[0] in "[{'\"|>"):
            raise _Unexpected
        return Node(kind, value, line, column, len(line.text))
