"""Small random PDDL tasks that use the whole supported language, and their brute-force meaning."""

import itertools
import random
from dataclasses import replace
from fractions import Fraction

from dypdl_tools.errors import InputError
from dypdl_tools.pddl import task as t
from dypdl_tools.pddl.checks import check_task
from dypdl_tools.pddl.states import State, Undefined, evaluate

_TYPES = (t.Typed("thing"), t.Typed("box", ("thing",)), t.Typed("place"), t.Typed("ghost"))
_OBJECTS = (t.Typed("b1", ("box",)), t.Typed("t1", ("thing",)), t.Typed("p1", ("place",)))
_KINDS = (("thing",), ("box",), ("box", "place"), ("object",), ("object",), ("thing",), ("ghost",))
_PREDICATES = {"on": 0, "lit": 1, "near": 2, "fixed": 1, "link": 2}
_FUNCTIONS = {"x": 0, "y": 0, "load": 1, "size": 1, "total-cost": 0}
_CHANGING_PREDICATES, _CHANGING_FUNCTIONS = ("on", "lit", "near"), ("x", "y", "load")
_NUMBERS = tuple(map(Fraction, ("0", "1", "1", "2", "3", "-1", "-2", "0.5", "0.1", "1.25")))


def random_task(seed, *, linear=False):
    """A `linear` task multiplies only by whole constants, so it always scales to integers."""
    rng = random.Random(seed)
    while True:
        task = _Generator(rng, linear).task()
        try:
            check_task(task)
        except InputError:
            continue
        return task


def with_distant_goal(task, seed):
    """The task with a goal made of some of the changes that a random walk brings about."""
    rng = random.Random(seed)
    start = state = State.initial(task)
    for _ in range(4):
        state = rng.choice(list(successors(state).values()) or [state])
    changes = [t.Atom(key[0], key[1:]) for key in sorted(state.facts - start.facts)]
    changes += [t.Not(t.Atom(key[0], key[1:])) for key in sorted(start.facts - state.facts)]
    for key, value in state.values.items():
        if value != start.values.get(key) and key != ("total-cost",):
            op = rng.choice(["=", ">=" if value > start.values.get(key, 0) else "<="])
            changes.append(t.Comparison(op, t.Fluent(key[0], key[1:]), t.Number(value)))
    goal = t.And(tuple(rng.sample(changes, min(len(changes), 3))))
    return replace(task, goal=goal) if changes else task


def ground_steps(task):
    """Every well-typed step, as (text, action, binding)."""
    for action in task.actions:
        for objects in itertools.product(*(task.objects_of(x.types) for x in action.parameters)):
            binding = dict(zip((x.name for x in action.parameters), objects, strict=True))
            yield f"({' '.join((action.name, *objects))})", action, binding


def successors(state):
    """The state after each applicable step, by its text."""
    found = {}
    for text, action, binding in ground_steps(state.task):
        if state.holds(action.precondition, binding):
            try:
                found[text] = state.successor(action, binding)
            except Undefined:
                continue
    return found


def plan_cost(state, length):
    """The cost of a plan of this length that ends here, or None if none does."""
    if not state.holds(state.task.goal, {}):
        return None
    if state.task.metric is None:
        return Fraction(length)
    try:
        return evaluate(state.task.metric.value, {}, {("total-time",): length, **state.values})
    except Undefined:
        return None


def best_cost(task, longest):
    """The best cost among plans of at most `longest` steps, or None."""
    layer, costs = [State.initial(task)], []
    for length in range(longest + 1):
        costs += [cost for state in layer if (cost := plan_cost(state, length)) is not None]
        if length < longest:
            following = (each for state in layer for each in successors(state).values())
            keyed = {(frozenset(x.facts), frozenset(x.values.items())): x for x in following}
            layer = list(keyed.values())
    return (max if task.metric and task.metric.maximize else min)(costs, default=None)


class _Generator:
    def __init__(self, rng, linear):
        self.rng = rng
        self.linear = linear
        self.predicates = dict(_PREDICATES)

    def task(self):
        rng, derived = self.rng, []
        for name in ("good", "better")[: rng.randrange(3)]:
            for _ in range(rng.randint(1, 2)):
                parameter = t.Typed("?a", rng.choice(_KINDS))
                derived.append(t.Derived(name, (parameter,), self.formula(["?a"], 2)))
            self.predicates[name] = 1
        fluents = [t.Fluent(*each) for each in _instances(_FUNCTIONS) if rng.random() < 0.85]
        return t.Task(
            domain_name="random",
            problem_name="random",
            types=_TYPES,
            constants=_OBJECTS,
            predicates=_signatures(self.predicates),
            functions=_signatures(_FUNCTIONS),
            derived=tuple(derived),
            actions=tuple(self.action(f"act{i}") for i in range(rng.randint(2, 4))),
            facts=tuple(t.Atom(*each) for each in _instances(_PREDICATES) if rng.random() < 0.4),
            values={fluent: rng.choice(_NUMBERS) for fluent in fluents},
            goal=self.formula([], 1),
            metric=self.metric(),
        )

    def metric(self):
        total, time = t.Fluent("total-cost"), t.Fluent("total-time")
        values = [None, total, total, t.Arithmetic("+", (total, time)), self.quantity([], 2)]
        if not self.linear:
            values.append(t.Arithmetic("*", (time, self.quantity([], 1))))
        value = self.rng.choice(values)
        return value and t.Metric(value, maximize=self.rng.random() < 0.3)

    def action(self, name):
        parameters = self.parameters(self.rng.randint(0, 2))
        scope = [each.name for each in parameters]
        precondition = self.formula(scope, self.rng.randint(0, 2))
        return t.Action(name, parameters, precondition, self.effects(scope, 2, 4))

    def parameters(self, count):
        names = self.rng.sample(["?a", "?b", "?c"], count)
        return tuple(t.Typed(name, self.rng.choice(_KINDS)) for name in names)

    def terms(self, scope, count):
        return tuple(self.rng.choices([*scope * 4, *(x.name for x in _OBJECTS)], k=count))

    def atom(self, scope, names):
        name = self.rng.choice(list(names))
        return t.Atom(name, self.terms(scope, self.predicates.get(name, 2)))

    def fluent(self, scope, names):
        name = self.rng.choice(names)
        return t.Fluent(name, self.terms(scope, _FUNCTIONS[name]))

    def formula(self, scope, depth):
        rng = self.rng
        kind = rng.choice([t.Atom, t.Atom, t.Comparison])
        if depth:
            kind = rng.choice([kind, t.Not, t.Not, t.And, t.Or, t.Or, t.Exists, t.Forall])
        if kind is t.Atom:
            return self.atom(scope, [*self.predicates, *_CHANGING_PREDICATES, "="])
        if kind is t.Comparison:
            op = rng.choice(["<", "<=", "=", ">=", ">"])
            return t.Comparison(op, self.quantity(scope, 2), self.quantity(scope, 0))
        if kind is t.Not:
            return t.Not(self.formula(scope, depth - 1))
        if kind in (t.And, t.Or):
            return kind(tuple(self.formula(scope, depth - 1) for _ in range(rng.randint(2, 3))))
        parameters = self.parameters(rng.randint(1, 2))
        return kind(parameters, self.formula([*scope, *(x.name for x in parameters)], depth - 1))

    def quantity(self, scope, depth):
        rng = self.rng
        if not depth or rng.random() < 0.5:
            if rng.random() < 0.4:
                return t.Number(rng.choice(_NUMBERS))
            return self.fluent(scope, [*_CHANGING_FUNCTIONS, "size"])
        op = rng.choice("+-*" if self.linear else "+-*/")
        operands = [self.quantity(scope, depth - 1) for _ in range(2)]
        if op == "*" and self.linear:
            operands[0] = t.Number(Fraction(rng.randint(-2, 3)))
        return t.Arithmetic(op, tuple(operands[: rng.randint(1, 2) if op == "-" else 2]))

    def effects(self, scope, depth, most):
        return tuple(self.effect(scope, depth) for _ in range(self.rng.randint(1, most)))

    def effect(self, scope, depth):
        rng = self.rng
        kinds = [t.Add, t.Delete, t.Update, t.Update, "cost"] + [t.When, t.ForEach] * bool(depth)
        kind = rng.choice(kinds)
        if kind in (t.Add, t.Delete):
            return kind(self.atom(scope, _CHANGING_PREDICATES))
        if kind == "cost":
            return t.Update("increase", t.Fluent("total-cost"), self.quantity(scope, 1))
        if kind is t.Update:
            ops = ["assign", "increase", "decrease"] * 2
            op = rng.choice(ops if self.linear else [*ops, "scale-up", "scale-down"])
            return t.Update(op, self.fluent(scope, _CHANGING_FUNCTIONS), self.quantity(scope, 1))
        if kind is t.When:
            return t.When(self.formula(scope, 1), self.effects(scope, depth - 1, 2))
        parameters = self.parameters(1)
        return t.ForEach(parameters, self.effects([*scope, parameters[0].name], depth - 1, 2))


def _instances(arities):
    names = [each.name for each in _OBJECTS]
    return [(x, args) for x, n in arities.items() for args in itertools.product(names, repeat=n)]


def _signatures(arities):
    variables = (t.Typed("?a"), t.Typed("?b"))
    return tuple(t.Signature(name, variables[:arity]) for name, arity in arities.items())
