"""An expression taken apart into its template, which has no constants, and its constants."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, NamedTuple

from dypdl_tools.dypdl.expressions import (
    BOOL,
    CONTINUOUS,
    ELEMENT,
    TRUE,
    Call,
    Const,
    Expr,
    Fold,
    Lookup,
    Op,
    Param,
    Reduce,
    children,
    walk,
)
from dypdl_tools.dypdl.model import Model
from dypdl_tools.dypdl.transform.rolling import LEAST_RUN
from dypdl_tools.support.budget import check

#: The operators whose operands can become a loop, and the `Fold` that each then is.
FOLDS = {"+": "sum", "max": "max", "min": "min", "and": "all", "or": "any"}
_LONGEST_PERIOD, _LONG_LIST = 4, 32
#: A state function with a larger body stays a call, as chains of them could grow exponentially.
_MOST_INLINED = 200


@dataclass(eq=False, slots=True)
class Template:
    """Expressions that differ only in their constants have the same `Template` object."""

    #: One of those expressions, with `parts` for its children. A run has none.
    sample: Expr | None
    parts: tuple[Template, ...] = ()
    #: For a run of like operands, whose template is the one part, their operator.
    run_of: str | None = None
    #: How many constants it has. A run counts as one: the constants of each of its members.
    width: int = 0
    size: int = 1
    has_run: bool = False


class Parts(NamedTuple):
    template: Template
    constants: tuple[Any, ...]


class Splitter:
    """It visits each expression object once, so its time is linear in the model's size."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._templates: dict[Hashable, Template] = {}
        self._known: dict[int, Parts] = {}
        self._kept: list[Expr] = []
        #: The names that expressions bind or read as parameters.
        self.parameters: set[str] = set()
        #: The state functions that are still called, as small ones are written out.
        self.called: set[str] = set()

    def split(self, expr: Expr) -> Parts:
        found = self._known.get(id(expr))
        if found is None:
            found = self._known[id(expr)] = self._split(expr)
            self._kept.append(expr)
        return found

    def stretches(self, conditions: Sequence[Expr]) -> list[Parts]:
        """A conjunction as runs of any length, so that lists of unequal lengths look alike."""
        if len(conditions) < _LONG_LIST:
            parts = self._operands("and", conditions)
        else:
            # Most members of a long list are those of other lists.
            found: list[Any] = list(map(self._known.get, map(id, conditions)))
            for at in reversed([at for at, each in enumerate(found) if each is None]):
                found[at : at + 1] = self._operands("and", [conditions[at]])
            parts = found
        parts = self._periodic("and", parts)
        return [self._run("and", *group) for group in _groups(parts)]

    def _split(self, expr: Expr) -> Parts:
        if isinstance(expr, Const):
            known = self._templates.get(expr.type)
            return Parts(known or self._template(expr.type, expr, width=1), (expr.value,))
        if isinstance(expr, Op):
            label: Hashable = expr.op
            if expr.op in FOLDS and expr.type is not ELEMENT:
                return self._joined(label, expr, self._with_runs(expr))
        elif isinstance(expr, Lookup):
            label = (expr.table,)
        elif isinstance(expr, Reduce):
            label = (expr.op, expr.table)
        elif isinstance(expr, Fold):
            label = (Fold, expr.op, expr.name)
            self.parameters.add(expr.name)
        elif isinstance(expr, Call):
            body = self.split(self._model.function[expr.function].body)
            if not expr.args and body.template.size <= _MOST_INLINED:
                return body
            label = (Call, expr.function)
            self.called.add(expr.function)
        else:
            # A leaf, or a relaxation, whose lists the kernel rolls by itself.
            if (known := self._templates.get(expr)) is None:
                self.keep(expr)
            return Parts(known or self._template(expr, expr), ())
        return self._joined(label, expr, [self.split(child) for child in children(expr)])

    def keep(self, expr: Expr) -> None:
        """Note the names in an expression that stays as it is."""
        for node in walk(expr):
            if isinstance(node, Param | Fold):
                self.parameters.add(node.name)
            elif isinstance(node, Call):
                self.called.add(node.function)

    def _template(self, key: Hashable, sample: Expr | None, **fields: Any) -> Template:
        return self._templates.get(key) or self._templates.setdefault(
            key, Template(sample, **fields)
        )

    def _joined(self, label: Hashable, sample: Expr, operands: Sequence[Parts]) -> Parts:
        parts = tuple([each[0] for each in operands])
        constants = tuple([value for each in operands for value in each[1]])
        template = self._templates.get(key := (label, sample.type, parts))
        if template is None:
            size, has_run = 1 + sum(p.size for p in parts), any(p.has_run for p in parts)
            template = Template(sample, parts, None, len(constants), size, has_run)
            self._templates[key] = template
        return Parts(template, constants)

    def _operands(self, op: str, operands: Sequence[Expr], first_only: bool = False) -> list[Parts]:
        """The operands, with those of nested uses of `op` in their place."""
        found: list[Parts] = []
        known, pending = self._known, [*reversed(operands)]
        while pending:
            operand = pending.pop()
            if type(operand) is Op and operand.op == op and not (first_only and found):
                pending += reversed(operand.args)
            else:
                found.append(known.get(id(operand)) or self.split(operand))
        return found

    def _with_runs(self, expr: Op) -> list[Parts]:
        rounds = expr.op == "+" and expr.type is CONTINUOUS
        parts = self._operands(expr.op, expr.args, first_only=expr.op == "+")
        if len(parts) < LEAST_RUN:
            return parts
        check()
        if expr.type is BOOL:
            parts = self._periodic(expr.op, parts)
        elif not rounds:
            places: dict[Template, int] = {}
            parts.sort(key=lambda each: places.setdefault(each[0], len(places)))
        result: list[Parts] = []
        for template, rows in _groups(parts):
            # A sum of floats keeps its order, so only its start can be added up apart.
            is_free = not rounds or all(_is_zero(each) for each in result)
            if len(rows) >= LEAST_RUN and is_free:
                result.append(self._run(expr.op, template, rows))
            else:
                result += [Parts(template, row) for row in rows]
        return result

    def _run(self, op: str, member: Template, rows: list[tuple[Any, ...]]) -> Parts:
        if (run := self._templates.get((op, member))) is None:
            run = Template(None, (member,), op, width=1, size=member.size + 1, has_run=True)
            self._templates[op, member] = run
        return Parts(run, (rows,))

    def _periodic(self, op: str, parts: list[Parts]) -> list[Parts]:
        """Conditions, with each period of a pattern such as a, b, a, b joined into one."""
        if len(parts) < 2 * LEAST_RUN:
            return parts
        templates = list(map(itemgetter(0), parts))
        if len(list(itertools.groupby(templates))) < 2 * LEAST_RUN:
            return parts
        result, at, sample = [], 0, Op(BOOL, op, (TRUE, TRUE))
        while at < len(parts):
            period, end = _pattern(templates, at)
            for start in range(at, end, period):
                members = parts[start : start + period]
                result.append(self._joined(op, sample, members) if period > 1 else members[0])
            at = end
        return result


def _pattern(templates: Sequence[Template], at: int) -> tuple[int, int]:
    """The length of the pattern that repeats from this place on, and where that ends."""
    for period in range(1, _LONGEST_PERIOD + 1):
        end, first = at + period, templates[at : at + period]
        while templates[end : end + period] == first:
            end += period
        if end - at >= period * LEAST_RUN:
            return period, end
    return 1, at + 1


def _groups(parts: Iterable[Parts]) -> list[tuple[Template, list[tuple[Any, ...]]]]:
    groups = itertools.groupby(parts, itemgetter(0))
    return [(template, list(map(itemgetter(1), members))) for template, members in groups]


def _is_zero(parts: Parts) -> bool:
    """Whether it is the constant 0, perhaps converted."""
    template = parts.template
    if isinstance(template.sample, Op) and template.sample.op == "continuous":
        template = template.parts[0]
    return isinstance(template.sample, Const) and parts.constants == (0,)
