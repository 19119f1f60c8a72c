"""Moves of several steps: repetitions, all of a relaxed plan, and steps that leave no choice."""

from dypdl_tools.solve.kernels.interface import SUCCESSOR_WORDS
from dypdl_tools.solve.native.language import call, inlined, native, reserve
from dypdl_tools.solve.native.structs import Words
from dypdl_tools.solve.search.greedy_records import Greedy
from dypdl_tools.solve.search.registry_core import copy_words, node_at, row_of
from dypdl_tools.solve.search.walker_core import (
    allows,
    peek,
    place_at,
    repeat,
    row_here,
    state_of,
    step,
)

LONGEST_LEG = 2**14
#: A look ahead has at most so many legs for each step of the relaxed plan.
LEGS_A_STEP = 8
_MOST_TRAIL = 2**31
_LONGEST_CORRIDOR = 1024
#: A step without a choice pays for so many tests that find none.
_CREDIT_A_STEP, _MOST_CREDIT = 2, 1000


@inlined
def work_of(search: Greedy) -> int:
    return search.registry.work + search.walker.work + search.heuristic.estimate.work


@inlined
def has_trail_room(search: Greedy, more: int) -> bool:
    words = search.trail_size + more
    return words < _MOST_TRAIL and reserve(search.trail, words, search.registry.allowance[0])


@inlined
def start_move(search: Greedy) -> int:
    search.trail.words[search.trail_size] = 0
    search.trail_size += 1
    return ~(search.trail_size - 1)


@inlined
def add_leg(search: Greedy, move: int, transition: int, times: int) -> None:
    trail = search.trail.words
    trail[~move] += 1
    trail[search.trail_size], trail[search.trail_size + 1] = transition, times
    search.trail_size += 2


@native
def follow(search: Greedy, move: int) -> bool:
    """Take the walker along a move as far as it goes, and make the move say how far that was."""
    if move >= 0:
        return repeat(search.walker, move, 1) > 0
    legs, total = search.trail.words + ~move, 0
    for leg in range(legs[0]):
        legs[2 * leg + 2] = repeat(search.walker, legs[2 * leg + 1], legs[2 * leg + 2])
        total += legs[2 * leg + 2]
    return total > 0


@native
def _count_applicable(search: Greedy, row: Words) -> int:
    stepper = search.walker.stepper
    count = call(stepper.applicable, (stepper.context, row))
    search.walker.faults += count < 0
    search.walker.work += 50 + 12 * count + 4 * stepper.width
    if count == 1:
        search.corridor_credit = min(search.corridor_credit + _CREDIT_A_STEP, _MOST_CREDIT)
    return count


@inlined
def list_choices(search: Greedy, node: int) -> int:
    """Write the transitions that apply in a node to `choices`, and return their number."""
    count = _count_applicable(search, row_of(node_at(search.registry, node)))
    copy_words(search.choices, search.walker.stepper.candidates, count)
    return count


@inlined
def _copy_move(search: Greedy, move: int) -> int:
    copy, trail = start_move(search), search.trail.words
    if move >= 0:
        add_leg(search, copy, move, 1)
    for leg in range(0 if move >= 0 else trail[~move]):
        add_leg(search, copy, trail[~move + 2 * leg + 1], trail[~move + 2 * leg + 2])
    return copy


@native
def pass_corridor(search: Greedy, move: int) -> int:
    """After a move, walk on while only one transition applies. Returns the whole as a move."""
    walker, whole = search.walker, move
    if search.corridor_credit <= 0:
        return move
    search.corridor_credit -= 1
    legs = _LONGEST_CORRIDOR + (1 if move >= 0 else search.trail.words[~move])
    for _ in range(_LONGEST_CORRIDOR if has_trail_room(search, 1 + 2 * legs) else 0):
        if state_of(walker).is_base or _count_applicable(search, row_here(walker)) != 1:
            break
        transition = walker.stepper.candidates[0]
        if not step(walker, transition):
            break
        whole = _copy_move(search, move) if whole == move else whole
        if search.trail.words[search.trail_size - 2] == transition:
            search.trail.words[search.trail_size - 1] += 1
        else:
            add_leg(search, whole, transition, 1)
    return whole


@inlined
def return_to(search: Greedy, node: int) -> None:
    stored = node_at(search.registry, node)
    place_at(search.walker, row_of(stored), stored.g)


@inlined
def _list_ready(search: Greedy) -> int:
    """The steps of the plan that are left and apply, those that were chosen last first."""
    estimate, walker, count = search.heuristic.estimate, search.walker, 0
    for place in range(estimate.plan_size - 1, -1, -1):
        planned = estimate.plan[place]
        if planned.repeats > 0 and allows(walker, row_here(walker), planned.transition):
            search.ready[count] = place
            count += 1
    return count


@inlined
def _is_harmless(search: Greedy, place: int, ready_count: int) -> bool:
    """Whether a step applies, and leaves the others that do applicable."""
    plan, walker = search.heuristic.estimate.plan, search.walker
    if not peek(walker, plan[place].transition):
        return False
    for index in range(ready_count):
        other = plan[search.ready[index]]
        if (
            search.ready[index] != place
            and other.repeats > 0
            and not allows(walker, walker.there + SUCCESSOR_WORDS, other.transition)
            and allows(walker, row_here(walker), other.transition)
        ):
            return False
    return True


@native
def _take(search: Greedy, move: int, place: int) -> bool:
    planned = search.heuristic.estimate.plan[place]
    taken = repeat(search.walker, planned.transition, min(planned.repeats, LONGEST_LEG))
    planned.repeats = planned.repeats - taken if 0 < taken < LONGEST_LEG else 0
    if taken > 0:
        add_leg(search, move, planned.transition, taken)
    return taken > 0


@native
def look_ahead(search: Greedy) -> int:
    """Carry out as much of the relaxed plan as can be (Vidal), and return that move."""
    move, most = start_move(search), (LEGS_A_STEP - 1) * search.heuristic.estimate.plan_size
    while search.trail.words[~move] < most and not state_of(search.walker).is_base:
        count, moved = _list_ready(search), False
        if count == 0:
            break
        for index in range(count):
            if _is_harmless(search, search.ready[index], count):
                moved |= _take(search, move, search.ready[index])
        if not moved:
            _take(search, move, search.ready[0])
    return move
