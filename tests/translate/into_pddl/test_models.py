"""A model and its translation have the same solutions, at the same costs."""

import pytest

from dypdl_tools import load
from dypdl_tools.instances import DOMAINS
from dypdl_tools.translate import to_dypdl, to_pddl
from tests.support.exhaustive import optimum
from tests.support.pddl_solutions import assert_same_solutions, written_task
from tests.support.problems import random_case
from tests.support.random_models import OPERATORS, random_model
from tests.support.small_models import CONSTRUCTS, small_model, table, take, variable

pytestmark = pytest.mark.filterwarnings("ignore::dypdl_tools.errors.DypdlWarning")


def there_and_back(task):
    return to_dypdl(written_task(to_pddl(task)), plain=True).model


@pytest.mark.parametrize("name", CONSTRUCTS)
def test_a_construct_keeps_its_meaning(name):
    cost, is_classical, build = CONSTRUCTS[name]
    model = build()
    best = max if model.maximize else min
    assert best(assert_same_solutions(model).values(), default=None) == cost
    domain, _ = to_pddl(model).texts()
    assert (":action-costs" in domain, ":numeric-fluents" in domain) == (
        is_classical,
        not is_classical,
    )


@pytest.mark.parametrize("name", DOMAINS)
def test_a_bundled_domain_keeps_its_solutions(name):
    models = (random_case(name, seed)[1].model for seed in range(3))
    assert sum(len(assert_same_solutions(model, most_steps=20)) for model in models)


@pytest.mark.parametrize("operator", OPERATORS)
@pytest.mark.parametrize("maximize", [False, True])
def test_generated_models_keep_their_optimum_there_and_back(operator, maximize):
    for seed in range(4):
        # A cycle leaves a model's states finite, but not the values of a metric in the state.
        cycles = None if operator in ("+", "max", "min") else False
        model = random_model(seed, operator=operator, maximize=maximize, items=3, cycles=cycles)
        assert optimum(there_and_back(model)) == optimum(model), seed


def test_pddl_keeps_its_optimum_through_dypdl(corpus):
    compared = 0
    for folder in sorted((corpus / "pddl" / "cases").iterdir()):
        kind, *cost = (folder / "expect.txt").read_text().splitlines()[0].split()
        if kind == "cost":
            task = load(folder / "domain.pddl", folder / "problem.pddl")
            assert optimum(there_and_back(task)) == float(cost[0]), folder.name
            compared += 1
    assert compared


def test_one_domain_serves_every_problem_of_a_class(corpus):
    for folder in sorted((corpus / "dypdl").glob("*/")):
        if (folder / "domain.yaml").exists():
            problems = {*folder.glob("*.yaml")} - {folder / "domain.yaml"}
            smallest = sorted(problems, key=lambda path: (path.stat().st_size, path.name))[:2]
            one, other = (to_pddl(load(folder / "domain.yaml", each)) for each in smallest)
            assert one.texts()[0] == other.texts()[0], folder.name


def test_the_domain_does_not_grow_with_the_objects_and_the_problem_grows_with_the_tables():
    def sizes(count):
        model = small_model(
            take("(+ cost (way here i))", here="i"),
            variables=[variable("here", "element", 0, object="item")],
            tables=[table("way", "integer", ["item", "item"], {}, default=1)],
            counts={"item": count},
        )
        return [len(text.splitlines()) for text in to_pddl(model).texts()]

    (domain, problem), (larger_domain, larger_problem) = sizes(5), sizes(50)
    assert larger_domain == domain
    assert larger_problem - problem == (50**2 + 50) - (5**2 + 5)


def test_a_sum_nested_5000_deep_is_written_shallow():
    cost = "(+ cost " + "(+ load " * 5000 + "1" + ")" * 5001
    model = small_model(take(cost, load="(+ load 1)"), variables=[variable("load", "integer", 0)])
    assert optimum(there_and_back(model)) == 5000 * (0 + 1 + 2) + 3
