"""The memory that the workers of `lanes_core` share, and the size of their rounds."""

from __future__ import annotations

from typing import Any

from dypdl_tools.solve.run import Run
from dypdl_tools.solve.search.beam_records import SPARE_BOXES, Lane, Mailbox, Parcel, Team
from dypdl_tools.solve.search.member import give_back
from dypdl_tools.solve.search.records import NONE

#: Longer rounds outgrow the cache, and shorter ones cost more handovers between cores.
_LEAST_ROUND, _MOST_FOR_A_THREAD = 256, 512
#: Limits are checked between rounds. So a parcel tries only so many transitions, and is small if
#: each successor gets a heuristic.
_MOST_TRIES, _ESTIMATED_ROUND = 2**18, 64
#: A longer window lets workers wait less, but the cut-off reaches the kernel later.
_LEAST_WINDOW, _MOST_WINDOW = 3, 12


def _array(kind: Any, count: int, **fields: int) -> Any:
    return (kind * count)(*[kind(**fields)] * (count if fields else 0))


class Lanes:
    """The mailboxes keep their buffers from one search to the next."""

    def __init__(self, run: Run, team: Team) -> None:
        self._run, self._team = run, team
        self._mailboxes = _array(Mailbox, 0)

    def prepare(self) -> None:
        """For a new search, with the team's threads and quota."""
        run, team = self._run, self._team
        size = min(max(team.quota // 4, _LEAST_ROUND), _MOST_FOR_A_THREAD * team.threads)
        team.round_size = _ESTIMATED_ROUND if run.options.heuristic else size
        team.round_states = max(1, _MOST_TRIES // max(run.kernel.transition_count, 1))
        team.window = min(max(team.quota // (2 * size), _LEAST_WINDOW), _MOST_WINDOW)
        count = team.window * team.threads
        boxes = count * (team.threads + SPARE_BOXES)
        if boxes > len(self._mailboxes):
            self.close()
            team.mailboxes = self._mailboxes = _array(Mailbox, boxes)
        team.lanes = _array(Lane, team.threads)
        team.parcels = _array(Parcel, count, round=NONE)

    def close(self) -> None:
        for box in self._mailboxes:
            give_back(self._run, box)
