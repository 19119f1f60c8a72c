"""Conditions and effects on fixed members of a set variable, as literals."""

from __future__ import annotations

from typing import NamedTuple

from dypdl_tools.dypdl.analysis.effects import Guards, set_edits
from dypdl_tools.dypdl.expressions import Const, Expr, Op, SetOf, Var
from dypdl_tools.dypdl.model import Model


class NotGroundError(Exception):
    """A part of the model cannot be written with fixed members and plain arithmetic."""


class Literals(NamedTuple):
    """All of `members` are in the set variable if `present`, and none of them is if not."""

    variable: str
    members: frozenset[int]
    present: bool

    def negated(self) -> Literals:
        """Each literal negated."""
        return Literals(self.variable, self.members, not self.present)


def _universe(expr: Expr, model: Model) -> frozenset[int]:
    assert isinstance(expr.type, SetOf)
    return frozenset(range(model.size(expr.type.universe)))


def _member(element: Expr, of: Expr, model: Model) -> frozenset[int]:
    assert isinstance(of.type, SetOf)
    match element:
        case Const(value=int(member)) if member < model.size(of.type.universe):
            return frozenset((member,))
    raise NotGroundError


def membership(expr: Expr, model: Model) -> Literals:
    """For each object that can be in the set `expr`, the literal which says that it is."""
    match expr:
        case Op(op="intersection", args=(Const(value=frozenset(members)), other)):
            return _restricted(other, members)
        case Op(op="intersection", args=(other, Const(value=frozenset(members)))):
            return _restricted(other, members)
        case Op(op="difference", args=(Const(value=frozenset(members)), other)):
            return _restricted(other, members).negated()
        case Op(op="difference", args=(other, Const(value=frozenset(members)))):
            return _restricted(other, _universe(expr, model) - members)
    return _restricted(expr, _universe(expr, model))


def _restricted(expr: Expr, members: frozenset[int]) -> Literals:
    match expr:
        case Var():
            return Literals(expr.name, members, True)
        case Op(op="complement"):
            return _restricted(expr.args[0], members).negated()
    raise NotGroundError


def literals_of(condition: Op, model: Model) -> list[Literals]:
    """An `is_in`, `is_empty`, `is_subset` or `=` of sets, as a conjunction of literals."""
    left, right = condition.args[0], condition.args[-1]
    match condition.op:
        case "is_in":
            return [_restricted(right, _member(left, right, model))]
        case "is_empty":
            empty = [right]
        case "is_subset":
            empty = [Op(left.type, "difference", (left, right))]
        case _:
            empty = [Op(left.type, "difference", pair) for pair in ((left, right), (right, left))]
    return [membership(each, model).negated() for each in empty]


def literals_made(name: str, value: Expr, model: Model) -> list[tuple[Guards, Literals]]:
    """The literals that an effect on a set makes true, each under its guards, in order."""
    made: list[tuple[Guards, Literals]] = _chain_of_members(name, value, model)
    if made:
        return made
    for guards, edited, enter in set_edits(name, value):
        if isinstance(edited.type, SetOf):
            members = _fixed(edited, model)
        else:
            members = _member(edited, value, model)
            if made and made[-1][1].present == enter and made[-1][0] == guards:
                members |= made.pop()[1].members
        made.append((guards, Literals(name, members, enter)))
    return made


def _chain_of_members(name: str, value: Expr, model: Model) -> list[tuple[Guards, Literals]]:
    """The same, quickly, for fixed members that are added and removed one by one; else nothing."""
    assert isinstance(value.type, SetOf)
    size, runs = model.size(value.type.universe), list[tuple[str, list[int]]]()
    while type(value) is Op and value.op in ("add", "remove"):
        member = value.args[0].value if type(value.args[0]) is Const else None
        if type(member) is not int or member >= size:
            return []
        if not runs or runs[-1][0] != value.op:
            runs.append((value.op, []))
        runs[-1][1].append(member)
        value = value.args[1]
    if not (isinstance(value, Var) and value.name == name):
        return []
    return [((), Literals(name, frozenset(each), op == "add")) for op, each in reversed(runs)]


def _fixed(expr: Expr, model: Model) -> frozenset[int]:
    match expr:
        case Const(value=frozenset(members)):
            return members
        case Op(op="complement"):
            return _universe(expr, model) - _fixed(expr.args[0], model)
    raise NotGroundError
