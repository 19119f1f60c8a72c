"""Width-based search with loops: the Python side of its core."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence

from dypdl_tools.dypdl.expressions import CONTINUOUS
from dypdl_tools.dypdl.model import Step
from dypdl_tools.solve.heuristics.relaxed import planning_kernel
from dypdl_tools.solve.kernels.interpreted.records import packed, zeros
from dypdl_tools.solve.native.structs import untouched_words
from dypdl_tools.solve.run import Run
from dypdl_tools.solve.search.greedy import Configuration, GreedySearch
from dypdl_tools.solve.search.plans import Start
from dypdl_tools.solve.search.records import Registry
from dypdl_tools.solve.search.width_records import LONGEST_LOOP, RECORD_BITS, Amount, Width

WIDTH_CORE = "dypdl_tools.solve.search.width_core"
#: A whole number with no more values is part of the situation.
_FEW_VALUES = 16


def amounts_of(run: Run) -> list[Amount]:
    """The numbers that have many values."""
    analysis, layout, found = run.costs.analysis, planning_kernel(run).layout, []
    for field in layout.fields:
        if field.size is not None or not field.words:
            continue
        name, is_real = field.variable.name, field.variable.type is CONTINUOUS
        low, high = analysis.ranges.variable(name)
        if is_real or high - low >= _FEW_VALUES:
            way = field.variable.preference or analysis.preferences.get(name)
            sign = (way == "greater") - (way == "less")
            found.append(Amount(field.first_word, -sign if field.is_reversed else sign, is_real))
    return found


class WidthSearch(GreedySearch):
    """For a configuration with a `stage_size`. It ends at its first plan, and proves nothing."""

    _core = WIDTH_CORE

    def __init__(
        self,
        run: Run,
        start: Start,
        registry: Registry,
        configuration: Configuration,
        unit: float,
        plans: list[Sequence[Step]],
    ) -> None:
        super().__init__(run, start, registry, configuration, unit, plans)
        amounts, words = amounts_of(run), len(start.root.row)
        situation = sorted(set(range(words)).difference(each.word for each in amounts))
        self._greedy.guesses = 1
        self.state = width = Width(
            search=self._greedy,
            situation=packed(ctypes.c_int64, situation),
            situation_width=len(situation),
            amounts=(Amount * len(amounts))(*amounts),
            amount_count=len(amounts),
            records=untouched_words(2 << RECORD_BITS),
            stage_size=configuration.stage_size,
            legs=zeros(LONGEST_LOOP),
            after=zeros(words),
            guess=zeros(words),
        )
        self._greedy, self._width = width.search, width

    @property
    def has_met_loop(self) -> bool:
        return self._width.stages > 1
