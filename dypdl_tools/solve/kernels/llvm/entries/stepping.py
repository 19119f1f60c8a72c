"""Writes `attempt` and `forced`, for searches that take one step at a time. They use no bound."""

from __future__ import annotations

from collections.abc import Sequence

from dypdl_tools.dypdl.analysis.intervals import Interval
from dypdl_tools.solve.kernels.cost_keys import Costs
from dypdl_tools.solve.kernels.interface import FAULT, NOT_FORCED, TOO_NARROW
from dypdl_tools.solve.kernels.llvm.emit.function import Function, Module
from dypdl_tools.solve.kernels.llvm.entries.back_up import digits
from dypdl_tools.solve.kernels.llvm.entries.enumeration import each_applicable, elements_of
from dypdl_tools.solve.kernels.llvm.entries.successors import Move, store_field, store_row
from dypdl_tools.solve.kernels.llvm.families import Family, families, family_of
from dypdl_tools.solve.kernels.llvm.ir import terms as t
from dypdl_tools.solve.kernels.llvm.ir.lowering import Context, Scope
from dypdl_tools.solve.kernels.llvm.ir.operations import after
from dypdl_tools.solve.kernels.llvm.ir.sets import clamped
from dypdl_tools.solve.kernels.llvm.ir.terms import Term
from dypdl_tools.solve.kernels.llvm.ir.valuation import Algebra, Valuation
from dypdl_tools.solve.kernels.llvm.layout import PackedLayout
from dypdl_tools.solve.kernels.llvm.numbering import Numbering
from dypdl_tools.support.budget import checked

#: Each transition is a case of its own, and more would take long to compile.
MOST_CASES = 64


class SteppingProgram:
    def __init__(self, costs: Costs, layout: PackedLayout, numbering: Numbering) -> None:
        self.module, self.context = Module(), Context(costs.model)
        self._layout, self._numbering, self._algebra = layout, numbering, Algebra(costs)
        self._state, self._weights = (
            Scope(self.context, layout.read("state")),
            costs.algebra.weights,
        )
        self._write_attempt()
        self.exported = ["attempt"]
        if any(each.forced for each in costs.model.transitions):
            self._write_forced()
            self.exported.append("forced")

    def _write_attempt(self) -> None:
        arguments = "ptr noalias %state, i64 %transition, i64 %g, ptr noalias %out"
        code, numbering = Function(self.module, "attempt", arguments), self._numbering
        number = t.narrowed(t.given("transition"), Interval(0, max(numbering.count - 1, 0)))
        for index, weight in checked(enumerate(self._weights)):
            start, end = numbering.starts[index : index + 2]
            if start == end:
                continue
            place = clamped(t.arithmetic("-", number, t.constant(start)), end - start)
            with code.block():
                code.skip_if(t.compare(">=", number, t.constant(end)))
                family = family_of(self._state, numbering, weight, index)
                with code.block():
                    self._write_step(code, family, digits(place, numbering.sizes[index]))
                code.leave(0)
        code.close("0")

    def _write_step(self, code: Function, family: Family, elements: Sequence[Term]) -> None:
        algebra = self._algebra
        for axis, element in zip(family.axes, elements, strict=True):
            code.skip_if(t.negation(axis.has(element)))
        applies = family.scope(elements).holds(family.preconditions)
        code.leave_if(applies.fault, FAULT)
        code.skip_if(t.negation(applies.value))
        move = Move(algebra, self._state, family, elements)
        code.leave_if(t.some([move.fault, move.g.fault]), FAULT)
        code.leave_if(self._layout.outgrown(move.values, self._state.variables), TOO_NARROW)
        valuation = Valuation(algebra, Scope(self.context, move.values), move.g, [])
        code.leave_if(valuation.is_allowed.fault, FAULT)
        code.skip_if(t.negation(valuation.is_allowed.value))
        code.leave_if(valuation.is_base.fault, FAULT)
        store_row(code, "%out", self._layout.words(move.values, self._state.variables, "state"))
        store_field(code, "%out", "g", code.emit(algebra.key(move.g.value)))
        is_base = valuation.is_base.value
        store_field(code, "%out", "is_base", code.emit(t.choose(is_base, t.ONE, t.ZERO)))
        with code.block():
            code.skip_if(t.negation(is_base))
            cost = valuation.base_cost
            total = after(algebra.join(move.g.value, cost.value), [cost])
            code.leave_if(total.fault, FAULT)
            store_field(code, "%out", "f", code.emit(algebra.key(total.value)))
        code.leave(1)

    def _write_forced(self) -> None:
        code = Function(self.module, "forced", "ptr noalias %state")
        for family in families(self._state, self._numbering, self._weights, True):
            with each_applicable(code, family):
                code.leave(code.emit(family.number(elements_of(family))))
        code.close(str(NOT_FORCED))
