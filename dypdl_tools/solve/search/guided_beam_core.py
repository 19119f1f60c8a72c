"""Beam search by g and a planning heuristic: it expands the best `width` nodes of each layer.

A layer has the nodes of one depth, or those with equally long relaxed plans. The latter compares
costs among states that are equally far from the goal, so that idle cheap steps gain nothing.
"""

from dypdl_tools.solve.kernels.keys_core import key_value, real_key
from dypdl_tools.solve.native.language import entry, float_bits, inlined, native, shift_right
from dypdl_tools.solve.native.structs import INT_MAX
from dypdl_tools.solve.search.cells_core import visit
from dypdl_tools.solve.search.estimates_core import evaluate
from dypdl_tools.solve.search.greedy_records import Greedy
from dypdl_tools.solve.search.improvement_records import LAYER_BITS, GuidedBeam
from dypdl_tools.solve.search.moves_core import (
    LEGS_A_STEP,
    follow,
    has_trail_room,
    list_choices,
    look_ahead,
    pass_corridor,
    return_to,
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
)
from dypdl_tools.solve.search.registry_core import (
    admit,
    hash_signature,
    make_room,
    node_at,
    row_of,
    scramble,
)
from dypdl_tools.solve.search.walker_core import allows, row_here, state_of

#: A priority has the layer above so many bits of the value.
_VALUE_BITS = 42
_LAST_LAYER = 2**20
#: The successors of a node that are evaluated beside the helpful ones, and one more for each width.
_LEAST_QUOTA = 8
#: A pass ends once it has gone so many layers, and as many as it took, without a better estimate.
_PATIENCE = 50


@inlined
def _next_layer(beam: GuidedBeam) -> int:
    estimate, steps = beam.search.heuristic.estimate, 0
    if not beam.by_progress:
        return min(beam.layer + 1, _LAST_LAYER)
    for place in range(estimate.plan_size):
        steps += estimate.plan[place].repeats
    return max(_LAST_LAYER - steps, 0)


@native
def _arrive(beam: GuidedBeam, move: int) -> int:
    """Store, rate and queue the walker's state, if it is new."""
    search, registry, row = beam.search, beam.search.registry, row_here(beam.search.walker)
    stats, state = search.stats, state_of(search.walker)
    if (state.is_base or stats.f_is_bound) and state.f > stats.limit:
        return PAUSED
    if state.is_base:
        stats.solution_f, stats.last_parent, stats.last_transition = state.f, beam.node, move
        return IMPROVED
    if not (make_room(registry, 1) and has_room(search.open, 1, registry.allowance[0])):
        return OUT_OF_MEMORY
    state.hash = hash_signature(registry.kernel, row)
    node = admit(registry, state, beam.node, move)
    if node == NONE:
        return PAUSED
    stats.generated += 1
    beam.quota -= 1
    if evaluate(search.heuristic, row) < 0:
        return PAUSED
    value = search.heuristic.estimate.value
    if value < search.best_estimate:
        search.best_estimate, beam.expansions_to_best = value, beam.expansions
    value += search.g_weight * key_value(state.g, stats.is_float)
    if search.grid.steps_a_cell > 0 and beam.node != NONE:
        value += search.crowding * visit(search.grid, row_of(node_at(registry, beam.node)), row)
    rank = shift_right(real_key(float_bits(value)) ^ ~INT_MAX, 64 - _VALUE_BITS)
    push(search.open, _next_layer(beam) << _VALUE_BITS | rank, node)
    return PAUSED


@inlined
def _add_move(beam: GuidedBeam, move: int) -> None:
    beam.moves[beam.move_count] = move
    beam.move_count += 1


@inlined
def _list_helpful(search: Greedy, beam: GuidedBeam) -> None:
    estimate = search.heuristic.estimate
    return_to(search, beam.node)
    if evaluate(search.heuristic, row_here(search.walker)) < 0:
        return
    for place in range(estimate.plan_size):
        if allows(search.walker, row_here(search.walker), estimate.plan[place].transition):
            _add_move(beam, estimate.plan[place].transition)
    if search.looks_ahead and has_trail_room(search, 1 + 2 * LEGS_A_STEP * estimate.plan_size):
        _add_move(beam, look_ahead(search))


@native
def _open_node(beam: GuidedBeam) -> None:
    """List the moves of `beam.node`: the helpful ones come first, then others up to the quota."""
    search, count = beam.search, list_choices(beam.search, beam.node)
    search.stats.expanded += 1
    beam.expansions += 1
    first, quota = shift_right(scramble(beam.node), 33), _LEAST_QUOTA + beam.width
    for index in range(count):
        _add_move(beam, search.choices[(first + index) % count])
    if count > quota or search.looks_ahead:
        _list_helpful(search, beam)
    beam.quota = quota + beam.move_count - count


@entry
def run(beam: GuidedBeam, work: int, limit: int) -> int:
    """Search on for so much work. Before the first call, the walker stands at the root."""
    search, outcome, until = beam.search, PAUSED, work_of(beam.search) + work
    search.stats.limit = limit
    if search.registry.count == 0:
        state_of(search.walker).f, beam.node = -INT_MAX, NONE
        outcome = _arrive(beam, 0)
    while outcome == PAUSED and work_of(search) < until:
        if beam.move_count > 0 and beam.quota > 0:
            beam.move_count -= 1
            return_to(search, beam.node)
            if follow(search, beam.moves[beam.move_count]):
                outcome = _arrive(beam, pass_corridor(search, beam.moves[beam.move_count]))
            continue
        is_stuck = beam.expansions > 2 * beam.expansions_to_best + _PATIENCE * beam.width
        if search.open.size == 0 or is_stuck:
            return FINISHED
        priority, beam.node = pop(search.open)
        search.registry.work += 40
        beam.layer, beam.move_count = priority >> _VALUE_BITS, 0
        taken = beam.taken + (beam.layer & (2**LAYER_BITS - 1))
        if taken[0] < beam.width and node_at(search.registry, beam.node).mark != DOMINATED:
            taken[0] += 1
            _open_node(beam)
    return outcome
