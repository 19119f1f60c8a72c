"""Writes a reduction over one word of a set as vector instructions."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import TYPE_CHECKING

from dypdl_tools.dypdl.analysis.intervals import INT32, Interval
from dypdl_tools.solve.kernels.llvm.emit.instructions import literal
from dypdl_tools.solve.kernels.llvm.ir.loops import is_long, neutral
from dypdl_tools.solve.kernels.llvm.ir.terms import BIT, REAL, WORD, Term, variable

if TYPE_CHECKING:
    from dypdl_tools.solve.kernels.llvm.emit.function import Function

#: LLVM splits these vectors where the processor's are shorter.
_LANES = 16
_NARROW = "i32"
_ALWAYS_WIDE = ("shl", "lshr", "bit", "population")
_JOINS = {"+": "add", "and": "and", "or": "or", "xor": "xor"}


def _vector(scalar: str) -> str:
    return f"<{_LANES} x {scalar}>"


def _cell_type(term: Term) -> str:
    return _NARROW if term.kind == WORD and term.span.within(INT32) else term.kind


class _Chunk:
    """The values of terms for 16 elements in a row."""

    def __init__(self, code: Function, element: Term, base: str, offset: int | str) -> None:
        self._code, self._element, self.offset = code, element, offset
        self._first = code.value(f"add i64 {base}, {offset}")
        self._known: dict[Term, tuple[str, str]] = {}

    def mask(self, word: str) -> str:
        code = self._code
        part = code.value(f"trunc i64 {code.value(f'lshr i64 {word}, {self.offset}')} to i{_LANES}")
        return code.value(f"bitcast i{_LANES} {part} to {_vector(BIT)}")

    def of(self, term: Term, scalar: str) -> str:
        """The vector of `term`, with cells of the type `scalar`."""
        if self._element not in term.free:
            return self._splat(self._code.emit(term), scalar)
        if term not in self._known:
            self._known[term] = self._build(term)
        name, own = self._known[term]
        if own == scalar:
            return name
        change = "sext" if int(own[1:]) < int(scalar[1:]) else "trunc"
        return self._code.value(f"{change} {_vector(own)} {name} to {_vector(scalar)}")

    def _splat(self, name: str, scalar: str) -> str:
        code, vector = self._code, _vector(scalar)
        if scalar == _NARROW:
            name = code.value(f"trunc i64 {name} to {_NARROW}")
        single = code.value(f"insertelement {vector} poison, {scalar} {name}, i64 0")
        zeros = f"{_vector('i32')} zeroinitializer"
        return code.value(f"shufflevector {vector} {single}, {vector} poison, {zeros}")

    def _build(self, term: Term) -> tuple[str, str]:
        code, element = self._code, self._element
        if term is element:
            steps = ", ".join(f"{_NARROW} {lane}" for lane in range(_LANES))
            first = self._splat(self._first, _NARROW)
            return code.value(f"add {_vector(_NARROW)} {first}, <{steps}>"), _NARROW
        if term.op == "load":
            indices = [self._first if arg is element else code.emit(arg) for arg in term.args]
            stored = term.detail.stored
            return code.load(
                term.detail, indices, term.args.index(element), _vector(stored)
            ), stored
        if term.op == "bit" and term.args[1] is element and element not in term.args[0].free:
            return self.mask(code.emit(term.args[0])), BIT
        operands = term.args[1:] if term.op == "choose" else term.args
        scalar = operands[0].kind
        if scalar == WORD and term.op not in _ALWAYS_WIDE:
            sized = [*operands, term] if term.kind == WORD else operands
            scalar = _NARROW if all(_cell_type(each) == _NARROW for each in sized) else WORD
        args = [self.of(arg, BIT if arg.kind == BIT else scalar) for arg in term.args]
        result = code.operation(term, _vector(scalar), args)
        return result, scalar if term.kind == WORD else term.kind


def emit_lanes(code: Function, term: Term) -> str:
    (body, word_term, word_index), (element, op) = term.args, term.detail
    word, base = code.emit(word_term), code.value(f"shl i64 {code.emit(word_index)}, 6")
    code.hoist(body, {element})
    count = min(64, int(element.span.high - element.span.low) + 1)

    def over_chunks(kind: str, start: str, step: Callable[[str, _Chunk], str]) -> str:
        if count <= _LANES or not is_long(body, element):
            offsets = range(0, count, _LANES)
            return reduce(step, (_Chunk(code, element, base, each) for each in offsets), start)
        index = variable("chunk", span=Interval(0, (count - 1) // _LANES))
        total = code.cell(start, kind)
        with code.each_index(index):
            chunk = _Chunk(code, element, base, code.value(f"mul i64 {code.emit(index)}, {_LANES}"))
            code.store(step(code.fetch(total, kind), chunk), total, kind)
        return code.fetch(total, kind)

    def mark(passed: str, chunk: _Chunk) -> str:
        part = code.value(f"bitcast {_vector(BIT)} {chunk.of(body, BIT)} to i{_LANES}")
        part = code.value(f"shl i64 {code.value(f'zext i{_LANES} {part} to i64')}, {chunk.offset}")
        return code.value(f"or i64 {passed}, {part}")

    if op == "filter":
        return code.value(f"and i64 {over_chunks(WORD, '0', mark)}, {word}")
    scalar = _cell_type(term)
    vector = _vector(scalar)

    def join(total: str, chunk: _Chunk) -> str:
        values = chunk.of(body, scalar)
        if op in _JOINS:
            joined = code.value(f"{_JOINS[op]} {vector} {total}, {values}")
        else:
            joined = code.extreme(op, vector, _vector(BIT), total, values)
        mask = chunk.mask(word)
        return code.value(f"select {_vector(BIT)} {mask}, {vector} {joined}, {vector} {total}")

    total = over_chunks(vector, f"splat ({scalar} {literal(neutral(op, body), scalar)})", join)
    name = _JOINS.get(op) or ("f" if scalar == REAL else "s") + op
    result = code.intrinsic(f"vector.reduce.{name}", scalar, vector, [total])
    return code.value(f"sext {_NARROW} {result} to i64") if scalar == _NARROW else result
