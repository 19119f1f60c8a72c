"""How several workers get through one layer of a beam (hash-distributed; Kuroiwa and Beck, 2024).

Each worker's part of the beam is a lane. In a round, the next states of each lane are expanded into
a parcel of mail, and each worker takes in the successors that it owns. Any worker may fill any
parcel, up to a window of rounds ahead of the slowest, so a quick one relieves the others. A parcel
depends only on its lane and on the bulletins of a whole window before, and parcels are opened in
order. So a run repeats, whoever did what.
"""

from dypdl_tools.solve.kernels.interface import SUCCESSOR_WORDS
from dypdl_tools.solve.native.language import (
    address_of,
    as_words,
    atomic_load,
    call,
    inlined,
    native,
    reserve,
    shift_right,
    yield_processor,
)
from dypdl_tools.solve.native.sharing import (
    BLOCK_WORDS,
    atomic_store,
    compare_and_swap,
    copy_block,
    prefetch_to_write,
)
from dypdl_tools.solve.native.structs import INT_MAX, INT_MIN, Pointer, Words
from dypdl_tools.solve.search.beam_records import (
    ABORT_SIGNAL,
    ABORTED,
    ENTRY_WORDS,
    SPARE_BOXES,
    Lane,
    Mailbox,
    Parcel,
    Team,
    Worker,
)
from dypdl_tools.solve.search.expansion_core import ceiling, limit_after, note_solution, restrict
from dypdl_tools.solve.search.layer_core import absorb
from dypdl_tools.solve.search.queue_core import precedes
from dypdl_tools.solve.search.records import OUT_OF_MEMORY, PAUSED
from dypdl_tools.solve.search.registry_core import (
    LOW_HALF,
    hash_signature,
    successor_at,
    successor_row,
)

#: The turn of a lane whose states are all expanded. It is odd, so nobody claims the lane.
_SPENT = INT_MAX
_SPINS_BEFORE_YIELDING = 500
#: Successors are posted so many at a time, and mailboxes prefetched so far.
_BURST, _BYTES_AHEAD = 32, 2048


@inlined
def _turn(lane: Lane) -> Words:
    return as_words(lane)


@inlined
def _rounds_read(lane: Lane) -> Words:
    return as_words(lane) + 1


@inlined
def _parcel(team: Team, number: int, lane: int) -> Parcel:
    return team.parcels[number % team.window * team.threads + lane]


@inlined
def _mailboxes(team: Team, number: int, lane: int) -> Pointer[Mailbox]:
    """One for each worker, and then one for solutions."""
    place = number % team.window * team.threads + lane
    return team.mailboxes + place * (team.threads + SPARE_BOXES)


@native
def open_lane(worker: Worker) -> None:
    """Offer the worker's new beam for expansion."""
    team = worker.team[0]
    lane = team.lanes[worker.index]
    lane.states, lane.size, lane.cursor = worker.beam.words, worker.beam_size, 0
    lane.first_link = (worker.trail_size - worker.beam_size) * team.threads + worker.index
    lane.layer, lane.first_round, lane.limit = worker.layer, worker.round, worker.stats.limit
    atomic_store(_turn(lane), 2 * worker.round)


@native
def _post(worker: Worker, boxes: Pointer[Mailbox], count: int) -> int:
    """Send off the batch, the worker's own part too: a branch on a hash cannot be predicted."""
    kernel = worker.registry.kernel
    stride = SUCCESSOR_WORDS + kernel.width
    for index in range(count):
        successor = successor_at(kernel, worker.batch, index)
        box = boxes[worker.addressees[index]]
        end = (box.count + 1) * stride
        if not reserve(box.records, end + BLOCK_WORDS, worker.registry.allowance[0]):
            return OUT_OF_MEMORY
        box.count += 1
        place = box.records.words + (end - stride)
        for offset in range(0, stride, BLOCK_WORDS):
            # The last reader's core still has these lines, and each store would wait for it.
            prefetch_to_write(address_of(place) + 8 * offset + _BYTES_AHEAD)
            copy_block(place + offset, as_words(successor) + offset)
    return PAUSED


@native
def _expand_lane(
    worker: Worker, lane: Lane, parcel: Parcel, boxes: Pointer[Mailbox], cut_f: int, cut_rank: int
) -> int:
    stats, kernel, team = worker.stats, worker.registry.kernel, worker.team[0]
    threads, limit, position = team.threads, lane.limit, lane.cursor
    states, first_link, layer = lane.states, lane.first_link, lane.layer
    ceiling_f, ceiling_h = ceiling(stats, limit, cut_f, cut_rank)
    end, made, held = min(position + team.round_states, lane.size), 0, 0
    expanded, status = 0, PAUSED
    while position < end and made < team.round_size and status == PAUSED:
        state = states + position * (ENTRY_WORDS + kernel.width)
        link, row = first_link + position * threads, state + ENTRY_WORDS
        position += 1
        if stats.f_is_bound and state[0] > limit:
            continue
        out = as_words(successor_at(kernel, worker.batch, held))
        count = call(kernel.expand, (kernel.context, row, state[1], ceiling_f, ceiling_h, out))
        expanded += 1
        if count < 0:
            parcel.faulty, status = row, count
            break
        if team.is_restricted:
            count = restrict(worker, layer, out, count)
        for index in range(count):
            successor = successor_at(kernel, out, index)
            hashed = hash_signature(kernel, successor_row(successor))
            successor.hash = hashed & ~LOW_HALF | link
            box = shift_right((hashed & LOW_HALF) * threads, 32)
            if successor.is_base:
                limit, box = min(limit, limit_after(successor)), threads
            worker.addressees[held + index] = box
        made, held = made + count + 1, held + count
        if held >= _BURST:
            status, held = _post(worker, boxes, held), 0
    lane.cursor, lane.limit, parcel.expanded = position, limit, expanded
    return min(status, _post(worker, boxes, held))


@native
def _fill_parcel(worker: Worker, number: int, index: int) -> None:
    """Expand the next states of a lane that the worker has claimed."""
    team = worker.team[0]
    lane, parcel = team.lanes[index], _parcel(team, number, index)
    boxes = _mailboxes(team, number, index)
    for owner in range(team.threads + 1):
        boxes[owner].count = 0
    cut_f, cut_rank, has_failed = INT_MAX, INT_MAX, False
    if number - team.window >= lane.first_round:
        cut_f, cut_rank = INT_MIN, INT_MIN
        for owner in range(team.threads):
            news = _parcel(team, number, owner).bulletin
            lane.limit, has_failed = min(lane.limit, news.limit), has_failed | (news.status < 0)
            if precedes(cut_f, cut_rank, news.cut_f, news.cut_rank):
                cut_f, cut_rank = news.cut_f, news.cut_rank
    parcel.status = _expand_lane(worker, lane, parcel, boxes, cut_f, cut_rank)
    # A failure ends the layer early, and all hear of it when they then meet.
    waiting = 0 if has_failed or parcel.status < 0 else lane.size - lane.cursor
    parcel.round, parcel.limit, parcel.waiting = number, lane.limit, waiting
    atomic_store(_turn(lane), 2 * number + 2 if waiting > 0 else _SPENT)


@inlined
def _slowest(team: Team) -> int:
    """The count of rounds whose mail all workers have taken in."""
    least = INT_MAX
    for index in range(team.threads):
        least = min(least, atomic_load(_rounds_read(team.lanes[index])))
    return least


@native
def work_ahead(worker: Worker) -> bool:
    """Fill a parcel, by choice of the worker's own lane, or wait a moment. False if aborted."""
    team = worker.team[0]
    slowest = _slowest(team)
    for offset in range(team.threads):
        index = (worker.index + offset) % team.threads
        word = _turn(team.lanes[index])
        turn = atomic_load(word)
        is_free = turn & 1 == 0 and turn >> 1 < slowest + team.window
        if is_free and compare_and_swap(word, turn, turn + 1):
            _fill_parcel(worker, turn >> 1, index)
            worker.spins = 0
            return True
    worker.spins += 1
    if worker.spins > _SPINS_BEFORE_YIELDING:
        yield_processor()
    return atomic_load(team.signals + ABORT_SIGNAL) == 0


@native
def _open_parcel(worker: Worker, index: int) -> int:
    """Take in the worker's mail from a lane, and return how many states that lane has left."""
    team, stats, own = worker.team[0], worker.stats, worker.own
    parcel, boxes = _parcel(team, worker.round, index), _mailboxes(team, worker.round, index)
    if parcel.round != worker.round:
        return 0
    if index == worker.index:
        stats.expanded += parcel.expanded
        solutions = boxes[team.threads]
        for place in range(solutions.count):
            solution = successor_at(worker.registry.kernel, solutions.records.words, place)
            note_solution(worker, solution, solution.hash & LOW_HALF)
        if parcel.status < 0 and own.status == PAUSED:
            own.status, stats.faulty = parcel.status, parcel.faulty
    stats.limit = min(stats.limit, parcel.limit)
    box = boxes[worker.index]
    if box.count > 0 and own.status == PAUSED:
        own.status = absorb(worker, box.records.words, box.count)
    return parcel.waiting


@native
def play_round(worker: Worker) -> int:
    """Take in the mail of the next round. All workers get the same `common.waiting` from it."""
    team, waiting = worker.team[0], 0
    for index in range(team.threads):
        while atomic_load(_turn(team.lanes[index])) >> 1 <= worker.round:
            if not work_ahead(worker):
                return ABORTED
    for index in range(team.threads):
        waiting += _open_parcel(worker, index)
    worker.common.waiting, worker.own.limit = waiting, worker.stats.limit
    _parcel(team, worker.round, worker.index).bulletin = worker.own
    worker.round += 1
    worker.spins = 0
    atomic_store(_rounds_read(team.lanes[worker.index]), worker.round)
    return PAUSED


@native
def await_round(worker: Worker) -> int:
    """Work ahead until the others have played as many rounds, as Python would only wait."""
    while _slowest(worker.team[0]) < worker.round:
        if not work_ahead(worker):
            return ABORTED
    return PAUSED
