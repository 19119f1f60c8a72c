"""The members of the planning portfolio that try one search after another."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterator
from dataclasses import dataclass

from dypdl_tools.solve.kernels.interface import KernelHandle
from dypdl_tools.solve.native.structs import INT_MAX
from dypdl_tools.solve.portfolio.configurations import (
    BEAMS,
    BOUNDED,
    FINDERS,
    IMPROVERS,
    RESTARTS,
    SECOND_OPINIONS,
    STOCKERS,
)
from dypdl_tools.solve.portfolio.context import Context
from dypdl_tools.solve.portfolio.succession import Leg, Succession
from dypdl_tools.solve.search.greedy import BEAM_CORE, Configuration, GreedySearch
from dypdl_tools.solve.search.improvement import (
    SHORTCUTS_CORE,
    ActionElimination,
    ShortcutSearch,
)
from dypdl_tools.solve.search.plans import ELIMINATION_CORE, start_after
from dypdl_tools.solve.search.width import WIDTH_CORE, WidthSearch, amounts_of

IMPROVING_CORES = (BEAM_CORE, SHORTCUTS_CORE, ELIMINATION_CORE, WIDTH_CORE)
#: The share of the searches that go with a proof, to give it a cost to prune by.
_SHARE_IN_PROOF = 0.15
#: The work of the first sweep for each step of a stretch, and the least of a restart.
_EFFORT_A_STEP, _RESTART_WORK = 4000, 2**24
_STOCKING_SHARE, _STOCKING_WORK = 3.0, 2**28
_LEAST_SPAN, _WIDEST = 8, 2**24


def late_finders(context: Context) -> list[Succession]:
    """For a task whose first plan is slow to come."""
    rows = [_beams(context, BEAMS[:1]), _varied_finders(context)]
    members = [Succession(context.run, row, 1.0) for row in rows]
    return [*members, Succession(context.run, _stockers(context), _STOCKING_SHARE)]


def improvers(context: Context, serves_proof: bool) -> list[Succession]:
    if serves_proof:
        # A best plan spares A* the whole last layer of its search.
        rows = [
            _weighted(context, IMPROVERS[0]),
            _first_plan(context),
            _polish(context),
            _restarts(context),
            _beams(context, BEAMS),
        ]
        return [Succession(context.run, row, _SHARE_IN_PROOF) for row in rows]
    shares = [(_polish(context), 3.0), (_restarts(context), 2.0), (_beams(context, BEAMS), 2.0)]
    shares += [(_weighted(context, row), 0.7) for row in IMPROVERS]
    return [Succession(context.run, row, share) for row, share in shares]


def _weighted(context: Context, row: tuple[Configuration, ...]) -> Iterator[Leg]:
    """Weighted A*: each gives way to the next once it has found a better plan."""
    for configuration in row:
        search = context.search(configuration)
        yield Leg(search, until_plan=configuration is not row[-1])
        if not search.has_found_plan:
            return


@dataclass
class _Arm:
    """A search that is run again and again. The one that has spent least goes next."""

    configuration: Configuration
    most_work: int = _RESTART_WORK
    runs: int = 0
    spent: float = 0.0

    def charge(self, search: GreedySearch) -> None:
        self.runs += 1
        self.spent += max(search.work, _RESTART_WORK / 8) * (0.1 if search.has_improved else 1)


def _beams(context: Context, configurations: tuple[Configuration, ...]) -> Iterator[Leg]:
    """Each with doubling widths."""
    arms = [*map(_Arm, configurations)]
    while arms:
        arm = min(arms, key=lambda each: each.spent)
        search = context.search(arm.configuration._replace(width=2**arm.runs))
        yield Leg(search)
        arm.charge(search)
        if search.is_out_of_memory or 2**arm.runs > _WIDEST:
            arms.remove(arm)


def _varied_finders(context: Context) -> Iterator[Leg]:
    for lap in itertools.count(1):
        for configuration in RESTARTS:
            search = context.search(configuration._replace(seed=lap))
            yield Leg(search, most_work=_RESTART_WORK << lap - 1)


def _stockers(context: Context) -> Iterator[Leg]:
    """They end once a whole round has met no loop."""
    has_loops, most_work = bool(amounts_of(context.run)), _STOCKING_WORK
    for lap in itertools.count():
        if not has_loops:
            return
        has_loops = False
        for configuration in STOCKERS:
            search = context.search(configuration._replace(seed=lap))
            assert isinstance(search, WidthSearch)
            yield Leg(search, most_work)
            has_loops |= search.has_met_loop
        most_work *= 2


def _first_plan(context: Context) -> Iterator[Leg]:
    """For a proof, which has no other search that ignores costs."""
    for lap in itertools.count():
        for configuration in FINDERS:
            if context.run.limit != INT_MAX:
                return
            search = context.search(configuration._replace(seed=lap))
            yield Leg(search, _RESTART_WORK << lap, ends_at_other_plan=True)


def _restarts(context: Context) -> Iterator[Leg]:
    """Searches with varied costs. Every other run keeps a random start of the best plan."""
    run, choices, arms = context.run, random.Random(0), [*map(_Arm, SECOND_OPINIONS + BOUNDED)]
    while True:
        arm, start = min(arms, key=lambda each: each.spent), None
        if arm.runs % 2 and run.steps:
            steps = run.steps[: choices.randrange(len(run.steps))]
            start = start_after(run, context.root, steps)
        search = context.search(arm.configuration._replace(seed=arm.runs), start)
        yield Leg(search, arm.most_work)
        arm.charge(search)
        if search.work >= arm.most_work:
            arm.most_work += arm.most_work // 2


def _polish(context: Context) -> Iterator[Leg | None]:
    """Drop the needless steps of each new plan, and seek shortcuts in the best."""
    run, sweeps = context.run, _sweeps(context)
    while True:
        if context.plans:
            plan = run.steps if any(each is run.steps for each in context.plans) else None
            plan = plan or min(context.plans, key=len)
            context.plans.clear()
            yield Leg(ActionElimination(run, context.root, plan))
        yield Leg(next(sweeps), ends_at_other_plan=True) if run.steps else None


def _sweeps(context: Context) -> Iterator[ShortcutSearch]:
    """Longer stretches, and then more effort for each, while that brings nothing."""
    run = context.run
    for level in itertools.count():
        span, effort = _LEAST_SPAN, _EFFORT_A_STEP << min(level, 24)
        while run.steps and span < 4 * max(len(run.steps), _LEAST_SPAN):
            registry = context.registry(KernelHandle(), uses_dominance=False)
            g_weight = (0.5, 0.1, 1.0)[level % 3] / context.typical_cost
            plan = run.steps
            sweep = ShortcutSearch(run, context.root, registry, plan, span, span * effort, g_weight)
            yield sweep
            span *= 1 if sweep.has_found_plan else 3
