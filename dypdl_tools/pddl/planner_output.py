"""The steps of a plan among all else that a planner prints. What is dropped leaves blanks."""

from __future__ import annotations

import re

from dypdl_tools.pddl.characters import blanked, fenced_code
from dypdl_tools.support.files import COLOUR

#: The lines after which FF, ENHSP, LPG, POPF and Fast Downward print a plan.
HEADING = re.compile(
    r"(?im)^[ \t]*+(?:ff: found legal plan as follows.*|ff: goal can be simplified to true.*"
    r"|found plan:|plan computed:(?:\s*+time: \(action\).*)?|;;;; solution found"
    r"|(?P<downward>(?:\[t=[^\]\n]*+\] )?actual search time: .*))[ \t]*+$"
)
_FOOTER = re.compile(
    r"(?im)^[ \t]*+(?:\[t=[^\]\n]*+\] )?(?:plan[ -](?:cost|length)|time spent|solution number"
    r"|(?:total |planning )?(?:cost|time)|metric)(?: \(\w+\))?[ \t]*+[:=]"
)
_STEP = re.compile(r"(?im)^[ \t]*+(?:\(|(?:step[ \t]*+)?\d[\d.]*+[ \t]*+(?::|\)?[ \t]*+\())")
_WITH_COST = re.compile(r"(?m)^([^()\n]+) \([\d.]+\)[ \t]*+$")
_GAP = r"(?:\s|[;#][^\n]*+)*+"
_OPENING = re.compile(rf"{_GAP}(\((?::plan\b)?){_GAP}\(", re.IGNORECASE)
_BRACKET = re.compile(r"[;#][^\n]*+|[()]")


def has_steps(text: str) -> bool:
    """Whether some line begins as a step or a planner's plan does, as none of a YAML file would."""
    text = COLOUR.sub("", text)
    return bool(_STEP.search(text) or HEADING.search(text))


def steps_only(text: str) -> str:
    """The text without a code fence, a planner's log, or brackets around all of the steps."""
    text = fenced_code(COLOUR.sub("", text), _STEP)
    headings = list(HEADING.finditer(text))
    if headings:
        # An anytime planner prints its best plan last.
        end = headings[-1].end()
        text = blanked(text[:end]) + text[end:]
    for footer in _FOOTER.finditer(text):
        if headings or not _STEP.search(text, footer.end()):
            text = text[: footer.start()]
            break
    if headings and headings[-1]["downward"]:
        text = _WITH_COST.sub(r"(\1)", text)
    return _unwrapped(text)


def _unwrapped(text: str) -> str:
    opening, depth = _OPENING.match(text), 0
    for token in _BRACKET.finditer(text) if opening else ():
        depth += (token[0] == "(") - (token[0] == ")")
        if opening and token[0] == ")" and depth == 0:
            inside = text[opening.end(1) : token.start()]
            return f"{blanked(text[: opening.end(1)])}{inside} {text[token.end() :]}"
    return text
