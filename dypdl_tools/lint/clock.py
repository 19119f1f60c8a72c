"""The linter's time budget."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager


class OutOfTime(Exception):
    """Raised by `Clock.tick`, and caught by the `Clock.share` around it."""


class Clock:
    def __init__(self, seconds: float) -> None:
        self.budget = seconds
        self._start = time.monotonic()
        self._ends_of_shares = [self._start + seconds]

    @property
    def left(self) -> float:
        return self._ends_of_shares[-1] - time.monotonic()

    def tick(self) -> None:
        if self.left <= 0:
            raise OutOfTime

    @property
    def used(self) -> float:
        return time.monotonic() - self._start

    @contextmanager
    def share(self, seconds: float = float("inf")) -> Iterator[None]:
        """Leave the block quietly at the first tick after `seconds`, or after the budget."""
        self._ends_of_shares.append(min(self._ends_of_shares[-1], time.monotonic() + seconds))
        try:
            yield
        except OutOfTime:
            pass
        finally:
            self._ends_of_shares.pop()
