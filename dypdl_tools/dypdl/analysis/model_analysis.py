"""The one analysis of a model that the translators, the linter and the solver share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from dypdl_tools.dypdl.analysis.algebra import CostAlgebra, cost_algebra
from dypdl_tools.dypdl.analysis.intervals import hull
from dypdl_tools.dypdl.analysis.preferences import Preference, provable_preferences
from dypdl_tools.dypdl.analysis.progress import TightRanges
from dypdl_tools.dypdl.expressions import CONTINUOUS, Expr, SetOf
from dypdl_tools.dypdl.model import Model, State, Table

T = TypeVar("T")

#: By the id of the model, which no other can take while its analysis holds it.
_IN_USE: WeakValueDictionary[int, Analysis] = WeakValueDictionary()


def analyse(model: Model) -> Analysis:
    """The model's analysis. All callers get the same one for as long as any of them keeps it."""
    return _IN_USE.get(id(model)) or Analysis(model, TightRanges(model))


class Analysis:
    """Each part is computed when it is first asked for. Get one from `analyse`."""

    def __init__(self, model: Model, ranges: TightRanges) -> None:
        self.model, self.ranges = model, ranges
        self._derived: dict[Callable[[Model], Any], Any] = {}
        #: For what higher layers make of a model without reading its open numbers.
        self.lasting: dict[Any, Any] = {}
        _IN_USE[id(model)] = self

    def __reduce__(self) -> tuple[Any, ...]:
        # The caches are keyed by the ids of expressions, which a copy does not keep.
        return analyse, (self.model,)

    def derived(self, build: Callable[[Model], T]) -> T:
        """`build(model)`, computed once: the cache for what higher layers make of a model."""
        if build not in self._derived:
            self._derived[build] = build(self.model)
        return self._derived[build]

    @cached_property
    def algebra(self) -> CostAlgebra:
        return cost_algebra(self.ranges)

    @cached_property
    def preferences(self) -> Mapping[str, Preference]:
        """The numeric variables that are proved to be resources, beyond the declared ones."""
        return provable_preferences(self.model, self.algebra)

    def strengthened(self, dual_bounds: tuple[Expr, ...]) -> Analysis:
        """The analysis of the model with `preferences` declared and these bounds added.

        Neither bears on ranges or costs, so what is known of those is kept.
        """
        model, found = self.model, self.preferences
        variables = [
            replace(v, preference=found.get(v.name, v.preference)) for v in model.variables
        ]
        bounds = model.dual_bounds + dual_bounds
        other = Analysis(
            replace(model, variables=tuple(variables), dual_bounds=bounds), self.ranges
        )
        other.algebra, other.preferences = self.algebra, {}
        return other

    def with_data(self, tables: tuple[Table, ...], target: State | None) -> Analysis:
        """The analysis of the model with these tables, which differ only in their `OpenValues`,
        and this target, which differs only in its sets. No range or proof reads those."""
        model = replace(self.model, tables=tables, target=target).mark_checked()
        other = Analysis(model, self.ranges.moved_to(model))
        other.lasting, other.algebra = self.lasting, copy(self.algebra)
        object.__setattr__(other.algebra, "ranges", other.ranges)
        return other

    @property
    def is_acyclic(self) -> bool:
        """Whether it is proved that no state recurs on a path."""
        return self.ranges.ranking is not None

    @property
    def most_steps(self) -> float:
        """No path has more transitions; infinite if no limit is proved."""
        return self.ranges.ranking.most_steps if self.ranges.ranking else inf

    @property
    def paths_end(self) -> bool:
        return self.most_steps < inf

    @property
    def most_states(self) -> float:
        """No more states are reachable; infinite from 2**64 on."""
        count: float = 1
        for variable in self.model.variables:
            if isinstance(variable.type, SetOf):
                count *= 2 ** min(self.model.size(variable.type.universe), 65)
            else:
                low, high = self.ranges.variable(variable.name)
                count *= inf if variable.type is CONTINUOUS else high - low + 1
            if count > 2**64:
                return inf
        return count

    @cached_property
    def one_way_sets(self) -> frozenset[str]:
        """The set variables that only shrink or only grow, strictly under some transition."""
        sets = (each.name for each in self.model.variables if isinstance(each.type, SetOf))
        return frozenset(name for name in sets if self.ranges.ranked_by(name))

    @cached_property
    def is_layered(self) -> bool:
        """Whether it is likely, if not proved, that the paths to a state are about equally long."""
        if self.one_way_sets:
            return True
        ranking = self.ranges.ranking
        if ranking is None or len(ranking.variables) != 1:
            return False
        low, high = hull(self.ranges.delta_ranges(ranking.variables[0]))
        return low == high
