"""Solution files read as the steps of a model."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property

from dypdl_tools.dypdl.arithmetic import Number
from dypdl_tools.dypdl.model import Model, State, Step
from dypdl_tools.dypdl.printer import shorten
from dypdl_tools.dypdl.semantics import Semantics
from dypdl_tools.dypdl.step_names import distinct_names, split_step_name
from dypdl_tools.dypdl.yaml import fields
from dypdl_tools.dypdl.yaml.fields import Fields
from dypdl_tools.dypdl.yaml.nodes import LIST, Node
from dypdl_tools.errors import InputError, Position, UnsupportedError
from dypdl_tools.support.collector import collector_paused
from dypdl_tools.support.files import Source, StrPath, read_source
from dypdl_tools.support.input_errors import Faults, suggestion

_YAML_LINE = re.compile(r"""(?m)^[ \t]*+(?:[{\[]|-(?:--)?\s|["']?[\w-]++["']?[ \t]*+:(?:\s|$))""")
_STEP_NUMBER = re.compile(r"[0-9]+[:.)]\s+")
_NO_STEP = re.compile(r"[#;]|---$|\.\.\.$|%YAML ")
_MOST_STATES = 10_000


def read_solution(model: Model, source: StrPath | Source) -> list[Step]:
    """The steps of a `solution.yaml`, or of a file with one step a line, such as `visit to:2`.

    A solution of the files that `model_texts` writes is read too, whatever they renamed. Where
    transitions share a name, those are chosen that make the best valid solution.
    """
    source, faults, finder = read_source(source), Faults(), _StepFinder(model)
    options = []
    with collector_paused():
        lines = [line for line in _lines(source) if not _NO_STEP.match(line[0])]
        if lines and not finder.knows(lines[0][0]) and _YAML_LINE.search(_without_numbers(lines)):
            for node in _entries(source, faults):
                with faults:
                    options.append(_read_entry(node, finder, faults))
        else:
            for text, position in _lines(source):
                if finder.knows(text) or not _NO_STEP.match(text):
                    with faults:
                        options.append(finder.by_text(text, position))
    faults.finish()
    if all(len(each) == 1 for each in options):
        return [each[0] for each in options]
    return _best_reading(model, options, Position(source.name))


def _lines(source: Source) -> Iterator[tuple[str, Position]]:
    for number, line in enumerate(source.text.split("\n"), 1):
        text = line.strip()
        if text:
            yield text, Position(source.name, number, line.index(text) + 1, len(text))


def _without_numbers(lines: list[tuple[str, Position]]) -> str:
    return "\n".join(text for text, _ in lines[:5] if not _STEP_NUMBER.match(text))


def _entries(source: Source, faults: Faults) -> list[Node]:
    from dypdl_tools.dypdl.yaml.documents import parse_yaml

    root = parse_yaml(source, faults)
    if root.kind is LIST:
        return root.value
    solution = Fields(root, "the solution", faults).allow(("cost", "transitions"))
    return fields.items(solution["transitions"], "a list of transitions")


def _read_entry(node: Node, finder: _StepFinder, faults: Faults) -> list[Step]:
    if node.is_scalar:
        return finder.by_text(fields.text(node, "a transition"), node.position)
    entry = Fields(node, "a step", faults).allow(("name", "parameters"))
    name, position = fields.text(entry["name"]), entry["name"].position
    given = (
        Fields(entry["parameters"], "the parameters", faults).values
        if "parameters" in entry
        else {}
    )
    if not given:
        return finder.by_text(name, position)
    values = {key: fields.natural(value) for key, value in given.items()}
    return finder.find([(name, values)], position)


class _StepFinder:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._named: dict[str, list[int]] = defaultdict(list)
        for index, alias in enumerate(distinct_names(model.transitions)):
            for name in {alias, model.transitions[index].name}:
                self._named[name].append(index)

    @cached_property
    def _renamed(self) -> Mapping[str, str]:
        from dypdl_tools.dypdl.transform.renaming import Renaming
        from dypdl_tools.dypdl.yaml.portability import Survey

        return Renaming(self._model, Survey(self._model).bound).locals

    def knows(self, text: str) -> bool:
        return any(name in self._named for name, _ in split_step_name(text))

    def by_text(self, text: str, position: Position) -> list[Step]:
        if not self.knows(text):
            text = re.split(r"\s[#;]", text)[0]
            number = _STEP_NUMBER.match(text)
            text = " ".join(text[number.end() if number else 0 :].split())
            text = re.sub(r" ?: ?(?=[0-9])", ":", text)
        return self.find(split_step_name(text), position)

    def find(self, readings: list[tuple[str, dict[str, int]]], position: Position) -> list[Step]:
        """The steps that answer to one of the (name, arguments) pairs: at least one."""
        named = [(index, args) for name, args in readings for index in self._named.get(name, ())]
        if not named:
            name = readings[-1][0]
            hint = suggestion(name, self._named)
            raise InputError(f"the model has no transition `{shorten(name)}`", position, hint)
        steps = [step for index, args in named if (step := self._step(index, args)) is not None]
        if not steps:
            transition, given = self._model.transitions[named[0][0]], named[0][1]
            expected = ", ".join(f"`{each.name}`" for each in transition.parameters) or "none"
            found = ", ".join(f"`{shorten(name)}`" for name in given) or "none"
            message = (
                f"the parameters of `{transition.name}` are {expected}, but the step gives {found}"
            )
            raise InputError(message, position)
        return steps

    def _step(self, index: int, args: dict[str, int]) -> Step | None:
        names = [parameter.name for parameter in self._model.transitions[index].parameters]
        if len(names) == len(args) and args.keys() != set(names):
            names = [self._renamed.get(name, name) for name in names]
        return (
            Step(index, tuple(args[name] for name in names)) if args.keys() == set(names) else None
        )


def _best_reading(model: Model, options: list[list[Step]], position: Position) -> list[Step]:
    """One step of each list: the best valid solution, or else the one that fails last."""
    semantics = Semantics(model)
    layers: list[dict[State, list[tuple[State, Step]]]] = [
        {model.target: []} if model.target is not None else {}
    ]
    for choices in options:
        layer = defaultdict(list)
        for state in layers[-1]:
            if semantics.satisfies_constraints(state) and semantics.base_cost(state) is None:
                for step in choices:
                    if semantics.is_applicable(state, step):
                        layer[semantics.apply(state, step)].append((state, step))
        if not layer:
            break
        if len(layer) > _MOST_STATES:
            hint = "write the second transition of a name as `name#2`"
            raise UnsupportedError("too many steps have a name that is not unique", position, hint)
        layers.append(layer)
    ends = {s: semantics.base_cost(s) for s in layers[-1] if semantics.satisfies_constraints(s)}
    costs: dict[State, Number | None] = {s: cost for s, cost in ends.items() if cost is not None}
    sign, choices_made = -1 if model.maximize else 1, []
    costs = costs or dict.fromkeys(ends or layers[-1])
    for reached in reversed(layers[1:]):
        earlier: dict[State, Number | None] = {}
        chosen: dict[State, tuple[Step, State]] = {}
        for state, rest in costs.items():
            for before, step in reached[state]:
                cost = None if rest is None else semantics.cost(before, step, rest)
                known = earlier.get(before)
                if known is None or (cost is not None and sign * cost < sign * known):
                    earlier[before], chosen[before] = cost, (step, state)
        costs = earlier
        choices_made.append(chosen)
    steps, here = [], model.target or ()
    for chosen in reversed(choices_made):
        step, here = chosen[here]
        steps.append(step)
    return steps + [each[0] for each in options[len(steps) :]]
