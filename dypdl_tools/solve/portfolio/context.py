"""What the searches for one planning task have in common, and how one of them is set up."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from dypdl_tools.dypdl.model import Step
from dypdl_tools.dypdl.transform.saturation import saturation_points
from dypdl_tools.solve.heuristics.relaxed import RelaxedEstimate, planning_kernel, relaxation_of
from dypdl_tools.solve.kernels.interface import KernelHandle
from dypdl_tools.solve.native.structs import INT_MAX, INT_MIN, untouched_words
from dypdl_tools.solve.run import Run
from dypdl_tools.solve.search.greedy import Configuration, GreedySearch, GuidedBeamSearch
from dypdl_tools.solve.search.plans import Start
from dypdl_tools.solve.search.records import HEAD_BITS, RecentRivals, Registry
from dypdl_tools.solve.search.session import Root
from dypdl_tools.solve.search.width import WidthSearch
from dypdl_tools.support.collector import collector_paused

_MOST_RIVALS = 48


class Context:
    def __init__(self, run: Run, root: Root) -> None:
        self.run, self.root = run, root
        #: Plans that may have needless steps.
        self.plans: list[Sequence[Step]] = [run.steps] if run.steps else []

    @property
    def typical_cost(self) -> float:
        """The mean cost of a step in the best plan, or else among the transitions."""
        run, relaxed = self.run, relaxation_of(self.run)
        if run.steps and run.costs.blind_bound is not None and not relaxed.has_even_weights:
            spent = abs(run.costs.cost(run.limit + 1) - run.costs.blind_bound)
            return spent / len(run.steps) or 1.0
        return relaxed.mean_weight or 1.0

    def search(self, configuration: Configuration, start: Start | None = None) -> GreedySearch:
        """A new search, from the root unless it has a `start`."""
        heuristic, unit = configuration.heuristic, self.typical_cost
        if isinstance(heuristic, RelaxedEstimate):
            heuristic = replace(heuristic, typical_cost=unit, seed=configuration.seed)
        kind = GuidedBeamSearch if configuration.width else GreedySearch
        kind = WidthSearch if configuration.stage_size else kind
        registry = self.registry(KernelHandle(), configuration.uses_dominance)
        configuration = configuration._replace(heuristic=heuristic)
        return kind(self.run, start or Start(self.root), registry, configuration, unit, self.plans)

    def registry(self, handle: KernelHandle, uses_dominance: bool) -> Registry:
        handle.signature_end = handle.numbers_end = handle.width = len(self.root.row)
        registry = Registry(handle, ctypes.pointer(self.run.allowance))
        if uses_dominance and self._rivals:
            registry.recent = self._rivals
            registry.recent.heads = untouched_words(2**HEAD_BITS)
        return registry

    @cached_property
    def _rivals(self) -> RecentRivals | None:
        """How rows compare by the declared and the proved resources, if there are any."""
        layout, analysis = planning_kernel(self.run).layout, self.run.costs.analysis
        with collector_paused():
            proved = analysis.preferences
        if not proved and layout.signature_end == layout.width:
            return None
        found = [layout.word[name] for name in proved]
        signature = sorted(set(range(layout.signature_end)).difference(found))
        order = [*signature, *found, *range(layout.signature_end, layout.width)]
        preferences = {each.name: each.preference for each in self.run.model.variables} | {**proved}
        floors = {
            layout.word[name]: max(INT_MIN, min(~point if way > 0 else point, INT_MAX))
            for name, (way, point) in analysis.derived(saturation_points).items()
            if preferences[name] == ("greater" if way > 0 else "less")
        }
        words = ctypes.c_int64 * layout.width
        return RecentRivals(
            most=_MOST_RIVALS,
            order=words(*order),
            flips=words(*[0] * len(signature), *[-(way == "greater") for way in proved.values()]),
            floors=words(*[floors.get(word, INT_MIN) for word in order]),
            signature_end=len(signature),
            numbers_end=layout.numbers_end,
        )
