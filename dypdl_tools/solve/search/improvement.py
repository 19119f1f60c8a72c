"""The searches that rework a given plan: the Python side of their cores."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from contextlib import suppress

from dypdl_tools.dypdl.model import Step
from dypdl_tools.errors import UnsupportedError
from dypdl_tools.solve.heuristics.relaxed import relaxation_of
from dypdl_tools.solve.native.structs import Words
from dypdl_tools.solve.run import Run
from dypdl_tools.solve.search.improvement_records import Elimination, Needs, Shortcuts
from dypdl_tools.solve.search.member import Member
from dypdl_tools.solve.search.plans import ELIMINATION_CORE, new_walker, numbered, offer_plan
from dypdl_tools.solve.search.records import FINISHED, IMPROVED, OUT_OF_MEMORY, PAUSED, Registry
from dypdl_tools.solve.search.session import Root

SHORTCUTS_CORE = "dypdl_tools.solve.search.shortcuts_core"
#: A short horizon takes linear time, and leaves a shorter plan for the longer ones.
_FIRST_HORIZON, _HORIZON_GROWTH = 32, 16
#: About the work that it takes to check one step of a plan, a few times over.
_CHECK_WORK = 100_000


def _offer(run: Run, steps: Words, length: int) -> bool:
    # A plan whose numbers are too long to check is passed over.
    with suppress(UnsupportedError):
        return offer_plan(run, [run.kernel.step(steps[index]) for index in range(length)])
    return False


def _can_follow(
    run: Run, root: Root, steps: Words | ctypes.Array[ctypes.c_int64], length: int
) -> bool:
    """Whether the kernel takes every step. A valid plan may overflow its numbers, or be rounded."""
    return bool(
        run.core(ELIMINATION_CORE).call("walk", new_walker(run, root), steps, length) == length
    )


class ActionElimination(Member):
    """Drops needless steps from a plan, in passes with a growing horizon."""

    share = 4.0
    state: Elimination

    def __init__(self, run: Run, root: Root, plan: Sequence[Step]) -> None:
        super().__init__(run, ELIMINATION_CORE)
        self._root, walkers = root, (new_walker(run, root) for _ in range(3))
        steps, kept = numbered(run, plan), (ctypes.c_int64 * len(plan))()
        self.state = Elimination(*walkers, steps, kept, len(plan), _FIRST_HORIZON)
        self._follows = _can_follow(run, root, steps, len(plan))

    def search(self, work: int) -> int:
        return super().search(work) if self._follows else FINISHED

    def report(self, status: int) -> bool:
        state = self.state
        if status == PAUSED:
            return True
        # A cheaper start can make a later negative cost overflow, so each pass is checked.
        if not (self._follows and _can_follow(self.run, self._root, state.steps, state.done)):
            return False
        if status == IMPROVED:
            _offer(self.run, state.steps, state.done)
        if state.horizon >= state.length:
            return False
        state.length, state.done, state.position = state.done, 0, 0
        state.horizon *= _HORIZON_GROWTH
        self._root.write(state.prefix.here)
        return True

    @property
    def work(self) -> int:
        return self.state.old.work + self.state.new.work


class ShortcutSearch(Member):
    """One sweep over a plan, which solves each stretch of `span` steps again with `effort` work.

    States go by `g_weight * g` plus their distance from the end of the stretch.
    """

    state: Shortcuts
    has_found_plan = False

    def __init__(
        self,
        run: Run,
        root: Root,
        registry: Registry,
        plan: Sequence[Step],
        span: int,
        effort: int,
        g_weight: float,
    ) -> None:
        super().__init__(run, SHORTCUTS_CORE)
        relaxation, operator_starts = relaxation_of(run).for_regression()
        needs = Needs(
            relaxation=relaxation,
            operator_starts=operator_starts,
            masks=(ctypes.c_int64 * (len(root.row) + 1))(),
            least=(ctypes.c_double * relaxation.form_count)(),
            is_open=(ctypes.c_int64 * relaxation.fact_count)(),
        )
        self.state = Shortcuts(
            walker=new_walker(run, root),
            registry=registry,
            needs=needs,
            is_float=run.costs.is_float,
            g_weight=g_weight,
            span=span,
            effort=effort,
        )
        steps = numbered(run, plan)
        self._follows = _can_follow(run, root, steps, len(plan))
        self._has_started = self._follows and self.core.call("start", self.state, steps, len(plan))
        self._offered_at = 0

    def search(self, work: int) -> int:
        if not self._follows:
            return FINISHED
        return super().search(work) if self._has_started else OUT_OF_MEMORY

    def report(self, status: int) -> bool:
        run, state = self.run, self.state
        run.expanded, state.expanded = run.expanded + state.expanded, 0
        # A check of the plan takes Python long, so it waits until as much work has been done.
        is_due = status != PAUSED or self.work - self._offered_at > _CHECK_WORK * state.length
        if self._has_started and is_due and state.cost <= run.limit:
            self._offered_at = self.work
            self.has_found_plan |= _offer(run, state.steps.words, state.length)
        return status == PAUSED

    @property
    def work(self) -> int:
        state = self.state
        return state.registry.work + state.walker.work + state.needs.relaxation.work
