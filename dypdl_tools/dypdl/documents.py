"""YAML text as a tree of nodes that know their place. Scalars stay text until a reader asks."""

from __future__ import annotations

import gc
import re
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import accumulate
from typing import Any

import yaml

from dypdl_tools.errors import InputError, Position
from dypdl_tools.faults import Faults
from dypdl_tools.files import Source
from dypdl_tools.limits import ALIAS_NODES, NESTING

#: A PLAIN scalar may be a number, a truth value or null; a QUOTED one is text.
PLAIN, QUOTED, LIST, MAP = "plain", "quoted", "list", "map"

_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_TAB_WIDTHS = (2, 4, 8)
# YAML 1.1, which libyaml follows, would end a comment at the last three.
_BLANKS = re.compile("[\x0b\x0c\x85\u2028\u2029]")
_FORBIDDEN = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_TITLE = re.compile(r"\s*+([^\s#%{\[&?-][^\n]*+)\n")
_TAGS = {f"tag:yaml.org,2002:{name}": PLAIN for name in ("int", "float", "bool", "null")}
_TAGS |= {"tag:yaml.org,2002:str": QUOTED, "!": QUOTED}
_CHARACTERS_A_NODE = 8


class Document:
    """The text that was parsed: that of the source, with any tabs expanded to `tab_width`."""

    def __init__(self, source: Source, tab_width: int = 0) -> None:
        self.source = source
        self.tab_width = tab_width
        self.text = source.text.expandtabs(tab_width) if tab_width else source.text

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    @cached_property
    def _source_lines(self) -> list[str]:
        return self.source.text.split("\n")

    def position(self, start: int, end: int) -> Position:
        starts = self._line_starts
        line = bisect_right(starts, start)
        if line < len(starts) and end >= starts[line]:
            end = starts[line] - 1
        column = start - starts[line - 1]
        if self.tab_width:
            column = self._column_with_tabs(line, column)
        return Position(self.source.name, line, column + 1, end - start if end > start else 1)

    def _column_with_tabs(self, line: int, column: int) -> int:
        width = self.tab_width
        text = self._source_lines[line - 1]
        ahead = text[: text.rfind("\t", 0, column) + 1]
        ends = list(
            accumulate(
                ahead, lambda at, c: at + (width - at % width if c == "\t" else 1), initial=0
            )
        )
        index = bisect_right(ends, column) - 1
        return index + column - ends[index]


class Node:
    """`value` is a scalar's text, a list's items, or a map's keys and values in turn."""

    __slots__ = ("document", "end", "kind", "start", "value")

    def __init__(self, kind: str, value: Any, document: Document, start: int, end: int) -> None:
        self.kind = kind
        self.value = value
        self.document = document
        self.start = start
        self.end = end

    @property
    def position(self) -> Position:
        return self.document.position(self.start, self.end)

    @property
    def is_scalar(self) -> bool:
        return self.kind is PLAIN or self.kind is QUOTED

    @property
    def is_null(self) -> bool:
        return self.kind is PLAIN and self.value in ("", "~", "null", "Null", "NULL")

    def error(self, message: str, hint: str | None = None) -> InputError:
        return InputError(message, self.position, hint)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Reading makes millions of objects and no cycles; searching them would triple its time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def parse_yaml(source: Source, faults: Faults) -> Node:
    """The one document of a file. Tabs may indent it, and a title line may precede it."""
    source = Source(source.name, _BLANKS.sub(" ", source.text).replace("\ufeff", " "))
    if found := _FORBIDDEN.search(source.text):
        message = f"YAML does not allow the control character U+{ord(found[0]):04X}"
        raise InputError(message, Document(source).position(*found.span()))
    try:
        return _parse_with_tabs(source)
    except _SyntaxError as error:
        title = _TITLE.match(source.text)
        if title is None or re.search(r":(\s|$)", title[1]):
            raise error.public() from None
    text = source.text[: title.start(1)] + "#" + source.text[title.start(1) + 1 :]
    faults.warn("this line is taken for a title", Document(source).position(*title.span(1)))
    try:
        return _parse_with_tabs(Source(source.name, text))
    except _SyntaxError as error:
        raise error.public() from None


class _SyntaxError(InputError):
    def public(self) -> InputError:
        return InputError(self.message, self.position, self.hint)


def _parse_with_tabs(source: Source) -> Node:
    try:
        return _parse(Document(source))
    except _SyntaxError:
        if "\t" not in source.text:
            raise
    readings, errors = [], []
    for width in _TAB_WIDTHS:
        try:
            readings.append(_parse(Document(source, width)))
        except _SyntaxError as error:
            errors.append(error)
    if not readings:
        raise max(errors, key=lambda error: error.line or 0)
    for other in readings[1:]:
        if place := _difference(readings[0], other):
            raise place.error("the meaning depends on the width of a tab", "indent with spaces")
    return readings[0]


def _difference(one: Node, other: Node) -> Node | None:
    pending = [(one, other)]
    while pending:
        one, other = pending.pop()
        if one.kind is not other.kind:
            return one
        if one.is_scalar:
            if one.value.split() != other.value.split():
                return one
        elif len(one.value) != len(other.value):
            return one
        else:
            pending += zip(one.value, other.value, strict=True)
    return None


def _parse(document: Document) -> Node:
    open_nodes: list[Node] = []
    try:
        roots = [root for root in _compose(document, open_nodes) if not root.is_null]
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, document, open_nodes) from None
    except (yaml.YAMLError, UnicodeError) as error:
        cause = str(error).partition("\n")[0]
        raise _SyntaxError(f"not valid YAML: {cause}", document.position(0, 0)) from None
    if not roots:
        raise InputError("the file is empty", document.position(0, 0))
    if len(roots) > 1:
        raise roots[1].error("a second YAML document begins here", "a file holds one document")
    return roots[0]


def _compose(document: Document, open_nodes: list[Node]) -> list[Node]:
    roots: list[Node] = []
    siblings, anchors, deepest = roots, _Anchors(), NESTING.value
    scalar, list_start, map_start = (
        yaml.ScalarEvent,
        yaml.SequenceStartEvent,
        yaml.MappingStartEvent,
    )
    list_end, map_end = yaml.SequenceEndEvent, yaml.MappingEndEvent
    event: Any
    for event in iter(_Parser(document.text).get_event, None):
        what = type(event)
        if what is scalar:
            kind = QUOTED if event.style else PLAIN
            node = Node(kind, event.value, document, event.start_mark.index, event.end_mark.index)
            siblings.append(node)
            if event.tag:
                node.kind = _tagged_kind(event.tag, node)
        elif what is list_start or what is map_start:
            node = Node(
                LIST if what is list_start else MAP, [], document, event.start_mark.index, 0
            )
            siblings.append(node)
            open_nodes.append(node)
            siblings = node.value
            if len(open_nodes) > deepest:
                NESTING.check(len(open_nodes), "this YAML", node.position)
        else:
            if what is list_end or what is map_end:
                open_nodes.pop().end = event.end_mark.index
                siblings = open_nodes[-1].value if open_nodes else roots
            elif what is yaml.AliasEvent:
                siblings.append(anchors.repeat(event, document))
            continue
        if event.anchor:
            anchors.nodes[event.anchor] = node
    return roots


def _tagged_kind(tag: str, node: Node) -> str:
    if tag not in _TAGS:
        raise node.error(f"the YAML tag `{tag}` has no meaning here")
    return _TAGS[tag]


class _Anchors:
    """Aliases share their node, but a reader walks it each time, so their growth is limited."""

    def __init__(self) -> None:
        self.nodes: dict[str, Node] = {}
        self._measures: dict[Node, tuple[int, int]] = {}
        self._repeated = 0

    def repeat(self, alias: Any, document: Document) -> Node:
        position = document.position(alias.start_mark.index, alias.end_mark.index)
        node = self.nodes.get(alias.anchor)
        if node is None:
            raise InputError(f"no anchor `&{alias.anchor}` precedes this alias", position)
        if not node.end:
            raise InputError(f"the alias `*{alias.anchor}` stands inside its own anchor", position)
        size, depth = self._measure(node)
        self._repeated += size
        ALIAS_NODES.check(self._repeated, f"the alias `*{alias.anchor}`", position)
        NESTING.check(depth, f"the alias `*{alias.anchor}`", position)
        return node

    def _measure(self, node: Node) -> tuple[int, int]:
        """The size and the depth, with the aliases expanded."""
        if node.is_scalar:
            return 1 + len(node.value) // _CHARACTERS_A_NODE, 0
        if node not in self._measures:
            parts = [(1, 0), *map(self._measure, node.value)]
            self._measures[node] = sum(size for size, _ in parts), 1 + max(d for _, d in parts)
        return self._measures[node]


def _syntax_error(error: Any, document: Document, open_nodes: list[Node]) -> _SyntaxError:
    text, problem = document.text, str(error.problem)
    start = min(error.problem_mark.index, len(text))
    position = document.position(start, start)
    context = error.context or ""
    if "quoted scalar" in context and "unexpected" in problem:
        opened = error.context_mark.index
        return _SyntaxError("this quote is never closed", document.position(opened, opened))
    if "flow" in context:
        for node in reversed(open_nodes):
            if text[node.start] in "[{" and not _is_closed(text, node.start):
                return _SyntaxError(f"this `{text[node.start]}` is never closed", node.position)
    if "simple key" in context:
        key = error.context_mark.index
        hint = "is a `:` or a `-` missing, or the line indented too little?"
        return _SyntaxError(
            "not valid YAML: expected `key: value`", document.position(key, key), hint
        )
    return _SyntaxError(f"not valid YAML: {problem}", position, _advice(problem, context))


def _is_closed(text: str, start: int) -> bool:
    expected = []
    for match in re.compile(r"\s#[^\n]*|[][{}]").finditer(text, start):
        if match[0] in "[{":
            expected.append("]" if match[0] == "[" else "}")
        elif match[0] in "]}":
            if expected.pop() != match[0]:
                return bool(expected)
            if not expected:
                return True
    return False


def _advice(problem: str, context: str) -> str | None:
    if "block scalar" in context:
        return "put an expression that begins with `|` in quotes"
    if "mapping values" in problem:
        return "check the indentation, and put an expression that holds `: ` in quotes"
    if "block" in context:
        return "check the indentation"
    return "is a comma missing?" if "','" in problem else None
