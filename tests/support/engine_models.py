"""Models for the engine's tests, written inline."""

import random

from tests.support.random_expressions import yaml_text
from tests.support.yaml_models import read_texts


def counter(*transitions, goal="(>= x 5)", start=0, **sections):
    """A model with one variable `x`. A transition is (new x, cost, preconditions...)."""
    listed = [
        {"name": f"t{index}", "effect": {"x": x}, "cost": cost, "preconditions": conditions}
        for index, (x, cost, *conditions) in enumerate(transitions)
    ]
    domain = {"state_variables": [{"name": "x", "type": "integer"}], "transitions": listed}
    domain |= {"base_cases": [goal if isinstance(goal, dict) else [goal]]}
    return read_texts(yaml_text(domain | sections), yaml_text({"target": {"x": start}}))


def distances(count, seed=0):
    rng = random.Random(seed)
    return {(i, j): rng.randint(1, 999) for i in range(count) for j in range(count) if i != j}


def tour(count, seed=0):
    """A travelling salesperson with random distances."""
    visit = {
        "name": "visit",
        "parameters": [{"name": "to", "object": "todo"}],
        "effect": {"todo": "(remove to todo)", "here": "to"},
        "cost": "(+ (road here to) cost)",
    }
    domain = {
        "objects": ["city"],
        "state_variables": [
            {"name": "todo", "type": "set", "object": "city"},
            {"name": "here", "type": "element", "object": "city"},
        ],
        "tables": [{"name": "road", "type": "integer", "args": ["city", "city"]}],
        "transitions": [visit],
        "base_cases": [{"conditions": ["(is_empty todo)"], "cost": "(road here 0)"}],
        "dual_bounds": ["0"],
    }
    problem = {
        "object_numbers": {"city": count},
        "target": {"todo": list(range(1, count)), "here": 0},
        "table_values": {"road": distances(count, seed)},
    }
    return read_texts(yaml_text(domain), yaml_text(problem))


def shortest_tour(count, seed=0):
    """The optimum of `tour`, by Held and Karp's recurrence."""
    road, layer = distances(count, seed), {(1, 0): 0}
    for _ in range(count - 1):
        following = {}
        for (seen, here), cost in layer.items():
            for to in (city for city in range(count) if not seen >> city & 1):
                key, total = (seen | 1 << to, to), cost + road[here, to]
                following[key] = min(total, following.get(key, total))
        layer = following
    return min(cost + road[here, 0] for (_, here), cost in layer.items())
