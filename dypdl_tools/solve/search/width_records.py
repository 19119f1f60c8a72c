"""The structs of width-based search."""

from dypdl_tools.solve.native.structs import Pointer, Struct, Words, struct
from dypdl_tools.solve.search.greedy_records import Greedy

RECORD_BITS = 20
#: The most legs of a loop.
LONGEST_LOOP = 24


@struct
class Amount(Struct):
    """A word of the row that takes many values."""

    word: int
    #: -1 if a lower word is never worse, 1 if a higher one is, and otherwise 0.
    direction: int
    is_real: int


@struct
class Width(Struct):
    """It has the nodes, moves and queue `open` of a greedy search."""

    search: Greedy
    #: The words of the row that make up a situation, and the others.
    situation: Words
    situation_width: int
    amounts: Pointer[Amount]
    amount_count: int
    #: Pairs of a hash, of a situation and an amount, and the record that they have.
    records: Words

    #: The stage at hand, by its first node; how many have begun; the turns of each, and those left.
    stage: int
    stages: int
    stage_size: int
    left: int

    #: The transitions of the loop at hand, the last first.
    legs: Words
    leg_count: int
    #: The row after one lap, and room for another row.
    after: Words
    guess: Words
