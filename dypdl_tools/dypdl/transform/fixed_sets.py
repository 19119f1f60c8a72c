"""Entries of set tables at fixed indices, such as `predecessors[3]`, written as constants."""

from __future__ import annotations

from dataclasses import replace
from operator import is_

from dypdl_tools.dypdl.expressions import BOOL, Const, Expr, Lookup, Op, SetOf
from dypdl_tools.dypdl.model import Model, Transition
from dypdl_tools.dypdl.transform.simplify import partially_evaluate
from dypdl_tools.support.budget import checked


def with_fixed_sets(model: Model) -> Model:
    """The model with such entries replaced in its transitions' conditions and effects on sets.

    It is the same object if it has none.
    """
    if not any(isinstance(table.type, SetOf) for table in model.tables):
        return model
    known: dict[int, Expr] = {}

    def fixed(expr: Expr) -> Expr:
        if expr.type is not BOOL and not isinstance(expr.type, SetOf):
            return expr
        if id(expr) not in known:
            known[id(expr)] = expr
            if isinstance(expr, Op):
                args = tuple(map(fixed, expr.args))
                if not all(map(is_, args, expr.args)):
                    known[id(expr)] = replace(expr, args=args)
            elif isinstance(expr, Lookup) and all(isinstance(each, Const) for each in expr.args):
                known[id(expr)] = partially_evaluate(expr, model)
        return known[id(expr)]

    def rewritten(transition: Transition) -> Transition:
        effects = tuple([(name, fixed(value)) for name, value in transition.effects])
        conditions = tuple(map(fixed, transition.preconditions))
        return replace(transition, preconditions=conditions, effects=effects)

    transitions = tuple(map(rewritten, checked(model.transitions)))
    if all(id(new) == old for old, new in known.items()):
        return model
    result = replace(model, transitions=transitions)
    return result.mark_checked() if model.checked else result
