"""The members of the planning portfolio that prove: A* searches, and what strengthens them.

One A* has only cheap bounds and one has LM-cut as well; the schedule favours that which has proved
more. Between turns, ways to prune are sought and tables are built, and the searches take them up.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from dypdl_tools.dypdl.model import Step
from dypdl_tools.solve import pruning, symmetry
from dypdl_tools.solve.heuristics.abstractions import LOOKUP_CORE, SPACE_CORE
from dypdl_tools.solve.heuristics.catalogue import HEURISTICS
from dypdl_tools.solve.heuristics.interface import Heuristic
from dypdl_tools.solve.heuristics.relaxed import blind, planning_kernel, relaxation_of
from dypdl_tools.solve.heuristics.tables import with_tables
from dypdl_tools.solve.kernels.interface import DEAD_END
from dypdl_tools.solve.portfolio.schedule import Schedule
from dypdl_tools.solve.portfolio.shares import Cores
from dypdl_tools.solve.run import Run
from dypdl_tools.solve.search import best_first
from dypdl_tools.solve.search.best_first import BestFirstSearch
from dypdl_tools.solve.search.best_first_records import LAZY
from dypdl_tools.solve.search.records import Registry
from dypdl_tools.solve.search.session import report_bound, target_root
from dypdl_tools.support.collector import collector_paused

if TYPE_CHECKING:
    from dypdl_tools.solve.heuristics.abstractions.builder import TableBuilder
    from dypdl_tools.solve.pruning.space import PrunedSpace, Reductions

LMCUT_CORE = "dypdl_tools.solve.heuristics.lmcut_core"
#: Those that only a task of some difficulty loads.
LATER_CORES = (symmetry.CORE, pruning.STUBBORN_CORE, pruning.TUNNEL_CORE, SPACE_CORE, LOOKUP_CORE)

#: The most states of a projection, round by round.
SIZES = (2**11, 2**14, 2**17, 2**19, 2**21, 2**23)
#: An easy task is proved within so many turns, and pays for no preparation.
TURNS_UNPREPARED = 16
#: The work of preparing that goes with each turn: in a proof, and beside searches for plans.
_WORK_IN_PROOF, _WORK_BESIDE = 2**19, 2**17
_PATIENCE = 2**26
#: A proof is far off if the gap is this part of the cost, and so many times the bound's late rise.
_FAR_GAP, _FAR_RISES = 0.25, 6
_TURNS_BEFORE_PROSPECT, _SHARE_WHEN_FAR = 256, 0.25


class Provers:
    """Call `tend` before each turn of the schedule.

    `new_registry` gives a registry with a handle of the kernel. With `only_refutes`, no plan is
    known and other members look for one: then A* joins only once it has something that they lack.
    """

    def __init__(
        self,
        run: Run,
        schedule: Schedule,
        new_registry: Callable[[], Registry],
        only_refutes: bool = False,
    ) -> None:
        self._run, self._schedule, self._new_registry = run, schedule, new_registry
        self._reductions: Reductions | None = None
        self._builder: TableBuilder | None = None
        self._version = self._bytes = self._turns = 0
        #: What had been proved at the last two turns whose number is a power of two.
        self._past_bounds = (0.0, 0.0)
        self._searches: list[_AStar] = []
        self._heuristics: list[Heuristic] = [blind] if run.costs.f_is_bound else []
        self._pace = _WORK_IN_PROOF if run.solver == "lmcut" else _WORK_BESIDE
        self._credit = -TURNS_UNPREPARED * self._pace
        self._stages = self._prepare(only_refutes)
        chosen = HEURISTICS.get(run.options.heuristic or "")
        if only_refutes:
            return
        if self._heuristics and chosen and run.solver == "lmcut":
            self._heuristics.append(chosen)
            self._stages = iter(())
        elif relaxation_of(run).gives_bounds:
            self._heuristics.append(HEURISTICS["lmcut"])
        self._start()

    def tend(self) -> None:
        self._weigh_prospect()
        self._credit += int(self._pace * self._schedule.proof_share)
        while self._credit > 0:
            self._run.checkpoint()
            with collector_paused():
                work = next(self._stages, None)
            self._credit -= 2**62 if work is None else work

    def _weigh_prospect(self) -> None:
        """Where a plan is what counts, a distant bound that barely moves gets less time."""
        run, self._turns = self._run, self._turns + 1
        if self._turns.bit_count() == 1:
            self._past_bounds = (self._past_bounds[1], self._proved)
        if run.solver == "lmcut" or run.cost is None or self._turns < _TURNS_BEFORE_PROSPECT:
            return
        cost, proved = abs(run.cost - (run.costs.blind_bound or 0)), self._proved
        is_far = cost - proved > max(_FAR_GAP * cost, _FAR_RISES * (proved - self._past_bounds[0]))
        self._schedule.proof_share = _SHARE_WHEN_FAR if is_far else 1.0

    @property
    def _proved(self) -> float:
        """The best bound so far, as a heuristic would give it."""
        bound, base = self._run.bound, self._run.costs.blind_bound
        return 0 if bound is None or base is None else abs(bound - base)

    def _start(self) -> None:
        for search in self._searches:
            self._schedule.drop(search)
        self._searches = [
            _AStar(self._run, each, self._new_registry(), self._reductions)
            for each in self._heuristics
        ]
        for search in self._searches:
            self._schedule.add(search)

    def _prepare(self, only_refutes: bool) -> Iterator[int]:
        from dypdl_tools.solve.heuristics.abstractions.builder import TableBuilder
        from dypdl_tools.solve.heuristics.linear.task import fits

        run, kernel = self._run, planning_kernel(self._run)
        cores = Cores(run, [*LATER_CORES, LMCUT_CORE, best_first.CORE])
        while not cores.are_loaded:
            yield self._credit
        if only_refutes and _has_no_relaxed_plan(run):
            self._refute("its relaxation")
        if self._heuristics and not run.options.on_other_solution:
            yield from self._find_pruning(only_refutes)
        if not fits(run.model):
            return
        self._builder = builder = TableBuilder(run, kernel, SIZES[: 4 if only_refutes else None])
        value, spent, patience = 0.0, 0, _PATIENCE
        for work in builder.stages():
            self._take_up(builder)
            spent += work
            if builder.value > max(value * 1.001, self._proved / 2):
                value, patience = builder.value, max(_PATIENCE, 4 * spent)
            # Work counts double while it has long brought no better bound, and then ever more.
            yield work if spent < patience else 2 * work * spent // patience
        self._take_up(builder)

    def _find_pruning(self, only_refutes: bool) -> Iterator[int]:
        from dypdl_tools.solve.heuristics.linear.task import LinearTask, fits
        from dypdl_tools.solve.pruning.dependencies import Dependencies, can_reorder
        from dypdl_tools.solve.pruning.space import Reductions
        from dypdl_tools.solve.symmetry.orbits import find_symmetries

        run, kernel = self._run, planning_kernel(self._run)
        symmetries, dependencies = (yield from find_symmetries(kernel.view)), None
        yield 12_000 * kernel.transition_count
        if fits(run.model) and can_reorder(run.costs.analysis):
            dependencies = Dependencies(run.costs.analysis.derived(LinearTask), kernel.layout)
        self._reductions = Reductions(symmetries, dependencies)
        if symmetries or not only_refutes:
            self._start()

    def _take_up(self, builder: TableBuilder) -> None:
        run = self._run
        if builder.refuted_by:
            self._refute(builder.refuted_by)
        run.allowance.left -= builder.bytes - self._bytes
        self._bytes = builder.bytes
        if builder.version == self._version or not blind(run).is_bound:
            return
        self._version = builder.version
        if not self._searches and builder.has_dead_ends:
            self._start()
        for search in self._searches:
            if search in self._schedule.used:
                search.read(builder)
        if not run.costs.is_float and builder.value < 2**40:
            # A* would report it only once it has evaluated its whole open list again.
            least = int(builder.value * (1 - 1e-10) + 1 - 1e-9)
            report_bound(run, run.costs.key(run.costs.blind_h) + least)

    def _refute(self, reason: str) -> None:
        if self._run.problem.is_exact:
            self._run.say(f"the task has no plan, as shown by {reason}")
        self._run.finish()


class _AStar(BestFirstSearch):
    """It searches a pruned space, given reductions, and takes up better tables as it goes."""

    def __init__(
        self, run: Run, heuristic: Heuristic, registry: Registry, reductions: Reductions | None
    ) -> None:
        self._space: PrunedSpace | None = None
        if reductions:
            from dypdl_tools.solve.pruning.space import PrunedSpace

            self._space = PrunedSpace(run, registry.kernel, reductions)
        self._own = heuristic(run)
        super().__init__(run, LAZY, self._own, registry)
        if self._space:
            work: Any = Registry.work
            self._space.charge_to(ctypes.addressof(self.state.registry) + work.offset)

    def read(self, builder: TableBuilder) -> None:
        handle = with_tables(self.run, builder, self._own)
        handle.estimate.work = self.state.heuristic.estimate.work
        self.state.heuristic = self._handle = handle

    def solution_steps(self, node: int, transition: int) -> list[Step]:
        steps = super().solution_steps(node, transition)
        return self._space.unfold(steps) if self._space else steps


def _has_no_relaxed_plan(run: Run) -> bool:
    """A search may never come to show that."""
    if not relaxation_of(run).gives_bounds:
        return False
    handle, row = HEURISTICS["lmcut"](run), target_root(run).row
    arguments = (handle.context, (ctypes.c_int64 * len(row))(*row), handle.estimate)
    return run.core(LMCUT_CORE).call("evaluate", *arguments) == DEAD_END
