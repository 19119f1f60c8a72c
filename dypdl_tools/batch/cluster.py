"""Running jobs on Dask."""

from __future__ import annotations

import contextlib
import logging
import queue
import uuid
from collections.abc import Callable, Generator, Iterator
from typing import Any, TypeVar

from dypdl_tools import __version__
from dypdl_tools.batch.attendance import Attendance, requirements
from dypdl_tools.batch.worker import Finished, Job, run_on_worker
from dypdl_tools.errors import DypdlError, InputError

T = TypeVar("T")

_CONNECT_SECONDS = 15
_LOOPBACK = "127.0.0.1"


@contextlib.contextmanager
def connect(scheduler: str | None, jobs: int) -> Iterator[Any]:
    """A client of the scheduler, or else of a cluster on this machine."""
    from distributed import Client, LocalCluster

    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with contextlib.ExitStack() as stack:
        # Threads suffice, as each only waits for a process. Dask runs whatever it is sent, so
        # one-time TLS keys shut out the machine's other users.
        cluster = scheduler or stack.enter_context(
            LocalCluster(
                n_workers=1,
                threads_per_worker=jobs,
                processes=False,
                host=_LOOPBACK,
                security=True,
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
                memory_limit=None,
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = Client(cluster, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot reach the scheduler: {error}") from None
        yield stack.enter_context(client)


def run_jobs(
    client: Any, jobs: Iterator[tuple[T, Job]], say: Callable[[str], object]
) -> Generator[tuple[T, Finished], None, None]:
    """Each job's result as it ends, once. Dask gives the jobs of a lost worker to another.

    Only a few jobs more than the cluster can run are held at a time, as each carries its files.
    """
    running: dict[Any, T] = {}
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    prefix = f"dypdl-{uuid.uuid4().hex}"
    exhausted, attendance = False, Attendance(client, prefix, say)
    try:
        while running or not exhausted:
            threads = _threads(client)
            attendance.check(threads)
            while not exhausted and len(running) < 2 * threads + 1:
                if (item := next(jobs, None)) is None:
                    exhausted = True
                else:
                    future = client.submit(run_on_worker, item[1], key=prefix + uuid.uuid4().hex)
                    future.add_done_callback(ended.put)
                    running[future] = item[0]
            with contextlib.suppress(queue.Empty):
                future = ended.get(timeout=1 if running else 0)
                finished = _result(future)
                attendance.has_results |= future.status == "finished"
                yield running.pop(future), finished
    finally:
        with contextlib.suppress(Exception):
            client.cancel(list(running))
            attendance.close()


def _lost() -> DypdlError:
    return DypdlError("the connection to the scheduler was lost", hint="run it again to go on")


def _threads(client: Any) -> int:
    if client.status != "running":
        raise _lost()
    try:
        return sum(client.nthreads().values())
    except OSError:
        raise _lost() from None


def _result(future: Any) -> Finished:
    from distributed import KilledWorker

    try:
        finished = future.result()
    except KilledWorker:
        error_text = f"each worker that ran this task died; {requirements()}"
        return Finished({"status": "error", "error": error_text}, {})
    except Exception as error:
        if future.status != "error":
            raise _lost() from None
        # The task's own faults come back as rows, so this one would strike every task.
        raise DypdlError(
            f"a worker cannot run tasks: {type(error).__name__}: {error}",
            hint=f"{requirements()}, and room for temporary files",
        ) from None
    if (version := finished.row.get("tool_version")) != __version__:
        which = f"dypdl-tools {version}" if version else "an older dypdl-tools"
        raise DypdlError(f"a worker has {which}, so its results are not kept", hint=requirements())
    return finished
