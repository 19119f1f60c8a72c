"""Gives each turn to the members that have had least for their share, one for each thread.

Turns are measured in work and not in time, so that a run can be repeated.
"""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

from dypdl_tools.solve.native.structs import INT_MIN
from dypdl_tools.solve.run import Run
from dypdl_tools.solve.search.member import Member

#: A few milliseconds.
_TURN = 2**20
#: The member that has the best bound is likely to end its proof first.
_LEADERS_SHARE = 3.0


class Schedule:
    def __init__(self, run: Run) -> None:
        self.run, self._best_bound = run, INT_MIN
        #: The work of each member, divided by its share.
        self.used: dict[Member, float] = {}
        #: A factor on the shares of the members that prove bounds.
        self.proof_share = 1.0
        self._pool = ThreadPoolExecutor(self.run.options.threads)

    def add(self, member: Member) -> None:
        self.used[member] = min(self.used.values(), default=0.0)

    def drop(self, member: Member) -> None:
        if member in self.used:
            del self.used[member]
            member.close()

    def clear(self) -> None:
        for member in list(self.used):
            self.drop(member)

    def close(self) -> None:
        # After an interrupt, other threads may still be using their members.
        self._pool.shutdown()
        self.clear()

    def take_turn(self) -> None:
        self.run.checkpoint()
        members = sorted(self.used, key=self.used.__getitem__)[: self.run.options.threads]
        before = [member.work for member in members]
        others = [self._pool.submit(member.search, _TURN) for member in members[1:]]
        statuses = [members[0].search(_TURN), *(other.result() for other in others)]
        for member, status, work in zip(members, statuses, before, strict=True):
            self.used[member] += max(member.work - work, _TURN) / member.share
            if not member.report(status):
                self.drop(member)
            elif member.bound is not None:
                self._best_bound = max(self._best_bound, member.bound)
                leads = member.bound == self._best_bound
                member.share = self.proof_share * (_LEADERS_SHARE if leads else 1.0)
