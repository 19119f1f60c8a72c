"""What a beam does with one state, on one thread or many."""

from dypdl_tools.solve.kernels.interface import SUCCESSOR_WORDS, Successor
from dypdl_tools.solve.native.language import inlined, native
from dypdl_tools.solve.native.structs import INT_MAX, Words
from dypdl_tools.solve.search.beam_records import Worker
from dypdl_tools.solve.search.queue_core import append, has_room
from dypdl_tools.solve.search.records import Statistics
from dypdl_tools.solve.search.registry_core import copy_words, successor_at


@inlined
def ceiling(stats: Statistics, limit: int, cut_f: int, cut_rank: int) -> tuple[int, int]:
    """The greatest (f, h) that is within a limit and ahead of a cut-off."""
    if stats.f_is_bound and limit < cut_f:
        return limit, INT_MAX
    if cut_rank == INT_MAX:
        return cut_f, INT_MAX
    rank = max(cut_rank, 1 - 2**31)
    return cut_f, (rank << 32 if stats.is_float else rank) - 1


@native
def restrict(worker: Worker, layer: int, records: Words, count: int) -> int:
    """Leave only the successors that lie in the neighbourhood, and return their count."""
    neighbourhood, kernel = worker.team[0].neighbourhood, worker.registry.kernel
    stride = SUCCESSOR_WORDS + kernel.width
    if count == 1:
        return 1
    kept, best, best_place = 0, 0, INT_MAX
    for index in range(count):
        transition = successor_at(kernel, records, index).transition
        if layer >= neighbourhood.free_layers:
            expected = layer < neighbourhood.length and transition == neighbourhood.path[layer]
            place = -1 if expected else neighbourhood.place[transition]
            if place < best_place:
                best, best_place = index, place
        elif not neighbourhood.is_forbidden[transition]:
            copy_words(records + kept * stride, records + index * stride, stride)
            kept += 1
    if best_place == INT_MAX:
        return kept
    copy_words(records, records + best * stride, stride)
    return 1


@inlined
def limit_after(solution: Successor) -> int:
    return max(solution.f, -INT_MAX) - 1


@inlined
def note_solution(worker: Worker, successor: Successor, link: int) -> None:
    if worker.lists_all and has_room(worker.met, 1, worker.registry.allowance[0]):
        append(worker.met, link, successor.transition)
    if successor.f <= worker.stats.limit:
        worker.stats.limit = limit_after(successor)
        worker.stats.last_parent, worker.stats.last_transition = link, successor.transition
        worker.stats.solution_f = successor.f
        worker.solutions += 1
