"""Tells the user when a batch has no workers, and when they die as they join."""

from __future__ import annotations

import math
import platform
import queue
import time
from collections.abc import Callable, Mapping
from typing import Any

from dypdl_tools import __version__
from dypdl_tools.errors import DypdlError

_REMINDER_SECONDS = 60
#: A worker that dies so soon after it got its first task could not read it.
_AT_ONCE_SECONDS = 10
#: If all have died like that, others get this long to join.
_PATIENCE_SECONDS = 30


def requirements() -> str:
    from distributed import __version__ as dask_version

    python = ".".join(platform.python_version_tuple()[:2])
    return f"each needs dypdl-tools {__version__}, Dask {dask_version} and Python {python}"


class Attendance:
    """A worker with another Dask or Python joins, and dies of its first task within milliseconds.
    Only the scheduler's events show that it was there."""

    def __init__(self, client: Any, prefix: str, say: Callable[[str], object]) -> None:
        """The keys of the batch's tasks start with `prefix`."""
        self._prefix, self._say, self._started = prefix, say, time.monotonic()
        self._events: queue.SimpleQueue[tuple[float, Mapping[str, Any]]] = queue.SimpleQueue()
        self._joined: dict[str, float] = {}
        self._remind_at, self._give_up_at = 0.0, math.inf
        self.has_results = False
        client.subscribe_topic("all", lambda event: self._events.put((time.monotonic(), event[1])))
        self._client = client

    def close(self) -> None:
        self._client.unsubscribe_topic("all")

    def check(self, threads: int) -> None:
        """Say what is due, given the threads of all workers. Raises if waiting is in vain."""
        now = time.monotonic()
        while not self._events.empty():
            self._note(*self._events.get())
        if threads:
            self._remind_at = 0.0
            if now >= self._give_up_at:
                self._give_up_at = math.inf
        elif now >= self._give_up_at and not self.has_results:
            raise DypdlError(
                "each worker died as soon as it got a task",
                hint=f"{requirements()}; then run the command again",
            )
        elif now >= self._remind_at:
            self._remind_at = now + _REMINDER_SECONDS
            self._say(
                f"waiting for a worker to join the scheduler; {requirements()}. "
                "Ctrl-C ends the wait, and the same command does the rest"
            )

    def _note(self, when: float, event: Mapping[str, Any]) -> None:
        if not isinstance(event, Mapping) or not (worker := event.get("worker")):
            return
        if event.get("action") == "add-worker":
            self._joined[worker] = when
        elif event.get("action") == "remove-worker":
            is_at_once = when - self._joined.pop(worker, self._started) < _AT_ONCE_SECONDS
            keys = event.get("processing-tasks", ())
            had_task = any(str(key).startswith(self._prefix) for key in keys)
            if is_at_once and had_task and not event.get("expected"):
                self._give_up_at = when + _PATIENCE_SECONDS
                self._say(
                    f"warning: the worker at {worker} died as soon as it got a task, as one with "
                    f"other versions does; {requirements()}. Its own log gives the cause"
                )
