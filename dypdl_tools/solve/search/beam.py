"""Complete anytime beam search (CABS), and breadth-first search as a beam without a width."""

from __future__ import annotations

from collections.abc import Iterator

from dypdl_tools.solve.run import Run, Stop
from dypdl_tools.solve.search.beam_team import UNBOUNDED, beam_team
from dypdl_tools.solve.search.session import target_root

WIDTH_LIMIT = "beam size limit"


def doubling_widths(run: Run, first: int = 1) -> Iterator[int]:
    most = run.options.max_beam_size or UNBOUNDED
    width = min(run.options.initial_beam_size or first, most)
    while width < most:
        yield width
        width *= 2
    yield most
    raise Stop(WIDTH_LIMIT)


def complete_anytime(run: Run) -> None:
    with beam_team(run) as team:
        root = target_root(run)
        for width in doubling_widths(run):
            team.search(root, width)


def breadth_first(run: Run) -> None:
    with beam_team(run) as team:
        team.search(target_root(run), UNBOUNDED)
