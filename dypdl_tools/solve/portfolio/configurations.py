"""The greedy searches for planning tasks. No one of them does well on every kind of task."""

from dataclasses import replace
from math import inf

from dypdl_tools.solve.heuristics.relaxed import RelaxedEstimate
from dypdl_tools.solve.search.greedy import Configuration

_PLAIN = RelaxedEstimate("relaxed_plan", rates_novelty=True, counts_steps=True)
_BALANCED = replace(_PLAIN, balances=True)
_GOAL_BY_GOAL = replace(_BALANCED, entry="nearest_goal")
_ADDITIVE = replace(_PLAIN, entry="additive")
_DISTANCE = replace(_PLAIN, entry="goal_distance")
_LANDMARKS = RelaxedEstimate("nearest_landmarks", counts_steps=True)
_CHEAP = Configuration(replace(_DISTANCE, rates_novelty=False), is_eager=True, share=0.5)

#: For the first plan. They join in this order, as most tasks need only the first few.
FINDERS = (
    Configuration(_BALANCED, looks_ahead=True),
    Configuration(_GOAL_BY_GOAL, looks_ahead=True),
    _CHEAP,
    Configuration(_LANDMARKS, is_eager=True, crowding=1.0),
    Configuration(_PLAIN, uses_dominance=True),
    Configuration(_DISTANCE, is_eager=True, is_serial=True, uses_dominance=True),
    _CHEAP._replace(is_blind=True, uses_dominance=True, crowding=1.0, steps_a_cell=4, share=1.0),
    Configuration(_ADDITIVE, uses_dominance=True, share=0.5),
)

#: Where those take long, these run in turn, with varied costs and for longer and longer.
RESTARTS = (
    Configuration(_GOAL_BY_GOAL, crowding=1.0, uses_dominance=True),
    Configuration(_LANDMARKS, is_eager=True, crowding=0.3, steps_a_cell=4),
    Configuration(_BALANCED, looks_ahead=True, crowding=1.0, uses_dominance=True),
    Configuration(replace(_ADDITIVE, rates_novelty=False), crowding=0.3),
    _CHEAP._replace(crowding=1.0, uses_dominance=True),
)

#: Where amounts must be built up by loops, these do.
STOCKERS = tuple(
    Configuration(replace(heuristic, rates_novelty=False), stage_size=size)
    for size in (2000, 1000, 4000, 500)
    for heuristic in (_BALANCED, _PLAIN)
)


def _by_cost(heuristic: RelaxedEstimate) -> RelaxedEstimate:
    return replace(heuristic, counts_steps=False, is_scaled=True)


#: Each finds one more plan, with an eye on costs but without a limit on them.
SECOND_OPINIONS = tuple(
    Configuration(_by_cost(heuristic), looks_ahead, weight=inf, share=0.6)
    for looks_ahead, heuristics in (
        (False, (_GOAL_BY_GOAL, _BALANCED, _PLAIN, _ADDITIVE)),
        (True, (_BALANCED, _GOAL_BY_GOAL)),
    )
    for heuristic in heuristics
)
#: These look for any plan below the best cost, and so cross plateaus of free steps.
BOUNDED = tuple(
    Configuration(heuristic, looks_ahead, uses_dominance=True, is_bounded=True)
    for heuristic, looks_ahead in ((_BALANCED, True), (_ADDITIVE, False))
)


def _weighted(heuristic: RelaxedEstimate, looks_ahead: bool, weight: float) -> Configuration:
    heuristic = replace(_by_cost(heuristic), rates_novelty=False)
    return Configuration(heuristic, looks_ahead, uses_dominance=True, weight=weight, share=1.5)


#: In each row, a search gives way to the next once it has found a better plan.
IMPROVERS = (
    tuple(_weighted(_BALANCED, True, weight) for weight in (5, 2, 1.2)),
    tuple(_weighted(_PLAIN, False, weight) for weight in (2, 1.4, 1)),
)

#: The last counts steps, for costs that a relaxed plan does not foresee.
BEAMS = (
    _weighted(_BALANCED, False, 1)._replace(crowding=0.1),
    _weighted(_GOAL_BY_GOAL, False, 1),
    _weighted(_BALANCED, True, 1)._replace(by_progress=True),
    _weighted(_BALANCED, False, 1)._replace(heuristic=replace(_BALANCED, rates_novelty=False)),
)
