"""The queue of Dijkstra's algorithm: a binary heap whose items can be found and moved up."""

from typing import Any, Protocol

from dypdl_tools.solve.native.language import inlined, native
from dypdl_tools.solve.native.structs import Floats


class ByDistance(Protocol):
    """A struct with a heap of numbered items, and one more than each item's place in it."""

    distances: Floats
    heap: Any
    places: Any
    heap_size: int
    work: int


@inlined
def _seat(queue: ByDistance, item: int, place: int) -> None:
    queue.heap[place] = item
    queue.places[item] = place + 1


@native
def lower_distance(queue: ByDistance, item: int, distance: float) -> None:
    """Give an item a smaller distance, and queue it."""
    queue.distances[item] = distance
    place = queue.places[item] - 1
    if place < 0:
        place = queue.heap_size
        queue.heap_size += 1
    while place > 0 and queue.distances[queue.heap[(place - 1) >> 1]] > distance:
        _seat(queue, queue.heap[(place - 1) >> 1], place)
        place = (place - 1) >> 1
    _seat(queue, item, place)


@native
def take_nearest(queue: ByDistance) -> int:
    heap, distances = queue.heap, queue.distances
    queue.heap_size -= 1
    queue.work += 10
    nearest, last, place = heap[0], heap[queue.heap_size], 0
    while 2 * place + 1 < queue.heap_size:
        child = 2 * place + 1
        child += distances[heap[child + 1]] < distances[heap[child]]
        if distances[heap[child]] >= distances[last]:
            break
        _seat(queue, heap[child], place)
        place = child
    _seat(queue, last, place)
    queue.places[nearest] = 0
    return nearest
