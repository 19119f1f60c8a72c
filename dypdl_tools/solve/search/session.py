"""What the Python sides of all the cores have in common."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from dypdl_tools.dypdl.model import State
from dypdl_tools.solve.heuristics.interface import HeuristicHandle
from dypdl_tools.solve.kernels.interface import SUCCESSOR_WORDS, Successor
from dypdl_tools.solve.native.structs import INT_MAX, INT_MIN, Words, address
from dypdl_tools.solve.search.records import NONE, Statistics

if TYPE_CHECKING:
    from dypdl_tools.solve.run import Run

_SLICE_SECONDS = 0.02
#: A slice that is cut for cheap states must not last long if costly ones follow.
_MOST_WORK = 2**16


class Root(NamedTuple):
    """The state that a search starts from. Its costs are keys."""

    f: int
    h: int
    g: int
    row: list[int]

    def write(self, words: Words) -> None:
        """Write it as a `Successor` and its row."""
        first = Successor.from_address(address(words))
        first.f, first.h, first.g = self.f, self.h, self.g
        first.transition, first.is_base = NONE, False
        for index, word in enumerate(self.row):
            words[SUCCESSOR_WORDS + index] = word


def root_at(run: Run, state: State, g: float) -> Root:
    costs, bound = run.costs, run.semantics.dual_bound(state)
    h = costs.blind_h if bound is None else bound
    return Root(
        costs.key(costs.combine(g, h)), costs.key(h), costs.key(g), run.kernel.encode(state)
    )


def target_root(run: Run) -> Root:
    assert run.model.target is not None
    # The first evaluation of the dual bounds compiles them.
    with run.compiling():
        root = root_at(run, run.model.target, run.costs.identity)
    report_bound(run, root.f)
    return root


def report_bound(run: Run, key: int) -> None:
    if run.costs.f_is_bound and INT_MIN < key < INT_MAX:
        run.raise_bound(run.costs.cost(key))


def chosen_heuristic(run: Run) -> HeuristicHandle:
    """A new handle of the heuristic that the options name, or an empty one."""
    if not run.options.heuristic:
        return HeuristicHandle()
    from dypdl_tools.solve.heuristics.catalogue import HEURISTICS

    return HEURISTICS[run.options.heuristic](run)


def new_statistics(run: Run, heuristic: HeuristicHandle | None = None) -> Statistics:
    """`heuristic` is one that the search adds into f."""
    only_orders = heuristic is not None and heuristic.evaluate and not heuristic.is_bound
    is_bound = run.costs.f_is_bound
    return Statistics(run.limit, is_bound and not only_orders, is_bound, run.costs.is_float)


def collect_counts(run: Run, stats: Statistics) -> None:
    run.expanded += stats.expanded
    run.generated += stats.generated
    stats.expanded = stats.generated = 0


class Pace:
    """Amounts of work that each take some milliseconds, with the limits checked between them."""

    def __init__(self, run: Run) -> None:
        self._run, self._work = run, 16
        #: Slices are so many times as long as usual.
        self.stretch = 1

    def timed(self, search: Callable[[int], int]) -> int:
        """Call `search` with the next amount, and return its status."""
        self._run.checkpoint()
        began = time.monotonic()
        status = search(self._work)
        growth = self.stretch * _SLICE_SECONDS / max(time.monotonic() - began, 1e-6)
        self._work = max(1, min(int(self._work * min(growth, 8)), self.stretch * _MOST_WORK))
        return status


def slices(run: Run) -> Iterator[int]:
    """Amounts of work that each take some milliseconds, with the limits checked between them."""
    work = 16
    while True:
        run.checkpoint()
        began = time.monotonic()
        yield work
        growth = _SLICE_SECONDS / max(time.monotonic() - began, 1e-6)
        work = max(1, min(int(work * min(growth, 8)), _MOST_WORK))
