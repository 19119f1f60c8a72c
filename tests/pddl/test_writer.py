import random
import re

import pytest

from dypdl_tools.pddl.states import State
from dypdl_tools.pddl.writer import legal_name, requirements, write_task
from tests.support.pddl_tasks import action, edited, read, small_task
from tests.support.random_tasks import plan_cost, random_task, successors


def test_a_written_task_reads_back_equal():
    assert read(*write_task(read())).actions == read().actions
    assert read(*write_task(read())).values == read().values


def test_written_random_tasks_behave_as_before():
    def seen(state):
        following = {text: (x.facts, x.values) for text, x in successors(state).items()}
        return following, plan_cost(state, 2)

    for seed in range(60):
        task, rng = random_task(seed), random.Random(seed)
        old, new = State.initial(task), State.initial(read(*write_task(task)))
        for _ in range(3):
            assert seen(new) == seen(old), seed
            if texts := sorted(successors(old)):
                text = rng.choice(texts)
                old, new = successors(old)[text], successors(new)[text]


def test_numbers_are_plain_decimals():
    assert "(= (length depot hill) 0.00000015)" in write_task(read(*edited("1.5", "1.5e-7")))[1]


@pytest.mark.parametrize(
    ("precondition", "effect", "needed"),
    [
        ("(p)", "(not (q))", []),
        ("(not (p))", "(q)", [":negative-preconditions"]),
        ("(exists (?o) (= ?o a))", "(q)", [":equality", ":existential-preconditions"]),
        ("(or (p) (r))", "(when (p) (q))", [":disjunctive-preconditions", ":conditional-effects"]),
    ],
)
def test_only_the_requirements_in_use_are_declared(precondition, effect, needed):
    task = small_task(action("go", effect, precondition), "(q)", metric="minimize (total-cost)")
    assert requirements(task) == [":strips", *needed, ":action-costs"]


def test_illegal_names_become_legal_ones_that_can_be_read_back():
    def original(name):
        if not name.startswith("x--"):
            return name
        return re.sub(r"_([0-9a-f]+)_", lambda code: chr(int(code[1], 16)), name[3:])

    for name in ["road", "and", "1st", "é", "a.b", "a_2e_b", "x--and", "A", "a b", "_"]:
        assert re.fullmatch(r"[a-z][a-z0-9_-]*", legal_name(name))
        assert original(legal_name(name)) == name
    assert legal_name("and") != "and"
