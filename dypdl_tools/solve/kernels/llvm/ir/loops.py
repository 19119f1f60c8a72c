"""Terms that loop: over a range, or over the set bits of a word, one by one or in vector lanes."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar

from dypdl_tools.dypdl.analysis.intervals import INT32, Interval
from dypdl_tools.solve.kernels.llvm.ir import terms as t
from dypdl_tools.solve.kernels.llvm.ir.terms import BIT, REAL, WORD, Term

#: Loops over up to this many words are written out.
UNROLLED_WORDS = 4
_MOST_UNROLLED = 10

_LANE_WISE = {
    *("+", "-", "*", "max", "min", "and", "or", "xor", "shl", "lshr", "population", "same"),
    *("<", "<=", "=", "not", "choose", "is_nan", "to_real", "bit"),
}
# Variables are named by their depth of nesting, so equal loops are equal terms.
_depth = ContextVar("depth", default=0)

Step = Callable[[Term, Term], Term]


@contextlib.contextmanager
def nested() -> Iterator[int]:
    token = _depth.set(_depth.get() + 1)
    try:
        yield _depth.get()
    finally:
        _depth.reset(token)


def member_variable(name: object, word_index: Term, size: int) -> Term:
    """An element of a universe of `size` that lies in the given word."""
    low, high = word_index.span
    span = Interval(64 * low, min(64 * high + 63, size - 1))
    return t.variable((name, word_index), WORD, span)


def word_index_of(element: Term) -> Term:
    if element.op == "variable" and isinstance(element.detail[1], Term):
        return element.detail[1]
    index = t.shift_right(element, 6)
    return t.constant(int(index.span.low)) if index.span.low == index.span.high else index


def pick(index: Term, options: Sequence[Term]) -> Term:
    result = options[-1]
    for number in range(len(options) - 2, -1, -1):
        result = t.choose(t.compare("=", index, t.constant(number)), options[number], result)
    return result


def over_range(count: int, start: Term, step: Step, span: Interval | None = None) -> Term:
    """A left fold of `step(so_far, index)`. One of bits ends as soon as it is true."""
    if count <= 1:
        return step(start, t.ZERO) if count else start
    with nested() as depth:
        index = t.variable((depth, "index"), WORD, Interval(0, count - 1))
        so_far = t.variable((depth, "so far"), start.kind)
        body = step(t.FALSE if start.kind == BIT else so_far, index)
    if body is so_far or body is t.FALSE:
        return start
    return t.make("range", start.kind, (start, body), span, (index, so_far), (index, so_far))


def over_words(count: int, start: Term, step: Step, unroll: bool = True) -> Term:
    """`over_range`, unrolled if it is short. A `step` of bits must not read `so_far`."""
    if not unroll or count > UNROLLED_WORDS:
        return over_range(count, start, step)
    for index in map(t.constant, range(count)):
        start = t.some([start, step(t.FALSE, index)]) if start.kind == BIT else step(start, index)
    return start


def over_bits(word: Term, word_index: Term, size: int, start: Term, step: Step) -> Term:
    """A left fold of `step(so_far, element)` over the elements that one word of a set holds."""
    if word is t.ZERO:
        return start
    with nested() as depth:
        element = member_variable(depth, word_index, size)
        so_far = t.variable((depth, "so far"), start.kind)
        body = step(t.FALSE if start.kind == BIT else so_far, element)
    if body is so_far or body is t.FALSE:
        return start
    args = (start, body, word, word_index)
    return t.make("bits", start.kind, args, None, (element, so_far), (element, so_far))


def in_lanes(
    op: str, word: Term, word_index: Term, size: int, body_of: Callable[[Term], Term]
) -> Term | None:
    """A vector reduction over one word of a set, or None if the body does not vectorise.

    `op` is `+`, `max`, `min`, `and`, `or`, `xor`, or `filter`, which gives a word of bits.
    """
    with nested() as depth:
        element = member_variable(depth, word_index, size)
        body = body_of(element)
    if not vectorises(body, element):
        return None
    if op == "filter":
        return _filtered(word, word_index, body, element)
    if _is_guarded(op, body, element):
        word, body = _filtered(word, word_index, body.args[0], element), body.args[1]
    span = None
    if op in ("+", "max", "min"):
        ends = [neutral(op, body), *((64 if op == "+" else 1) * end for end in body.span)]
        span = Interval(min(ends), max(ends))
    return t.make("lanes", body.kind, (body, word, word_index), span, (element, op), (element,))


def _filtered(word: Term, word_index: Term, condition: Term, element: Term) -> Term:
    word, condition = _masked(word, condition, element)
    if element not in condition.free:
        return t.choose(condition, word, t.ZERO)
    # Apart from its set, the test can leave a loop in which only the set varies.
    args, detail = (condition, t.ALL_BITS, word_index), (element, "filter")
    return t.bitwise("and", word, t.make("lanes", WORD, args, None, detail, (element,)))


def _is_guarded(op: str, body: Term, element: Term) -> bool:
    """Whether a long body counts only under a condition, which other reductions may then share.

    LLVM finds what short bodies have in common, but not what loops do.
    """
    if op not in ("+", "max") or body.op != "choose" or not is_long(body, element):
        return False
    _, value, otherwise = body.args
    return otherwise.is_constant and otherwise.span.low == 0 == neutral(op, value)


def is_long(body: Term, element: Term) -> bool:
    """Whether to write it once, in a loop: LLVM takes long over vector instructions."""
    return sum(1 for _ in t.subterms(body, lambda each: element in each.free)) > _MOST_UNROLLED


def neutral(op: str, body: Term) -> float:
    """What a reduction of `body` gives without elements, chosen to keep its span narrow."""
    if op not in ("max", "min"):
        return -(op == "and")
    if op == "max" and body.span.low >= 0:
        return 0.0 if body.kind == REAL else 0
    widest = INT32 if body.kind == WORD and body.span.within(INT32) else t.WIDEST[body.kind]
    return widest.low if op == "max" else widest.high


def _masked(word: Term, condition: Term, element: Term) -> tuple[Term, Term]:
    """Moves tests of membership from the condition into the word."""
    rest = []
    for part in t.conjuncts(condition):
        test = part.args[0] if part.op == "not" else part
        if test.op == "bit" and test.args[1] is element and element not in test.args[0].free:
            word = t.bitwise("and", word, test.args[0] if test is part else t.inverse(test.args[0]))
        else:
            rest.append(part)
    return word, t.every(rest)


def vectorises(term: Term, element: Term) -> bool:
    seen, pending = set(), [term]
    while pending:
        term = pending.pop()
        if element not in term.free or term is element or term in seen:
            continue
        seen.add(term)
        if term.op == "load":
            if [arg for arg in term.args if element in arg.free] != [element]:
                return False
        elif term.op in _LANE_WISE or (term.op, term.kind) == ("/", REAL):
            pending += term.args
        else:
            return False
    return True
