"""Short searches by the engine, with a claim and without it.

They supply good solutions, along which the rules test the claims. And where a complete search
that trusts a claim ends worse than a known solution, that refutes the claim.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import replace
from threading import Thread
from typing import TYPE_CHECKING

from dypdl_tools.dypdl.model import Model
from dypdl_tools.errors import DypdlError, DypdlWarning
from dypdl_tools.lint.audit import Audit
from dypdl_tools.lint.probing import Prober
from dypdl_tools.lint.pruning import Pruning
from dypdl_tools.lint.rules.bounds import DualBounds
from dypdl_tools.lint.rules.dominance import Dominance
from dypdl_tools.lint.space import Node

if TYPE_CHECKING:
    from dypdl_tools.solve.result import Result

_SOLVER = "cabs"
#: The share of the budget that one search gets in the first round.
_FIRST_SHARE = 0.02
#: Below this budget, in seconds, loading the engine would take most of it.
_LEAST_BUDGET = 2.0
_LOADING_SECONDS = 0.5


class Trials:
    def __init__(
        self, audit: Audit, prober: Prober, prunings: Sequence[Pruning], review: Callable[[], None]
    ) -> None:
        self._audit, self._clock, self._space = audit, audit.clock, prober.space
        self._prober, self._prunings, self._review = prober, prunings, review
        self._seconds = audit.clock.budget * _FIRST_SHARE
        self._usable = audit.algebra.isotone and audit.clock.budget >= _LEAST_BUDGET
        self._loader: Thread | None = None
        self._work = self._rounds()

    def run(self, seconds: float) -> None:
        if not (self._usable and self._suspects() and self._engine_is_ready()):
            return
        end = self._clock.used + seconds
        try:
            for _ in self._work:
                self._review()
                if self._clock.used >= end:
                    return
        except DypdlError:
            return  # The engine met a fault, or refuses the model. The walks go on without it.

    def _suspects(self) -> list[Pruning]:
        return [each for each in self._prunings if each.is_open and not each.is_refuted]

    def _without(self, dropped: Iterable[Pruning]) -> Model:
        """The model without these claims, nor those that are refuted."""
        model = self._audit.model
        for pruning in {*dropped, *(each for each in self._prunings if each.is_refuted)}:
            model = pruning.without(model)
        return model

    def _rounds(self) -> Iterator[None]:
        root = self._space.root
        assert root is not None
        while self._suspects():
            yield from self._compare(root)
            for solution in ([*root.front[0].steps()] if root.front else [], None):
                steps = self._prober.some_solution() if solution is None else solution
                nodes = [node for node, _ in self._prober.retrace(root, steps)[0]]
                # From ever earlier states of the solution, as long as the searches end.
                length = 4
                while (length := length * 3 // 2) < len(nodes):
                    node = nodes[-length]
                    if not node.exact and not (yield from self._compare(node, only_if_ended=True)):
                        break
            self._seconds *= 2

    def _engine_is_ready(self) -> bool:
        """The first compile on a machine may outlast the budget, so the walks go on meanwhile."""
        if self._loader is None:
            from dypdl_tools.solve import precompile

            def load() -> None:
                try:
                    precompile(_SOLVER)
                except DypdlError:
                    self._usable = False

            self._loader = Thread(target=load, daemon=True)
            self._loader.start()
            self._loader.join(min(_LOADING_SECONDS, self._clock.left))
        return not self._loader.is_alive() and self._usable

    def _search(self, model: Model, node: Node, patience: float = 1) -> Result:
        from dypdl_tools.solve import solve

        self._clock.tick()
        seconds = min(self._seconds * patience, self._clock.left * 0.8)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DypdlWarning)
            result = solve(replace(model, target=node.state), solver=_SOLVER, time_limit=seconds)
        if result.stopped_by == "interrupt":
            raise KeyboardInterrupt
        if result.steps is not None:
            self._prober.follow(node, result.steps)
        return result

    def _compare(self, node: Node, only_if_ended: bool = False) -> Generator[None, None, bool]:
        """Search with all claims and then without each kind. True if the first search ended."""
        trusting = self._search(self._without([]), node)
        refuted = sum(each.is_refuted for each in self._prunings)
        yield
        if only_if_ended and not _ended(trusting):
            return False
        for suspect in self._suspects():
            doubting = self._search(self._without([suspect]), node)
            yield
            if refuted != sum(each.is_refuted for each in self._prunings):
                break
            if self._misses(trusting, node):
                repaired = doubting.cost is not None and self._beats(doubting.cost, trusting)
                self._blame(node, trusting, suspect if repaired else None)
        return _ended(trusting)

    def _beats(self, cost: float, result: Result) -> bool:
        return result.cost is None or self._space.beats(cost, result.cost)

    def _misses(self, result: Result, node: Node) -> bool:
        return _ended(result) and bool(node.front) and self._beats(node.front[0].cost, result)

    def _blame(self, node: Node, trusting: Result, repairer: Pruning | None) -> None:
        """Some claim is false. Find out which by trusting one kind at a time."""
        suspects = self._suspects()
        undecided = []
        # A false bound shows along a solution. Dominance may lean on forced transitions.
        for suspect in suspects:
            if isinstance(suspect, DualBounds):
                continue
            others = [each for each in self._prunings if each is not suspect]
            model = self._without(others)
            leans = isinstance(suspect, Dominance) and _forced(model) != _forced(self._audit.model)
            result = None if leans else self._search(model, node, patience=4)
            if result is not None and self._misses(result, node):
                suspect.contradict(node, result.cost, alone=True)
                return
            if result is None or not _ended(result):
                undecided.append(suspect)
        if repairer in undecided:
            repairer.contradict(node, trusting.cost, alone=False)


def _ended(result: Result) -> bool:
    return result.status in ("optimal", "infeasible")


def _forced(model: Model) -> list[bool]:
    return [each.forced for each in model.transitions]
