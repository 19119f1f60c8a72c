"""Numeric LM-cut (Kuroiwa, Shleyfman, Piacentini, Castro and Beck): a bound on the weights to come.

An edge says that one application of an operator covers at most `share` of the way to a fact. Take
any set of facts that holds the goal and no true fact. Before a plan first makes one of them true,
it applies only operators that need none of them, and their shares of that fact add up to 1. Each
round takes the least cost of that from the transitions, and adds it to the bound. The h-max
distances only choose the set, so the bound does not rest on them.

Where an amount is r now, and other transitions boost it by m in all, n applications add at most
n (r + m). To make up a shortfall D they need, for any R > 0 that is at least r,

    n R / D + m / R >= 2 - r / R,

which gives shares to the boosters too. R is taken where the cost of the two is least.
"""

import numpy as np

from dypdl_tools.solve.heuristics.heap_core import lower_distance, take_nearest
from dypdl_tools.solve.heuristics.interface import Estimate
from dypdl_tools.solve.heuristics.reading_core import read_state, reset_operators
from dypdl_tools.solve.heuristics.records import (
    GOAL,
    UNREACHED,
    Edge,
    Justification,
    Link,
    Rate,
    Relaxation,
)
from dypdl_tools.solve.kernels.interface import DEAD_END
from dypdl_tools.solve.kernels.interpreted.records import ABSENT
from dypdl_tools.solve.native.language import entry, inlined, native
from dypdl_tools.solve.native.structs import Words

#: What is left of a cost below this part of it is rounding, and is given up.
_DUST = 1e-9


@inlined
def _add_edge(
    graph: Justification, count: int, operator: int, payer: int, fact: int, share: float
) -> int:
    if graph.relaxation.distances[fact] == 0:
        return count
    edge = graph.edges[count]
    edge.operator, edge.transition, edge.fact, edge.share = operator, payer, fact, share
    edge.next = graph.first_edges[fact]
    graph.first_edges[fact] = count
    return count + 1


@inlined
def _share(graph: Justification, link: Link, reach: float, fact: int) -> float:
    relaxation = graph.relaxation
    if reach == np.inf:
        return 1.0
    # Steps come in multiples of the grain, so the shortfall can be rounded up to one.
    grain = graph.grains[link.form]
    shortfall = relaxation.facts[fact].threshold - relaxation.values[link.form]
    return reach / max(reach, np.ceil(shortfall / grain) * grain)


@native
def _amount(relaxation: Relaxation, link: Link) -> float:
    """What the link adds in the state at hand, rounded up."""
    amount, size = link.delta, 0.0
    for place in range(link.first_part, link.end_part):
        part = relaxation.parts[place].weight * relaxation.values[relaxation.parts[place].amount]
        amount, size = amount + part, size + abs(part)
    return amount + 1e-14 * size


@native
def _add_second_order(
    graph: Justification, count: int, link: Link, rate: Rate, fact: int, share: float
) -> int:
    """Add edges for the operator and its boosters, or one with `share` if that promises more."""
    relaxation, price = graph.relaxation, np.inf
    transition = relaxation.operators[link.operator].transition
    cost, now = (
        relaxation.weights[transition].least,
        _amount(relaxation, relaxation.links[rate.link]),
    )
    shortfall = relaxation.facts[fact].threshold - relaxation.values[link.form]
    for place in range(rate.first_boost, rate.end_boost):
        boost = graph.boosts[place]
        price = min(price, relaxation.weights[boost.transition].least / boost.size)
    best = max(now, np.sqrt(cost * shortfall / price)) if price > 0 else 0.0
    own = best * best / (shortfall * (2 * best - now)) if best > 0 else share
    relaxation.work += 20
    if not own < share:
        return _add_edge(graph, count, link.operator, transition, fact, share)
    for place in range(rate.first_boost, rate.end_boost):
        boost = graph.boosts[place]
        part = min(boost.size / (2 * best - now), 1.0)
        count = _add_edge(graph, count, link.operator, boost.transition, fact, part)
    if graph.boosted_count == 0 or graph.boosted[graph.boosted_count - 1] != link.operator:
        graph.boosted[graph.boosted_count] = link.operator
        graph.boosted_count += 1
    return _add_edge(graph, count, link.operator, transition, fact, own)


@inlined
def draw_edges(graph: Justification, uses_boosts: bool) -> None:
    """Join each operator to the false facts that it can help to reach from the state."""
    relaxation, count, graph.boosted_count = graph.relaxation, 0, 0
    for fact in range(relaxation.fact_count):
        graph.first_edges[fact] = ABSENT
    for index in range(relaxation.operator_count):
        operator = relaxation.operators[index]
        graph.edge_starts[index] = count
        for place in range(operator.first_add, operator.end_add):
            count = _add_edge(graph, count, index, operator.transition, relaxation.adds[place], 1.0)
        for place in range(operator.first_link, operator.end_link):
            link, reach = relaxation.links[place], graph.reaches[place]
            form = relaxation.forms[link.form]
            for condition in range(form.first_condition, form.end_condition if reach > 0 else 0):
                fact = relaxation.conditions[condition]
                if relaxation.distances[fact] == 0:
                    continue
                share, rate = _share(graph, link, reach, fact), graph.rates[place]
                if rate.link == ABSENT or not uses_boosts:
                    count = _add_edge(graph, count, index, operator.transition, fact, share)
                else:
                    count = _add_second_order(graph, count, link, rate, fact, share)
    graph.edge_starts[relaxation.operator_count] = count
    relaxation.work += 4 * (relaxation.operator_count + count) + relaxation.link_count


@inlined
def _cost(graph: Justification, edge: Edge) -> float:
    return 0.0 if edge.transition == ABSENT else graph.costs[edge.transition]


@native
def _fire(graph: Justification, index: int) -> None:
    """Choose the operator's critical precondition, and offer what it reaches."""
    relaxation = graph.relaxation
    operator, start = relaxation.operators[index], -1.0
    for place in range(operator.first_precondition, operator.end_precondition):
        fact = relaxation.preconditions[place]
        if relaxation.distances[fact] >= start:
            start = relaxation.distances[fact]
            graph.critical[index] = fact
    relaxation.work += 10
    for place in range(graph.edge_starts[index], graph.edge_starts[index + 1]):
        edge = graph.edges[place]
        distance = start + _cost(graph, edge) / edge.share
        if distance < relaxation.distances[edge.fact]:
            lower_distance(relaxation, edge.fact, distance)


@native
def _propagate(graph: Justification, index: int, is_first_pass: bool) -> None:
    relaxation = graph.relaxation
    fact = relaxation.facts[index]
    relaxation.work += fact.end_user - fact.first_user
    for place in range(fact.first_user, fact.end_user):
        operator = relaxation.users[place]
        relaxation.waiting[operator] -= is_first_pass
        if relaxation.waiting[operator] == 0 and (
            is_first_pass or graph.critical[operator] == index
        ):
            _fire(graph, operator)


@inlined
def _first_pass(graph: Justification) -> None:
    relaxation, count = graph.relaxation, 0
    reset_operators(relaxation)
    for transition in range(relaxation.transition_count):
        graph.costs[transition] = relaxation.weights[transition].least
    for fact in range(relaxation.fact_count):
        graph.zone[count] = fact
        count += relaxation.distances[fact] == 0
    for place in range(count):
        _propagate(graph, graph.zone[place], True)
    while relaxation.heap_size > 0:
        _propagate(graph, take_nearest(relaxation), True)


@inlined
def _mark_goal_zone(graph: Justification) -> int:
    """List the facts from which the goal costs nothing, and return how many there are."""
    graph.rounds += 1
    graph.zone[0], graph.zones[GOAL] = GOAL, graph.rounds
    place, size = 0, 1
    while place < size:
        index = graph.first_edges[graph.zone[place]]
        place += 1
        while index != ABSENT:
            edge = graph.edges[index]
            operator, index = edge.operator, edge.next
            graph.relaxation.work += 6
            if graph.relaxation.waiting[operator] == 0 and _cost(graph, edge) == 0:
                fact = graph.critical[operator]
                if graph.zones[fact] != graph.rounds:
                    graph.zone[size], graph.zones[fact] = fact, graph.rounds
                    size += 1
    return size


@inlined
def _find_cut(graph: Justification) -> int:
    """List the transitions that lead into the goal zone, each with its greatest share."""
    relaxation, size = graph.relaxation, 0
    for place in range(_mark_goal_zone(graph)):
        index = graph.first_edges[graph.zone[place]]
        while index != ABSENT:
            edge = graph.edges[index]
            index, operator = edge.next, edge.operator
            if (
                relaxation.waiting[operator] == 0
                and graph.zones[graph.critical[operator]] != graph.rounds
            ):
                transition = edge.transition
                if graph.shares[transition] == 0:
                    graph.cut[size] = transition
                    size += 1
                graph.shares[transition] = max(graph.shares[transition], edge.share)
    return size


@inlined
def _charge(graph: Justification, size: int) -> float:
    """Take the cost of the cut from its transitions, and bring the distances up to date."""
    relaxation, charge = graph.relaxation, UNREACHED
    for place in range(size):
        charge = min(charge, graph.costs[graph.cut[place]] / graph.shares[graph.cut[place]])
    for place in range(size):
        transition = graph.cut[place]
        left = graph.costs[transition] - charge * graph.shares[transition]
        graph.costs[transition] = left if left > _DUST * graph.costs[transition] else 0.0
        graph.shares[transition] = 0.0
        for operator in range(
            graph.operator_starts[transition], graph.operator_starts[transition + 1]
        ):
            if relaxation.waiting[operator] == 0:
                _fire(graph, operator)
    for place in range(graph.boosted_count):
        if relaxation.waiting[graph.boosted[place]] == 0:
            _fire(graph, graph.boosted[place])
    while relaxation.heap_size > 0:
        _propagate(graph, take_nearest(relaxation), False)
    return charge


@inlined
def read_exactly(relaxation: Relaxation, row: Words) -> bool:
    """Read the state; false if its numbers are too large for floats to hold their sums."""
    read_state(relaxation, row)
    for index in range(relaxation.term_count):
        if not abs(relaxation.terms[index].value) <= relaxation.largest_exact:
            return False
    return True


@entry
def evaluate(graph: Justification, row: Words, estimate: Estimate) -> int:
    relaxation, status = graph.relaxation, 0
    estimate.value = 0.0
    if read_exactly(relaxation, row):
        draw_edges(graph, True)
        _first_pass(graph)
        status = DEAD_END if relaxation.distances[GOAL] == UNREACHED else 0
        while status == 0 and relaxation.distances[GOAL] > 0:
            estimate.value += _charge(graph, _find_cut(graph))
    estimate.work = relaxation.work
    return status
