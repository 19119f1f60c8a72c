"""Exploring a projection forwards, and its distances backwards, both by Dijkstra's algorithm."""

import numpy as np

from dypdl_tools.solve.heuristics.abstractions.index_core import cell_of
from dypdl_tools.solve.heuristics.abstractions.records import GOAL, NONE, START, Index, Label, Space
from dypdl_tools.solve.heuristics.heap_core import lower_distance, take_nearest
from dypdl_tools.solve.native.language import entry, inlined
from dypdl_tools.solve.native.structs import Words


@inlined
def _sum(space: Space, slots: Words, total: int, first: int, end: int) -> int:
    for place in range(first, end):
        total += space.entries[place].weight * slots[space.entries[place].slot]
    return total


@inlined
def _passes(space: Space, slots: Words, place: int, end: int) -> bool:
    while place < end:
        test = space.tests[place]
        if test.mask != 0:
            holds = slots[test.slot] & test.mask == test.constant
        else:
            holds = _sum(space, slots, test.constant, test.first_entry, test.end_entry) >= 0
        if not holds and test.others == 0:
            return False
        place += 1 + test.others * holds
    return True


@inlined
def _surcharge(space: Space, label: int, state: int) -> float:
    first = space.labels[label].first_price
    if first == NONE:
        return 0.0
    total, size, width = space.prices[first], 0.0, space.index.width
    for slot in range(width):
        part = space.prices[first + 1 + slot] * space.index.states[state * width + slot]
        total, size = total + part, size + abs(part)
    # Large parts that cancel leave a rounding error.
    return (
        0.0
        if size > 1e4 * (abs(total) + space.costs[label])
        else max(total, 0.0) * space.charges[label]
    )


@inlined
def _successor(space: Space, slots: Words, label: Label) -> int:
    """Its number, or NONE if no reachable state looks like it."""
    index = space.index
    after = index.states + index.count * index.width
    for slot in range(index.width):
        after[slot] = slots[slot]
    for place in range(label.first_effect, label.end_effect):
        effect = space.effects[place]
        if _passes(space, slots, effect.first_test, effect.end_test):
            amount = _sum(space, slots, effect.constant, effect.first_entry, effect.end_entry)
            after[effect.slot] = (after[effect.slot] & ~effect.mask) + amount
    for slot in range(index.width):
        if not space.lows[slot] <= after[slot] <= space.highs[slot]:
            return NONE
    cell = cell_of(index, after)
    if index.cells[cell] == 0:
        index.cells[cell] = index.count
        space.distances[index.count], space.first_arcs[index.count] = np.inf, NONE
        index.count += 1
    return index.cells[cell]


@inlined
def _expand(space: Space, state: int) -> None:
    slots = space.index.states + state * space.index.width
    for slot in range(space.index.width):
        is_number = space.index.features[slot] >= space.word_count
        if is_number and not -space.largest <= slots[slot] <= space.largest:
            return
    space.expanded[state] = 1
    space.work += 20 + space.label_count
    for number in range(space.label_count * _passes(space, slots, 0, space.constraint_count)):
        label = space.labels[number]
        if not _passes(space, slots, label.first_test, label.end_test):
            continue
        space.work += 20
        target = GOAL if label.is_ending else _successor(space, slots, label)
        if (target == NONE) | (target == state):
            continue
        arc = space.arcs[space.arc_count]
        arc.source, arc.label, arc.next = state, number, space.first_arcs[target]
        space.first_arcs[target] = space.arc_count
        space.arc_count += 1
        distance = space.distances[state] + space.costs[number] + _surcharge(space, number, state)
        if target != GOAL and distance < space.distances[target]:
            lower_distance(space, target, distance)


@entry
def explore(space: Space, work: int) -> int:
    """Go on for so much work. Returns 1 if there is more to do, and room for it."""
    index, until = space.index, space.work + work
    if index.count == 0:
        index.cells[cell_of(index, index.states + START * index.width)] = START
        index.count, space.first_arcs[GOAL], space.first_arcs[START] = START + 1, NONE, NONE
        lower_distance(space, START, 0.0)
    while (
        space.heap_size > 0
        and space.distances[space.heap[0]] <= space.horizon
        and index.count + space.label_count < space.most_states
        and space.arc_count + space.label_count <= space.most_arcs
    ):
        if space.work >= until:
            return 1
        _expand(space, take_nearest(space))
    return 0


@entry
def measure(space: Space) -> int:
    """Set the distances to the base states under the `costs`, and the `saturated` costs."""
    space.heap_size = 0
    for state in range(space.index.count):
        space.distances[state], space.places[state] = np.inf, 0
        space.best_labels[state] = NONE
        if not space.expanded[state]:
            lower_distance(space, state, 0.0)
    while space.heap_size > 0:
        state = take_nearest(space)
        place = space.first_arcs[state]
        while place != NONE:
            arc = space.arcs[place]
            place = arc.next
            cost = space.costs[arc.label] + _surcharge(space, arc.label, arc.source)
            if space.distances[state] + cost < space.distances[arc.source]:
                space.best_labels[arc.source], space.best_successors[arc.source] = arc.label, state
                lower_distance(space, arc.source, space.distances[state] + cost)
    for state in range(space.index.count):
        place = space.first_arcs[state] if space.distances[state] < np.inf else NONE
        while place != NONE:
            arc = space.arcs[place]
            place = arc.next
            fall = space.distances[arc.source] - space.distances[state]
            fall -= _surcharge(space, arc.label, arc.source)
            space.saturated[arc.label] = max(space.saturated[arc.label], fall)
    space.work += 20 * space.index.count + 8 * space.arc_count
    return 0


@entry
def number(index: Index, slots: Words) -> int:
    return index.cells[cell_of(index, slots)]


@entry
def rehash(index: Index, count: int) -> int:
    """Enter so many states into empty cells."""
    for state in range(START, count):
        index.cells[cell_of(index, index.states + state * index.width)] = state
    return 0
