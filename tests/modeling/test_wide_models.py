"""Models with a variable and a transition for each thing start without a long compile."""

import pytest

import dypdl_tools.modeling as dp
from dypdl_tools.dypdl.analysis import analyse
from dypdl_tools.solve import solve
from dypdl_tools.solve.kernels.llvm import compiled

COUNT = 130


def chain():
    """Each task follows the one before it, and has a variable for its end."""
    model = dp.Model()
    task = model.add_object_type(COUNT)
    done = model.add_set_var(task, [])
    before = model.add_set_table([[i - 1] if i else [] for i in range(COUNT)], object_type=task)
    ends = [model.add_int_var(0) for _ in range(COUNT)]
    for i, end in enumerate(ends):
        conditions = [~done.contains(i), before[i].issubset(done), ends[0] != -1, end != 7]
        effects = [(done, done.add(i)), (end, ends[i - 1] + 2)]
        cost = ends[i - 1] + dp.IntExpr.state_cost()
        model.add_transition(dp.Transition(f"run {i}", cost, conditions, effects))
        model.add_state_constr(end <= 1000 + i)
    model.add_base_case([done.contains(COUNT - 1)])
    return model


@pytest.mark.parametrize("solver", ["cabs", "auto"])
def test_sets_from_a_table_do_not_keep_a_wide_model_from_the_interpreter(solver, monkeypatch):
    monkeypatch.setattr(compiled, "Program", lambda *_: pytest.fail("a kernel is written"))
    result = solve(chain(), solver=solver, first=True)
    assert result.cost == sum(2 * i for i in range(COUNT))
    assert result.plan == [f"run {i}" for i in range(COUNT)]


def test_one_of_many_constraints_still_bounds_a_weight():
    model = chain().build()
    analysis = analyse(model)
    assert analysis.ranges.of(analysis.algebra.weights[5], model.transitions[5]).high <= 1004
