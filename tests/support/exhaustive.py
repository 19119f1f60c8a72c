"""The values of a small model's states, by visiting all of them.

Resource variables, dual bounds, forced transitions and transition dominance play no part, so
these values can judge them.
"""

from collections import defaultdict

from dypdl_tools.dypdl.semantics import Semantics

MOST_STATES = 200_000


def state_graph(model):
    """For each reachable state that meets the constraints, its (step, successor) pairs."""
    semantics = Semantics(model)
    queue = [model.target] if semantics.satisfies_constraints(model.target) else []
    graph = {state: [] for state in queue}
    for state in queue:
        if semantics.base_cost(state) is not None:
            continue
        for step in semantics.applicable(state):
            successor = semantics.apply(state, step)
            if successor not in graph:
                if not semantics.satisfies_constraints(successor):
                    continue
                graph[successor] = []
                queue.append(successor)
            graph[state].append((step, successor))
        if len(graph) > MOST_STATES:
            raise ValueError("the model has too many states")
    return graph


def state_values(model):
    """The best cost from each reachable state; None where no base state can be reached."""
    semantics, graph = Semantics(model), state_graph(model)
    best = max if model.maximize else min
    values = {state: semantics.base_cost(state) for state in graph}
    inner = [state for state in reversed(graph) if graph[state]]
    predecessors = defaultdict(set)
    for state in inner:
        for _, successor in graph[state]:
            predecessors[successor].add(state)
    stale = set(inner)
    for _ in range(len(inner) + 1):
        for state in filter(stale.__contains__, inner):
            stale.remove(state)
            solved = [(step, values[to]) for step, to in graph[state] if values[to] is not None]
            value = best((semantics.cost(state, *pair) for pair in solved), default=None)
            if value != values[state]:
                values[state] = value
                stale |= predecessors[state]
        if not stale:
            return values
    raise ValueError("a cycle improves the cost without end")


def optimum(model):
    """The optimal cost, or None if the model is infeasible."""
    return state_values(model).get(model.target)
