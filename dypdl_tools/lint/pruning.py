"""What the claims that let a solver drop something have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import TYPE_CHECKING

from dypdl_tools.dypdl.model import Model
from dypdl_tools.errors import Position
from dypdl_tools.lint import witness
from dypdl_tools.lint.audit import Audit, Checker, Claim
from dypdl_tools.lint.report import Finding

if TYPE_CHECKING:
    from dypdl_tools.lint.space import Node


class Pruning(Checker, ABC):
    needs_values = True
    #: The claims in the words of a message, such as `the forced transitions`.
    described: str

    def __init__(self, audit: Audit) -> None:
        super().__init__(audit)
        self.positions: dict[Claim, Position | None] = {}
        #: Refutations that are shown only if no more telling one turns up.
        self.reserve: dict[Claim, Finding] = {}

    @abstractmethod
    def without(self, model: Model, claims: Collection[Claim]) -> Model:
        """The model with those of `claims` taken out that are of this kind."""

    @property
    def unproved(self) -> list[Claim]:
        return [claim for claim in self.claims if claim.verdict != "proved"]

    @property
    def is_refuted(self) -> bool:
        return any(claim.verdict == "refuted" for claim in self.claims)

    def contradict(
        self, node: Node, claimed: float | None, culprit: Claim | None, alone: bool
    ) -> None:
        """A complete search from `node` that trusts the claims, `alone` or not, misses its best."""
        suspects = [claim for claim in self.claims if claim.verdict is None]
        claim = culprit if culprit is not None and culprit in suspects else suspects[0]
        position = self.positions[claim]
        if len(suspects) > 1 or not alone:
            subject = ", ".join(each.subject for each in suspects)
            others = "together" if alone else "with the model's other claims"
            claim = self.claim(claim.property, f"{subject} {others}")
        best = node.front[0]
        outcome = "no solution" if claimed is None else f"{witness.value_text(claimed)} optimal"
        trust = "this" if alone else "the model's claims"
        finding = self.rules[0].finding(
            "error",
            f"trusting {self.described} loses the optimum",
            position,
            f"from {witness.state_text(self.model, node.state)} there is a solution of cost "
            f"{witness.value_text(best.cost)}",
            f"a complete search that trusts {trust} declares {outcome}",
            witness.path_text(self.model, node),
            witness=witness.valued(self.model, node, best) | {"claimed": claimed},
        )
        self.refute(claim, finding)

    def conclude(self) -> None:
        for claim, finding in self.reserve.items():
            if claim.verdict is None:
                self.refute(claim, finding)
        super().conclude()
