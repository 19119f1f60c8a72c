"""The paper's generic heuristic search: one loop for all the best-first solvers."""

from dypdl_tools.solve.kernels.interface import BOUND_FAULT, FAULT, Successor
from dypdl_tools.solve.native.language import call, entry, inlined
from dypdl_tools.solve.native.structs import INT_MAX
from dypdl_tools.solve.search.best_first_records import WEIGHTED, BestFirst
from dypdl_tools.solve.search.open_lists_core import (
    column_at,
    file_fresh,
    least_open_f,
    make_queue_room,
    next_node,
    note_solution,
    weighted_priority,
)
from dypdl_tools.solve.search.queue_core import append, make_tie, rank_of
from dypdl_tools.solve.search.records import FINISHED, IMPROVED, NONE, OUT_OF_MEMORY, PAUSED
from dypdl_tools.solve.search.registry_core import (
    hash_signature,
    insert,
    make_room,
    node_at,
    prefetch_rival,
    prefetch_slot,
    row_of,
    successor_at,
    successor_row,
)


@inlined
def _is_hopeless(search: BestFirst, successor: Successor) -> bool:
    return search.tally.f_is_bound != 0 and successor.f > search.tally.limit


@inlined
def _admit(search: BestFirst, successor: Successor, parent: int) -> int:
    """Store a successor unless it is dominated, and list it as fresh unless it is pruned."""
    registry, kernel = search.registry, search.registry.kernel
    index = insert(registry, successor_row(successor), successor.g, successor.hash)
    if index == NONE:
        return PAUSED
    node = node_at(registry, index)
    node.parent = parent
    node.transition = successor.transition
    search.tally.generated += 1
    if kernel.refine != 0:
        status = call(kernel.refine, (kernel.context, successor))
        if status < 0 or _is_hopeless(search, successor):
            search.tally.faulty = row_of(node)
            return BOUND_FAULT if status == FAULT else PAUSED
    priority = weighted_priority(search, successor) if search.kind == WEIGHTED else successor.f
    append(search.fresh, priority, make_tie(rank_of(search.tally, successor.h), index))
    return PAUSED


@inlined
def _absorb(search: BestFirst, parent: int, count: int, discrepancy: int) -> int:
    """Take in the successors that the kernel has written."""
    tally, registry, kernel = search.tally, search.registry, search.registry.kernel
    outcome = PAUSED
    for index in range(count):
        successor = successor_at(kernel, kernel.successors, index)
        if not successor.is_base:
            successor.hash = hash_signature(kernel, successor_row(successor))
            prefetch_slot(registry, successor.hash)
        elif successor.f <= tally.limit:
            tally.limit = max(successor.f, -INT_MAX) - 1
            tally.solution_f = successor.f
            tally.last_parent = parent
            tally.last_transition = successor.transition
            outcome = IMPROVED
    if not (make_room(registry, count) and make_queue_room(search, count)):
        return OUT_OF_MEMORY
    for index in range(count):
        prefetch_rival(registry, successor_at(kernel, kernel.successors, index).hash)
    for index in range(count):
        successor = successor_at(kernel, kernel.successors, index)
        if not (successor.is_base or _is_hopeless(search, successor)):
            status = _admit(search, successor, parent)
            if status < 0:
                return status
    file_fresh(search, discrepancy)
    if outcome == IMPROVED:
        note_solution(search)
    return outcome


@entry
def run(search: BestFirst, expansions: int) -> int:
    """Expand so many states. Before the first, the kernel's buffer holds the root."""
    tally, registry, kernel = search.tally, search.registry, search.registry.kernel
    for _ in range(expansions):
        parent, count, discrepancy = NONE, 1, 0
        if registry.count > 0:
            parent = next_node(search)
            if parent == NONE:
                return FINISHED
            node = node_at(registry, parent)
            discrepancy = node.mark
            ceiling = tally.limit if tally.f_is_bound else INT_MAX
            arguments = (kernel.context, row_of(node), node.g, ceiling, INT_MAX, kernel.successors)
            count = call(kernel.expand, arguments)
            tally.expanded += 1
            if count < 0:
                tally.faulty = row_of(node)
                return count
        outcome = _absorb(search, parent, count, discrepancy)
        if outcome != PAUSED:
            return outcome
        if registry.count == 0:
            return FINISHED
        if parent == NONE:
            search.depth = 0
    return PAUSED


@entry
def least_f(search: BestFirst) -> int:
    return least_open_f(search)


@entry
def release_columns(search: BestFirst, free: int) -> int:
    """There is one for each depth, which can be too many for Python."""
    for depth in range(search.column_count):
        call(free, (column_at(search, depth).items.words,))
    return 0
