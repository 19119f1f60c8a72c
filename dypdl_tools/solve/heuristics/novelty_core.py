"""Numeric novelty: whether a state brings some condition nearer than any state like it did.

States are alike if they have one estimate. The features of a state are its true bits and the
values of its forms. The table is lossy, which only blurs the guidance.
"""

from dypdl_tools.solve.heuristics.reading_core import is_true
from dypdl_tools.solve.heuristics.records import SEEN_BITS, UNREACHED, Guide
from dypdl_tools.solve.native.language import address_of, float_bits, inlined, native, shift_right
from dypdl_tools.solve.search.registry_core import scramble

_MOST_PAIRS = 4000
_OFFSET = 2.0**40


@inlined
def _is_record(guide: Guide, context: int, feature: int, value: float) -> bool:
    place = shift_right(scramble(scramble(context + feature)), 64 - SEEN_BITS)
    # An empty place holds 0, so values are stored shifted.
    if value + _OFFSET <= guide.seen[place]:
        return False
    guide.seen[place] = value + _OFFSET
    return True


@inlined
def _has_record(guide: Guide, context: int, first_bit: int, bit_count: int) -> bool:
    relaxation, found = guide.relaxation, False
    for place in range(first_bit, bit_count):
        found |= _is_record(guide, context, guide.features[place], 0.0)
    for index in range(relaxation.form_count):
        ceiling = relaxation.forms[index].ceiling
        if ceiling > -UNREACHED:
            value = relaxation.values[index]
            value = value if guide.novelty_kind & 1 else min(value, ceiling)
            found |= _is_record(guide, context, ~index, value)
    relaxation.work += 4 * (bit_count - first_bit + relaxation.form_count)
    return found


@native
def rate_novelty(guide: Guide) -> None:
    if address_of(guide.seen) == 0:
        return
    relaxation, count = guide.relaxation, 0
    for index in range(relaxation.fact_count):
        fact = relaxation.facts[index]
        if fact.mask != 0 and is_true(relaxation, fact):
            guide.features[count] = index
            count += 1
    relaxation.work += relaxation.fact_count
    context = scramble(shift_right(float_bits(guide.estimate), 32) + 1)
    if guide.novelty_kind & 2:
        context = 12345
    guide.novelty = 0 if _has_record(guide, context, 0, count) else 2
    if count * (count + 2 * relaxation.form_count) <= 2 * _MOST_PAIRS:
        for place in range(count):
            if _has_record(guide, scramble(context ^ guide.features[place]), place + 1, count):
                guide.novelty = min(guide.novelty, 1)
