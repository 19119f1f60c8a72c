"""Beam search on several threads, any of which may expand any state."""

import itertools
import math
import random
import time

import pytest

from dypdl_tools.errors import EvaluationError
from dypdl_tools.solve import solve
from dypdl_tools.solve.native.machine import Library
from dypdl_tools.solve.search.beam_records import Worker
from dypdl_tools.solve.search.session import Pace
from tests.support.engine_models import shortest_tour, tour
from tests.support.small_models import small_model, table, take, variable


@pytest.mark.parametrize("threads", [2, 3])
def test_a_run_repeats_whoever_is_late_and_however_it_is_sliced(monkeypatch, threads):
    call, found = Library.call, set()
    for late, amounts in enumerate([(2**16,), (1, 700, 90), (3000, 5)]):

        def delayed(library, name, first, *args, late=late):
            if name == "run" and isinstance(first, Worker) and first.index == late:
                time.sleep(0.001)
            return call(library, name, first, *args)

        work = itertools.cycle(amounts)
        monkeypatch.setattr(Library, "call", delayed)
        monkeypatch.setattr(Pace, "timed", lambda _, search, work=work: search(next(work)))
        widths = {"initial_beam_size": 1024, "max_beam_size": 4096}
        result = solve(tour(18), solver="cabs", threads=threads, **widths)
        found.add((tuple(result.plan), result.expanded, result.generated, result.bound))
    assert len(found) == 1


@pytest.mark.parametrize("threads", [2, 3])
def test_layers_of_many_rounds_lose_no_state(threads):
    shared = solve(tour(14), solver="brfs", threads=threads)
    assert (shared.status, shared.cost) == ("optimal", shortest_tour(14))
    # Each set of visited cities with each of them as the last. Only a solution prunes any.
    layers = [1, *(size * math.comb(13, size) for size in range(1, 13))]
    assert sum(layers[:-1]) < shared.expanded <= sum(layers)


@pytest.mark.parametrize("seed", range(3))
def test_a_fault_in_one_state_of_a_wide_layer_is_reported(seed):
    bad = sum(2**item for item in random.Random(seed).sample(range(15), 7))
    model = small_model(
        take(f"(+ cost (/ 0 (- load {bad})))", load="(+ load (weight i))"),
        counts={"item": 15},
        variables=[variable("load", "integer", 0)],
        tables=[table("weight", "integer", ["item"], {item: 2**item for item in range(15)})],
    )
    with pytest.raises(EvaluationError, match="zero"):
        solve(model, solver="brfs", threads=2)
