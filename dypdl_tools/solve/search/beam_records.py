"""The structs of beam search. Each thread has a `Worker`, which owns the states of some hashes."""

from dypdl_tools.solve.heuristics.interface import HeuristicHandle
from dypdl_tools.solve.native.structs import (
    Buffer,
    Bytes,
    Int32,
    Ints,
    Pointer,
    Struct,
    Words,
    struct,
)
from dypdl_tools.solve.search.records import Queue, Registry, Statistics

#: Successors are stored in batches of at least this many, so that their slots can be prefetched.
BATCH = 256
#: The search went past `Team.most_layers`.
TOO_DEEP = 3
ABORTED = -13

#: A state of the beam is its f, its g and its row.
ENTRY_WORDS = 2


@struct
class Link(Struct):
    """How an expanded state was reached. `parent` is a trail index times threads, plus a thread."""

    parent: Int32
    transition: Int32


@struct
class Bulletin(Struct):
    """What a worker tells the others after a round, and when they meet."""

    status: int
    limit: int
    #: The states that it has yet to expand in this layer.
    waiting: int
    cut_f: int
    cut_rank: int
    #: The least f of a state that was left out, and whether there is one.
    dropped_f: int
    has_dropped: int


@struct
class Spacer(Struct):
    """Keeps what another thread writes out of the cache lines of the fields before it."""

    first: Bulletin
    second: Bulletin


@struct
class Mailbox(Struct):
    records: Buffer
    count: int


#: After a parcel's boxes for the workers: one for solutions, and a gap of a cache line.
SPARE_BOXES = 4


@struct
class Lane(Struct):
    """A worker's part of the beam. Whoever has claimed it may expand its next states."""

    #: Atomic. Twice the round whose parcel is next, plus 1 while that is being filled.
    turn: int
    #: Atomic. The rounds whose mail the worker has taken in.
    rounds_read: int
    states: Words
    size: int
    cursor: int
    first_link: int
    layer: int
    first_round: int
    limit: int
    spacer: Spacer


@struct
class Parcel(Struct):
    """What came of one round of a lane, apart from the mail."""

    #: A lane that is spent leaves the parcels of earlier rounds in place.
    round: int
    status: int
    faulty: Words
    limit: int
    expanded: int
    waiting: int
    #: That of the lane's worker, once it has taken in all the mail of the round.
    bulletin: Bulletin


@struct
class Neighbourhood(Struct):
    """The solutions near a given one, to which a search keeps."""

    #: Its transitions after the root.
    path: Ints
    length: int
    #: From this layer on, a state has one successor: the one that follows `path` best.
    free_layers: int
    #: For each transition, its first place in that part of `path`, or else a greater number.
    place: Ints
    #: Transitions that would spoil that part.
    is_forbidden: Bytes
    #: If not 0, states on `path` are kept, and others with this chance in 2**32.
    keep_chance: int
    seed: int


@struct
class Team(Struct):
    threads: int
    #: The beam's width for each worker.
    quota: int
    #: A parcel is full with about so many states and successors, or with so many states.
    round_size: int
    round_states: int
    #: How many rounds the filling of parcels may be ahead of the slowest worker.
    window: int
    keep_all_layers: int
    most_layers: int
    is_restricted: int
    neighbourhood: Neighbourhood
    #: Two for each worker, used in turn, so that one barrier a layer is enough.
    bulletins: Pointer[Bulletin]
    lanes: Pointer[Lane]
    #: `window` for each lane, used in turn, each with its mailboxes.
    parcels: Pointer[Parcel]
    mailboxes: Pointer[Mailbox]
    #: The count of arrivals at barriers and, a cache line further, a flag that ends all waiting.
    signals: Words


ABORT_SIGNAL = 8


@struct
class Worker(Struct):
    stats: Statistics
    registry: Registry
    heuristic: HeuristicHandle
    team: Pointer[Team]
    index: int
    round: int
    #: How often in a row it has found nothing to do.
    spins: int
    layer: int
    beam: Buffer
    beam_size: int
    cursor: int
    least_f: int
    #: A `Link` for each state that was in a beam; those of the current one come last.
    trail: Buffer
    trail_size: int
    #: The states that compete for the next beam.
    candidates: Queue
    #: Room for a batch and the successors of one more state.
    batch: Words
    #: With several workers, the mailbox of each successor in the batch.
    addressees: Words
    own: Bulletin
    #: The bulletins of the last meeting, taken together.
    common: Bulletin
    solutions: int
    first_limit: int
    #: If `lists_all`: for each solution met, the link of its last step, and that step.
    met: Queue
    lists_all: int
    spacer: Spacer
