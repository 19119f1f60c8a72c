"""The interval fixpoint: ranges that hold at the start and that no update leaves."""

from __future__ import annotations

from collections import ChainMap, OrderedDict, defaultdict
from collections.abc import Callable, Iterable, Mapping
from math import inf
from typing import TypeVar

from dypdl_tools.dypdl.analysis.intervals import Interval, hull
from dypdl_tools.support.budget import check

Key = TypeVar("Key")

#: A range that has grown more often than this is widened: to a threshold, or to infinity.
_MOST_EXACT_GROWTHS, _MOST_FINITE_GROWTHS = 2, 7


def interval_fixpoint(
    start: Mapping[Key, Interval],
    inputs: Callable[[Key], Iterable[Key]],
    updated: Callable[[Key, Mapping[Key, Interval]], Iterable[Interval]],
    thresholds: Callable[[Key, Mapping[Key, Interval]], Iterable[float]],
) -> dict[Key, Interval]:
    """A range for each variable of `start`, found by widening and then narrowing.

    Given a variable and the ranges so far, `updated` yields the range of each value that may be
    assigned to it, and `thresholds` the ends that are worth trying beside 0. `inputs` names the
    variables on which those values depend.
    """
    ranges, readers = dict(start), defaultdict(list)
    for key in start:
        for source in inputs(key):
            readers[source].append(key)
    growths = dict.fromkeys(start, 0)
    pending = OrderedDict.fromkeys(start)
    while pending:
        check()
        key, _ = pending.popitem()
        old = ranges[key]
        low, high = new = hull([old, *updated(key, ranges)])
        if new == old:
            continue
        growths[key] += 1
        if growths[key] > _MOST_EXACT_GROWTHS:
            ends = [0, *thresholds(key, ranges)] if growths[key] <= _MOST_FINITE_GROWTHS else []
            low = max((x for x in ends if x <= low), default=-inf) if low < old.low else low
            high = min((x for x in ends if x >= high), default=inf) if high > old.high else high
            if ends and (-inf == low < old.low or inf == high > old.high):
                widest = ChainMap({key: Interval(low, high)}, ranges)
                low, high = _guarded_ends(new, Interval(low, high), updated(key, widest))
        ranges[key] = Interval(low, high)
        for reader in reversed(readers[key]):
            pending[reader] = None
            pending.move_to_end(reader, last=False)
    for key in [key for key in reversed(growths) if growths[key] > _MOST_EXACT_GROWTHS] * 2:
        ranges[key] = hull([start[key], *updated(key, ranges)]).meet(ranges[key])
    return ranges


def _guarded_ends(needed: Interval, widened: Interval, values: Iterable[Interval]) -> Interval:
    """In place of an infinite end, the farthest that a guard allows, as 4 for `x + 1 if x <= 3`.

    Narrowing would not find it where another update, such as `x - 1`, keeps the infinite end.
    """
    ends = [end for each in values for end in each if abs(end) < inf]
    low = min((end for end in ends if end <= needed.low), default=-inf)
    high = max((end for end in ends if end >= needed.high), default=inf)
    return Interval(
        low if widened.low == -inf else widened.low, high if widened.high == inf else widened.high
    )
