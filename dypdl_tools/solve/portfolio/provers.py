"""The members that can end the search with a proof: beam search, and A*."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace

from dypdl_tools.dypdl.analysis import Analysis, analyse
from dypdl_tools.dypdl.model import Model
from dypdl_tools.errors import EvaluationError
from dypdl_tools.solve.heuristics.interface import HeuristicHandle
from dypdl_tools.solve.kernels.rows import TooNarrow
from dypdl_tools.solve.portfolio.formulation import Formulation
from dypdl_tools.solve.portfolio.outlook import Outlook, Prospect
from dypdl_tools.solve.portfolio.shares import Contributor, Standing
from dypdl_tools.solve.portfolio.trials import Measure, Turns, guides_better, measure, prunes_better
from dypdl_tools.solve.run import Run, Stop
from dypdl_tools.solve.search.beam_team import UNBOUNDED
from dypdl_tools.solve.search.best_first import BestFirstSearch
from dypdl_tools.solve.search.best_first_records import BEST
from dypdl_tools.solve.search.cycles import CycleWatch
from dypdl_tools.solve.search.session import Pace
from dypdl_tools.support.budget import MEMORY_LIMIT

#: A trial takes the first width whose search lasts this long.
_TRIAL_SECONDS = 0.012
_WAIT_FOR_BOUND = 0.6
#: A search of fewer states takes less time than it takes to begin one.
_FEW_EXPANDED = 1000
#: Its share with each prospect of a proof, and its least one where nothing else raises the bound.
_SHARES = {Prospect.EXHAUSTION: 8.0, Prospect.MEETING: 3.0, Prospect.NONE: 0.0}
_SHARE_ALONE = 0.5
#: The work of a typical expansion of A*.
_EXPANSION = 1024


class Beams(Contributor):
    """CABS on the formulation that prunes best. It also holds the trials of new formulations."""

    most, least, patience = 0.8, 0.3, 0.2

    def __init__(self, standing: Standing, derives: bool) -> None:
        super().__init__(standing)
        self._may_prefer = derives
        self._may_order = derives and not self.run.options.on_other_solution
        self._ordered: tuple[Run, Run] | None = None
        self._width = self._trial_width = 1
        self._outlook = Outlook(self.run)
        #: The width that it had reached before it took up another formulation.
        self._former_width = 0
        self._last_width, self._most_factor = 1, 6
        #: Set once the other members have joined.
        self.has_company = False

    @property
    def is_parallel(self) -> bool:  # type: ignore[override]
        return self._width >= 256

    @property
    def share(self) -> float:
        is_urgent = self.standing.newcomer or self.run.options.optimal
        return max(
            super().share,
            _SHARES[self._outlook.prospect],
            _SHARES[Prospect.MEETING] if is_urgent else 0,
            0 if self.standing.is_deriving else _SHARE_ALONE,
        )

    def work(self) -> Turns[None]:
        standing = self.standing
        while True:
            try:
                if standing.newcomer:
                    yield from self._try_bound(standing.newcomer)
                elif self._may_prefer and self.has_company and not self._awaits_bound():
                    yield from self._try_preferences()
                else:
                    yield from self._search()
            except (TooNarrow, EvaluationError):
                if standing.prover is self.run and not (standing.newcomer or self._ordered):
                    raise
                if standing.prover is self.run and not standing.newcomer:
                    self._may_order, self._ordered = False, None
                # If the fault is the user's model's, a search of that model meets it again.
                standing.newcomer = None
                standing.prover = standing.guide = self.run

    def _awaits_bound(self) -> bool:
        """Preferences are best tried with the bound that they will work with, if it comes soon."""
        is_first = self.standing.is_deriving and self.standing.prover is self.run
        return is_first and self.seconds < _WAIT_FOR_BOUND

    def _search(self) -> Turns[None]:
        limit, turns = self.run.limit, measure(self._in_order(self.standing.prover), self._width)
        with closing(turns):
            try:
                while not self.standing.newcomer or self._outlook.prospect is Prospect.EXHAUSTION:
                    next(turns)
                    yield
                return
            except StopIteration as end:
                result: Measure = end.value
            except Stop as stop:
                if stop.reason != MEMORY_LIMIT or self._width <= 2 * self._last_width:
                    raise
                # A width between this one and the last may still fit.
                self._width, self._most_factor = 2 * self._last_width, 2
                return
        self._last_width = self._width
        self._outlook.note(self._width, result)
        if result.seconds < 2 * _TRIAL_SECONDS:
            self._trial_width = self._width
        # The search that proves takes as long at any greater width, so fewer tries are better.
        factor = 4 if self.run.steps is not None and result.expanded < _FEW_EXPANDED else 2
        if self.has_company and self.run.steps is not None and result.cost > limit:
            has_time = 8 * result.seconds < self.run.budget.left
            is_near = self._outlook.prospect is not Prospect.NONE
            factor = 6 if is_near or self._width < self._former_width else 4 if has_time else 2
        self._width = min(self._width * min(factor, self._most_factor), UNBOUNDED)

    def _in_order(self, formulation: Run) -> Run:
        """Without the steps that mirror others. Other members keep them, to change a solution."""
        if not (self._may_order and self.has_company):
            return formulation
        from dypdl_tools.solve.symmetry.twins import find_twins

        if not (twins := self.run.costs.analysis.derived(find_twins)).classes:
            return formulation
        if self._ordered is None:
            self.standing.on_others += twins.sentences()
            self.standing.publish()
        if self._ordered is None or self._ordered[0] is not formulation:
            ordered = Formulation(self.run, analyse(twins.ordered(formulation.model)))
            self._ordered = (formulation, ordered)
        return self._ordered[1]

    def _try_bound(self, offered: Run) -> Turns[None]:
        standing, newcomer = self.standing, offered
        width = max(1, self._trial_width // 2)
        holder = standing.prover
        # A later table of the same bound is no worse than the one that has won already.
        is_upgrade = len(holder.model.dual_bounds) > len(self.run.model.dual_bounds)
        if holder.model.variables != self.run.model.variables:
            newcomer = self._preferring(newcomer)
        prunes = is_upgrade or (yield from prunes_better(newcomer, holder, width))
        if is_upgrade and standing.guide is holder:
            guides = True
        else:
            guides = yield from guides_better(newcomer, standing.guide, width, wins_ties=prunes)
        if standing.newcomer is offered:
            standing.newcomer = None
        standing.guide = newcomer if guides else standing.guide
        if prunes:
            self._take_up(newcomer)
        use = "only guides the search" if guides else "is not used in the search"
        standing.on_trial = [] if prunes else [f"that bound costs more than it prunes, so it {use}"]
        standing.publish()

    def _try_preferences(self) -> Turns[None]:
        self._may_prefer, standing = False, self.standing
        found, holder = self.run.costs.analysis.preferences, standing.prover
        if not found:
            return
        newcomer = self._preferring(holder)
        try:
            pays = yield from prunes_better(newcomer, holder, self._trial_width)
        except TooNarrow:
            return
        if pays:
            standing.guide = newcomer if standing.guide is holder else standing.guide
            self._take_up(newcomer)
            standing.on_others += preference_sentences(self.run.costs.analysis)
            standing.publish()

    def _preferring(self, formulation: Run) -> Run:
        model = with_preferences(formulation.model, self.run.costs.analysis)
        return Formulation(self.run, analyse(model))

    def _take_up(self, formulation: Run) -> None:
        self.standing.prover = formulation
        self._outlook.forget()
        self._former_width = max(self._former_width, self._width)
        self._width = max(1, min(self._width, 2 * self._trial_width))


def preference_sentences(analysis: Analysis) -> list[str]:
    return [
        f"a {'smaller' if way == 'less' else 'greater'} `{name}` is never worse: it is a resource"
        for name, way in analysis.preferences.items()
    ]


def with_preferences(model: Model, analysis: Analysis) -> Model:
    """The model with the preferences that the analysis, of one with its variables, proves."""
    return replace(model, variables=analysis.strengthened(()).model.variables)


class BestFirst(Contributor):
    """A*, for models in which states recur at many depths. It leaves when memory runs out."""

    most = least = 0.7

    def work(self) -> Turns[None]:
        while True:
            formulation = self.standing.prover
            try:
                if not (yield from self._search(formulation)):
                    return
            except (TooNarrow, EvaluationError):
                if formulation is self.run:
                    raise
                return

    def _search(self, formulation: Run) -> Turns[bool]:
        """False if it ran out of memory."""
        watch, pace = CycleWatch(formulation), Pace(formulation)
        with closing(BestFirstSearch(formulation, BEST, HeuristicHandle())) as search:
            while self.standing.prover is formulation:
                if not search.report(pace.timed(lambda work: search.search(work * _EXPANSION))):
                    return False
                watch.look(lambda: search.steps_to(search.state.registry.count - 1))
                yield
        return True
