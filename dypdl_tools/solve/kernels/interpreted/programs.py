"""Conditions as runs of tests, and all other expressions as programs for a stack machine."""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from dypdl_tools.dypdl.expressions import (
    BOOL,
    CONTINUOUS,
    ELEMENT,
    INTEGER,
    Call,
    Const,
    Expr,
    Lookup,
    Op,
    SetOf,
    Var,
)
from dypdl_tools.dypdl.operators import MIRRORED, NEGATED
from dypdl_tools.dypdl.transform.ground_view import (
    Conjunct,
    Conjunction,
    GroundView,
    NumericCondition,
)
from dypdl_tools.dypdl.transform.literals import Literals, NotGroundError, membership
from dypdl_tools.dypdl.transform.simplify import partially_evaluate
from dypdl_tools.solve.kernels.interpreted import records as r
from dypdl_tools.solve.kernels.interpreted.words import WordLayout
from dypdl_tools.solve.native.structs import INT_MAX, INT_MIN

#: The fields of a `records.Test`.
Test = tuple[int, int, int, int]

#: The instruction of each operator, on integers and on floats.
INSTRUCTIONS = {
    "+": (r.ADD, r.REAL_ADD),
    "-": (r.SUBTRACT, r.REAL_SUBTRACT),
    "*": (r.MULTIPLY, r.REAL_MULTIPLY),
    "/": (r.DIVIDE, r.REAL_DIVIDE),
    "%": (r.REMAINDER, None),
    "max": (r.MAX, r.REAL_MAX),
    "min": (r.MIN, r.REAL_MIN),
    "<": (r.LESS, r.REAL_LESS),
    "<=": (r.AT_MOST, r.REAL_AT_MOST),
    "=": (r.EQUAL, r.REAL_EQUAL),
    "not": (r.NOT, None),
    "neg": (r.NEGATE, r.REAL_NEGATE),
    "abs": (r.ABSOLUTE, r.REAL_ABSOLUTE),
    "continuous": (r.TO_REAL, None),
    "sqrt": (None, r.ROOT),
    "ceil": (None, r.CEIL),
    "floor": (None, r.FLOOR),
    "trunc": (None, r.TRUNCATE),
    "round": (None, r.ROUND),
}
#: The instructions that can fail other than by overflow.
_PARTIAL = (r.DIVIDE, r.REMAINDER, r.REAL_DIVIDE, r.ROOT, r.CHECK_ELEMENT, r.CALL)
_JUMPS = frozenset((r.JUMP, r.JUMP_UNLESS, r.DECIDE))


def word_of(constant: Const) -> int:
    """A constant as the machine holds it."""
    if isinstance(constant.value, frozenset):
        raise NotGroundError
    if constant.type is CONTINUOUS:
        return struct.unpack("q", struct.pack("d", constant.value))[0]
    return int(constant.value)


class Assembler:
    """Collects code, tests and conditions. Raises `NotGroundError` for what it has no code for."""

    def __init__(self, view: GroundView, layout: WordLayout) -> None:
        self.view, self.model, self.layout = view, view.model, layout
        self.code: list[tuple[int, int, int]] = []
        self.tests: list[Test] = []
        self.conditions: list[tuple[int, int, int]] = []
        # Keyed by identity; the values keep the expressions alive.
        self._programs: dict[int, tuple[Expr, int]] = {}
        self._functions: dict[str, tuple[int, int]] = {}
        #: The code of conditions that has no jump, and so can be copied to any place.
        self._movable: dict[Conjunct, list[tuple[int, int, int]]] = {}
        self._tests_of = cache(self._new_tests)
        self._conjunction = cache(self._new_conjunction)
        self._can_fail = cache(self._has_partial_instruction)

    def program(self, expr: Expr) -> int:
        """Where the code of `expr` starts."""
        known = self._programs.get(id(expr))
        if known is None:
            known = self._programs[id(expr)] = (expr, len(self.code))
            self._emit(expr)
            self._add(r.END)
        return known[1]

    def condition(self, conjunction: Conjunction) -> int:
        """Add a `records.Condition`, and return its index."""
        bits: dict[int, Test] = {}
        tests: list[Test] = []
        rest: list[Conjunct] = []
        for index, conjunct in enumerate(conjunction):
            simple = self._tests_of(conjunct)
            if simple is None:
                # A test may overtake a program, unless it would hide a failure there.
                if self._can_fail(conjunct):
                    rest += conjunction[index:]
                    break
                rest.append(conjunct)
                continue
            for test in simple:
                word, mask, low, high = test
                _, known, wanted, _ = bits.get(word, (word, 0, 0, 0))
                if low != high or known & mask:
                    tests.append(test)
                else:
                    bits[word] = (word, known | mask, wanted | low, wanted | low)
        program = self._conjunction(*rest) if rest else r.ABSENT
        first = len(self.tests)
        self.tests += [*bits.values(), *tests]
        self.conditions.append((first, len(self.tests), program))
        return len(self.conditions) - 1

    def _new_conjunction(self, *conjuncts: Conjunct) -> int:
        start = len(self.code)
        self._emit_junction(conjuncts, False, self._emit_conjunct)
        self._add(r.END)
        return start

    def _has_partial_instruction(self, conjunct: Conjunct) -> bool:
        at = self._conjunction(conjunct)
        while self.code[at][0] not in (r.END, *_PARTIAL):
            at += 1
        return self.code[at][0] != r.END

    def _new_tests(self, conjunct: Conjunct) -> list[Test] | None:
        """The tests that decide a conjunct, or None if it takes a program."""
        match conjunct:
            case Literals():
                return [(word, mask, bits, bits) for word, mask, bits in self.layout.bits(conjunct)]
            case NumericCondition(left=Var(name=name), right=Const(value=bound)):
                edge = self.layout.stored(name, bound)
                op = MIRRORED[conjunct.op] if self.layout.flip[name] else conjunct.op
                low = INT_MIN if op in ("<", "<=") else edge + (op == ">")
                high = INT_MAX if op in (">", ">=") else edge - (op == "<")
                if op != "!=" and low <= high:
                    return [(self.layout.word[name], -1, low, high)]
        return None

    def _add(self, code: int, first: int = 0, second: int = 0) -> int:
        self.code.append((code, first, second))
        return len(self.code) - 1

    def _land(self, jump: int) -> None:
        code, _, second = self.code[jump]
        self.code[jump] = (code, len(self.code), second)

    def _emit(self, expr: Expr) -> None:
        if isinstance(expr.type, SetOf):
            raise NotGroundError
        match expr:
            case Const():
                self._add(r.CONSTANT, word_of(expr))
            case Var(name=name):
                code = r.LOAD_REAL if expr.type is CONTINUOUS else r.LOAD
                self._add(code, self.layout.word[name], self.layout.flip[name])
            case Op():
                self._emit_operation(expr)
            case Call(args=()):
                self._emit_call(expr.function)
            case Lookup() if isinstance(value := partially_evaluate(expr, self.model), Const):
                self._emit(value)
            case _:
                raise NotGroundError

    def _emit_call(self, name: str) -> None:
        if name not in self._functions:
            over = self._add(r.JUMP)
            slot = [function.name for function in self.model.functions].index(name)
            self._functions[name] = (len(self.code), slot)
            self._emit(self.model.function[name].body)
            self._add(r.RETURN, 0, slot)
            self._land(over)
        self._add(r.CALL, *self._functions[name])

    def _emit_operation(self, expr: Op) -> None:
        if expr.type is BOOL and expr.op not in ("and", "or"):
            conjunction = self.view.condition(expr)
            if all(self._tests_of(each) is not None for each in conjunction):
                self._emit_junction(conjunction, False, self._emit_conjunct)
                return
        match expr.op:
            case "and" | "or":
                self._emit_junction(expr.args, expr.op == "or", self._emit)
            case "if":
                self._emit(expr.args[0])
                to_otherwise = self._add(r.JUMP_UNLESS)
                self._emit(expr.args[1])
                to_end = self._add(r.JUMP)
                self._land(to_otherwise)
                self._emit(expr.args[2])
                self._land(to_end)
            case "integer" | "element":
                self._emit(expr.args[0])
            case "cardinality":
                self._emit_count(membership(expr.args[0], self.model))
            case ">" | ">=" | "!=":
                self._emit_arithmetic(Op(BOOL, NEGATED[expr.op], expr.args))
                self._add(r.NOT)
            case _:
                self._emit_arithmetic(expr)

    def _emit_conjunct(self, conjunct: Conjunct) -> None:
        if known := self._movable.get(conjunct):
            self.code += known
            return
        start = len(self.code)
        if (tests := self._tests_of(conjunct)) is not None:
            self.tests += tests
            self._add(r.TEST, len(self.tests) - len(tests), len(self.tests))
        elif not isinstance(conjunct, Literals):
            self._emit(conjunct.source)
            if isinstance(conjunct, NumericCondition):
                code = self.code[start:]
                if _JUMPS.isdisjoint(each[0] for each in code):
                    self._movable[conjunct] = code

    def _emit_junction(self, parts: Sequence[Any], deciding: bool, emit: Callable) -> None:
        """An `or` if `deciding` is true, else an `and`: the first part with that value ends it."""
        jumps = []
        for part in parts[:-1]:
            emit(part)
            jumps.append(self._add(r.DECIDE, 0, deciding))
        emit(parts[-1])
        for jump in jumps:
            self._land(jump)

    def _emit_count(self, literals: Literals) -> None:
        self._add(r.CONSTANT)
        for test in self._tests_of(literals) or ():
            self._add(r.COUNT, len(self.tests))
            self.tests.append(test)

    def _emit_arithmetic(self, expr: Op) -> None:
        on_floats = expr.args[0].type is CONTINUOUS
        code = INSTRUCTIONS.get(expr.op, (None, None))[on_floats]
        if code is None:
            raise NotGroundError
        self._emit(expr.args[0])
        for operand in expr.args[1:]:
            self._emit(operand)
            self._add(code)
        if len(expr.args) == 1:
            self._add(code)
        if expr.type is ELEMENT:
            self._add(r.CHECK_ELEMENT)
        elif expr.type is INTEGER and on_floats:
            self._add(r.TO_INTEGER)
