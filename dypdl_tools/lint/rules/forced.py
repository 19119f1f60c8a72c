"""Whether taking a forced transition, and no other, loses nothing."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING

from dypdl_tools.dypdl.model import Model, Step
from dypdl_tools.lint import witness
from dypdl_tools.lint.audit import Claim, Rule
from dypdl_tools.lint.pruning import Pruning
from dypdl_tools.lint.shortfall import choice_finding, shortfall, starting_with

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
        self._ahead: dict[Node, tuple[Step, Node | None] | None] = {}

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
        if node not in self._ahead:
            step = next(space.applicable_of(node, self._claims), None)
            self._ahead[node] = None if step is None else (step, space.take(node, step))
        if (ahead := self._ahead[node]) is None:
            return
        step, successor = ahead
        claim = self._claims[step.transition]
        if claim.verdict is not None:
            return
        kept, whole = starting_with(space, node, step, successor)
        gap = shortfall(space, kept, node.front)
        if not whole:
            if gap and successor and not successor.closed:
                space.wishes[successor] = node
            return
        self.count(claim, node)
        if gap is None or (gap.only_longer and claim in self.reserve):
            return
        message = f"`{claim.subject}` is forced where it is not the best transition"
        hint = "strengthen its preconditions, or remove `forced: true`"
        finding = choice_finding(INVALID, message, self.positions[claim], space, node, step, gap)
        if gap.only_longer:
            self.reserve[claim] = replace(finding, hint=hint)
        else:
            self.refute(claim, replace(finding, hint=hint))
