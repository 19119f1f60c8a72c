"""Models that differ only in their numbers share an analysis and a kernel, and no answer."""

import random
from dataclasses import replace

import numpy as np
import pytest

from dypdl_tools.dypdl.dense import DenseValues
from dypdl_tools.errors import EvaluationError
from dypdl_tools.solve import solve
from dypdl_tools.solve.kernels.llvm import compiled
from tests.support.engine_models import counter, distances, shortest_tour, tour
from tests.support.exhaustive import optimum
from tests.support.ground_models import pricing


@pytest.fixture
def programs(monkeypatch):
    """The kernels that are written."""
    written, write = [], compiled.Program
    monkeypatch.setattr(compiled, "Program", lambda *args: written.append(1) or write(*args))
    return written


@pytest.mark.parametrize(
    "bound", [None, "(- -0.01 (fractional_knapsack left (- 12 load) dual bulk))"]
)
def test_a_pricing_loop_writes_two_kernels(programs, bound):
    rng = random.Random(1)
    for _ in range(8):
        model = pricing([rng.uniform(17, 60) for _ in range(9)], rng.uniform(1, 3), bound=bound)
        result = solve(model, solver="cabs")
        assert (result.status, result.cost) == ("optimal", pytest.approx(optimum(model)))
    assert len(programs) == 2


def test_numbers_of_any_size_and_sign_get_their_own_optimum(programs):
    rng = random.Random(2)
    for scale in (1, 1, 50, -3, 1e7, 1e-3, 40, 40):
        duals = [rng.uniform(0, scale) for _ in range(8)]
        model = pricing(duals, rng.uniform(-scale, scale), room=rng.randint(3, 14))
        assert solve(model, solver="labeling").cost == pytest.approx(optimum(model))


def test_a_check_that_small_numbers_removed_is_back_for_large_ones(programs):
    def model(factor, divisor=5):
        return counter(("(+ x 1)", f"(+ cost (/ (* (+ x 2) {factor}) (- {divisor} x)))"))

    for factor in (5, 7, 6, 2**33, 9):
        assert solve(model(factor), solver="cabs").cost == optimum(model(factor))
    with pytest.raises(EvaluationError, match="overflow"):
        solve(model(2**62), solver="cabs")
    for divisor in (9, 8, 7):
        assert solve(model(3, divisor), solver="cabs").cost == optimum(model(3, divisor))
    with pytest.raises(EvaluationError, match=r"\(- 4 x\)"):
        solve(model(3, 4), solver="cabs")


def test_tours_with_other_distances_share_a_kernel(programs):
    for seed in range(6):
        assert solve(tour(7, seed), solver="cabs").cost == shortest_tour(7, seed)
    assert len(programs) == 2


def test_a_table_that_its_owner_changes_in_place_is_read_again(programs):
    model = tour(6)
    for seed in range(4):
        model.tables[0].values.update(distances(6, seed))
        assert solve(model, solver="cabs").cost == shortest_tour(6, seed)


def test_targets_with_other_sets_share_a_kernel(programs):
    whole = tour(7)
    for towns in ({1, 2}, {1, 2, 3, 4, 5, 6}, {6}, {2, 4, 5}):
        target = tuple(frozenset(towns) if isinstance(x, frozenset) else x for x in whole.target)
        model = replace(whole, target=target)
        result = solve(model, solver="cabs")
        assert (result.status, result.cost) == ("optimal", optimum(model))
    assert len(programs) == 1


def test_a_dense_table_is_read_as_its_entries_are(programs):
    cells = np.zeros((7, 7), np.int16)
    for pair, length in distances(7).items():
        cells[pair] = length
    model = tour(7)
    model = replace(model, tables=(replace(model.tables[0], values=DenseValues(cells)),))
    assert solve(model, solver="cabs").cost == shortest_tour(7)
