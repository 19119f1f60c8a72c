"""Long maps of numbers between braces, decoded in bulk.

They make up nearly all of a large problem file, and a YAML event for each of their numbers takes
ten times as long. Whatever is not plainly well formed is left to the YAML parser.
"""

from __future__ import annotations

import json
import re
from typing import Any, NamedTuple

_CANDIDATE = re.compile(r"\{[-+0-9.,:\[\] \neEtrufals]{200,}+\}")


class NumberMap(NamedTuple):
    """The keys and values are numbers, truth values or lists, and still unchecked."""

    end: int
    keys: list[Any]
    values: list[Any]


def find_number_maps(text: str) -> dict[int, NumberMap]:
    """What looks like such a map, by its offset. It may yet stand in a comment or a string."""
    found = {}
    for match in _CANDIDATE.finditer(text):
        # With `null` for each colon, the map is a JSON list of triples.
        body = match[0][1:-1].rstrip().removesuffix(",").replace(": ", ",null,")
        try:
            items = json.loads(f"[{body}]")
        except (ValueError, RecursionError):
            continue
        count = body.count("null")
        if count and len(items) == 3 * count and items[1::3].count(None) == count:
            found[match.start()] = NumberMap(match.end(), items[0::3], items[2::3])
    return found


def emptied(text: str, maps: dict[int, NumberMap]) -> str:
    """The text with spaces between the braces of these maps, so that no offset changes."""
    parts, done = [], 0
    for start, found in maps.items():
        parts += (text[done : start + 1], " " * (found.end - start - 2))
        done = found.end - 1
    return "".join([*parts, text[done:]])
