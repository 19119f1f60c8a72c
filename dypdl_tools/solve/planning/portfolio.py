"""Which searches take turns: to find a plan, to improve it, and to prove that none is better."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from dypdl_tools.errors import UnsupportedError
from dypdl_tools.solve.heuristics.records import GOAL_DISTANCE, NEAREST_GOAL, NO_GUIDE, RELAXED_PLAN
from dypdl_tools.solve.kernels.tabled import TabledKernel
from dypdl_tools.solve.native.structs import INT_MAX
from dypdl_tools.solve.planning.lanes import (
    GreedyLane,
    Lane,
    ProofLane,
    Recipe,
    ShorteningLane,
    Workshop,
)
from dypdl_tools.solve.planning.suitability import obstacle
from dypdl_tools.solve.run import Run, Stop
from dypdl_tools.solve.search import best_first

#: The work of one turn: a few milliseconds.
_TURN = 2**20

FINDERS = (
    Recipe(RELAXED_PLAN, balances=True, looks_ahead=True),
    Recipe(NEAREST_GOAL, balances=True, looks_ahead=True),
    Recipe(GOAL_DISTANCE, is_eager=True),
    Recipe(RELAXED_PLAN),
    Recipe(NO_GUIDE, is_eager=True, uses_dominance=True),
)
_WEIGHTS = (5.0, 2.0, 1.2)


def search(run: Run) -> None:
    if reason := obstacle(run.model, run.costs):
        message = f"`{run.solver}` is for planning tasks, and this model is none: {reason}"
        raise UnsupportedError(message, hint="use the solver `auto`")
    with run.compiling():
        run.kernel = kernel = TabledKernel(run.model, run.costs, run.say)
    schedule = Schedule(Workshop(run, kernel))
    try:
        if run.limit == INT_MAX and (run.solver == "gbfs" or not run.costs.f_is_bound):
            _find(schedule)
        if run.costs.f_is_bound:
            _improve_and_prove(schedule)
    finally:
        schedule.clear()
    if run.costs.f_is_bound:
        raise Stop("memory limit")
    # Steps may pay, so nothing can be pruned, and only that solver watches for cycles.
    run.solver = "caasdy"
    best_first.search(run)


class Schedule:
    """Gives each turn to the lane that has had least for its share."""

    def __init__(self, shop: Workshop) -> None:
        self.shop, self.run = shop, shop.run
        self.used: dict[Lane, float] = {}

    def add(self, lane: Lane) -> Lane:
        self.used[lane] = min(self.used.values(), default=0.0)
        return lane

    def drop(self, lane: Lane | None) -> None:
        if lane in self.used:
            del self.used[lane]
            lane.close()

    def clear(self) -> None:
        for lane in list(self.used):
            self.drop(lane)

    def take_turn(self) -> None:
        self.run.checkpoint()
        lane = min(self.used, key=self.used.__getitem__)
        before = lane.work
        goes_on = lane.advance(_TURN)
        self.used[lane] += max(lane.work - before, _TURN) / lane.share
        if not goes_on:
            self.drop(lane)


def _find(schedule: Schedule) -> None:
    shop, run = schedule.shop, schedule.run
    waiting = list(FINDERS)
    while run.steps is None and (waiting or schedule.used):
        if waiting:
            schedule.add(GreedyLane(shop, waiting.pop(0)))
        schedule.take_turn()
    schedule.clear()


def _improve_and_prove(schedule: Schedule) -> None:
    shop, run = schedule.shop, schedule.run
    provers = [schedule.add(ProofLane(shop, uses_landmarks=False))]
    if shop.relaxed.gives_bounds:
        provers.append(schedule.add(ProofLane(shop, uses_landmarks=True)))
    share = 0.3 if run.solver == "lmcut" else 3.0
    recipe = Recipe(RELAXED_PLAN, balances=True, looks_ahead=True, uses_dominance=True, share=share)
    weights = list(_WEIGHTS)
    improver, shortener, shortened, limit = None, None, None, None
    while schedule.used:
        if run.limit != limit:
            limit = run.limit
            if weights:
                schedule.drop(improver)
                improver = schedule.add(GreedyLane(shop, recipe._replace(weight=weights.pop(0))))
        if run.steps is not shortened and shortener not in schedule.used:
            shortened, shortener = run.steps, schedule.add(ShorteningLane(shop))
        schedule.take_turn()
