"""Greedy best-first search with lazy evaluation and three queues in turn.

A queue entry is a node and a move from it. The move REST stands for all of its transitions: the
node's mark counts those that have been tried.
"""

from dypdl_tools.solve.heuristics.interface import NOT_NOVEL
from dypdl_tools.solve.kernels.keys_core import key_value, real_key
from dypdl_tools.solve.native.language import (
    bits_float,
    entry,
    float_bits,
    inlined,
    native,
    shift_right,
)
from dypdl_tools.solve.native.structs import INT_MAX
from dypdl_tools.solve.search.cells_core import visit
from dypdl_tools.solve.search.estimates_core import evaluate
from dypdl_tools.solve.search.greedy_records import Greedy
from dypdl_tools.solve.search.moves_core import (
    LEGS_A_STEP,
    LONGEST_LEG,
    add_leg,
    follow,
    has_trail_room,
    list_choices,
    look_ahead,
    pass_corridor,
    return_to,
    start_move,
    work_of,
)
from dypdl_tools.solve.search.queue_core import has_room, pop, push
from dypdl_tools.solve.search.records import (
    DOMINATED,
    FINISHED,
    IMPROVED,
    NONE,
    OUT_OF_MEMORY,
    PAUSED,
    Queue,
)
from dypdl_tools.solve.search.registry_core import (
    LOW_HALF,
    admit,
    hash_signature,
    make_room,
    node_at,
    row_of,
    scramble,
)
from dypdl_tools.solve.search.walker_core import allows, row_here, state_of

_REST = 2**31 - 1
#: In the queue by novelty, a priority has the rank above the estimate.
_RANK = 2**61
#: The turns in a row that helpful moves get after each new best estimate.
_BOOST = 200


@inlined
def _tie(node: int, move: int) -> int:
    # The older node comes first; from one node, the move that was made up last.
    return node << 32 | (move + 2**31)


@inlined
def _suggest(search: Greedy, node: int, priority: int) -> None:
    estimate, walker = search.heuristic.estimate, search.walker
    for place in range(estimate.plan_size):
        step = estimate.plan[place]
        if allows(walker, row_here(walker), step.transition):
            push(search.helpful, priority, _tie(node, step.transition))
            if step.repeats > 1:
                jump = start_move(search)
                add_leg(search, jump, step.transition, min(step.repeats, LONGEST_LEG))
                push(search.helpful, priority, _tie(node, jump))
    if search.looks_ahead and estimate.plan_size > 1:
        push(search.helpful, priority, _tie(node, look_ahead(search)))


@inlined
def _make_queue_room(search: Greedy) -> bool:
    allowance, steps = search.registry.allowance[0], search.heuristic.estimate.plan_size
    return (
        has_room(search.open, 2, allowance)
        and has_room(search.novel, 2, allowance)
        and has_room(search.helpful, 2 * steps + 1, allowance)
        and has_trail_room(search, 1 + (3 + 2 * LEGS_A_STEP) * steps)
    )


@native
def _arrive(search: Greedy, parent: int, move: int) -> int:
    """Store, rate and queue the walker's state, if it is new."""
    stats, estimate, state = search.stats, search.heuristic.estimate, state_of(search.walker)
    if search.minds_costs and (state.is_base or stats.f_is_bound) and state.f > stats.limit:
        return PAUSED
    if state.is_base:
        stats.solution_f, stats.last_parent, stats.last_transition = state.f, parent, move
        return IMPROVED
    if not make_room(search.registry, 1):
        return OUT_OF_MEMORY
    state.hash = hash_signature(search.registry.kernel, row_here(search.walker))
    # The walker goes on with the true g, whatever the node is stored with.
    true_g, g = state.g, state.g if search.minds_costs else 0
    state.g = g
    node, state.g = admit(search.registry, state, parent, move), true_g
    if node == NONE:
        return PAUSED
    stats.generated += 1
    if evaluate(search.heuristic, row_here(search.walker)) < 0:
        search.guesses += not search.heuristic.is_bound
        return PAUSED
    if not _make_queue_room(search):
        return OUT_OF_MEMORY
    if estimate.value < search.best_estimate:
        search.best_estimate, search.boost = estimate.value, _BOOST
    value = estimate.value + search.g_weight * key_value(g, stats.is_float)
    if search.grid.steps_a_cell > 0 and parent != NONE:
        before = row_of(node_at(search.registry, parent))
        value += search.crowding * visit(search.grid, before, row_here(search.walker))
        search.registry.work += 30 + 3 * search.grid.width
    priority = real_key(float_bits(value))
    push(search.open, priority, _tie(node, _REST))
    if estimate.novelty != NOT_NOVEL:
        push(search.novel, estimate.novelty * _RANK + (priority >> 2), _tie(node, _REST))
    _suggest(search, node, priority)
    return PAUSED


@native
def _try(search: Greedy, parent: int, move: int) -> int:
    return_to(search, parent)
    if not follow(search, move):
        return PAUSED
    known, trail_size = search.registry.count, search.trail_size
    outcome = _arrive(search, parent, pass_corridor(search, move))
    if outcome == PAUSED and search.registry.count == known:
        search.trail_size = trail_size
    return outcome


@inlined
def _try_rest(search: Greedy, queue: Queue, priority: int, parent: int) -> int:
    """Try the node's next transitions: all if the search is eager, else up to a new state."""
    registry, count = search.registry, list_choices(search, parent)
    # A fixed order would always favour the same few transitions.
    first = shift_right(scramble(scramble(search.seed) + parent), 33)
    known, outcome = registry.count, PAUSED
    search.stats.expanded += node_at(registry, parent).mark == 0
    while 0 <= node_at(registry, parent).mark < count:
        if outcome != PAUSED or (registry.count > known and not search.is_eager):
            push(queue, priority, _tie(parent, _REST))
            break
        node = node_at(registry, parent)
        node.mark += 1
        outcome = _try(search, parent, search.choices[(first + node.mark) % count])
    return outcome


@inlined
def _next_queue(search: Greedy) -> tuple[Queue, bool]:
    """The queue whose turn it is, and whether it is that by novelty."""
    if search.helpful.size > 0 and search.boost > 0:
        search.boost -= 1
        return search.helpful, False
    search.turn += 1
    if search.helpful.size > 0 and search.turn & 1:
        return search.helpful, False
    if search.novel.size > 0 and search.turn & 6:
        return search.novel, True
    return search.open, False


@entry
def run(search: Greedy, work: int, limit: int) -> int:
    """Search on for so much work. Before the first call, the walker stands at the root."""
    search.stats.limit = limit
    registry, outcome, until = search.registry, PAUSED, work_of(search) + work
    if registry.count == 0:
        state_of(search.walker).f = -INT_MAX
        outcome = _arrive(search, NONE, 0)
    while outcome == PAUSED and work_of(search) < until:
        if search.open.size == 0:
            return FINISHED
        queue, is_by_novelty = _next_queue(search)
        priority, tie = pop(queue)
        if search.is_serial:
            search.heuristic.estimate.cap = bits_float(
                priority % _RANK << 2 if is_by_novelty else priority
            )
        parent, move = tie >> 32, (tie & LOW_HALF) - 2**31
        search.registry.work += 60
        if node_at(registry, parent).mark == DOMINATED:
            continue
        if move == _REST:
            outcome = _try_rest(search, queue, priority, parent)
        else:
            search.stats.expanded += 1
            outcome = _try(search, parent, move)
    return outcome
