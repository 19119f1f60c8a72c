"""Knapsacks, spanning trees and guarded sums in a kernel equal the reference semantics."""

import functools
import itertools
import random

import pytest

from dypdl_tools.dypdl.analysis import analyse
from dypdl_tools.dypdl.transform.lifting import lift
from dypdl_tools.solve.kernels.cost_keys import Costs
from dypdl_tools.solve.kernels.llvm.kernel import LlvmKernel
from tests.support.ground_models import relaxed
from tests.support.kernels import assert_follows_semantics


def assert_follows(model, steps):
    kernel = LlvmKernel(model, Costs(analyse(model)), print)
    assert assert_follows_semantics(kernel, steps) > 0


@pytest.mark.parametrize("kind", ["integer", "continuous"])
@pytest.mark.parametrize("count", [2, 9, 67])
@pytest.mark.parametrize("tables", ["road", "road open"])
def test_trees_of_tables(kind, count, tables):
    bound = f"(minimum_spanning_tree left {tables})"
    assert_follows(relaxed(count, count, kind, bound), 3 if count > 9 else 40)


@pytest.mark.parametrize("kind", ["integer", "continuous"])
def test_trees_of_listed_edges_with_loops_parallels_and_gaps(kind):
    rng = random.Random(0)
    pairs = rng.choices(list(itertools.product(range(7), repeat=2)), k=45)
    edges = " ".join(f"({i} {j} (road {j} {rng.randrange(7)}) (open {i} {j}))" for i, j in pairs)
    assert_follows(relaxed(1, 7, kind, f"(minimum_spanning_tree left ({edges}))"), 60)


@pytest.mark.parametrize("count", [1, 8, 70, 300])
def test_knapsacks_of_tables_with_worthless_and_weightless_items(count):
    bound = f"(fractional_knapsack left (- {3 * count} (* 9 used)) worth bulk)"
    assert_follows(relaxed(count, count, "continuous", bound), 2 if count > 8 else 40)


@pytest.mark.parametrize("kind", ["integer", "continuous"])
@pytest.mark.parametrize("room", ["(- (* 7 used) 9)", "(* 2.3 used)"])
def test_knapsacks_of_one_set_with_many_capacities(kind, room):
    bound = f"(fractional_knapsack (item 0 2 3 4 5 7 8 9 11) {room} worth bulk)"
    assert_follows(relaxed(3, 12, kind, bound, "continuous"), 30)


@pytest.mark.parametrize(
    "room", ["(- (* 11 used) 20)", "(- 300 (* 9 used))", "(% (* 83 used) 400)"]
)
def test_knapsacks_of_one_set_whose_capacity_creeps_or_leaps(room):
    members = " ".join(str(item) for item in range(70) if item % 3)
    bound = f"(fractional_knapsack (item {members}) {room} worth bulk)"
    assert_follows(relaxed(5, 70, "integer", bound, "continuous"), 36)


@pytest.mark.parametrize(("op", "otherwise"), [("+", 0), ("+", 1), ("max", 0), ("max", 4)])
@pytest.mark.parametrize("least", [-5, 0])
def test_sums_and_maxima_of_terms_under_a_long_condition(op, otherwise, least):
    def term(item):
        fits = f"(<= (+ used (bulk {item})) {item % 17})"
        pays = f"(<= (- (* 2 used) (worth {item})) {item % 23})"
        value = least + item * 7 % 11
        return f"(if (and (is_in {item} left) (and {fits} {pays})) {value} {otherwise})"

    bound = functools.reduce(
        lambda rest, item: f"({op} {rest} {term(item)})", range(1, 70), term(0)
    )
    assert_follows(lift(relaxed(2, 70, "integer", bound)).model, 10)
