"""Knapsacks and spanning trees whose numbers are fixed, and so were sorted before the search.

The kernel lists the words of the set, one in each item.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from dypdl_tools.solve.kernels.llvm.sizes import (
    EXACT,
    ITEM_WORDS,
    MEMO_BITS,
    NEAR_ITEMS,
    SUMMED,
    TREE_LANES,
)
from dypdl_tools.solve.native.language import (
    bits_float,
    checked_add,
    float_bits,
    inlined,
    native,
    shift_right,
    trailing_zeros,
    view_as,
)
from dypdl_tools.solve.native.structs import INT_MIN, Ints, Words

_as_ints = view_as(Ints)
#: A set gets its sums once it has come so many times. It is then marked SUMMED, or `_ROUNDS`.
_REPEATS, _ROUNDS = SUMMED - 1, SUMMED + 1
_MIXER = 0x9E3779B97F4A7C15 - 2**64


@inlined
def _word(items: Words, index: int) -> int:
    return items[ITEM_WORDS * index + 1]


@inlined
def _has(items: Words, index: int) -> int:
    return _word(items, index >> 6) >> (index & 63) & 1


@native
def _fill(items: Words, rows: Words, count: int, room: float) -> float:
    total = 0.0
    for place in range(count):
        row = rows + 3 * place
        # An absent item counts as one of no value and no weight, which needs no branch.
        mask = -_has(items, row[0])
        value, weight = bits_float(row[1] & mask), bits_float(row[2] & mask)
        if weight > room:
            return total + room / weight * value
        total += value
        room -= weight
    return total


@native
def _add_up(items: Words, rows: Words, count: int, weights: Words) -> bool:
    """Write the weight and the value of the members before each row.

    False if weights round or values overflow.
    """
    value, weight, is_whole, values = 0.0, 0.0, True, weights + (count + 1 + NEAR_ITEMS)
    for place in range(count):
        row = rows + 3 * place
        mask = -_has(items, row[0])
        own = bits_float(row[2] & mask)
        value, weight = value + bits_float(row[1] & mask), weight + own
        weights[place + 1], values[place + 1] = float_bits(weight), float_bits(value)
        is_whole &= (own == np.floor(own)) & (max(abs(own), abs(weight)) < EXACT)
    for place in range(NEAR_ITEMS):
        weights[count + 1 + place] = float_bits(np.inf)
    return is_whole and value < np.inf


@inlined
def _bisect(rows: Words, count: int, hint: Words, room: float) -> float:
    weights, fitting, span = hint + 1, 0, count + 1
    while span > 1:
        half = span >> 1
        fitting += half * (bits_float(weights[fitting + half]) <= room)
        span -= half
    hint[0] = max(fitting + 1 - NEAR_ITEMS // 2, 0)
    total, row = bits_float(weights[count + 1 + NEAR_ITEMS + fitting]), rows + 3 * fitting
    return total + (room - bits_float(weights[fitting])) / bits_float(row[2]) * bits_float(row[1])


@native
def fill_knapsack(items: Words, rows: Words, count: int, room: float, words: int) -> int:
    """Each row holds an item's index, value and weight. A last one has no value, and weighs 1.

    After the items lie the last set, how often it has come in a row, the hint of `emit/knapsacks`,
    and the set's running weights, infinities, and running values. States of one stage have one
    set, and whole weights then allow a bisection with the same result.
    """
    last, difference = items + ITEM_WORDS * (words + 1), 0
    for index in range(words):
        difference |= last[index] ^ _word(items, index)
        last[index] = _word(items, index)
    repeats, hint = last[words] if difference == 0 else 0, last + (words + 1)
    if repeats == _REPEATS:
        repeats = SUMMED if _add_up(items, rows, count, hint + 1) else _ROUNDS
    last[words] = repeats + (repeats < _REPEATS)
    if room < 0:
        return 0
    if repeats == SUMMED and room < EXACT and room == np.floor(room):
        total = _bisect(rows, count, hint, room)
    else:
        total = _fill(items, rows, count, room)
    return INT_MIN if total != total else float_bits(total + 0.0)


@intrinsic
def _relax(typing: Any, nearest: Any, row: Any, chunks: Any) -> Any:
    """Lower each unsigned number of `nearest` to that of `row`. Returns the least one that is not
    0, less 1."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        cell = ir.IntType(32)
        vector = ir.VectorType(cell, TREE_LANES)
        ones = ir.Constant(vector, [-1] * TREE_LANES)

        def lesser(one: Any, other: Any) -> Any:
            return builder.select(builder.icmp_unsigned("<", one, other), one, other)

        least = cgutils.alloca_once_value(builder, ones)
        with cgutils.for_range(builder, args[2]) as loop:
            starts = (builder.bitcast(each, vector.as_pointer()) for each in args[:2])
            own, theirs = (builder.gep(each, [loop.index]) for each in starts)
            lowered = lesser(builder.load(own, align=4), builder.load(theirs, align=4))
            builder.store(lowered, own, align=4)
            builder.store(lesser(builder.load(least), builder.add(lowered, ones)), least)
        name, kind = f"llvm.vector.reduce.umin.v{TREE_LANES}i32", ir.FunctionType(cell, [vector])
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.zext(builder.call(reduce, [builder.load(least)]), ir.IntType(64))

    return types.int64(nearest, row, types.int64), lower


@native
def _prim(items: Words, work: Words, edges: Words, ranks: Ints, size: int, is_real: int) -> int:
    chunks = (size + TREE_LANES - 1) // TREE_LANES
    stride, pairs = chunks * TREE_LANES, size * (size - 1) // 2
    # For each node outside the tree, the rank of its best edge into it; for any other, 0.
    nearest, chosen = _as_ints(work), work + stride // 2
    for index in range(stride // 2):
        work[index] = 0
    count, node = 0, 0
    for index in range((size + 63) >> 6):
        word = _word(items, index)
        while word != 0:
            node = 64 * index + trailing_zeros(word)
            nearest[node] = -1
            count, word = count + 1, word & (word - 1)
    whole, is_faulty = 0, False
    for _ in range(count - 1):
        edge = _relax(nearest, ranks + node * stride, chunks)
        if edge >= pairs:
            is_faulty = True
            break
        row = edges + 3 * edge
        node = row[0] if nearest[row[0]] != 0 else row[1]
        if is_real:
            chosen[edge >> 6] |= 1 << (edge & 63)
        else:
            whole, overflowed = checked_add(whole, row[2])
            is_faulty |= overflowed
    # A sum of floats depends on its order, and the reference adds them as they rise.
    real = 0.0
    for index in range((pairs + 63) >> 6 if is_real else 0):
        word, chosen[index] = chosen[index], 0
        while word != 0:
            real += bits_float(edges[3 * (64 * index + trailing_zeros(word)) + 2])
            word &= word - 1
    if is_faulty or real != real:
        return INT_MIN
    return float_bits(real + 0.0) if is_real else whole


@native
def span_nodes(items: Words, edges: Words, ranks: Ints, size: int, is_real: int) -> int:
    """Each row of `edges` holds two ends and a weight, the least first. `ranks` has for each pair 1
    more than its row, or -1; and 0 for a node and itself.

    States often have the same set, so the weights of recent trees are kept, after the items. An
    entry that is still all zeros is right too: it is that of the empty set.
    """
    words, mixed = (size + 63) >> 6, 0
    for index in range(words):
        mixed = (mixed ^ shift_right(mixed, 32) ^ _word(items, index)) * _MIXER
    memo = items + ITEM_WORDS * (words + 1)
    entry, difference = memo + shift_right(mixed, 64 - MEMO_BITS) * (words + 1), 0
    for index in range(words):
        difference |= entry[index] ^ _word(items, index)
        entry[index] = _word(items, index)
    if difference != 0:
        entry[words] = _prim(items, memo + (words + 1 << MEMO_BITS), edges, ranks, size, is_real)
    return entry[words]
