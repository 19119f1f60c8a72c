"""The structs of greedy search."""

from dypdl_tools.solve.heuristics.interface import HeuristicHandle
from dypdl_tools.solve.kernels.interface import Stepper
from dypdl_tools.solve.native.structs import Buffer, Pointer, Struct, Words, struct
from dypdl_tools.solve.search.records import Queue, Registry, Statistics

CELL_BITS = 20
#: What a word of the row holds.
SET, WHOLE, REAL = range(3)
#: In place of the transition of a last leg: all legs before it are taken so many times in all.
LAPS = -1


@struct
class Walker(Struct):
    """A state that is moved step by step. `here` and `there` each hold a `Successor`."""

    stepper: Stepper
    here: Words
    there: Words
    faults: int
    work: int


@struct
class Axis(Struct):
    """A word of the row, and the mean size of the changes that have been seen in it."""

    kind: int
    samples: int
    step: float


@struct
class Grid(Struct):
    """Off where `steps_a_cell` is 0."""

    steps_a_cell: float
    width: int
    axes: Pointer[Axis]
    #: By the hash of a cell.
    counts: Words


@struct
class Greedy(Struct):
    """A move is a transition, or the complement of a place in `trail`.

    There stands the number of its legs, and then for each a transition and how often it is taken.
    """

    stats: Statistics
    registry: Registry
    walker: Walker
    heuristic: HeuristicHandle
    is_eager: int
    looks_ahead: int
    #: A state is rated by the best estimate on its path, so that the way may lead uphill.
    is_serial: int
    #: If not, a state is met only once, and all paths count as free.
    minds_costs: int
    g_weight: float
    #: Each earlier state in its cell adds this to a state's estimate.
    crowding: float
    grid: Grid
    #: It changes the order in which successors are tried.
    seed: int

    #: Nodes by their estimate, and by novelty first; and the moves that relaxed plans suggest.
    open: Queue
    novel: Queue
    helpful: Queue
    turn: int
    boost: int
    best_estimate: float
    trail: Buffer
    trail_size: int
    #: Scratch space, with a word for each transition.
    ready: Words
    choices: Words
    #: While it is positive, each new state is tested for having only one way on.
    corridor_credit: int
    #: States given up without a proof. With none, an empty queue shows that no solution is left.
    guesses: int
