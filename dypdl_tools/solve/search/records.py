"""The structs that the general solvers share with their compiled cores."""

from dypdl_tools.solve.kernels.interface import KernelHandle
from dypdl_tools.solve.native.structs import (
    Budget,
    Buffer,
    Int32,
    Pointer,
    Struct,
    Words,
    address,
    struct,
)

# Why a core returns, apart from the kernel's own negative codes.
PAUSED = 0
FINISHED = 1
IMPROVED = 2
OUT_OF_MEMORY = -10
CYCLE = -11

#: A node's index where there is none.
NONE = -1


@struct
class Node(Struct):
    """A stored state; its row follows."""

    g: int
    parent: Int32
    transition: Int32
    #: The next node with this signature that no other dominates.
    sibling: Int32
    #: DOMINATED, or else the solver's own note.
    mark: Int32


NODE_WORDS = 3
DOMINATED = -1


@struct
class Registry(Struct):
    """Nodes, and an open-addressing table from a signature to its first node."""

    kernel: KernelHandle
    budget: Pointer[Budget]
    nodes: Buffer
    count: int
    #: Each holds the top 32 bits of a hash above a node's index plus 1, or is 0.
    slots: Buffer
    slot_bits: int
    signatures: int


def stored_node(registry: Registry, index: int) -> Node:
    """`registry_core.node_at`, for Python."""
    offset = 8 * index * (NODE_WORDS + registry.kernel.width)
    return Node.from_address(address(registry.nodes.words) + offset)


@struct
class Queue(Struct):
    """Pairs of words (f, tie), as a heap or a stack. A tie holds h above the node's index."""

    items: Buffer
    size: int


@struct
class Tally(Struct):
    """What every core keeps up to date."""

    #: The greatest key that a new solution may have.
    limit: int
    f_is_bound: int
    is_float: int
    expanded: int
    generated: int
    #: The best solution's key, its last step, and the node or trail entry that this leaves from.
    solution_f: int
    last_parent: int
    last_transition: int
    #: The state that was being expanded when the kernel reported a fault.
    faulty: Words
