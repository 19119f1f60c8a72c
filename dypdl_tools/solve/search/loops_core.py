"""Loop acceleration (Karp and Miller): steps that lead back to a situation may be taken again.

How often is found by bisection, on the guess that each lap changes the amounts as the first did.
A search takes every step of the laps before it stores their end, so a wrong guess does no harm.
"""

from dypdl_tools.solve.native.language import inlined, native
from dypdl_tools.solve.native.structs import Words
from dypdl_tools.solve.search.records import NONE
from dypdl_tools.solve.search.registry_core import node_at, row_of
from dypdl_tools.solve.search.walker_core import are_equal, place_at, state_of, step
from dypdl_tools.solve.search.width_records import LONGEST_LOOP, Width

_MOST_STEPS = 2**13
#: A loop that nothing ends is not taken far, as that would only make plans long.
_ENDLESS_LAPS = 16
#: Words that differ by more are not extrapolated.
_LARGEST_CHANGE = 2**40


@inlined
def _has_situation(width: Width, row: Words) -> bool:
    for index in range(width.situation_width):
        if row[width.situation[index]] != width.after[width.situation[index]]:
            return False
    return True


@inlined
def _is_shift(width: Width, row: Words) -> bool:
    """Whether whole amounts change from this row to `after`, and no others."""
    changes = False
    for index in range(width.amount_count):
        amount = width.amounts[index]
        if row[amount.word] != width.after[amount.word]:
            if amount.is_real or abs(width.after[amount.word] - row[amount.word]) > _LARGEST_CHANGE:
                return False
            changes = True
    return changes


@native
def find_loop(width: Width, node: int, move: int) -> int:
    """The nearest ancestor with the situation of `after`, which a move from `node` has led to.

    It writes the steps from there. NONE if they make no loop worth repeating.
    """
    registry, width.leg_count = width.search.registry, 0
    while node != NONE and move >= 0 and width.leg_count < LONGEST_LOOP:
        width.legs[width.leg_count] = move
        width.leg_count += 1
        ancestor = node_at(registry, node)
        registry.work += 4
        if _has_situation(width, row_of(ancestor)):
            return node if _is_shift(width, row_of(ancestor)) else NONE
        node, move = ancestor.parent, ancestor.transition
    return NONE


@native
def take_lap(width: Width) -> bool:
    """Whether the walker gets through the loop once, and has not come to a base state."""
    walker = width.search.walker
    for leg in range(width.leg_count - 1, -1, -1):
        if not step(walker, width.legs[leg]) or state_of(walker).is_base:
            return False
    return True


@native
def guess_after(width: Width, start: Words, laps: int) -> None:
    for word in range(width.search.walker.stepper.width):
        width.guess[word] = start[word] + laps * (width.after[word] - start[word])


@native
def _has_lap(width: Width, start: Words, lap: int) -> bool:
    walker, faults = width.search.walker, width.search.walker.faults
    guess_after(width, start, lap - 1)
    place_at(walker, width.guess, 0)
    guess_after(width, start, lap)
    is_whole, walker.faults = take_lap(width), faults
    return is_whole and are_equal(walker, width.guess)


@native
def count_laps(width: Width, start: Words) -> int:
    """How often to take the loop from its start."""
    most, possible = _MOST_STEPS // width.leg_count, 1
    while 2 * possible <= most and _has_lap(width, start, 2 * possible):
        possible *= 2
    if 2 * possible > most and _has_lap(width, start, most):
        return min(_ENDLESS_LAPS, most)
    too_many = min(2 * possible, most)
    while too_many - possible > 1:
        middle = (possible + too_many) // 2
        if _has_lap(width, start, middle):
            possible = middle
        else:
            too_many = middle
    return possible
