"""Workers that differ from the client."""

import pickle
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from dypdl_tools import DypdlError, __version__
from dypdl_tools.batch import attendance, cluster, worker

distributed = pytest.importorskip("distributed")


@pytest.mark.parametrize("version", ["0.0.1", None])
def test_the_result_of_a_worker_with_another_version_is_refused(monkeypatch, version):
    monkeypatch.setattr(worker, "__version__", version)
    monkeypatch.setattr(worker, "run_job", lambda *_: worker.Finished({"status": "optimal"}, {}))
    job = worker.Job("solve", "tsptw", worker.Input("tour", b""), [], 1, None)
    with cluster.connect(None, 1) as client, pytest.raises(DypdlError) as caught:
        list(cluster.run_jobs(client, iter([("task", job)]), print))
    assert (version or "older") in caught.value.message
    assert __version__ in caught.value.hint


def test_a_batch_says_what_a_worker_needs_each_time_that_it_is_left_without_one():
    counts, said = iter([{}, {"worker": 1}, {}]), []
    client = SimpleNamespace(status="running", nthreads=counts.__next__, cancel=list)
    client.submit = client.subscribe_topic = lambda *_, **__: Mock()
    with pytest.raises(RuntimeError):
        list(cluster.run_jobs(client, iter([("task", None)]), said.append))
    assert len(said) == 2
    assert all(f"Dask {distributed.__version__}" in each for each in said)
    assert all("Ctrl-C" in each for each in said)


def test_a_batch_names_a_worker_that_dies_of_its_first_task_and_then_gives_up(monkeypatch):
    monkeypatch.setattr(attendance, "_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(attendance, "_AT_ONCE_SECONDS", 600)

    def unreadable(**_):
        raise pickle.UnpicklingError("state is not a dictionary")

    said = []
    with cluster.connect(None, 1) as client:
        (doomed,) = client.cluster.workers.values()
        doomed.stream_handlers["compute-task"] = unreadable
        with pytest.raises(DypdlError, match="each worker died") as caught:
            list(cluster.run_jobs(client, iter([("task", None)]), said.append))
    assert f"Dask {distributed.__version__}" in caught.value.hint
    assert sum(f"{doomed.address} died" in each for each in said) == 1


@pytest.mark.parametrize(
    ("change", "has_results", "warns"),
    [
        ({"expected": True}, False, False),
        ({"processing-tasks": {"x"}}, False, False),
        ({}, True, True),
    ],
    ids=["retired", "another client's task", "other workers were sound"],
)
def test_a_batch_waits_on_after_other_losses(monkeypatch, change, has_results, warns):
    monkeypatch.setattr(attendance, "_PATIENCE_SECONDS", 0)
    client, said = Mock(), []
    watch = attendance.Attendance(client, "ours", said.append)
    watch.has_results = has_results
    event = {"action": "remove-worker", "worker": "w", "processing-tasks": {"ours1"}}
    client.subscribe_topic.call_args.args[1]((0, event | change))
    watch.check(threads=0)
    assert ["died" in each for each in said] == [True] * warns + [False]
