"""The usual case of a sorted knapsack, written into the kernel, where it needs no call.

The states of one stage have one set, and those of a beam have similar capacities. So the running
sums that `presorted_core.fill_knapsack` has left are likely the right ones, and the item that is
cut likely lies among the few from its hint on.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from dypdl_tools.solve.kernels.llvm.emit.instructions import literal
from dypdl_tools.solve.kernels.llvm.ir.terms import BIT, REAL
from dypdl_tools.solve.kernels.llvm.sizes import EXACT, ITEM_WORDS, NEAR_ITEMS, SUMMED

if TYPE_CHECKING:
    from dypdl_tools.solve.kernels.llvm.emit.function import Function


def emit_look_up(code: Function, items: str, count: int, args: Sequence[str], result: str) -> str:
    """Tries to store the bits of the value in the cell `result`, and returns whether it did."""
    (rows, _, capacity, _, *words), value = args, code.value
    last = code.word_at(items, ITEM_WORDS * (len(words) + 1))
    hint, weights = (code.word_at(last, len(words) + offset) for offset in (1, 2))
    found, room = code.cell("false", BIT), value(f"bitcast i64 {capacity} to double")

    def require(condition: str) -> None:
        likely = code.intrinsic("expect", BIT, BIT, [condition, "true"])
        code.skip_if(value(f"xor i1 {likely}, true"))

    def real_at(pointer: str, index: str | int) -> str:
        return code.fetch(code.word_at(pointer, index), REAL)

    with code.block():
        for index, word in enumerate([*words, SUMMED]):
            require(value(f"icmp eq i64 {code.fetch(code.word_at(last, index))}, {word}"))
        # As an unsigned word, a negative number is above any other.
        require(value(f"icmp ult i64 {capacity}, bitcast (double {literal(EXACT, REAL)} to i64)"))
        require(value(f"fcmp oeq double {room}, {code.intrinsic('floor', REAL, REAL, [room])}"))
        start = code.fetch(hint)
        near = _count_at_most(code, code.word_at(weights, start), room)
        passed = value(f"sub i64 {near}, 1")
        require(value(f"icmp ult i64 {passed}, {NEAR_ITEMS - 1}"))
        place = value(f"add i64 {start}, {passed}")
        row = code.word_at(value(f"inttoptr i64 {rows} to ptr"), value(f"mul i64 {place}, 3"))
        left = value(f"fsub double {room}, {real_at(weights, place)}")
        share = value(f"fdiv double {left}, {real_at(row, 2)}")
        part = value(f"fmul double {share}, {real_at(row, 1)}")
        whole = real_at(code.word_at(weights, count + 1 + NEAR_ITEMS), place)
        code.store(value(f"fadd double {whole}, {part}"), result, REAL)
        code.store("true", found, BIT)
    return code.fetch(found, BIT)


def _count_at_most(code: Function, floats: str, most: str) -> str:
    vector, mask, value = f"<{NEAR_ITEMS} x double>", f"i{NEAR_ITEMS}", code.value
    first = value(f"insertelement {vector} poison, double {most}, i64 0")
    everywhere = f"<{NEAR_ITEMS} x i32> zeroinitializer"
    bounds = value(f"shufflevector {vector} {first}, {vector} poison, {everywhere}")
    tests = value(f"fcmp ole {vector} {value(f'load {vector}, ptr {floats}, align 8')}, {bounds}")
    bits = value(f"bitcast <{NEAR_ITEMS} x i1> {tests} to {mask}")
    return code.intrinsic("ctpop", "i64", "i64", [value(f"zext {mask} {bits} to i64")])
