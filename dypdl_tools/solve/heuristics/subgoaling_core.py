"""The additive distance of each fact, and the operator that reaches it best.

A numeric condition is reached by repeating an operator as often as its shortfall asks (Scala,
Haslum, Thiébaux and Ramírez). An effect that depends on the state is taken at its size in the
state at hand; its latent operators cover all other states.
"""

import numpy as np

from dypdl_tools.solve.heuristics.heap_core import lower_distance, take_nearest
from dypdl_tools.solve.heuristics.landmarks_core import spends_reserve
from dypdl_tools.solve.heuristics.reading_core import reset_operators, run_program
from dypdl_tools.solve.heuristics.records import (
    AXIOM,
    GOAL,
    LATENT,
    UNREACHED,
    Link,
    Operator,
    Relaxation,
    Subgoaling,
)
from dypdl_tools.solve.kernels.interpreted.records import ABSENT
from dypdl_tools.solve.native.language import call, inlined, native
from dypdl_tools.solve.search.registry_core import scramble

MOST_REPEATS = 1e9
#: An urgency that no single goal has.
WHOLE_GOAL = 3
_LAST_RESORT = 50.0
_FARTHEST = 1e200


@native
def _varying_delta(relaxation: Relaxation, link: Link) -> float:
    delta, evaluator = link.delta, relaxation.evaluator
    for index in range(link.first_part, link.end_part):
        part = relaxation.parts[index]
        if part.amount != ABSENT:
            delta += part.weight * relaxation.values[part.amount]
            continue
        transition, term = (
            relaxation.operators[link.operator].transition,
            relaxation.terms[part.term],
        )
        relaxation.work += evaluator.tables[0].width + 10
        call(evaluator.apply, (evaluator.tables, relaxation.row, transition, relaxation.other_row))
        after = run_program(relaxation, relaxation.other_row, term.program, term.is_real)
        delta += part.weight * (after - term.value)
    return delta if abs(delta) < _FARTHEST else 0.0


@inlined
def delta_of(relaxation: Relaxation, link: Link) -> float:
    return link.delta if link.first_part == link.end_part else _varying_delta(relaxation, link)


@inlined
def repeats_for(shortfall: float, delta: float) -> float:
    repeats = np.ceil(shortfall / delta)
    return max(repeats, 1.0) if repeats < MOST_REPEATS else MOST_REPEATS


@inlined
def _even_cost(context: Subgoaling, transition: int) -> float:
    if context.weight_share == 0:
        return context.step_cost
    relaxation = context.relaxation
    weight, tables = relaxation.weights[transition], relaxation.evaluator.tables[0]
    cost = weight.least
    if weight.program != ABSENT:
        now = run_program(relaxation, relaxation.row, weight.program, tables.is_float)
        now = -now if tables.cost_flip else now
        cost = now if cost < now < _FARTHEST else cost
    return context.step_cost + context.weight_share * cost


@inlined
def step_cost(context: Subgoaling, transition: int) -> float:
    cost = _even_cost(context, transition)
    if context.seed == 0:
        return cost
    return cost * (1 + (scramble(scramble(context.seed << 32 | transition)) & 7) / 8)


@inlined
def cost_of_preconditions(relaxation: Relaxation, operator: Operator) -> float:
    total = 0.0
    for index in range(operator.first_precondition, operator.end_precondition):
        total += relaxation.distances[relaxation.preconditions[index]]
    return min(total, _FARTHEST)


@inlined
def _offer(context: Subgoaling, fact: int, distance: float, operator: int, repeats: float) -> None:
    if distance < context.relaxation.distances[fact]:
        context.supporters[fact] = operator
        context.repeats[fact] = repeats
        lower_distance(context.relaxation, fact, distance)


@inlined
def _fire(context: Subgoaling, index: int) -> None:
    relaxation = context.relaxation
    operator = relaxation.operators[index]
    start = cost_of_preconditions(relaxation, operator)
    cost = 0.0 if operator.kind == AXIOM else step_cost(context, operator.transition)
    if operator.kind == LATENT and relaxation.distances[operator.gate] == 0:
        start += _LAST_RESORT * cost
    if context.landmarks.has_reserves and spends_reserve(context, operator):
        start += _LAST_RESORT * cost
    for place in range(operator.first_add, operator.end_add):
        _offer(context, relaxation.adds[place], start + cost, index, 1.0)
    relaxation.work += 8 + operator.end_link - operator.first_link
    for place in range(operator.first_link, operator.end_link):
        link = relaxation.links[place]
        delta = delta_of(relaxation, link) if context.open_conditions[link.form] > 0 else 0.0
        if delta > 0:
            form = relaxation.forms[link.form]
            relaxation.work += form.end_condition - form.first_condition
            for condition in range(form.first_condition, form.end_condition):
                fact = relaxation.conditions[condition]
                if start + cost < relaxation.distances[fact]:
                    shortfall = relaxation.facts[fact].threshold - relaxation.values[link.form]
                    repeats = repeats_for(shortfall, delta)
                    _offer(context, fact, start + repeats * cost, index, repeats)


@native
def _propagate(context: Subgoaling, index: int) -> None:
    relaxation = context.relaxation
    fact = relaxation.facts[index]
    relaxation.work += fact.end_user - fact.first_user
    for place in range(fact.first_user, fact.end_user):
        operator = relaxation.users[place]
        relaxation.waiting[operator] -= 1
        if relaxation.waiting[operator] == 0:
            _fire(context, operator)


@native
def start_exploring(context: Subgoaling) -> None:
    """Apply the operators whose preconditions hold in the state that has been read."""
    relaxation = context.relaxation
    reset_operators(relaxation)
    for index in range(relaxation.form_count):
        context.open_conditions[index] = 0
    count = 0
    for index in range(relaxation.fact_count):
        if relaxation.distances[index] < UNREACHED:
            context.supporters[index] = ABSENT
            context.agenda[count] = index
            count += 1
        elif relaxation.facts[index].form != ABSENT:
            context.open_conditions[relaxation.facts[index].form] += 1
    for index in range(count):
        _propagate(context, context.agenda[index])


@native
def _close_nearest(context: Subgoaling) -> int:
    relaxation = context.relaxation
    fact = take_nearest(relaxation)
    if relaxation.facts[fact].form != ABSENT:
        context.open_conditions[relaxation.facts[fact].form] -= 1
    _propagate(context, fact)
    return fact


@inlined
def close_true_facts(context: Subgoaling) -> None:
    """Give the distance 0 to the disjunctions that are true in the state."""
    relaxation = context.relaxation
    while relaxation.heap_size > 0 and relaxation.distances[relaxation.heap[0]] == 0:
        _close_nearest(context)


@native
def explore(context: Subgoaling, urgency: int) -> int:
    """Reach facts, nearest first, up to GOAL or a goal of this urgency: return it, or ABSENT."""
    while context.relaxation.heap_size > 0:
        fact = _close_nearest(context)
        if fact == GOAL or context.urgencies[fact] >= urgency:
            return fact
    return ABSENT
