"""Fluents of a PDDL task that are read but have no value."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from functools import cache

from dypdl_tools.lint.audit import Rule
from dypdl_tools.lint.report import Finding, Severity
from dypdl_tools.pddl import task as t
from dypdl_tools.pddl.printer import show

UNDEFINED = Rule(
    "undefined-fluent",
    "A PDDL fluent is read, but has no initial value and is never assigned.",
    """
    A comparison that reads it is not satisfied, nor is its negation, and an action whose effect
    reads it does not apply. Some planners take it for 0 instead. In the metric it leaves no plan
    valid, and is an error. A value may be missing where a static precondition rules its arguments
    out, as for the length of a road that does not exist.

    Give the value under `:init`.
    """,
)

#: For each place where a function is read, so many combinations of arguments are looked at.
_MOST_INSTANCES = 50_000

Binding = Mapping[str, str]


def undefined_fluents(task: t.Task) -> Iterator[Finding]:
    """At most one finding a function."""
    updates = [node for node in t.walk(*task.actions) if isinstance(node, t.Update)]
    settled = {each.fluent.name for each in updates if each.op == "assign"}
    settled |= {t.TOTAL_TIME} if t.counts_steps(task) else set()
    values, statics = t.initial_values(task), _Statics(task)
    for owner in (*filter(None, [task.metric]), task.goal, *task.derived, *task.actions):
        nodes = list(t.walk(owner))
        types = {p.name: p.types for node in nodes for p in getattr(node, "parameters", ())}
        for fluent in (node for node in nodes if isinstance(node, t.Fluent)):
            if fluent.name in settled:
                continue
            names = [name for name in dict.fromkeys(fluent.args) if name in types]
            rows = itertools.product(*(task.objects_of(types[name]) for name in names))
            for row in itertools.islice(rows, _MOST_INSTANCES):
                binding = dict(zip(names, row, strict=True))
                instance = t.Fluent(fluent.name, tuple(binding.get(x, x) for x in fluent.args))
                if instance not in values and not statics.rule_out(owner, fluent, binding):
                    settled.add(fluent.name)
                    yield _finding(owner, fluent, instance)
                    break


def _finding(owner: t.Node, fluent: t.Fluent, instance: t.Fluent) -> Finding:
    severity: Severity = "warning"
    consequence = "a condition that reads it is never satisfied"
    if isinstance(owner, t.Metric):
        severity, consequence = "error", "the metric has no value, so no plan is valid"
    elif isinstance(owner, t.Action):
        consequence = f"`{owner.name}` does not apply where it needs this value"
    message, hint = f"{show(instance)} has no value", f"add (= {show(instance)} ...) to `:init`"
    return UNDEFINED.finding(severity, message, fluent.position, consequence, hint=hint)


class _Statics:
    """The facts that no action adds, which keep an action from some bindings for good."""

    def __init__(self, task: t.Task) -> None:
        self._changing = {n.atom.name for n in t.walk(*task.actions) if isinstance(n, t.Add)}
        self._changing |= {"=", *(rule.name for rule in task.derived)}
        self._facts = task.facts
        self._projection = cache(self._project)
        self._guards: dict[tuple[int, int], list[t.Formula]] = {}

    def _project(self, name: str, places: tuple[int, ...]) -> set[tuple[str, ...]]:
        return {tuple(f.args[i] for i in places) for f in self._facts if f.name == name}

    def rule_out(self, owner: t.Node, fluent: t.Fluent, binding: Binding) -> bool:
        if (key := (id(owner), id(fluent))) not in self._guards:
            self._guards[key] = list(_guards(owner, fluent))
        return any(self._is_false(guard, binding) for guard in self._guards[key])

    def _is_false(self, guard: t.Formula, binding: Binding) -> bool:
        match guard:
            case t.Atom() if guard.name not in self._changing:
                args = [binding.get(x, x) for x in guard.args]
                places = tuple(i for i, x in enumerate(args) if not x.startswith("?"))
                return tuple(args[i] for i in places) not in self._projection(guard.name, places)
            case t.Not(part=t.Atom(name="=", args=(left, right))):
                return binding.get(left, left) == binding.get(right, right)
            case t.And():
                return any(self._is_false(part, binding) for part in guard.parts)
        return False


def _guards(owner: t.Node, fluent: t.Fluent) -> Iterator[t.Formula]:
    """The conditions that must hold for the value of `fluent` to matter."""
    for node in t.walk(owner):
        if isinstance(node, t.Action | t.When | t.And | t.Or) and any(
            each is fluent for each in t.walk(node)
        ):
            match node:
                case t.Action(precondition=guard) | t.When(condition=guard) | (t.And() as guard):
                    yield guard
                case t.Or():
                    yield from (part.part for part in node.parts if isinstance(part, t.Not))
