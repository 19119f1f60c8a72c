"""Runs `beam_core` on threads, and reads its solutions and bounds."""

from __future__ import annotations

import ctypes
import functools
import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from dypdl_tools.dypdl.model import Step
from dypdl_tools.solve.kernels.interface import SUCCESSOR_WORDS
from dypdl_tools.solve.native.structs import INT_MAX, address, untouched_words
from dypdl_tools.solve.run import Run
from dypdl_tools.solve.search.beam_records import (
    ABORT_SIGNAL,
    BATCH,
    TOO_DEEP,
    Bulletin,
    Link,
    Neighbourhood,
    Team,
    Worker,
)
from dypdl_tools.solve.search.cycles import CycleWatch
from dypdl_tools.solve.search.lanes import Lanes
from dypdl_tools.solve.search.member import give_back
from dypdl_tools.solve.search.other_solutions import OtherSolutions
from dypdl_tools.solve.search.records import FINISHED, NONE, PAUSED, Registry
from dypdl_tools.solve.search.session import (
    Pace,
    Root,
    chosen_heuristic,
    collect_counts,
    new_statistics,
    report_bound,
)

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

CORE = "dypdl_tools.solve.search.beam_core"
UNBOUNDED = 2**40
#: A thread with a smaller share of the beam spends more time waiting than it saves.
_LEAST_QUOTA = 128
#: Between slices all threads but one sleep, and some take milliseconds to wake.
_TEAM_STRETCH = 3


class Outcome(NamedTuple):
    #: Nothing was left out that could have led to a better solution.
    is_exact: bool
    improved: bool


class BeamTeam:
    """Its buffers serve one search after another."""

    def __init__(self, run: Run) -> None:
        self.run, threads = run, run.options.threads
        self._core = run.core(CORE)
        with run.compiling():
            states_recur = not run.costs.analysis.is_layered
            self._paths_end = run.costs.analysis.paths_end
        self._pool: ThreadPoolExecutor | None = None
        self._team = Team(
            keep_all_layers=run.options.keep_all_layers or states_recur,
            bulletins=(Bulletin * (2 * threads))(),
            signals=(ctypes.c_int64 * (2 * ABORT_SIGNAL))(),
        )
        self._lanes = Lanes(run, self._team)
        self._others = OtherSolutions(run)
        self._workers = [self._new_worker(0)]
        self._pace = Pace(run)
        self._step = functools.cache(run.kernel.step)

    def _new_worker(self, index: int) -> Worker:
        run, heuristic = self.run, chosen_heuristic(self.run)
        handle = run.kernel.handle()
        records = BATCH + run.kernel.transition_count
        return Worker(
            stats=new_statistics(run, heuristic),
            heuristic=heuristic,
            registry=Registry(handle, ctypes.pointer(run.allowance)),
            team=ctypes.pointer(self._team),
            index=index,
            lists_all=self._others.are_wanted,
            batch=untouched_words(records * (SUCCESSOR_WORDS + handle.width)),
            addressees=untouched_words(records) if run.options.threads > 1 else None,
        )

    def close(self) -> None:
        self._team.signals[ABORT_SIGNAL] = 1
        if self._pool:
            self._pool.shutdown()
        self._lanes.close()
        for worker in self._workers:
            give_back(self.run, worker)

    def search(
        self,
        root: Root,
        width: int,
        prefix: Sequence[Step] = (),
        neighbourhood: Neighbourhood | None = None,
    ) -> Outcome:
        """One beam search from the state that `prefix` leads to."""
        turns = self.searching(root, width, prefix, neighbourhood)
        try:
            while True:
                next(turns)
        except StopIteration as end:
            return end.value

    def searching(
        self,
        root: Root,
        width: int,
        prefix: Sequence[Step] = (),
        neighbourhood: Neighbourhood | None = None,
    ) -> Generator[None, None, Outcome]:
        """As `search`, but it yields between slices, while others may find better solutions."""
        run, team, first_limit = self.run, self._team, self.run.limit
        is_whole = not prefix and (neighbourhood is None or neighbourhood.free_layers == UNBOUNDED)
        workers = self._begin(root, width, neighbourhood)
        watch = CycleWatch(run)
        status = PAUSED
        while status == PAUSED:
            yield
            for worker in workers:
                if run.limit < worker.stats.limit:
                    # Only a solution of its own ends a search early.
                    is_own = worker.stats.limit < worker.first_limit
                    worker.first_limit = INT_MAX if is_own else run.limit
                    worker.stats.limit = run.limit
            status = self._pace.timed(lambda work: self._advance(workers, work))
            self._collect(workers, prefix, status)
            common = workers[0].common
            if is_whole and status != FINISHED:
                self._report_bound(workers)
            watch.look(lambda: [*prefix, *self._newest_path(workers)])
        if status == TOO_DEEP and not team.keep_all_layers:
            team.keep_all_layers = True
            return (yield from self.searching(root, width, prefix, neighbourhood))
        limit = min(run.limit, common.limit)
        f_is_bound = bool(workers[0].stats.f_is_bound)
        nothing_lost = not common.has_dropped or (f_is_bound and common.dropped_f > limit)
        is_exact = nothing_lost and common.waiting == 0
        if is_whole and is_exact:
            run.finish()
        if is_whole:
            self._report_bound(workers)
        return Outcome(is_exact, run.limit < first_limit)

    def _begin(self, root: Root, width: int, neighbourhood: Neighbourhood | None) -> list[Worker]:
        run, team = self.run, self._team
        team.threads = max(1, min(run.options.threads, width // _LEAST_QUOTA))
        team.quota = -(-min(width, UNBOUNDED) // team.threads)
        self._pace.stretch = _TEAM_STRETCH if team.threads > 1 else 1
        if team.threads > 1:
            self._lanes.prepare()
        team.most_layers = self._most_layers(width)
        team.neighbourhood = neighbourhood or Neighbourhood()
        team.is_restricted = neighbourhood is not None and neighbourhood.free_layers != UNBOUNDED
        team.signals[0] = 0
        self._workers += map(self._new_worker, range(len(self._workers), team.threads))
        workers = self._workers[: team.threads]
        root.write(workers[0].batch)
        for worker in workers:
            worker.stats.limit = run.limit
            run.check(self._core.call("begin", worker, int(worker.index == 0)), worker.stats.faulty)
        return workers

    def _most_layers(self, width: int) -> int:
        """Past this depth, a narrow beam is likely going round in circles or off to infinity."""
        if self._paths_end:
            return INT_MAX
        objects = sum(kind.count for kind in self.run.model.objects)
        if not self._team.keep_all_layers:
            return 64 + 8 * objects
        return (1024 + 8 * objects) * math.isqrt(width)

    def _advance(self, workers: list[Worker], work: int) -> int:
        if len(workers) == 1:
            return self._core.call("run", workers[0], work)
        if self._pool is None:
            from concurrent.futures import ThreadPoolExecutor

            self._pool = ThreadPoolExecutor(self.run.options.threads - 1)
        others = [self._pool.submit(self._core.call, "run", each, work) for each in workers[1:]]
        status = self._core.call("run", workers[0], work)
        for other in others:
            other.result()
        return status

    def _collect(self, workers: list[Worker], prefix: Sequence[Step], status: int) -> None:
        run = self.run
        for worker in workers:
            collect_counts(run, worker.stats)
        for worker in workers:
            self._others.drain(worker.met, lambda link: [*prefix, *self._path(link)])
        if finders := [worker for worker in workers if worker.solutions]:
            best = min(finders, key=lambda worker: worker.stats.solution_f)
            for worker in finders:
                worker.solutions = 0
            path = self._path(best.stats.last_parent)
            last = run.kernel.step(best.stats.last_transition)
            run.offer([*prefix, *path, last], run.costs.cost(best.stats.solution_f))
        for worker in workers if status < 0 else ():
            run.check(worker.own.status, worker.stats.faulty)

    def _report_bound(self, workers: list[Worker]) -> None:
        keys = [key for worker in workers for key in (worker.least_f, worker.own.dropped_f)]
        if workers[0].stats.f_is_bound:
            report_bound(self.run, min(keys))

    def _newest_path(self, workers: list[Worker]) -> list[Step]:
        worker = max(workers, key=lambda each: each.beam_size)
        last = (worker.trail_size - 1) * len(workers) + worker.index
        return self._path(last) if worker.trail_size else []

    def _path(self, link_number: int) -> list[Step]:
        trails = [address(worker.trail.words) for worker in self._workers]
        threads, size = self._team.threads, ctypes.sizeof(Link)
        steps: list[Step] = []
        while True:
            link = Link.from_address(trails[link_number % threads] + link_number // threads * size)
            if link.parent == NONE:
                return steps[::-1]
            steps.append(self._step(link.transition))
            link_number = link.parent


@contextmanager
def beam_team(run: Run) -> Iterator[BeamTeam]:
    team = BeamTeam(run)
    try:
        yield team
    finally:
        team.close()
