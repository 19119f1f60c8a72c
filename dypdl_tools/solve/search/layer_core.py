"""The next layer of a beam: which successors get in, and which are left out."""

from dypdl_tools.solve.kernels.interface import BOUND_FAULT, DEAD_END, Successor
from dypdl_tools.solve.native.language import call, inlined, native, reserve, shift_right, view_as
from dypdl_tools.solve.native.structs import INT_MAX, INT_MIN, Pointer, Words
from dypdl_tools.solve.search.beam_records import ENTRY_WORDS, Link, Worker
from dypdl_tools.solve.search.estimates_core import apply_heuristic
from dypdl_tools.solve.search.queue_core import (
    append,
    has_room,
    make_tie,
    node_of,
    pair_at,
    precedes,
    put,
    rank_of,
    select,
)
from dypdl_tools.solve.search.records import DOMINATED, NONE, OUT_OF_MEMORY, PAUSED
from dypdl_tools.solve.search.registry_core import (
    LOW_HALF,
    clear,
    copy_words,
    insert,
    make_room,
    node_at,
    prefetch_node,
    prefetch_rival,
    prefetch_slot,
    row_of,
    scramble,
    successor_at,
    successor_row,
)

as_links = view_as(Pointer[Link])
_LOOKAHEAD = 24
#: A table of so many bits stays in the cache with its nodes, and prefetching only costs time.
_CACHED_BITS = 14
_MOST_LINKS = 2**31 - 1


@inlined
def entry_at(worker: Worker, index: int) -> Words:
    return worker.beam.words + index * (ENTRY_WORDS + worker.registry.kernel.width)


@inlined
def _prefetch_ahead(worker: Worker, index: int) -> None:
    ahead = min(index + _LOOKAHEAD, worker.candidates.size - 1)
    prefetch_node(worker.registry, node_of(pair_at(worker.candidates.items.words, ahead)[1]))


@native
def _trim(worker: Worker) -> None:
    """Keep the best candidates. The best of the others becomes the cut-off."""
    registry, pairs = worker.registry, worker.candidates.items.words
    limit = worker.stats.limit if worker.stats.f_is_bound else INT_MAX
    live = 0
    for index in range(worker.candidates.size):
        _prefetch_ahead(worker, index)
        f, tie = pair_at(pairs, index)
        put(pairs, live, f, tie)
        live += (f <= limit) & (node_at(registry, node_of(tie)).mark != DOMINATED)
    quota = worker.team[0].quota
    worker.candidates.size = min(live, quota)
    if live <= quota:
        return
    select(pairs, 0, live, quota)
    f, tie = pair_at(pairs, quota)
    worker.own.cut_f, worker.own.cut_rank = f, tie >> 32
    worker.own.dropped_f = min(worker.own.dropped_f, f)
    worker.own.has_dropped = 1
    # A state that is not expanded must not stand in for later ones.
    for index in range(quota, live):
        node_at(registry, node_of(pair_at(pairs, index)[1])).mark = DOMINATED


@inlined
def _misses_cut(worker: Worker, successor: Successor) -> bool:
    if worker.stats.f_is_bound and successor.f > worker.stats.limit:
        return True
    rank = rank_of(worker.stats, successor.h)
    return not precedes(successor.f, rank, worker.own.cut_f, worker.own.cut_rank)


@native
def _is_favoured(worker: Worker, successor: Successor) -> bool:
    neighbourhood = worker.team[0].neighbourhood
    if (
        worker.layer < neighbourhood.length
        and successor.transition == neighbourhood.path[worker.layer]
    ):
        return True
    return (
        shift_right(scramble(scramble(successor.hash ^ neighbourhood.seed)), 32)
        < neighbourhood.keep_chance
    )


@native
def absorb(worker: Worker, records: Words, count: int) -> int:
    """Take in successors. The low half of each one's hash holds its parent's link."""
    registry, kernel, team = worker.registry, worker.registry.kernel, worker.team[0]
    if not (
        make_room(registry, count) and has_room(worker.candidates, count, registry.allowance[0])
    ):
        return OUT_OF_MEMORY
    favours = team.neighbourhood.keep_chance != 0
    crowded = INT_MAX if favours else team.quota + max(team.quota >> 1, 2)
    far = count if registry.slot_bits > _CACHED_BITS else 0
    for index in range(min(far, _LOOKAHEAD)):
        prefetch_slot(registry, successor_at(kernel, records, index).hash)
    for index in range(count):
        if index + _LOOKAHEAD < far:
            prefetch_slot(registry, successor_at(kernel, records, index + _LOOKAHEAD).hash)
        if index + _LOOKAHEAD // 2 < far:
            prefetch_rival(registry, successor_at(kernel, records, index + _LOOKAHEAD // 2).hash)
        successor = successor_at(kernel, records, index)
        if _misses_cut(worker, successor):
            continue
        stored = insert(registry, successor_row(successor), successor.g, successor.hash)
        if stored == NONE:
            continue
        node = node_at(registry, stored)
        node.parent, node.transition = successor.hash & LOW_HALF, successor.transition
        worker.stats.generated += 1
        if kernel.refine != 0:
            status = call(kernel.refine, (kernel.context, successor))
            if status < 0 and status != DEAD_END:
                worker.stats.faulty = row_of(node)
                return BOUND_FAULT
            if status == DEAD_END or _misses_cut(worker, successor):
                continue
        if worker.heuristic.evaluate != 0:
            status = apply_heuristic(worker.stats, worker.heuristic, successor, kernel.tie_bits)
            if status == DEAD_END or _misses_cut(worker, successor):
                continue
        f = INT_MIN if favours and _is_favoured(worker, successor) else successor.f
        append(worker.candidates, f, make_tie(rank_of(worker.stats, successor.h), stored))
        if worker.candidates.size >= crowded:
            _trim(worker)
    return PAUSED


@native
def close_layer(worker: Worker) -> int:
    """Make the best candidates the beam."""
    _trim(worker)
    registry, team = worker.registry, worker.team[0]
    size, pairs = worker.candidates.size, worker.candidates.items.words
    links, allowance = worker.trail_size + size, registry.allowance[0]
    words = size * (ENTRY_WORDS + registry.kernel.width)
    if not (reserve(worker.beam, words, allowance) and reserve(worker.trail, links, allowance)):
        return OUT_OF_MEMORY
    if links * team.threads >= _MOST_LINKS:
        return OUT_OF_MEMORY
    # A rough order is enough to bring the next layer's cut-off down early.
    end = size if worker.own.cut_f != INT_MAX else 0
    while end >= 2:
        select(pairs, 0, end, end >> 2)
        end >>= 2
    trail = as_links(worker.trail.words) + worker.trail_size
    least = INT_MAX
    for index in range(size):
        _prefetch_ahead(worker, index)
        f, tie = pair_at(pairs, index)
        node, entry = node_at(registry, node_of(tie)), entry_at(worker, index)
        entry[0], entry[1] = f, node.g
        copy_words(entry + ENTRY_WORDS, row_of(node), registry.kernel.width)
        trail[index].parent, trail[index].transition = node.parent, node.transition
        least = min(least, f)
    worker.beam_size, worker.cursor, worker.least_f = size, 0, least
    worker.trail_size = links
    worker.candidates.size = 0
    worker.own.cut_f, worker.own.cut_rank = INT_MAX, INT_MAX
    if not team.keep_all_layers:
        clear(registry)
    return PAUSED
