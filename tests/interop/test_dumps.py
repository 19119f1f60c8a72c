"""The quick reading of didppy's dumps gives the model that the YAML reader gives."""

import pytest

from dypdl_tools.dypdl.expressions import Cost, Var, walk
from dypdl_tools.dypdl.yaml.reader import dumps, read_model
from dypdl_tools.support.files import Source

dp = pytest.importorskip("didppy")


def priced(dual=0.5, count=3, far=1.0, name="to {}", backward=False):
    model = dp.Model(float_cost=True)
    kind = model.add_object_type(count)
    left, load = model.add_set_var(kind, [1, 2]), model.add_int_resource_var(0, name="load")
    table, some = model.add_float_table([far] * 3), model.create_set_const(kind, [1])
    rest, twice = dp.FloatExpr.state_cost(), model.add_int_state_fun(2 * load)
    for j in (1, 2):
        conditions = [left.contains(j), twice <= 9, (left.complement() & some).is_empty()]
        effects = [(left, left.remove(j)), (load, left.len() if j == 1 else -3)]
        step = dp.Transition(name.format(j), table[j] - dual * j + rest, conditions, effects)
        model.add_transition(step, forced=j == 2)
    model.add_transition(dp.Transition("12", 2), backward=backward)
    model.add_base_case([left.is_empty()], table[0])
    return [Source(*pair) for pair in zip(("domain", "problem"), model.dump_to_str(), strict=True)]


def test_a_series_of_dumps_is_read_as_each_alone_would_be(monkeypatch):
    parsed = []
    monkeypatch.setattr(dumps, "read_model", lambda *x: parsed.append(x[1]) or read_model(*x))
    for changes in ({}, {"dual": 7}, {"far": 2.5}, {"count": 5}, {"name": "to: {}"}, {}):
        sources = priced(**changes)
        quick, usual = dumps.read_dump(*sources), read_model(*sources)
        assert quick == usual
        for part in (lambda m: m.transitions[1].cost, lambda m: m.base_cases[0]):
            assert part(quick).position == part(usual).position
    assert 0 < len(parsed) < 6
    assert not any("preconditions" in problem.text for problem in parsed)


@pytest.mark.filterwarnings("ignore:.*backward")
@pytest.mark.parametrize("odd", [{"name": 'a "b"\n{}'}, {"name": " é #{}"}, {"backward": True}])
def test_what_is_laid_out_otherwise_is_read_rightly_too(odd):
    sources = priced(**odd)
    assert dumps.read_dump(*sources) == read_model(*sources)


def with_numbers(numbers, name=None):
    model = dp.Model(float_cost=True)
    kind = model.add_object_type(12)
    left, at = model.add_set_var(kind, [1]), model.add_element_var(kind, 0, name=name)
    load, time = model.add_int_var(0), model.add_float_var(0)
    table, rest = model.add_float_table([[0.5] * 12] * 12), dp.FloatExpr.state_cost()
    for j, number in enumerate(numbers):
        some, whole = model.create_set_const(kind, [j]), int(number) % 2**30 - 5
        conditions = [at != j, load + whole <= 30, time - number > whole, (left & some).is_empty()]
        effects = [(at, j), (load, whole), (time, table[j, left] * number), (left, left.add(j))]
        cost = table[at, j] - number + rest
        model.add_transition(dp.Transition(f"to {j}", cost, conditions, effects))
    model.add_base_case([left.is_empty()])
    return [Source(*pair) for pair in zip(("domain", "problem"), model.dump_to_str(), strict=True)]


NUMBERS = [1, 22, 333, 0, 0.5, 12.25, 7.125, -4, -66, -0.5, 1e25, 1e-9]


@pytest.mark.parametrize("name", [None, "11"])
def test_lines_that_differ_in_their_numbers_are_read_as_each_alone_would_be(name):
    for numbers in (NUMBERS, NUMBERS[::-1]):
        sources = with_numbers(numbers, name)
        quick, usual = dumps.read_dump(*sources), read_model(*sources)
        assert repr(quick.transitions) == repr(usual.transitions)
        for ours, theirs in zip(quick.transitions, usual.transitions, strict=True):
            for one, other in zip(walk(ours.cost), walk(theirs.cost), strict=True):
                assert isinstance(one, Var | Cost) or one.position == other.position


def test_only_one_line_of_each_form_is_parsed(monkeypatch):
    parsed, read = [], dumps.TermReader.read
    monkeypatch.setattr(dumps.TermReader, "read", lambda *x: parsed.append(x[1].value) or read(*x))
    monkeypatch.setattr(dumps, "_earlier", [])
    for dual in (0.5, 1.5, 2.5):
        dumps.read_dump(*with_numbers([dual + j for j in range(12)]))
    assert sum("cost" in text for text in parsed) == 1
