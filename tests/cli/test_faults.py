"""Limits, signals, pipes and disks, on real processes."""

import os
import pty
import resource
import signal
import subprocess

import pytest

from tests.support.commands import (
    ENDLESS_DOMAIN,
    ENDLESS_PROBLEM,
    PDDL_DOMAIN,
    PDDL_PROBLEM,
    STAIRS_COST,
    dypdl,
    finish,
    hard_tour,
    pddl_files,
    start_dypdl,
    write_tree,
    yaml_files,
)

both_signals = pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])


@pytest.fixture
def tour(tmp_path):
    return ["tsptw", *write_tree(tmp_path, {"tour.txt": hard_tour()})]


@pytest.fixture
def stalled(tmp_path):
    """A task whose problem comes from a pipe that nobody writes to."""
    domain, problem = pddl_files(tmp_path)
    problem.unlink()
    os.mkfifo(problem)
    return domain, problem


@both_signals
def test_a_signal_gives_the_best_solution_so_far(tmp_path, tour, stop):
    process = start_dypdl("solve", *tour, "--json", "-o", tmp_path / "best")
    assert any(
        "cost" in line and "cost none" not in line for line in process.stderr if line[0] == "["
    )
    process.send_signal(stop)
    ran = finish(process)
    assert (ran.code, ran.json["status"], ran.json["stopped_by"]) == (0, "feasible", "interrupt")
    assert dypdl("validate", *tour, tmp_path / "best", "--json").json["cost"] == ran.json["cost"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["best", "tour.txt"]


@both_signals
@pytest.mark.parametrize("command", ["solve", "translate"])
def test_a_signal_before_any_answer_exits_with_3(tmp_path, stalled, command, stop):
    process = start_dypdl(command, *stalled, "--json", "-o", tmp_path / "out")
    with stalled[1].open("w"):
        process.send_signal(stop)
        ran = finish(process)
    assert (ran.code, ran.json["status"], ran.json["stopped_by"]) == (3, "unknown", "interrupt")
    assert not (tmp_path / "out").exists()


def test_the_time_limit_includes_reading(stalled):
    ran = finish(start_dypdl("solve", *stalled, "--json", "--time-limit", 0.3))
    assert (ran.code, ran.json["status"], ran.json["stopped_by"]) == (3, "unknown", "time limit")


def test_the_time_limit_ends_a_search_without_end(tmp_path):
    task = write_tree(tmp_path, {"d": ENDLESS_DOMAIN, "p": ENDLESS_PROBLEM})
    ran = dypdl("solve", *task, "--json", "--time-limit", 0.5)
    assert (ran.code, ran.json["status"], ran.json["stopped_by"]) == (3, "unknown", "time limit")


def test_the_memory_limit_leaves_the_best_solution_and_bound(tour):
    options = ["--solver", "cbfs", "--memory-limit", "250M", "--json", "--quiet"]
    ran = finish(start_dypdl("solve", *tour, *options))
    assert (ran.code, ran.json["status"], ran.json["stopped_by"]) == (0, "feasible", "memory limit")
    assert 0 < ran.json["bound"] < ran.json["cost"]


def test_a_terminal_gets_a_live_line_and_a_file_plain_lines(tour):
    options = ["solve", *tour, "--max-beam-size", 4]
    screen, terminal = pty.openpty()
    process = start_dypdl(*options, stderr=terminal, env=os.environ | {"TERM": "xterm"})
    shown = os.read(screen, 4096)
    assert finish(process).code == 0
    os.close(screen)
    os.close(terminal)
    plain = dypdl(*options).err
    assert b"\r\x1b[K" in shown
    assert "expanded\n" in plain and "\x1b" not in plain and "\r" not in plain


@pytest.mark.parametrize("name", ["-", "/dev/stdin"])
def test_a_problem_can_come_from_standard_input(tmp_path, name):
    process = start_dypdl("solve", pddl_files(tmp_path)[0], name, "--json", stdin=subprocess.PIPE)
    assert finish(process, PDDL_PROBLEM).json["cost"] == STAIRS_COST


def test_a_fault_in_a_pipe_is_quoted():
    paths = []
    for text in (PDDL_DOMAIN, PDDL_PROBLEM.replace("(height) 0", "(heigth) 0")):
        reader, writer = os.pipe()
        os.write(writer, text.encode())
        os.close(writer)
        paths.append(reader)
    ran = dypdl("solve", *(f"/dev/fd/{each}" for each in paths))
    for each in paths:
        os.close(each)
    assert ran.code == 2
    assert " 2 |   (:init (= (heigth) 0) (= (top) 5)" in ran.err


def test_a_closed_pipe_is_no_error_and_the_file_is_still_written(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    arguments = ["solve", *yaml_files(tmp_path), "-o", tmp_path / "best"]
    process = start_dypdl(*arguments, stdout=writer, stderr=writer)
    os.close(writer)
    assert finish(process).code == 0
    assert (tmp_path / "best").read_text().startswith(f"cost: {STAIRS_COST}\n")


def test_an_output_that_is_a_descriptor_is_written_in_place(tmp_path):
    with (tmp_path / "best").open("w+") as best:
        dypdl("solve", *yaml_files(tmp_path), "-o", f"/dev/fd/{best.fileno()}")
        assert best.read().startswith(f"cost: {STAIRS_COST}\n")


def test_an_output_to_a_log_keeps_what_the_log_holds(tmp_path):
    plan, log = write_tree(tmp_path, {"plan": "leap\nstep\nstep\n", "log": "yesterday\n"})
    with log.open("a") as stream:
        finish(
            start_dypdl("validate", *yaml_files(tmp_path), plan, "-o", "/dev/stdout", stdout=stream)
        )
    assert log.read_text().startswith(f"yesterday\ncost: {STAIRS_COST}\n")
    assert log.read_text().endswith(f"valid\ncost: {STAIRS_COST}\n")


def test_a_replaced_file_keeps_its_permissions(tmp_path):
    plan, private = write_tree(tmp_path, {"plan": "leap\nstep\nstep\n", "private": ""})
    private.chmod(0o600)
    assert dypdl("validate", *yaml_files(tmp_path), plan, "-o", private).code == 0
    assert private.stat().st_mode & 0o777 == 0o600


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
def test_a_full_standard_output_is_an_error():
    with open("/dev/full", "w") as full:
        ran = finish(start_dypdl("domains", stdout=full))
    assert ran.code == 2
    assert "No space left" in ran.err


@pytest.mark.parametrize("command", ["solve", "translate"])
def test_a_full_disk_leaves_the_old_file_whole(tmp_path, command):
    def allow_tiny_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (16, 16))

    task = pddl_files(tmp_path)
    dypdl(command, *task, "-o", tmp_path / "fills the cache")
    (old,) = write_tree(tmp_path, {"out/domain.yaml": "old"})
    output = old if command == "solve" else old.parent
    settings = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    process = start_dypdl(command, *task, "-o", output, preexec_fn=allow_tiny_files, env=settings)
    ran = finish(process)
    assert (ran.code, list(old.parent.iterdir()), old.read_text()) == (2, [old], "old")
    assert "cannot write the file" in ran.err
    assert command == "translate" or f"cost: {STAIRS_COST}" in ran.out
