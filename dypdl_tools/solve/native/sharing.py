"""Instructions for memory that threads hand to each other. Only `*_core` modules import it."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

from dypdl_tools.solve.native.numba_types import ADDRESS, WORD, bounds_checked

BLOCK_WORDS = 4
_I32 = ir.IntType(32)


def _written(builder: Any, word: Any) -> Any:
    return builder.bitcast(bounds_checked(builder, word, word, 8, "write"), WORD.as_pointer())


@intrinsic
def atomic_store(typing: Any, word: Any, value: Any) -> Any:
    """A thread that gets this value from `atomic_load` also sees all that was written before."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store_atomic(args[1], _written(builder, args[0]), "release", 8)
        return context.get_dummy_value()

    return types.none(word, types.int64), lower


@intrinsic
def compare_and_swap(typing: Any, word: Any, old: Any, new: Any) -> Any:
    """Write `new` if the word holds `old`, and return whether it did."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pair = builder.cmpxchg(_written(builder, args[0]), args[1], args[2], "seq_cst")
        return builder.extract_value(pair, 1)

    return types.boolean(word, types.int64, types.int64), lower


@intrinsic
def prefetch_to_write(typing: Any, address: Any) -> Any:
    """Take a cache line away from the cores that have read it. Any address will do."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [ADDRESS, _I32, _I32, _I32])
        prefetch = get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(prefetch, [builder.inttoptr(args[0], ADDRESS), _I32(1), _I32(3), _I32(1)])
        return context.get_dummy_value()

    return types.none(types.int64), lower


@intrinsic
def copy_block(typing: Any, target: Any, source: Any) -> Any:
    """Copy `BLOCK_WORDS` words at once. A core can have only so many stores under way."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, size = ir.VectorType(WORD, BLOCK_WORDS).as_pointer(), 8 * BLOCK_WORDS
        written = bounds_checked(builder, args[0], args[0], size, "write")
        read = bounds_checked(builder, args[1], args[1], size, "read")
        block = builder.load(builder.bitcast(read, kind), align=8)
        builder.store(block, builder.bitcast(written, kind), align=8)
        return context.get_dummy_value()

    return types.none(target, source), lower
