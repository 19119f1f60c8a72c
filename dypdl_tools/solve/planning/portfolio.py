"""Which searches take turns: to find a plan, to improve it, and to prove that none is better."""

from __future__ import annotations

import ctypes
import itertools

from dypdl_tools.errors import UnsupportedError
from dypdl_tools.solve.heuristics.records import ADDITIVE, GOAL_DISTANCE, NEAREST_GOAL, RELAXED_PLAN
from dypdl_tools.solve.kernels.interface import DEAD_END
from dypdl_tools.solve.kernels.tabled import TabledKernel
from dypdl_tools.solve.kernels.tabled.records import packed
from dypdl_tools.solve.native.loader import load_cores
from dypdl_tools.solve.native.structs import INT_MAX
from dypdl_tools.solve.planning.cores import CORES, FINDING_CORES, LANDMARKS
from dypdl_tools.solve.planning.lanes import (
    GreedyLane,
    ProofLane,
    Recipe,
    ShorteningLane,
)
from dypdl_tools.solve.planning.schedule import Schedule
from dypdl_tools.solve.planning.suitability import obstacle
from dypdl_tools.solve.planning.workshop import Workshop
from dypdl_tools.solve.run import Run, Stop
from dypdl_tools.solve.search import best_first

#: They join in this order, the next after so many turns, as most tasks need only the first few.
_TURNS_ALONE = 4
FINDERS = (
    Recipe(RELAXED_PLAN, balances=True, looks_ahead=True),
    Recipe(NEAREST_GOAL, balances=True, looks_ahead=True),
    Recipe(GOAL_DISTANCE, is_eager=True, uses_novelty=False, share=0.5),
    Recipe(RELAXED_PLAN, uses_dominance=True),
    Recipe(GOAL_DISTANCE, is_eager=True, is_serial=True, uses_dominance=True),
    Recipe(
        GOAL_DISTANCE,
        is_eager=True,
        is_blind=True,
        uses_dominance=True,
        uses_novelty=False,
        share=0.5,
    ),
    Recipe(ADDITIVE, uses_dominance=True, share=0.5),
)
_TURNS_BEFORE_DOUBT = 100
_IMPROVER = Recipe(
    balances=True, looks_ahead=True, uses_dominance=True, uses_novelty=False, share=3
)
_TURNS_WITHOUT_BOUND = 500
_WEIGHTS = (5.0, 2.0, 1.2)


def search(run: Run) -> None:
    if reason := obstacle(run.model, run.costs):
        message = f"`{run.solver}` is for planning tasks, and this model is none: {reason}"
        raise UnsupportedError(message, hint="use the solver `auto`")
    with run.compiling():
        load_cores(FINDING_CORES if run.options.first else CORES, run.say)
        run.kernel = kernel = TabledKernel(run.model, run.costs, run.say)
    schedule = Schedule(Workshop(run, kernel))
    try:
        if run.limit == INT_MAX and (run.solver == "gbfs" or not run.costs.f_is_bound):
            _find(schedule)
        _improve_and_prove(schedule)
    finally:
        schedule.close()
    if run.costs.f_is_bound:
        raise Stop("memory limit")
    # Steps may pay, so nothing can be pruned, and only that solver watches for cycles.
    run.solver = "caasdy"
    best_first.search(run)


def _find(schedule: Schedule) -> None:
    shop, run = schedule.shop, schedule.run
    waiting = list(FINDERS)
    for turn in itertools.count():
        if run.steps is not None or not (waiting or schedule.used):
            break
        if turn == _TURNS_BEFORE_DOUBT and _is_hopeless(shop):
            run.finish()
        if waiting and (turn % _TURNS_ALONE == 0 or not schedule.used):
            schedule.add(GreedyLane(shop, waiting.pop(0)))
        schedule.take_turn()
    schedule.clear()


def _is_hopeless(shop: Workshop) -> bool:
    """Whether even the relaxation has no solution, which a search may never come to show."""
    if not shop.relaxed.gives_bounds:
        return False
    row = packed(ctypes.c_int64, shop.root.row)
    return shop.run.core(LANDMARKS).call("bound", shop.relaxed.cuts(), row) == DEAD_END


def _improve_and_prove(schedule: Schedule) -> None:
    shop, run = schedule.shop, schedule.run
    if run.costs.f_is_bound:
        schedule.add(ProofLane(shop, uses_landmarks=False))
    if shop.relaxed.gives_bounds:
        schedule.add(ProofLane(shop, uses_landmarks=True))
    recipe = _IMPROVER._replace(share=0.3) if run.solver == "lmcut" else _IMPROVER
    weights = list(_WEIGHTS)
    improver, shortener, shortened, limit = None, None, None, None
    for _ in itertools.count() if run.costs.f_is_bound else range(_TURNS_WITHOUT_BOUND):
        if run.limit != limit and weights:
            limit = run.limit
            schedule.drop(improver)
            improver = schedule.add(GreedyLane(shop, recipe._replace(weight=weights.pop(0))))
        if run.steps is not shortened and shortener not in schedule.used:
            shortened, shortener = run.steps, schedule.add(ShorteningLane(shop))
        if not schedule.used:
            return
        schedule.take_turn()
