"""Width-based search (Lipovetzky and Geffner) over amounts, with loops taken many times at once.

It builds up stocks that no estimate asks for. A stage searches around one state, and keeps only
states that set a record for an amount in their situation. Each loop that it meets is taken as often
as it can be, and the most fruitful of these lead to the states of further stages.
"""

from dypdl_tools.solve.kernels.keys_core import key_value, real_key
from dypdl_tools.solve.native.language import entry, float_bits, inlined, native, shift_right
from dypdl_tools.solve.native.structs import INT_MAX, Words
from dypdl_tools.solve.search.estimates_core import evaluate
from dypdl_tools.solve.search.greedy_records import LAPS
from dypdl_tools.solve.search.loops_core import count_laps, find_loop, guess_after, take_lap
from dypdl_tools.solve.search.moves_core import (
    add_leg,
    has_trail_room,
    list_choices,
    return_to,
    start_move,
    work_of,
)
from dypdl_tools.solve.search.queue_core import has_room, pop, push
from dypdl_tools.solve.search.records import FINISHED, IMPROVED, NONE, OUT_OF_MEMORY, PAUSED, Queue
from dypdl_tools.solve.search.registry_core import (
    admit,
    copy_words,
    hash_signature,
    make_room,
    node_at,
    row_of,
    scramble,
)
from dypdl_tools.solve.search.walker_core import row_here, state_of, step
from dypdl_tools.solve.search.width_records import RECORD_BITS, Width

#: The groups of records that outlast a stage: of each situation, and of all together.
_LASTING, _OVERALL = 0, 1
_EXPANDED = 1
#: A loop counts if it gains at least this part of what the best has, in any situation.
_NEAR = 0.9


@inlined
def _group(width: Width, row: Words, stage: int) -> int:
    mixed = scramble(stage + 1)
    for index in range(width.situation_width):
        mixed = scramble(mixed ^ row[width.situation[index]])
    return scramble(mixed)


@inlined
def _record_at(width: Width, group: int, index: int) -> Words:
    """The records of a group lie together. One that is forgotten only lets more states in."""
    return width.records + 2 * ((shift_right(group, 64 - RECORD_BITS) + index) % 2**RECORD_BITS)


@native
def _lead(width: Width, group: int, row: Words, base: Words, notes: int) -> float:
    """The greatest ratio of what an amount has gained since `base` to what its record has."""
    lead = 0.0
    width.search.registry.work += 20 + width.situation_width + 2 * width.amount_count
    for index in range(width.amount_count):
        amount = width.amounts[index]
        word, start = row[amount.word], key_value(base[amount.word], amount.is_real)
        gain = key_value(word, amount.is_real) - start
        if gain == 0 or gain * amount.direction < 0:
            continue
        record = _record_at(width, group, 1 + 2 * index + (gain > 0))
        part = (key_value(record[1], amount.is_real) - start) / gain if record[0] == group else 0.0
        lead = max(lead, 1 / max(part, 0.5))
        if notes and part < 1:
            record[0], record[1] = group, word
    return lead


@inlined
def _is_novel(width: Width, row: Words) -> bool:
    """Whether it is the first of this stage in its situation, or sets a record there."""
    group, base = _group(width, row, width.stage + 1), node_at(width.search.registry, width.stage)
    seen = _record_at(width, group, 0)
    is_first, seen[0] = seen[0] != group, group
    return _lead(width, group, row, row_of(base), 1) > 1 or is_first


@native
def _store(width: Width, parent: int, move: int, queue: Queue) -> int:
    """Store the walker's state, and queue it by its estimate."""
    search, registry, row = width.search, width.search.registry, row_here(width.search.walker)
    state, allowance = state_of(search.walker), registry.allowance[0]
    has_queues = has_room(queue, 1, allowance) and has_room(search.open, 1, allowance)
    if not (make_room(registry, 1) and has_queues):
        return OUT_OF_MEMORY
    # A later stage may store a state again.
    state.hash, state.g = hash_signature(registry.kernel, row), -width.stages
    node = admit(registry, state, parent, move)
    if node != NONE and evaluate(search.heuristic, row) >= 0:
        search.stats.generated += 1
        search.best_estimate = min(search.best_estimate, search.heuristic.estimate.value)
        # A long loop that skips a stage tends to waste what two short ones would carry on.
        value = search.heuristic.estimate.value + (width.leg_count if move < 0 else 0)
        push(queue, real_key(float_bits(value)), node)
        if move >= 0 and parent != NONE:
            push(search.open, 0, node)
    return PAUSED


@native
def _accelerate(width: Width, start: int) -> int:
    """Take the loop at hand many times from the node where it starts, if that sets a record."""
    search, row = width.search, row_of(node_at(width.search.registry, start))
    laps = count_laps(width, row)
    guess_after(width, row, laps)
    if laps < 2 or _lead(width, _OVERALL, width.guess, row, 1) < _NEAR:
        return PAUSED
    if _lead(width, _group(width, row, _LASTING), width.guess, row, 1) <= 1:
        return PAUSED
    return_to(search, start)
    for _ in range(laps):
        if not take_lap(width):
            return PAUSED
    if not has_trail_room(search, 3 + 2 * width.leg_count):
        return OUT_OF_MEMORY
    move = start_move(search)
    for leg in range(width.leg_count - 1, -1, -1):
        add_leg(search, move, width.legs[leg], 1)
    add_leg(search, move, LAPS, laps)
    return _store(width, start, move, search.novel)


@inlined
def _try(width: Width, node: int, transition: int) -> int:
    search, stats = width.search, width.search.stats
    return_to(search, node)
    if not step(search.walker, transition):
        return PAUSED
    if state_of(search.walker).is_base:
        stats.solution_f = state_of(search.walker).f
        stats.last_parent, stats.last_transition = node, transition
        return IMPROVED
    copy_words(width.after, row_here(search.walker), search.walker.stepper.width)
    if _is_novel(width, width.after) and _store(width, node, transition, search.helpful) != PAUSED:
        return OUT_OF_MEMORY
    start = find_loop(width, node, transition)
    return PAUSED if start == NONE else _accelerate(width, start)


@inlined
def _is_fruitful(width: Width, node: int) -> bool:
    """Whether no other loop has since done better."""
    registry = width.search.registry
    row, parent = row_of(node_at(registry, node)), node_at(registry, node).parent
    if parent == NONE:
        return True
    base = row_of(node_at(registry, parent))
    is_near = _lead(width, _OVERALL, row, base, 0) >= _NEAR
    return is_near and _lead(width, _group(width, row, _LASTING), row, base, 0) >= 1


@inlined
def _next_node(width: Width) -> int:
    """Within a stage, breadth first, which finds the short loops, and by the estimate in turn."""
    search = width.search
    if width.left > 0 and search.open.size > 0:
        width.left -= 1
        return pop(search.helpful if width.left & 1 and search.helpful.size else search.open)[1]
    while search.novel.size > 0:
        _, node = pop(search.novel)
        if _is_fruitful(width, node):
            search.open.size = search.helpful.size = 0
            width.stage, width.left = node, width.stage_size
            width.stages += 1
            _is_novel(width, row_of(node_at(search.registry, node)))
            return node
    return NONE


@entry
def run(width: Width, work: int, limit: int) -> int:
    """Search on for so much work. Before the first call, the walker stands at the root."""
    search, outcome, until = width.search, PAUSED, work_of(width.search) + work
    if search.registry.count == 0:
        state_of(search.walker).f = -INT_MAX
        outcome = _store(width, NONE, 0, search.novel)
    while outcome == PAUSED and work_of(search) < until:
        node = _next_node(width)
        if node == NONE:
            return FINISHED
        if node_at(search.registry, node).mark != _EXPANDED:
            node_at(search.registry, node).mark = _EXPANDED
            search.stats.expanded += 1
            for index in range(list_choices(search, node)):
                outcome = _try(width, node, search.choices[index]) if outcome == PAUSED else outcome
    return outcome
