"""The most that one application of a transition adds to a form, in any reachable state."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from dypdl_tools.dypdl.analysis.linear import combine
from dypdl_tools.dypdl.analysis.ranges import Ranges
from dypdl_tools.dypdl.expressions import Var
from dypdl_tools.solve.heuristics.facts import Facts
from dypdl_tools.solve.heuristics.records import EXACT, LATENT, MAIN
from dypdl_tools.solve.kernels.interpreted.records import ABSENT


def reaches(arrays: Mapping[str, Any], facts: Facts, ranges: Ranges) -> Any:
    """For each link: 0 if it never raises its form, and infinity if no limit is known.

    Where an effect has no known limit, the fixed step of the transition still keeps its own.
    """
    links, operators = arrays["links"], arrays["operators"][arrays["links"]["operator"]]
    most = np.where(operators["kind"] == LATENT, 0.0, links["delta"])
    varying = np.flatnonzero(links["end_part"] > links["first_part"])
    parts, forms = arrays["parts"][["amount", "weight"]].tolist(), list(facts.forms)
    greatest = cache(lambda own: _greatest(own, forms, facts, ranges))
    for index, (first, end) in zip(
        varying, links[["first_part", "end_part"]][varying].tolist(), strict=True
    ):
        most[index] += greatest(tuple(parts[first:end]))
    pairs = operators["transition"] * len(forms) + links["form"]
    _, pair = np.unique(pairs, return_inverse=True)
    total = np.bincount(pair, np.maximum(most, 0))[pair]
    unlimited = np.where(operators["kind"] == MAIN, links["delta"], np.inf)
    return np.where(links["delta"] > 0, np.where(total < EXACT, total, unlimited), 0.0)


def _greatest(
    parts: Sequence[tuple[int, float]], forms: list[Any], facts: Facts, ranges: Ranges
) -> float:
    """An upper bound on the sum of the parts, each the index of a form and its factor."""
    if any(amount == ABSENT for amount, _ in parts):
        return math.inf
    terms, total = combine((forms[amount], int(factor)) for amount, factor in parts)
    for term, weight in terms:
        read = facts.terms[term]
        end = ranges.variable(read.name)[weight > 0] if isinstance(read, Var) else math.inf
        if not abs(end) < EXACT:
            return math.inf
        total += weight * int(end)
    return total if abs(total) < EXACT else math.inf
