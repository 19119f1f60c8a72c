"""Tiny random models whose claims are guesses, and the truth about each claim.

Unlike `random_models`, nothing here is valid by construction: a preference, a bound or a forced
transition is right only by luck, which is what a test of a proof needs.
"""

import itertools
import math
import random
from functools import cache

from dypdl_tools.dypdl.semantics import Semantics
from dypdl_tools.errors import EvaluationError
from tests.support.exhaustive import state_graph
from tests.support.random_expressions import entries, yaml_text
from tests.support.yaml_models import read_texts

_ITEMS, _MOST_STATES = 3, 150


class _Writer:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.pick = self.rng.choice
        self.real = self.rng.random() < 0.25

    def element(self, local):
        return self.pick(["here", "here", str(self.rng.randrange(_ITEMS)), *local, *local])

    def members(self, local, depth=1):
        if depth == 0 or self.rng.random() < 0.5:
            return self.pick(["todo", "todo", "todo", "~todo", f"(near {self.element(local)})"])
        if self.rng.random() < 0.5:
            verb = self.pick(["add", "remove", "remove"])
            return f"({verb} {self.element(local)} {self.members(local, depth - 1)})"
        verb = self.pick(["union", "intersection", "difference"])
        return f"({verb} {self.members(local, depth - 1)} {self.members(local, depth - 1)})"

    def number(self, local, depth=2):
        def part():
            return self.number(local, depth - 1)

        if depth == 0 or self.rng.random() < 0.3:
            return self.pick(
                [
                    *("x", "x", "y", str(self.rng.randint(-2, 3)), str(self.rng.randint(0, 2))),
                    f"({self.pick(['size', 'gain'])} {self.element(local)})",
                    f"(sum {self.pick(['size', 'gain'])} {self.members(local, 0)})",
                    f"|{self.members(local, 0)}|",
                ]
            )
        match self.pick(["+", "+", "-", "-", "*", "max", "min", "/", "%", "abs", "if", "round"]):
            case "/" | "%" as op:
                return f"({op} {part()} {self.pick(['2', '-2', '3', part()])})"
            case "abs":
                return f"(abs {part()})"
            case "if":
                return f"(if {self.condition(local, depth - 1)} {part()} {part()})"
            case "round":
                rounding = self.pick(["ceil", "floor", "round", "trunc"])
                return f"({rounding} (* {self.pick(['0.5', '-0.5', '0.1'])} {part()}))"
            case op:
                return f"({op} {part()} {part()})"

    def condition(self, local, depth=1):
        draw = self.rng.random()
        if draw < 0.65 or depth == 0:
            op = self.pick(["<", "<=", "<=", ">", ">=", ">=", "=", "!="])
            return f"({op} {self.number(local, depth)} {self.number(local, 0)})"
        if draw < 0.8:
            return self.pick(
                [
                    f"(is_in {self.element(local)} {self.members(local)})",
                    f"(is_subset {self.members(local)} {self.members(local)})",
                    f"(!= here {self.element(local)})",
                ]
            )
        one, other = (self.condition(local, depth - 1) for _ in range(2))
        return self.pick([f"(not {one})", f"(or {one} {other})", f"(and {one} {other})"])

    def transition(self, name, operator):
        rng, local = self.rng, self.pick([["i"], ["i"], ["i"], []])
        within = self.pick(["todo", "todo", "todo", "item"])
        effects = {
            "x": self.pick([f"({self.pick('+-')} x {self.number(local, 0)})", self.number(local)]),
            "y": self.pick(["(+ y 1)", "(- y 1)", f"(max y {self.number(local, 1)})"]),
            "here": self.pick([*[self.element(local)] * 3, f"(+ {self.element(local)} 1)"]),
        }
        effect = {key: value for key, value in effects.items() if rng.random() < 0.5}
        effect["todo"] = "(remove i todo)" if local and rng.random() < 0.8 else self.members(local)
        weight = self.pick([f"(size {self.element(local)})", "1", self.number(local, 1)])
        weight = f"(/ {weight} 4.0)" if self.real else weight
        plain = f"({operator} {weight} cost)"
        forms = [*[plain] * 12, "cost", f"(if {self.condition(local)} {plain} cost)"]
        if rng.random() < 0.1:
            forms = [f"(- (+ {weight} cost) y)", f"(- {weight} cost)", f"(+ 1 (* {weight} cost))"]
        return {
            "name": name,
            "parameters": [{"name": each, "object": within} for each in local],
            "preconditions": [self.condition(local) for _ in range(self.pick([0, 0, 1, 1, 2]))],
            "effect": effect,
            "cost": self.pick(forms),
            "forced": rng.random() < 0.2,
        }

    def texts(self):
        rng, operator = self.rng, self.pick(["+", "+", "+", "max", "min", "*"])
        variables = [
            {"name": "todo", "type": "set", "object": "item"},
            {"name": "here", "type": "element", "object": "item"},
            {"name": "x", "type": "integer"},
            {"name": "y", "type": "integer"},
        ]
        for variable, chance in zip(variables, (0.1, 0.1, 0.5, 0.3), strict=True):
            if rng.random() < chance:
                variable["preference"] = self.pick(["less", "greater"])
        transitions = [self.transition(name, operator) for name in "abc"[: rng.randint(1, 3)]]
        ends = [["(is_empty todo)"], ["(is_empty todo)", self.condition([])], [self.condition([])]]
        domain = {
            "cost_type": "continuous" if self.real else "integer",
            "reduce": self.pick(["min", "min", "max"]),
            "objects": ["item"],
            "state_variables": variables,
            "tables": [
                {"name": "size", "type": "integer", "args": ["item"]},
                {"name": "gain", "type": "integer", "args": ["item"]},
                {"name": "near", "type": "set", "object": "item", "args": ["item"]},
            ],
            "constraints": [self.condition([]) for _ in range(self.pick([0, 0, 0, 1]))],
            "base_cases": [
                {"conditions": conditions, "cost": self.pick(["0", "1", self.number([], 1)])}
                for conditions in rng.sample(ends, self.pick([1, 1, 2]))
            ],
            "transitions": transitions,
            "dual_bounds": [self.pick(["0", "|todo|", self.number([], 1), self.number([])])],
        }
        if any(t["parameters"] != [{"name": "i", "object": "todo"}] for t in transitions) or any(
            t["effect"]["todo"] != "(remove i todo)" for t in transitions
        ):
            domain["constraints"] += ["(<= x 4)", "(>= x -3)", "(<= (abs y) 2)", "(<= here 3)"]
        if free := [each for each in transitions if not each["forced"]]:
            patterns = [
                {
                    "name": t["name"],
                    "parameters": [{"name": n, "object": "item"}] * len(t["parameters"]),
                }
                for t, n in zip(rng.choices(free, k=2), "pq", strict=True)
            ]
            names = [p["name"] for pattern in patterns for p in pattern["parameters"]]
            rule = dict(zip(("dominating", "dominated"), patterns, strict=True))
            if names or patterns[0] != patterns[1]:
                domain["transition_dominance"] = [rule | {"conditions": [self.condition(names)]}]
        problem = {
            "object_numbers": {"item": _ITEMS},
            "target": {"todo": [0, 1, 2], "here": 0, "x": rng.randint(-1, 3), "y": 0},
            "table_values": {
                "size": entries(_ITEMS, 1, lambda _: rng.randint(0, 3)),
                "gain": entries(_ITEMS, 1, lambda _: rng.randint(-2, 2)),
                "near": entries(_ITEMS, 1, lambda _: rng.sample(range(_ITEMS), rng.randint(0, 2))),
            },
        }
        return yaml_text(domain), yaml_text(problem)


def dubious_texts(seed):
    return _Writer(seed).texts()


@cache
def dubious_model(seed):
    return read_texts(*dubious_texts(seed))


@cache
def truth_of(seed):
    """None where an expression fails in some state, or the states are many."""
    try:
        graph = state_graph(dubious_model(seed))
        return Truth(dubious_model(seed), graph) if 1 < len(graph) <= _MOST_STATES else None
    except EvaluationError:
        return None


def known_models(seeds):
    """(seed, model, truth) for those of the seeds that have a truth."""
    return [(seed, dubious_model(seed), truth_of(seed)) for seed in seeds if truth_of(seed)]


class Truth:
    """The paper's definitions, tried on every reachable state. They assume monotone costs."""

    def __init__(self, model, graph):
        self.model, self.graph, self.semantics = model, graph, Semantics(model)
        self._sign = -1 if model.maximize else 1
        for state, step, _ in self.moves():
            self.semantics.cost(state, step, 0)  # A fault shows here, and not in a test.
        #: For each k, the best cost of each state in at most k steps; less is better.
        self._layers = [{state: self._turned(self.semantics.base_cost(state)) for state in graph}]
        #: Whether no cycle improves the cost without end.
        self.settles = False
        while not self.settles and len(self._layers) < len(graph) + 3:
            last = self._layers[-1]
            new = {s: min([last[s], *(self._by(s, *e, last) for e in graph[s])]) for s in graph}
            self.settles = new == last
            self._layers.append(new)

    def _turned(self, cost):
        return math.inf if cost is None else self._sign * cost

    def _by(self, state, step, successor, layer):
        if (rest := layer.get(successor, math.inf)) == math.inf:
            return math.inf
        return self._sign * self.semantics.cost(state, step, self._sign * rest)

    def _costs_by(self, state, step):
        successor = self.semantics.apply(state, step)
        return [self._by(state, step, successor, layer) for layer in self._layers]

    def _expanded(self):
        inner = (state for state in self.graph if self.semantics.base_cost(state) is None)
        return [(state, self.semantics.applicable(state)) for state in inner]

    def moves(self):
        """Each (state, step, successor), even where the successor breaks a constraint."""
        apply = self.semantics.apply
        return [(s, step, apply(s, step)) for s, steps in self._expanded() for step in steps]

    def values(self):
        return {s: self._sign * v for s, v in self._layers[-1].items() if v < math.inf}

    def is_monotone(self):
        rests = sorted({*range(-4, 5), *self.values().values()})
        costs = ([self.semantics.cost(s, step, r) for r in rests] for s, step, _ in self.moves())
        return all(each == sorted(each) for each in costs)

    def longest_path(self):
        """Infinite if there is a cycle."""
        ends = set(self.graph)
        for length in range(len(self.graph)):
            if not (ends := {to for state in ends for _, to in self.graph[state]}):
                return length
        return math.inf

    def is_bound(self, bound):
        evaluate, last = self.semantics.evaluate, self._layers[-1]
        return all(self._sign * evaluate(bound, state) <= last[state] for state in self.values())

    def are_resources(self, preferences):
        ways = [preferences.get(each.name) for each in self.model.variables]

        def is_preferred(one, other):
            return all(
                a <= b if way == "less" else a >= b if way == "greater" else a == b
                for way, a, b in zip(ways, one, other, strict=True)
            )

        pairs = (pair for pair in itertools.permutations(self.graph, 2) if is_preferred(*pair))
        return all(layer[one] <= layer[other] for one, other in pairs for layer in self._layers)

    def may_force(self, transition):
        for state, steps in self._expanded():
            forced = [step for step in steps if self.model.transitions[step.transition].forced]
            if forced and forced[0].transition == transition:
                pairs = zip(self._costs_by(state, forced[0]), self._layers[1:], strict=False)
                if any(cost > layer[state] for cost, layer in pairs):
                    return False
        return True

    def transitions_dominate(self):
        """In length too, if the model has a cycle."""
        first = 0 if self.longest_path() == math.inf else -1
        for state, steps in self._expanded():
            if not any(self.model.transitions[step.transition].forced for step in steps):
                for _, *pair in self.semantics.dominations(state, steps):
                    kept, dropped = (self._costs_by(state, step)[first:] for step in pair)
                    if any(a > b for a, b in zip(kept, dropped, strict=True)):
                        return False
        return True
