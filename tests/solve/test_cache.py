"""Whatever happens to the cache of machine code costs a compile and nothing else."""

import importlib.metadata
import subprocess
import sys

import pytest

from dypdl_tools.dypdl.analysis.reuse import forget
from dypdl_tools.solve import precompile, solve
from dypdl_tools.solve.native import cache
from tests.support.engine_models import shortest_tour, tour

LOAD_SUPPORT = """
from dypdl_tools.solve.kernels.llvm import SUPPORT_CORE
from dypdl_tools.solve.native.loader import load_core
assert load_core(SUPPORT_CORE).address("knapsack")
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    solve(tour(3))
    monkeypatch.setenv("DYPDL_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_instances_of_one_size_share_a_kernel(folder):
    for seed in (1, 2):
        forget()
        assert solve(tour(6, seed)).cost == shortest_tour(6, seed)
    assert len(list(folder.glob("kernel-*.bin"))) == 1


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-9], lambda data: data[::-1]]
)
def test_a_damaged_entry_is_compiled_anew(folder, damage):
    solve(tour(6))
    (entry,) = folder.glob("kernel-*.bin")
    whole = entry.read_bytes()
    entry.write_bytes(damage(whole))
    forget()
    assert solve(tour(6)).cost == shortest_tour(6)
    assert entry.read_bytes() == whole


def test_an_unwritable_cache_does_no_harm(folder):
    folder.write_text("a file stands where the folder should be")
    assert solve(tour(6)).cost == shortest_tour(6)


def test_another_processor_or_source_has_another_key(monkeypatch):
    keys = {cache.key_for("core", "one"), cache.key_for("core", "two")}
    monkeypatch.setattr(cache, "fingerprint", lambda: "another processor")
    assert len(keys | {cache.key_for("core", "one")}) == 3


def test_another_numba_has_another_key_for_a_core(monkeypatch):
    assert importlib.metadata.version("numba") in cache.numba_version()
    key = cache.key_for("core", "one")
    monkeypatch.setattr(cache, "numba_version", lambda: "another version")
    assert cache.key_for("core", "one") != key


def test_processes_that_start_together_share_one_entry(folder):
    runs = [subprocess.Popen([sys.executable, "-c", LOAD_SUPPORT]) for _ in range(3)]
    assert [run.wait() for run in runs] == [0, 0, 0]
    assert len(list(folder.glob("support_core-*.bin"))) == 1


def test_a_model_made_in_python_imports_neither_yaml_nor_the_planners():
    precompile("cabs")
    program = """
import sys
import dypdl_tools.modeling as dp
model = dp.Model()
x = model.add_element_var(model.add_object_type(3), 0)
model.add_transition(dp.Transition("on", 1 + dp.IntExpr.state_cost(), effects=[(x, x + 1)]))
model.add_base_case([x == 2])
assert dp.CABS(model, quiet=True).search().cost == 2
assert not {"yaml", "dypdl_tools.solve.portfolio.planning"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_a_warm_run_does_not_import_numba():
    precompile("cabs")
    program = """
import sys
from dypdl_tools.solve import solve
from tests.support.engine_models import tour
assert solve(tour(5)).status == "optimal" and "numba" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
