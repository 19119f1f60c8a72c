"""Beam search, layer by layer. Several workers share a layer by `lanes_core`, and then meet."""

from dypdl_tools.solve.kernels.interface import SUCCESSOR_WORDS
from dypdl_tools.solve.native.language import (
    as_words,
    atomic_add,
    atomic_load,
    call,
    entry,
    native,
)
from dypdl_tools.solve.native.structs import INT_MAX
from dypdl_tools.solve.search.beam_records import ABORTED, BATCH, ENTRY_WORDS, TOO_DEEP, Worker
from dypdl_tools.solve.search.expansion_core import ceiling, note_solution, restrict
from dypdl_tools.solve.search.lanes_core import await_round, open_lane, play_round, work_ahead
from dypdl_tools.solve.search.layer_core import absorb, close_layer, entry_at
from dypdl_tools.solve.search.records import FINISHED, PAUSED
from dypdl_tools.solve.search.registry_core import (
    LOW_HALF,
    clear,
    copy_words,
    hash_signature,
    successor_at,
    successor_row,
)


@native
def _expand_alone(worker: Worker, most: int) -> int:
    stats, kernel, team, own = worker.stats, worker.registry.kernel, worker.team[0], worker.own
    stride = SUCCESSOR_WORDS + kernel.width
    end, held = min(worker.cursor + most, worker.beam_size), 0
    ceiling_f, ceiling_h = ceiling(stats, stats.limit, own.cut_f, own.cut_rank)
    while worker.cursor < end:
        position = worker.cursor
        worker.cursor += 1
        state = entry_at(worker, position)
        if stats.f_is_bound and state[0] > stats.limit:
            continue
        out = worker.batch + held * stride
        row = state + ENTRY_WORDS
        count = call(kernel.expand, (kernel.context, row, state[1], ceiling_f, ceiling_h, out))
        stats.expanded += 1
        if count < 0:
            stats.faulty = row
            return count
        if team.is_restricted:
            count = restrict(worker, worker.layer, out, count)
        written, link = held, worker.trail_size - worker.beam_size + position
        for index in range(count):
            successor = successor_at(kernel, out, index)
            if successor.is_base:
                note_solution(worker, successor, link)
                continue
            successor.hash = hash_signature(kernel, successor_row(successor)) & ~LOW_HALF | link
            if held != written + index:
                copy_words(worker.batch + held * stride, as_words(successor), stride)
            held += 1
        if held >= min(BATCH, team.quota):
            status, held = absorb(worker, worker.batch, held), 0
            if status < 0:
                return status
            ceiling_f, ceiling_h = ceiling(stats, stats.limit, own.cut_f, own.cut_rank)
    worker.common.waiting = worker.beam_size - worker.cursor
    return absorb(worker, worker.batch, held)


@native
def _meet(worker: Worker) -> None:
    """Wait until all have their next beam, and pool their bulletins in `worker.common`."""
    team, own, common = worker.team[0], worker.own, worker.common
    own.limit, own.waiting = worker.stats.limit, worker.beam_size
    posted = team.bulletins + (worker.layer & 1) * team.threads
    posted[worker.index] = own
    worker.common = own
    atomic_add(team.signals, 1)
    while atomic_load(team.signals) < worker.layer * team.threads:
        if not work_ahead(worker):
            common.status = ABORTED
            return
    common.waiting = 0
    for index in range(team.threads):
        other = posted[index]
        common.status = min(common.status, other.status)
        common.limit = min(common.limit, other.limit)
        common.waiting += other.waiting
        common.dropped_f = min(common.dropped_f, other.dropped_f)
        common.has_dropped |= other.has_dropped
    worker.stats.limit = common.limit


@native
def _turn_over(worker: Worker) -> None:
    """Make the candidates the beam, unless the worker has failed."""
    if worker.own.status == PAUSED:
        worker.own.status = close_layer(worker)
    if worker.own.status == PAUSED and worker.team[0].threads > 1:
        open_lane(worker)


@native
def _end_layer(worker: Worker) -> int:
    team, common = worker.team[0], worker.common
    worker.layer += 1
    _turn_over(worker)
    _meet(worker)
    if common.status < 0 or common.waiting == 0:
        return common.status if common.status < 0 else FINISHED
    # After a solution, only a search that may yet be a proof goes on.
    is_exact = not common.has_dropped or (
        worker.stats.f_is_bound and common.dropped_f > common.limit
    )
    if not is_exact and common.limit < worker.first_limit:
        return FINISHED
    if worker.layer >= team.most_layers and not (is_exact and team.keep_all_layers):
        return TOO_DEEP
    return PAUSED


@entry
def begin(worker: Worker, roots: int) -> int:
    """Forget the last search. If `roots` is 1, the batch holds the root."""
    clear(worker.registry)
    worker.trail_size = worker.candidates.size = 0
    worker.own.cut_f = worker.own.cut_rank = worker.own.dropped_f = INT_MAX
    worker.own.status = worker.own.has_dropped = worker.own.waiting = 0
    worker.common = worker.own
    worker.first_limit = worker.stats.limit
    worker.layer = worker.round = worker.solutions = 0
    if roots:
        root = successor_at(worker.registry.kernel, worker.batch, 0)
        root.hash = hash_signature(worker.registry.kernel, successor_row(root)) | LOW_HALF
    worker.own.status = absorb(worker, worker.batch, roots)
    _turn_over(worker)
    return worker.own.status


@entry
def run(worker: Worker, work: int) -> int:
    """Expand about so many states. All workers return after the same round, with one status."""
    threads = worker.team[0].threads
    while work > 0:
        waiting = worker.common.waiting
        if threads > 1:
            status = play_round(worker)
        else:
            status = worker.own.status = _expand_alone(worker, work)
        if status == PAUSED:
            work -= max(1, (waiting - worker.common.waiting) // threads)
            if worker.common.waiting == 0:
                status = _end_layer(worker)
        if status != PAUSED:
            return status
    return await_round(worker) if threads > 1 else PAUSED
