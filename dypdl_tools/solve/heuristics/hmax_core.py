"""Numeric h-max (Scala, Haslum, Thiébaux and Ramírez): the cost of the dearest goal.

A fact costs at least the cheapest preconditions of any of its achievers, plus the least cost of
the applications that it takes. The two may come from different achievers, as a plan may mix them.
"""

from dypdl_tools.solve.heuristics.heap_core import lower_distance, take_nearest
from dypdl_tools.solve.heuristics.interface import Estimate
from dypdl_tools.solve.heuristics.lmcut_core import draw_edges, read_exactly
from dypdl_tools.solve.heuristics.reading_core import reset_operators
from dypdl_tools.solve.heuristics.records import GOAL, UNREACHED, Justification
from dypdl_tools.solve.kernels.interface import DEAD_END
from dypdl_tools.solve.kernels.interpreted.records import ABSENT
from dypdl_tools.solve.native.language import entry, inlined, native
from dypdl_tools.solve.native.structs import Words


@inlined
def _price(graph: Justification, edge: int) -> float:
    """The cost of reaching the edge's fact by its transition alone."""
    transition = graph.edges[edge].transition
    cost = 0.0 if transition == ABSENT else graph.relaxation.weights[transition].least
    return cost / graph.edges[edge].share


@inlined
def _apply(graph: Justification, operator: int, start: float) -> None:
    """Offer the facts of an operator whose preconditions cost `start`."""
    relaxation = graph.relaxation
    for edge in range(graph.edge_starts[operator], graph.edge_starts[operator + 1]):
        fact, price = graph.edges[edge].fact, _price(graph, edge)
        # The first achiever is the one with the cheapest preconditions.
        is_first = relaxation.distances[fact] == UNREACHED
        other = graph.first_edges[fact] if relaxation.facts[fact].form != ABSENT else ABSENT
        while is_first and other != ABSENT:
            price, other = min(price, _price(graph, other)), graph.edges[other].next
            relaxation.work += 4
        if start + price < relaxation.distances[fact]:
            lower_distance(relaxation, fact, start + price)


@native
def _propagate(graph: Justification, index: int) -> None:
    relaxation = graph.relaxation
    fact = relaxation.facts[index]
    relaxation.work += 4 * (fact.end_user - fact.first_user)
    for place in range(fact.first_user, fact.end_user):
        operator = relaxation.users[place]
        relaxation.waiting[operator] -= 1
        if relaxation.waiting[operator] == 0:
            _apply(graph, operator, relaxation.distances[index])


@inlined
def _goal_cost(graph: Justification) -> float:
    relaxation = graph.relaxation
    # A booster may also achieve a precondition, and would then be counted twice.
    draw_edges(graph, False)
    reset_operators(relaxation)
    for fact in range(relaxation.fact_count):
        if relaxation.distances[fact] == 0:
            lower_distance(relaxation, fact, 0.0)
    while relaxation.heap_size > 0 and relaxation.heap[0] != GOAL:
        _propagate(graph, take_nearest(relaxation))
    return relaxation.distances[GOAL]


@entry
def evaluate(graph: Justification, row: Words, estimate: Estimate) -> int:
    estimate.value = _goal_cost(graph) if read_exactly(graph.relaxation, row) else 0.0
    estimate.work = graph.relaxation.work
    return DEAD_END if estimate.value == UNREACHED else 0
