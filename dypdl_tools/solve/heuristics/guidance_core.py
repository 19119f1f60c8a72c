"""Estimates that guide a greedy search. None of them is a bound."""

from dypdl_tools.solve.heuristics.novelty_core import rate_novelty
from dypdl_tools.solve.heuristics.reading_core import read_state
from dypdl_tools.solve.heuristics.records import (
    ADDITIVE,
    GOAL,
    GOAL_DISTANCE,
    NEAREST_GOAL,
    NO_GUIDE,
    UNREACHED,
    Guide,
    Relaxation,
)
from dypdl_tools.solve.heuristics.relaxed_plan_core import extract_plan
from dypdl_tools.solve.heuristics.subgoaling_core import explore, start_exploring
from dypdl_tools.solve.kernels.interface import DEAD_END
from dypdl_tools.solve.kernels.tabled.records import ABSENT
from dypdl_tools.solve.native.language import entry, inlined, native
from dypdl_tools.solve.native.structs import Words

#: In steps: one open goal more outweighs any plan for the nearest goal.
_OPEN_GOAL = 1e6


@native
def _gap(relaxation: Relaxation, index: int) -> float:
    """How far a fact is from true: in strides for a limit, and 1 for a bit."""
    fact = relaxation.facts[index]
    if relaxation.distances[index] < UNREACHED:
        return relaxation.distances[index]
    if fact.form == ABSENT:
        return 1.0
    stride = relaxation.forms[fact.form].stride
    return min((fact.threshold - relaxation.values[fact.form]) / (stride or 1.0), 1e100)


@inlined
def _goal_distance(relaxation: Relaxation) -> float:
    for place in range(relaxation.goal_axiom_count):
        axiom = relaxation.operators[relaxation.goal_axioms[place]]
        total, fact = 0.0, relaxation.adds[axiom.first_add]
        for index in range(axiom.first_need, axiom.end_need):
            total += _gap(relaxation, relaxation.needs[index])
        relaxation.distances[fact] = min(relaxation.distances[fact], total)
    total = 0.0
    for place in range(relaxation.goal_count):
        total += _gap(relaxation, relaxation.goals[place])
    relaxation.work += 3 * relaxation.goal_axiom_count + relaxation.goal_count
    return total


@entry
def estimate(guide: Guide, row: Words) -> int:
    """Set the guide's estimate and plan. DEAD_END is a guess, and proves nothing."""
    relaxation = guide.relaxation
    read_state(relaxation, row)
    guide.plan_size = 0
    if guide.kind == NO_GUIDE or guide.kind == GOAL_DISTANCE:
        guide.estimate = 0.0 if guide.kind == NO_GUIDE else _goal_distance(relaxation)
        rate_novelty(guide)
        return 0
    start_exploring(guide)
    target = explore(guide, guide.kind == NEAREST_GOAL)
    if target == ABSENT:
        return DEAD_END
    extract_plan(guide, target)
    if guide.kind == ADDITIVE:
        guide.estimate = relaxation.distances[GOAL]
    elif guide.kind == NEAREST_GOAL:
        for place in range(relaxation.goal_count):
            is_open = relaxation.distances[relaxation.goals[place]] > 0
            guide.estimate += _OPEN_GOAL * guide.step_cost * is_open
    rate_novelty(guide)
    return 0
