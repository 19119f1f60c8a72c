"""Duplicate and dominance detection."""

from dypdl_tools.solve.kernels.interface import SUCCESSOR_WORDS, KernelHandle, Successor
from dypdl_tools.solve.native.language import (
    as_words,
    inlined,
    native,
    prefetch,
    reserve,
    shift_right,
    view_as,
)
from dypdl_tools.solve.native.structs import Words
from dypdl_tools.solve.search.records import DOMINATED, NODE_WORDS, NONE, Node, Registry

as_node = view_as(Node)
as_successor = view_as(Successor)

LOW_HALF = 2**32 - 1
_MOST_NODES = 2**31 - 2
_MIXER = 0x9E3779B97F4A7C15 - 2**64


@inlined
def node_at(registry: Registry, index: int) -> Node:
    return as_node(registry.nodes.words + index * (NODE_WORDS + registry.kernel.width))


@inlined
def row_of(node: Node) -> Words:
    return as_words(node) + NODE_WORDS


@inlined
def successor_at(kernel: KernelHandle, records: Words, index: int) -> Successor:
    return as_successor(records + index * (SUCCESSOR_WORDS + kernel.width))


@inlined
def successor_row(successor: Successor) -> Words:
    return as_words(successor) + SUCCESSOR_WORDS


@inlined
def copy_words(target: Words, source: Words, count: int) -> None:
    for index in range(count):
        target[index] = source[index]


@inlined
def scramble(word: int) -> int:
    word *= _MIXER
    return word ^ shift_right(word, 32)


@inlined
def hash_signature(kernel: KernelHandle, row: Words) -> int:
    mixed = 1
    for index in range(kernel.signature_end):
        mixed = scramble(mixed ^ row[index])
    return scramble(mixed)


@inlined
def _home(registry: Registry, hashed: int) -> int:
    return shift_right(hashed, 64 - registry.slot_bits)


@inlined
def prefetch_slot(registry: Registry, hashed: int) -> None:
    prefetch(registry.slots.words + _home(registry, hashed))


@inlined
def prefetch_rival(registry: Registry, hashed: int) -> None:
    """Once its slot has arrived, fetch the node that an insertion will likely compare with."""
    place = _home(registry, hashed)
    slot, following = registry.slots.words[place], (place + 1) & ((1 << registry.slot_bits) - 1)
    slot = slot if (slot ^ hashed) >> 32 == 0 else registry.slots.words[following]
    prefetch_node(registry, (slot & LOW_HALF) - 1 if (slot ^ hashed) >> 32 == 0 else 0)


@inlined
def prefetch_node(registry: Registry, index: int) -> None:
    node = node_at(registry, index)
    prefetch(node)
    prefetch(row_of(node) + (registry.kernel.width - 1))


@native
def clear(registry: Registry) -> None:
    """Forget all nodes. The table keeps about the size that they needed."""
    if registry.slot_bits > 4 and 16 * registry.signatures < 1 << registry.slot_bits:
        registry.slot_bits -= 1
    if registry.slot_bits > 0:
        for index in range(1 << registry.slot_bits):
            registry.slots.words[index] = 0
    registry.count = 0
    registry.signatures = 0


@native
def _double_table(registry: Registry) -> bool:
    """Grow in place, so that the old and the new table never take memory together."""
    old_size = 1 << registry.slot_bits if registry.slot_bits > 0 else 0
    bits = max(4, registry.slot_bits + 1)
    if not reserve(registry.slots, 1 << bits, registry.budget[0]):
        return False
    slots = registry.slots.words
    registry.slot_bits = bits
    # Spread the entries first, from the top down. Each then lies near its new home, and a
    # set sign bit in its low half marks it as not yet placed.
    unplaced = 2**31
    for index in range((1 << bits) - 1, -1, -1):
        moved = slots[index >> 1] if index & 1 and index >> 1 < old_size else 0
        slots[index] = moved | unplaced if moved != 0 else 0
    mask = (1 << bits) - 1
    for index in range(1 << bits):
        if slots[index] & unplaced:
            moving = slots[index]
            slots[index] = 0
            while moving != 0:
                place = _home(registry, moving)
                while slots[place] != 0 and not slots[place] & unplaced:
                    place = (place + 1) & mask
                moving, slots[place] = slots[place], moving & ~unplaced
    return True


@inlined
def make_room(registry: Registry, more: int) -> bool:
    """Prepare for so many insertions, which then move nothing; false if memory is out."""
    while 8 * (registry.signatures + more) >= 5 << registry.slot_bits or registry.slot_bits == 0:
        if not _double_table(registry):
            return False
    nodes = registry.count + more
    words = nodes * (NODE_WORDS + registry.kernel.width)
    return nodes <= _MOST_NODES and reserve(registry.nodes, words, registry.budget[0])


@inlined
def _find_slot(registry: Registry, row: Words, hashed: int) -> int:
    """The slot of this signature, or the free one where it belongs."""
    slots = registry.slots.words
    place = _home(registry, hashed)
    while slots[place] != 0:
        if (slots[place] ^ hashed) >> 32 == 0:
            other = row_of(node_at(registry, (slots[place] & LOW_HALF) - 1))
            difference = 0
            for index in range(registry.kernel.signature_end):
                difference |= other[index] ^ row[index]
            if difference == 0:
                break
        place = (place + 1) & ((1 << registry.slot_bits) - 1)
    return place


@inlined
def find(registry: Registry, row: Words, hashed: int) -> int:
    """The newest node with this signature, or NONE."""
    return (registry.slots.words[_find_slot(registry, row, hashed)] & LOW_HALF) - 1


@inlined
def insert(registry: Registry, row: Words, g: int, hashed: int) -> int:
    """Store a state and mark those that it dominates; NONE if one of them dominates it."""
    kernel = registry.kernel
    place = _find_slot(registry, row, hashed)
    first = (registry.slots.words[place] & LOW_HALF) - 1
    if first == NONE:
        registry.signatures += 1
    current, previous = first, NONE
    while current != NONE:
        other = node_at(registry, current)
        if other.mark != DOMINATED:
            theirs = row_of(other)
            ahead, behind = g < other.g, g > other.g
            for index in range(kernel.signature_end, kernel.numbers_end):
                ahead |= row[index] < theirs[index]
                behind |= row[index] > theirs[index]
            for index in range(kernel.numbers_end, kernel.width):
                ahead |= theirs[index] & ~row[index] != 0
                behind |= row[index] & ~theirs[index] != 0
            if not ahead:
                return NONE
            if not behind:
                other.mark = DOMINATED
        if other.mark != DOMINATED:
            previous = current
        elif previous != NONE:
            node_at(registry, previous).sibling = other.sibling
        else:
            first = other.sibling
        current = other.sibling
    index = registry.count
    registry.count = index + 1
    node = node_at(registry, index)
    node.g = g
    node.sibling = first
    node.mark = 0
    copy_words(row_of(node), row, kernel.width)
    registry.slots.words[place] = (hashed & ~LOW_HALF) | (index + 1)
    return index
