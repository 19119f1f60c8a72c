"""Whether taking a forced transition, and no other, loses nothing."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING

from dypdl_tools.dypdl.model import Model, Step
from dypdl_tools.lint import witness
from dypdl_tools.lint.audit import Claim, Rule
from dypdl_tools.lint.pruning import Pruning
from dypdl_tools.lint.shortfall import choice_finding

if TYPE_CHECKING:
    from dypdl_tools.lint.prover import Prover
    from dypdl_tools.lint.space import Node, Space

INVALID = Rule(
    "invalid-forced-transition",
    "Another transition leads to a better solution than the forced one.",
    """
    Where forced transitions apply, a solver takes the first of them, with the lowest parameters,
    and tries nothing else. For each solution from such a state, there must be one that begins
    with that transition and is no worse and no longer.

    Strengthen the preconditions until the transition is never a mistake, or remove
    `forced: true`.
    """,
)


class ForcedTransitions(Pruning):
    rules = (INVALID,)

    def glance(self) -> None:
        forced = {i: each for i, each in enumerate(self.model.transitions) if each.forced}
        self._claims = {i: self.claim("forced-transition", each.name) for i, each in forced.items()}
        self.positions = {self._claims[i]: each.position for i, each in forced.items()}
        names = witness.listing([f"`{each.name}`" for each in forced.values()])
        self.described = f"the forced transition{'s' * (len(forced) > 1)} {names}"
        self._taken: dict[Node, Step | None] = {}

    def prove(self, prover: Prover) -> None:
        for index, claim in self._claims.items():
            if claim.verdict is None and prover.may_force(index):
                claim.decide("proved", "by Z3: no other transition leads to a better state")

    def without(self, model: Model, claims: Collection[Claim]) -> Model:
        transitions = list(model.transitions)
        for index, claim in self._claims.items():
            transitions[index] = replace(transitions[index], forced=claim not in claims)
        return replace(model, transitions=tuple(transitions))

    def visit(self, space: Space, node: Node) -> None:
        if not node.front or not node.front[0].length:
            return
        if node not in self._taken:
            self._taken[node] = next(space.applicable_of(node, self._claims), None)
        if (step := self._taken[node]) is None or self._claims[step.transition].verdict:
            return
        claim = self._claims[step.transition]
        if gap := self.step_gap(claim, space, (node, step), node.front):
            message = f"`{claim.subject}` is forced where it is not the best transition"
            hint = "strengthen its preconditions, or remove `forced: true`"
            found = choice_finding(INVALID, message, self.positions[claim], space, node, step, gap)
            self.report(claim, gap, replace(found, hint=hint))
