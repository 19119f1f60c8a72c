"""Writes the functions of `kernels/interface.py` for a model."""

from __future__ import annotations

from collections.abc import Sequence

from dypdl_tools.solve.kernels.cost_keys import Costs
from dypdl_tools.solve.kernels.interface import FAULT, SUCCESSOR_WORDS, TOO_NARROW
from dypdl_tools.solve.kernels.llvm.emit.function import Function, Module
from dypdl_tools.solve.kernels.llvm.entries.back_up import write_back_up
from dypdl_tools.solve.kernels.llvm.entries.enumeration import Test, each_applicable, elements_of
from dypdl_tools.solve.kernels.llvm.entries.refine import Order, write_bounds, write_order
from dypdl_tools.solve.kernels.llvm.entries.sieve import may_pass
from dypdl_tools.solve.kernels.llvm.entries.successors import (
    Move,
    SuccessorWriter,
    row_terms,
    store_field,
    store_row,
)
from dypdl_tools.solve.kernels.llvm.entries.undominated import Marks
from dypdl_tools.solve.kernels.llvm.families import Family, families
from dypdl_tools.solve.kernels.llvm.ir import terms as t
from dypdl_tools.solve.kernels.llvm.ir.lowering import Context, Scope
from dypdl_tools.solve.kernels.llvm.ir.operations import Checked
from dypdl_tools.solve.kernels.llvm.ir.terms import BIT
from dypdl_tools.solve.kernels.llvm.ir.valuation import Algebra, Valuation
from dypdl_tools.solve.kernels.llvm.layout import PackedLayout
from dypdl_tools.solve.kernels.llvm.numbering import Numbering
from dypdl_tools.support.budget import checked

_EXPAND = "ptr noalias %state, i64 %g, i64 %ceiling_f, i64 %ceiling_h, ptr noalias %out"
_FORWARD = "ptr %context, ptr %state, i64 %g, i64 %ceiling_f, i64 %ceiling_h, ptr %out"
#: With more families, they share one function, `judge`, that gives a successor its costs.
_MOST_INLINED = 6
#: LLVM's time grows faster than the length of a function.
_FAMILIES_IN_A_PART = 24
#: What a part of the forced transitions returns if none applies.
_NOT_FORCED = -100


class Program:
    def __init__(
        self,
        costs: Costs,
        layout: PackedLayout,
        numbering: Numbering,
        recursion: bool,
        order: Order | None = None,
    ) -> None:
        model = costs.model
        self.module, self.context = Module(), Context(model)
        self._layout, self._numbering, self._algebra = layout, numbering, Algebra(costs)
        self._state = state = Scope(self.context, layout.read("state"))
        self._writer = SuccessorWriter(self._algebra, layout, state, recursion, bool(order))
        weights = [None] * len(model.transitions) if recursion else costs.algebra.weights
        forced, free = (families(state, numbering, weights, kind) for kind in (True, False))
        self._shares_judge = len(forced) + len(free) > _MOST_INLINED
        self._marks = Marks(state, numbering) if model.dominance else None
        self._write_expand(forced, free)
        self.exported = ["expand"]
        self.tie_bits = 0 if recursion else self._algebra.tie_bits
        if self._shares_judge:
            self._write_judge()
        if order:
            write_order(self.module, self._algebra, state, order)
        elif self._writer.costly:
            write_bounds(self.module, self._algebra, state, self._writer.costly)
        self.exported += ["refine"] * bool(order or self._writer.costly)
        if recursion:
            write_back_up(self.module, self._algebra, state, numbering)
            self.exported.append("back_up")

    def _write_expand(self, forced: list[Family], free: list[Family]) -> None:
        code = Function(self.module, "expand", _EXPAND)
        count = code.cell("0")
        self._write_parts(code, forced, count, is_forced=True)
        if self._marks:
            self._marks.compute(code, free)
        self._write_parts(code, free, count, is_forced=False)
        code.close(code.fetch(count))

    def _write_parts(
        self, code: Function, chosen: list[Family], count: str, is_forced: bool
    ) -> None:
        if len(chosen) <= _FAMILIES_IN_A_PART:
            self._write_families(code, chosen, count, is_forced)
            return
        for start in range(0, len(chosen), _FAMILIES_IN_A_PART):
            name = f"{'forced' if is_forced else 'free'}{start}"
            part = Function(self.module, name, f"{_EXPAND}, i64 %count", "noinline")
            own = part.cell("%count")
            self._write_families(part, chosen[start : start + _FAMILIES_IN_A_PART], own, is_forced)
            part.close(str(_NOT_FORCED) if is_forced else part.fetch(own))
            result = code.value(f"call i64 @{name}({_FORWARD}, i64 {code.fetch(count)})")
            with code.block():
                goes_on = f"eq i64 {result}, {_NOT_FORCED}" if is_forced else f"sge i64 {result}, 0"
                code.skip_if(code.value(f"icmp {goes_on}"))
                code.leave(result)
            if not is_forced:
                code.store(result, count)

    def _write_families(
        self, code: Function, chosen: Sequence[Family], count: str, is_forced: bool
    ) -> None:
        for family in checked(chosen):
            move = Move(self._algebra, self._state, family, elements_of(family))
            valuation = None if self._shares_judge else self._writer.valuation(move.values, move.g)
            words = self._layout.words(move.values, self._state.variables, "state")
            needed = [move.fault, *move.g, *row_terms(words)]
            needed += self._writer.needed(valuation) if valuation else []
            # A forced step counts even if its successor is of no use.
            sieve = None if is_forced or not self._writer.can_cut else self._sieve(family)
            with each_applicable(code, family, () if is_forced else needed, sieve):
                if self._marks and not is_forced:
                    self._marks.skip_unless_set(code, move.number)
                with code.block():
                    self._write_successor(code, move, valuation, words, count)
                if is_forced:
                    code.leave(code.fetch(count))

    def _sieve(self, family: Family) -> Test:
        def test(elements: Sequence[t.Term]) -> t.Term:
            move = Move(self._algebra, self._state, family, elements)
            valuation = self._writer.valuation(move.values, move.g)
            return may_pass(self._algebra, move, valuation, elements[-1])

        return test

    def _write_successor(
        self, code: Function, move: Move, valuation: Valuation | None, words: dict, count: str
    ) -> None:
        code.leave_if(move.fault, FAULT)
        position, stride = code.fetch(count), SUCCESSOR_WORDS + self._layout.width
        record = code.word_at("%out", code.value(f"mul i64 {position}, {stride}"))
        if valuation:
            self._writer.write(code, valuation, record)
        code.leave_if(self._layout.outgrown(move.values, self._state.variables), TOO_NARROW)
        store_row(code, record, words)
        store_field(code, record, "transition", code.emit(move.number))
        kept = "1"
        if not valuation:
            row = code.word_at(record, SUCCESSOR_WORDS)
            g = f"{move.g.value.kind} {code.emit(move.g.value)}, i1 {code.emit(move.g.fault)}"
            ceiling = "i64 %ceiling_f, i64 %ceiling_h"
            kept = code.value(
                f"call i64 @judge(ptr %context, ptr {record}, ptr {row}, {g}, {ceiling})"
            )
            with code.block():
                code.skip_if(code.value(f"icmp sge i64 {kept}, 0"))
                code.leave(kept)
        code.store(code.value(f"add i64 {position}, {kept}"), count)

    def _write_judge(self) -> None:
        """It returns 1 to keep the successor, 0 to drop it, or FAULT."""
        kind = self._algebra.kind
        arguments = f"ptr noalias %record, ptr noalias %state, {kind} %path, i1 %path_fails"
        code = Function(
            self.module, "judge", f"{arguments}, i64 %ceiling_f, i64 %ceiling_h", "noinline"
        )
        g = Checked(t.given("path", kind), t.given("path_fails", BIT))
        with code.block():
            self._writer.write(code, self._writer.valuation(self._state.variables, g), "%record")
            code.leave(1)
        code.close("0")
