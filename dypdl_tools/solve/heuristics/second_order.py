"""Second-order effects (Kuroiwa, Shleyfman and Beck): amounts that others raise by fixed steps."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from dypdl_tools.dypdl.analysis.linear import Linear, combine
from dypdl_tools.dypdl.expressions import Var
from dypdl_tools.solve.heuristics.operators import Operators
from dypdl_tools.solve.heuristics.records import EXACT, LATENT, MAIN, Boost, Rate
from dypdl_tools.solve.kernels.interpreted.records import ABSENT
from dypdl_tools.support.budget import checked

_MOST_BOOSTS = 16


class SecondOrder(NamedTuple):
    #: A `Rate` for each link, and the `Boost`s.
    rates: Any
    boosts: Any
    #: The forms that have such a link, and the edges that LM-cut may need beyond the others.
    forms: list[int]
    edge_count: int


def second_order(arrays: Mapping[str, Any], operators: Operators) -> SecondOrder:
    """The latent links whose transition adds one linear amount, and what raises that amount."""
    links, forms = arrays["links"], arrays["forms"]
    rates = np.zeros(len(links), np.dtype(Rate))
    rates["link"] = ABSENT
    boosts: list[tuple[int, float]] = []
    found, edge_count = [], 0
    steps = _fixed_steps(operators) if len(arrays["parts"]) else {}
    owners, amounts = arrays["operators"][links["operator"]], list(operators.facts.forms)
    kinds, transitions = owners["kind"].tolist(), owners["transition"].tolist()
    runs = links[["first_part", "end_part"]].tolist()
    all_parts = arrays["parts"][["amount", "weight"]].tolist()
    for form in checked(np.unique(links["form"][owners["kind"] == LATENT]).tolist()):
        achievers = arrays["achievers"][forms[form]["first_achiever"] : forms[form]["end_achiever"]]
        by_transition = defaultdict(list)
        for link in achievers.tolist():
            by_transition[transitions[link]].append(link)
        for own in by_transition.values():
            latent = [link for link in own if kinds[link] == LATENT]
            plain = [link for link in own if link not in latent]
            if not latent or len(plain) != 1 or kinds[plain[0]] != MAIN:
                continue
            parts = all_parts[slice(*runs[plain[0]])]
            if not parts or any(a == ABSENT for a, _ in parts):
                continue
            amount = combine((amounts[a], int(w)) for a, w in parts)
            raises = _raises(amount, steps, operators)
            # A transition's shares as a booster and as an achiever would have to be added.
            if raises is None or len(raises) > _MOST_BOOSTS or raises.keys() & by_transition:
                continue
            rates[latent] = (plain[0], len(boosts), len(boosts) + len(raises))
            boosts += raises.items()
            found.append(form)
            conditions = forms[form]["end_condition"] - forms[form]["first_condition"]
            edge_count += int(conditions) * len(latent) * len(raises)
    return SecondOrder(rates, np.array(boosts, np.dtype(Boost)), found, edge_count)


def _fixed_steps(operators: Operators) -> dict[int, list[tuple[int, float]] | None]:
    """For each term that changes, the operators and their steps; None if some step varies."""
    steps: dict[int, list[tuple[int, float]] | None] = {}
    for index, operator in checked(enumerate(operators.all)):
        for change in operator.changes if operator.kind != LATENT else ():
            known = steps.setdefault(change.term, [])
            if change.amount != ABSENT:
                steps[change.term] = None
            elif known is not None:
                known.append((index, change.size))
    return steps


def _raises(
    amount: Linear[int, float],
    steps: Mapping[int, list[tuple[int, float]] | None],
    operators: Operators,
) -> dict[int, float] | None:
    """The most that each transition adds to the amount; None if that has no fixed limit."""
    by_operator: dict[int, float] = defaultdict(int)
    for term, weight in amount.terms:
        moves = steps.get(term, [])
        if moves is None or not isinstance(operators.facts.terms[term], Var):
            return None
        for index, size in moves:
            by_operator[index] += weight * size
    raises: dict[int, float] = defaultdict(int)
    for index, size in by_operator.items():
        if size > 0:
            raises[operators.all[index].transition] += size
    return raises if sum(raises.values()) < EXACT else None
