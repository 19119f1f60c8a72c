"""Limits, callbacks, bounds from the caller, and threads."""

import random
import threading

import psutil
import pytest

from dypdl_tools.dypdl.solutions import solution_text
from dypdl_tools.errors import InputError
from dypdl_tools.solve import precompile, solve
from dypdl_tools.solve.search.beam_team import BeamTeam
from tests.support.engine_models import shortest_tour, tour
from tests.support.small_models import small_model, table, take, variable

ANYTIME = ["dfbb", "cbfs", "acps", "apps", "dbdfs", "cabs", "lnbs", "ddlns"]
CITIES = 12


@pytest.fixture(scope="module")
def hard():
    return tour(70)


@pytest.fixture(scope="module")
def best():
    return shortest_tour(CITIES)


@pytest.mark.parametrize("solver", ANYTIME)
def test_a_stopped_search_reports_its_best_solution_and_no_proof(hard, solver):
    result = solve(hard, solver=solver, on_progress=lambda now: now.expanded > 20_000)
    assert (result.status, result.stopped_by) == ("feasible", "callback")
    assert len(result.plan) == 69
    assert result.bound < result.cost


def test_the_time_limit_ends_a_search_without_an_answer(hard):
    precompile("caasdy")
    result = solve(hard, solver="caasdy", time_limit=0.3)
    assert (result.status, result.cost, result.stopped_by) == ("unknown", None, "time limit")


@pytest.mark.parametrize(
    ("solver", "threads"), [("caasdy", 1), ("cbfs", 1), ("brfs", 1), ("brfs", 2), ("recursion", 1)]
)
def test_the_memory_limit_stops_the_search(hard, solver, threads):
    limit = psutil.Process().memory_info().rss + 32 * 2**20
    result = solve(hard, solver=solver, threads=threads, memory_limit=limit, time_limit=60)
    assert result.stopped_by == "memory limit"
    assert result.status == ("feasible" if solver == "cbfs" else "unknown")


def test_an_interrupt_keeps_the_best_solution(hard):
    def interrupt(progress):
        if progress.expanded > 5000:
            raise KeyboardInterrupt

    result = solve(hard, on_progress=interrupt)
    assert (result.status, result.stopped_by) == ("feasible", "interrupt")


def test_the_callback_sees_each_improvement_and_can_stop(hard):
    seen = []
    result = solve(hard, on_solution=lambda now: seen.append(now) or len(seen) == 3)
    assert seen[0].cost > seen[1].cost > seen[2].cost == result.cost
    assert result.final_state["todo"] == frozenset()


def test_first_stops_at_one_solution(hard):
    result = solve(hard, first=True)
    assert (result.status, result.stopped_by) == ("feasible", "first solution")


def test_a_narrow_beam_proves_nothing():
    result = solve(tour(CITIES), max_beam_size=4)
    assert (result.solver, result.status, result.stopped_by) == (
        "cabs",
        "feasible",
        "beam size limit",
    )


@pytest.mark.parametrize("solver", [*ANYTIME, "caasdy", "brfs", "wastar", "recursion"])
def test_a_primal_bound_is_strict_and_never_makes_a_model_infeasible(solver, best):
    above = solve(tour(CITIES), solver=solver, primal_bound=best + 0.5)
    assert (above.status, above.cost) == ("optimal", best)
    level = solve(tour(CITIES), solver=solver, primal_bound=best)
    assert (level.status, level.cost, level.bound) == ("unknown", None, best)


def test_a_warm_start_is_the_first_solution(tmp_path, best):
    model, path = tour(CITIES), tmp_path / "solution.yaml"
    rough = solve(model, max_beam_size=1)
    path.write_text(solution_text(model, rough.steps, rough.cost))
    result = solve(model, solver="caasdy", warm_start=path)
    assert result.history[0].cost == rough.cost > best == result.cost
    path.write_text(solution_text(model, rough.steps[:-1], rough.cost))
    with pytest.raises(InputError, match="not a solution"):
        solve(model, warm_start=path)


@pytest.mark.parametrize("threads", [2, 3, 5])
@pytest.mark.parametrize("solver", ["cabs", "lnbs", "brfs"])
def test_threads_stay_exact(solver, threads, best):
    result = solve(tour(CITIES), solver=solver, threads=threads)
    assert (result.status, result.cost) == ("optimal", best)
    assert all(bound is None or bound <= best for _, _, bound in result.history)


@pytest.mark.parametrize("options", [{"solver": "lnbs", "seed": 7}, {"threads": 2}])
def test_a_run_repeats_itself(options):
    first, second = (solve(tour(18), max_beam_size=512, **options) for _ in range(2))
    assert (first.plan, first.expanded) == (second.plan, second.expanded)


@pytest.mark.parametrize("seed", range(4))
def test_threads_agree_on_the_work_that_is_left(monkeypatch, seed):
    # Otherwise one may return while the others wait for it, which a test could not survive.
    advance = BeamTeam._advance

    def checked(team, workers, work):
        assert len({worker.common.waiting for worker in workers}) == 1
        return advance(team, workers, work)

    monkeypatch.setattr(BeamTeam, "_advance", checked)
    weights = dict(enumerate(random.Random(seed).sample(range(100, 999), 60)))
    model = small_model(
        take("(+ cost (+ (weight i) (% (weight i) 61)))", load="(+ load (weight i))"),
        counts={"item": 60},
        variables=[variable("load", "integer", 0)],
        tables=[table("weight", "integer", ["item"], weights)],
        base_cases=[["(>= load 9000)"]],
        dual_bounds=["(max 0 (- 9000 load))"],
    )
    assert solve(model, solver="cabs", threads=2, max_beam_size=2048).cost >= 9000


def test_searches_run_side_by_side_in_threads():
    found = {}

    def work(seed):
        found[seed] = solve(tour(9, seed)).cost

    threads = [threading.Thread(target=work, args=(seed,)) for seed in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert found == {seed: shortest_tour(9, seed) for seed in range(4)}
