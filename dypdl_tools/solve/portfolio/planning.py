"""The portfolio for planning tasks: it finds a plan, improves it, and proves it optimal."""

from __future__ import annotations

import itertools
from contextlib import closing

from dypdl_tools.errors import EvaluationError, UnsupportedError
from dypdl_tools.solve.heuristics.catalogue import HEURISTICS
from dypdl_tools.solve.heuristics.relaxed import (
    INADMISSIBLE_CORE,
    planning_kernel,
)
from dypdl_tools.solve.native.loader import load_cores
from dypdl_tools.solve.native.structs import INT_MAX
from dypdl_tools.solve.portfolio.configurations import FINDERS
from dypdl_tools.solve.portfolio.context import Context
from dypdl_tools.solve.portfolio.proving import LMCUT_CORE, Provers
from dypdl_tools.solve.portfolio.restarts import IMPROVING_CORES, improvers, late_finders
from dypdl_tools.solve.portfolio.schedule import Schedule
from dypdl_tools.solve.portfolio.succession import Succession
from dypdl_tools.solve.run import Run, Stop, unchecked
from dypdl_tools.solve.search import best_first, greedy
from dypdl_tools.solve.search.greedy import Configuration
from dypdl_tools.solve.search.records import Registry
from dypdl_tools.solve.search.session import chosen_heuristic, target_root

_KERNEL_CORE = "dypdl_tools.solve.kernels.interpreted.kernel_core"
_FINDING_CORES = (_KERNEL_CORE, INADMISSIBLE_CORE, greedy.CORE)
CORES = (*_FINDING_CORES, LMCUT_CORE, best_first.CORE, *IMPROVING_CORES)

#: The turns after which the next finder joins, and after which a plan's existence is doubted.
_TURNS_ALONE, _TURNS_BEFORE_DOUBT = 4, 100
#: With negative costs, the turns for which plans are improved before the exhaustive search.
_TURNS_WITHOUT_BOUND = 500
#: The turns after which restarts join the finders, and that they get once memory has run out.
_TURNS_BEFORE_RESTARTS, _LAST_TURNS = 40, 200


def search(run: Run) -> None:
    planning_kernel(run)
    with run.compiling():
        load_cores(_FINDING_CORES if run.options.first else CORES, run.say)
    if run.options.heuristic and not chosen_heuristic(run).is_bound and run.solver == "lmcut":
        message = f"`{run.options.heuristic}` is no bound, so `lmcut` can prove nothing with it"
        raise UnsupportedError(message, hint="use the heuristic `hmax` or `lmcut`")
    try:
        _Portfolio(run).search_despite_faults()
    except UnsupportedError as error:
        if run.steps is None:
            raise
        raise Stop(unchecked(error)) from None


def _has_main_member(schedule: Schedule) -> bool:
    """Restarts never end by themselves."""
    return not all(isinstance(member, Succession) for member in schedule.used)


class _Portfolio:
    def __init__(self, run: Run) -> None:
        self.run, self.root = run, target_root(run)
        self._chosen = HEURISTICS.get(run.options.heuristic or "")
        self._context = Context(run, self.root)

    def search_despite_faults(self) -> None:
        """A number beyond the machine's ends the proof, but a greedy search can leave it aside."""
        run = self.run
        try:
            self._search()
        except EvaluationError:
            if not run.problem.has_unbounded_numbers:
                raise
            if run.costs.f_is_bound:
                with closing(Schedule(run)) as schedule:
                    self._find(schedule)
                    self._improve(schedule)
            if not run.problem.is_exact:
                run.finish()
            raise

    def _search(self) -> None:
        run = self.run
        with closing(Schedule(run)) as schedule:
            if run.solver == "gbfs" or not run.costs.f_is_bound:
                self._find(schedule)
            provers = Provers(run, schedule, self._proving_registry)
            self._improve(schedule, provers)
        if run.costs.f_is_bound:
            raise Stop("memory limit")
        # With negative costs nothing can be pruned, and only that solver watches for cycles.
        run.solver = "caasdy"
        best_first.search(run)

    def _find(self, schedule: Schedule) -> None:
        waiting = [Configuration(self._chosen)] if self._chosen else list(FINDERS)
        refuters = Provers(self.run, schedule, self._proving_registry, only_refutes=True)
        for turn in itertools.count():
            if self.run.limit != INT_MAX or not (waiting or _has_main_member(schedule)):
                break
            if turn == _TURNS_BEFORE_RESTARTS and not self._chosen:
                for member in late_finders(self._context):
                    schedule.add(member)
            if turn >= _TURNS_BEFORE_DOUBT:
                refuters.tend()
            if waiting and (turn % _TURNS_ALONE == 0 or not _has_main_member(schedule)):
                schedule.add(self._context.search(waiting.pop(0)))
            schedule.take_turn()
        schedule.clear()

    def _improve(self, schedule: Schedule, provers: Provers | None = None) -> None:
        """Run the searches for better plans beside the members that the schedule already has."""
        serves_proof = provers is not None and self.run.solver == "lmcut"
        for member in improvers(self._context, serves_proof):
            schedule.add(member)
        turns_left = _LAST_TURNS if self.run.costs.f_is_bound else _TURNS_WITHOUT_BOUND
        while schedule.used and turns_left > 0:
            turns_left -= not (self.run.costs.f_is_bound and _has_main_member(schedule))
            if provers:
                provers.tend()
            schedule.take_turn()

    def _proving_registry(self) -> Registry:
        return self._context.registry(self.run.kernel.handle(), uses_dominance=True)
