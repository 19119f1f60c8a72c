"""The names of ground transitions, as solutions and dominance rules spell them."""

from __future__ import annotations

import re
from collections.abc import Sequence

from dypdl_tools.dypdl.model import Transition

_ARGUMENT = re.compile(r"(\S+):([0-9]{1,18})")


def split_step_name(text: str) -> list[tuple[str, dict[str, int]]]:
    """Each way to read `visit to:2` as a name and arguments; a name may hold anything."""
    readings: list[tuple[str, dict[str, int]]] = [(text, {})]
    while True:
        name, args = readings[-1]
        rest, _, last = name.rpartition(" ")
        match = _ARGUMENT.fullmatch(last)
        if not rest or match is None or match[1] in args or len(args) > 64:
            return readings
        readings.append((rest.rstrip(), {match[1]: int(match[2]), **args}))


def distinct_names(transitions: Sequence[Transition]) -> list[str]:
    """A name for each transition that no other answers to: the second `move` is `move#2`."""
    written = {each.name for each in transitions}
    lifted = {each.name for each in transitions if each.parameters}
    uses: dict[tuple[str, int], int] = {}
    names = []
    for each in transitions:
        name, key = each.name, (each.name, len(each.parameters))
        if key not in uses and ":" in name:
            posing = any(base in lifted for base, args in split_step_name(name) if args)
            uses[key] = int(posing)
        uses[key] = uses.get(key, 0) + 1
        while uses[key] > 1 and (name := f"{each.name}#{uses[key]}") in written:
            uses[key] += 1
        names.append(name)
    return names
