"""Models for the engine's tests, written inline."""

import itertools
import random
from dataclasses import replace

from dypdl_tools.dypdl.expressions import BOOL, ELEMENT, Const, Op, Var, substitute
from dypdl_tools.dypdl.model import TransitionPattern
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


def grounded(model):
    """The model as didppy's Python interface writes it: a transition for each object."""
    transitions, numbers = [], {}
    for index, each in enumerate(model.transitions):
        for args in itertools.product(*(range(model.size(p.object)) for p in each.parameters)):
            bound = {p.name: Const(ELEMENT, a) for p, a in zip(each.parameters, args, strict=True)}
            kinds = {variable.name: variable.type for variable in model.variables}
            inside = [
                Op(BOOL, "is_in", (bound[p.name], Var(kinds[p.within], p.within)))
                for p in each.parameters
                if p.within
            ]
            numbers[index, args] = len(transitions)
            ground = replace(
                each,
                parameters=(),
                preconditions=(
                    *inside,
                    *(substitute(c, parameters=bound) for c in each.preconditions),
                ),
                effects=tuple((name, substitute(v, parameters=bound)) for name, v in each.effects),
                cost=substitute(each.cost, parameters=bound),
            )
            transitions.append(ground)
    rules = []
    for rule in model.dominance:
        for (one, first), (other, second) in itertools.product(numbers.items(), repeat=2):
            wanted, args = rule.dominating.args + rule.dominated.args, one[1] + other[1]
            if (one[0], other[0]) != (rule.dominating.transition, rule.dominated.transition):
                continue
            bound = dict(zip(wanted, args, strict=True))
            if all(
                a == (bound[w] if isinstance(w, str) else w)
                for w, a in zip(wanted, args, strict=True)
            ):
                values = {name: Const(ELEMENT, value) for name, value in bound.items()}
                conditions = tuple(substitute(c, parameters=values) for c in rule.conditions)
                ends = TransitionPattern(first), TransitionPattern(second)
                rules.append(type(rule)(*ends, conditions))
    return replace(model, transitions=tuple(transitions), dominance=tuple(rules))
