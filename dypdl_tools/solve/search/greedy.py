"""Greedy best-first search and guided beam search: the Python side of their cores."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dypdl_tools.dypdl.expressions import CONTINUOUS
from dypdl_tools.dypdl.model import Step
from dypdl_tools.errors import UnsupportedError
from dypdl_tools.solve.heuristics.interface import Heuristic
from dypdl_tools.solve.native.structs import untouched_words
from dypdl_tools.solve.run import Run
from dypdl_tools.solve.search.greedy_records import (
    CELL_BITS,
    LAPS,
    REAL,
    WHOLE,
    Axis,
    Greedy,
    Grid,
)
from dypdl_tools.solve.search.improvement_records import LAYER_BITS, GuidedBeam
from dypdl_tools.solve.search.member import Member
from dypdl_tools.solve.search.plans import Start, new_walker, offer_plan
from dypdl_tools.solve.search.records import FINISHED, IMPROVED, OUT_OF_MEMORY, Registry, path_to
from dypdl_tools.solve.search.session import collect_counts, new_statistics

CORE = "dypdl_tools.solve.search.greedy_core"
BEAM_CORE = "dypdl_tools.solve.search.guided_beam_core"
#: So many states are tested for having only one way on, before the outcome decides.
_FIRST_CORRIDOR_CREDIT = 50
#: A search that stores more gets less time, or one that evaluates quickly would fill the memory.
_WORDS_AT_FULL_SHARE = 2**24
#: A search gets more time until its work has grown by this factor since its best estimate.
_PATIENCE, _ADVANCING_SHARE = 1.3, 3.0


class Configuration(NamedTuple):
    heuristic: Heuristic
    #: It also tries all of the heuristic's plan at once.
    looks_ahead: bool = False
    #: It generates all successors of a state in one go.
    is_eager: bool = False
    uses_dominance: bool = False
    #: A state is rated by the best estimate on its path.
    is_serial: bool = False
    #: It ignores the estimate: without crowding, it is breadth-first.
    is_blind: bool = False
    #: With it, states go by g / weight + h, and the search goes on after a plan.
    weight: float | None = None
    share: float = 1.0
    #: What each earlier state in its cell adds to an estimate, and the typical steps across a cell.
    crowding: float = 0.0
    steps_a_cell: float = 8.0
    #: It changes the order in which successors are tried.
    seed: int = 0
    #: With it, the search is one pass of beam search.
    width: int | None = None
    #: The beam's layers go by the length of the relaxed plan, and not by depth.
    by_progress: bool = False
    #: With it, the search is width-based, and expands so many states around the end of a loop.
    stage_size: int | None = None
    #: Whatever its weight, it takes only paths that may be better than the best plan.
    is_bounded: bool = False


def _grid(run: Run, steps_a_cell: float) -> Grid:
    layout = run.kernel.layout
    axes = (Axis * layout.width)()
    for field in layout.fields:
        if field.size is None and field.words:
            axes[field.first_word].kind = REAL if field.variable.type is CONTINUOUS else WHOLE
    return Grid(steps_a_cell, layout.width, axes, untouched_words(2**CELL_BITS))


class GreedySearch(Member):
    """`unit` is the cost that 1 of the heuristic stands for. It adds its plans to `plans`."""

    has_found_plan = has_improved = is_out_of_memory = False
    _core = CORE

    def __init__(
        self,
        run: Run,
        start: Start,
        registry: Registry,
        configuration: Configuration,
        unit: float,
        plans: list[Sequence[Step]],
    ) -> None:
        super().__init__(run, self._core)
        self.share = self._full_share = configuration.share
        self._plans, self._prefix = plans, start.steps
        self._best_estimate, self._work_to_best = math.inf, 0
        g_weight = 1 / (unit * (configuration.weight or math.inf))
        transitions = ctypes.c_int64 * run.kernel.transition_count
        self.state = self._greedy = Greedy(
            stats=new_statistics(run),
            registry=registry,
            heuristic=configuration.heuristic(run),
            walker=new_walker(run, start.root),
            is_eager=configuration.is_eager,
            is_serial=configuration.is_serial,
            looks_ahead=configuration.looks_ahead,
            minds_costs=g_weight > 0 or configuration.is_bounded,
            g_weight=g_weight,
            crowding=configuration.crowding,
            grid=_grid(run, configuration.steps_a_cell) if configuration.crowding else Grid(),
            seed=configuration.seed,
            best_estimate=math.inf,
            ready=transitions(),
            choices=transitions(),
            corridor_credit=_FIRST_CORRIDOR_CREDIT,
            guesses=bool(start.steps or configuration.width),
        )
        # An infinite estimate would not fit into the priorities of novel states.
        self._greedy.heuristic.estimate.cap = 0 if configuration.is_blind else 1e300

    def report(self, status: int) -> bool:
        run, state = self.run, self._greedy
        collect_counts(run, state.stats)
        self._adjust_share()
        if status == IMPROVED:
            steps, rejections = [*self._prefix, *self._steps()], run.rejections
            try:
                is_better = offer_plan(run, steps)
            except UnsupportedError:
                # Its numbers are too long to check. Another search may find a shorter plan.
                return False
            state.guesses += not is_better
            self.has_improved |= is_better
            if run.rejections == rejections:
                self._plans.append(steps)
                self.has_found_plan = True
                return bool(state.minds_costs)
        if status == FINISHED and state.guesses == state.walker.faults == 0:
            run.finish()
        self.is_out_of_memory = status == OUT_OF_MEMORY
        return status not in (FINISHED, OUT_OF_MEMORY)

    def _adjust_share(self) -> None:
        state = self._greedy
        if state.best_estimate < self._best_estimate:
            self._best_estimate, self._work_to_best = state.best_estimate, self.work
        is_advancing = self.work < _PATIENCE * self._work_to_best
        words = state.registry.nodes.capacity + state.open.items.capacity + state.trail.capacity
        self.share = self._full_share * (_ADVANCING_SHARE if is_advancing else 1.0)
        self.share *= min(1.0, _WORDS_AT_FULL_SHARE / max(words, 1))

    @property
    def work(self) -> int:
        state = self._greedy
        return state.registry.work + state.walker.work + state.heuristic.estimate.work

    def _steps(self) -> Iterator[Step]:
        trail, stats, step = self._greedy.trail.words, self._greedy.stats, self.run.kernel.step
        for move in [*path_to(self._greedy.registry, stats.last_parent), stats.last_transition]:
            if move >= 0:
                yield step(move)
                continue
            steps: list[Step] = []
            for leg in range(~move + 1, ~move + 1 + 2 * trail[~move], 2):
                if trail[leg] == LAPS:
                    steps *= trail[leg + 1]
                else:
                    steps += [step(trail[leg])] * trail[leg + 1]
            yield from steps


class GuidedBeamSearch(GreedySearch):
    """One pass, for a configuration with a `width` and a `weight`. It proves nothing."""

    _core = BEAM_CORE

    def __init__(
        self,
        run: Run,
        start: Start,
        registry: Registry,
        configuration: Configuration,
        unit: float,
        plans: list[Sequence[Step]],
    ) -> None:
        super().__init__(run, start, registry, configuration, unit, plans)
        self.state = beam = GuidedBeam(
            search=self._greedy,
            width=configuration.width,
            by_progress=configuration.by_progress,
            taken=untouched_words(2**LAYER_BITS),
            moves=(ctypes.c_int64 * (2 * run.kernel.transition_count + 1))(),
        )
        self._greedy = beam.search
