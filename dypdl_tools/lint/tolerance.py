"""When two continuous costs count as equal: sums in two orders differ by their rounding."""

from __future__ import annotations

import math

from dypdl_tools.dypdl.algebra import CostAlgebra

#: The share of their size by which equal costs may differ.
TOLERANCE = 1e-9
#: The share of a long sum that may be left over once its terms are taken off again.
RESIDUE = 1e-12


def least_gap(algebra: CostAlgebra) -> float:
    """Costs that differ by less are equal however small they are, as where terms cancel out."""
    if algebra.operator == "*":
        # Nothing cancels, and a product of probabilities is tiny by nature.
        return 1e-300
    size = max(map(abs, (*algebra.weight_range, *algebra.base_range)))
    return TOLERANCE * min(size or 1, 1)


def differ(cost: float, other: float, gap: float) -> bool:
    if isinstance(cost, int):
        return cost != other
    return not math.isclose(cost, other, rel_tol=TOLERANCE, abs_tol=gap)
