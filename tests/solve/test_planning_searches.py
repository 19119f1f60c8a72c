"""The searches of the planning portfolio, each by itself."""

import itertools

import pytest

from dypdl_tools.dypdl.transform.saturation import saturation_points
from dypdl_tools.solve import solve
from dypdl_tools.solve.portfolio import planning, restarts
from dypdl_tools.solve.portfolio.configurations import BEAMS, BOUNDED, FINDERS, STOCKERS
from dypdl_tools.solve.portfolio.context import Context
from dypdl_tools.solve.portfolio.succession import Leg, Succession
from dypdl_tools.solve.run import Stop
from dypdl_tools.solve.search.improvement import ActionElimination
from dypdl_tools.solve.search.plans import start_after
from dypdl_tools.solve.search.session import target_root
from dypdl_tools.translate import to_dypdl
from tests.support.finite_tasks import solved_tasks
from tests.support.pddl_tasks import action, actions, small_task

ZEROS = "(= (x) 0) (= (y) 0) (= (z) 0)"


@pytest.fixture
def alone(monkeypatch):
    """Solves a task with the first few legs of one row, and gives the result and their work."""

    def solve_with(legs_of, count, task, **options):
        members = []

        def search(portfolio):
            run = portfolio.run
            legs = itertools.islice(legs_of(Context(run, target_root(run))), count)
            members.append(member := Succession(run, legs, 1.0))
            try:
                while member.report(member.search(2**16)):
                    pass
            finally:
                member.close()
            raise Stop("done")

        monkeypatch.setattr(planning._Portfolio, "_search", search)
        return solve(task, solver="gbfs", **options), sum(each.work for each in members)

    return solve_with


def only(configuration, most_work):
    return lambda context: [Leg(context.search(configuration), most_work)]


def written(tmp_path, plan):
    (tmp_path / "plan").write_text(plan)
    return tmp_path / "plan"


@pytest.mark.parametrize("configuration", BEAMS)
def test_a_wide_beam_finds_the_optimum(alone, configuration):
    for _, translation, values in solved_tasks(15):
        result, _ = alone(only(configuration._replace(width=2**12), 2**30), 1, translation.model)
        assert result.cost == pytest.approx(values[translation.model.target])


def test_restarts_from_the_middle_of_a_plan_give_whole_plans(alone, tmp_path):
    steps = actions("(increase (x) 1)", "(increase (x) 5)")
    task, plan = small_task(steps, "(>= (x) 50)", ZEROS), written(tmp_path, "(a0)\n" * 50)
    result, _ = alone(restarts._restarts, 30, task, warm_start=plan)
    assert result.plan == ["(a1)"] * 10


def test_a_shortcut_need_not_meet_the_states_of_the_plan(alone, tmp_path):
    # `a1` leaves a trace in y, which only a step outside the plan reads.
    steps = actions("(increase (x) 1)", "(increase (x) 4) (increase (y) 1)")
    steps += action("shut", "(p)", "(>= (x) 40)") + action("other", "(p)", "(= (y) 1000)")
    steps += action("count", "(increase (z) 1)", "(p)")
    plan = written(tmp_path, "(a0)\n" * 40 + "(shut)\n" + "(count)\n" * 30)
    result, _ = alone(restarts._polish, 3, small_task(steps, "(>= (z) 30)", ZEROS), warm_start=plan)
    assert result.cost == 10 + 1 + 30


def test_the_work_of_dropping_detours_grows_as_the_plan_does(alone, tmp_path):
    def eliminate(context):
        return [Leg(ActionElimination(context.run, context.root, context.run.steps))]

    steps = actions("(increase (x) 1)", "(increase (y) 1)", "(decrease (y) 1)")
    works = []
    for size in (200, 800):
        task = small_task(steps, f"(and (= (x) {size}) (= (y) 0))", ZEROS)
        plan = written(tmp_path, "(a1)\n(a0)\n(a2)\n" * size)
        result, work = alone(eliminate, 1, task, warm_start=plan)
        assert result.cost == size
        works.append(work)
    assert works[1] < 5 * works[0]


@pytest.mark.parametrize("improver", ["elimination", "shortcuts", "restart"])
def test_a_plan_whose_cost_overflows_is_not_spoilt(alone, tmp_path, improver):
    def legs(context):
        run, root = context.run, context.root
        if improver == "elimination":
            return [Leg(ActionElimination(run, root, run.steps))]
        if improver == "shortcuts":
            return map(Leg, restarts._sweeps(context))
        start = start_after(run, root, run.steps[:3])
        assert len(start.steps) == 2
        return [Leg(context.search(FINDERS[0], start), 2**16)]

    step = actions("(increase (x) 1) (increase (y) 4e18)")
    task = small_task(step, "(= (x) 4)", ZEROS, "minimize (y)")
    result, _ = alone(legs, 1, task, warm_start=written(tmp_path, "(a0)\n" * 4))
    assert (result.cost, len(result.plan)) == (16 * 10**18, 4)


def test_steps_without_a_choice_are_not_evaluated(alone):
    steps = action("left", "(increase (x) 1) (not (p))", "(p)")
    steps += action("right", "(increase (x) 1) (p)", "(not (p))")
    result, _ = alone(only(FINDERS[2], 2**24), 1, small_task(steps, "(>= (x) 900)", ZEROS))
    assert (result.cost, result.generated) == (900, 1)


@pytest.mark.filterwarnings("ignore::dypdl_tools.errors.DypdlWarning")
def test_crowding_leads_out_of_an_endless_local_minimum(alone):
    # The goal is near x = 0, where y can wander among endless values, but opens only at x = 12.
    steps = actions("(increase (x) 1)", "(decrease (x) 1)", "(assign (y) (* 0.7 (y)))")
    steps += action("stir", "(assign (y) (- 1 (* 0.6 (y))))")
    steps += action("open", "(p)", "(and (>= (x) 12) (>= (y) 0))")
    task = small_task(steps, "(and (p) (<= (x) 0))", ZEROS)
    plain, _ = alone(only(FINDERS[2], 2**22), 1, task, first=True)
    crowded, _ = alone(only(FINDERS[2]._replace(crowding=1.0), 2**22), 1, task, first=True)
    assert (plain.status, crowded.status) == ("unknown", "feasible")


def test_the_relaxed_plan_spares_what_a_landmark_needs_and_nothing_restores(alone):
    steps = action("taint", "(increase (y) 2) (increase (z) 1)") + action("dig", "(increase (y) 1)")
    steps += action("make", "(increase (x) 1) (decrease (y) 2)", "(and (>= (y) 2) (<= (z) 1))")
    result, _ = alone(only(FINDERS[0], 2**24), 1, small_task(steps, "(>= (x) 300)", ZEROS))
    assert result.status == "feasible"
    assert result.generated < 30


@pytest.mark.parametrize(
    ("effect", "condition", "expected"),
    [
        ("(increase (x) 1)", "(>= (y) 3)", {"y": (1, 4)}),
        ("(decrease (y) 1)", "(> (y) 3)", {}),
        ("(increase (x) (y))", "(> (y) 3)", {}),
        ("(increase (x) 1)", "(> (y) (x))", {}),
    ],
)
def test_a_counter_saturates_only_if_it_just_grows_and_meets_constants(effect, condition, expected):
    steps = actions("(increase (y) 2)", "(decrease (x) 1)", "(increase (x) 2)", effect)
    model = to_dypdl(small_task(steps, f"(and (= (x) 5) {condition})", ZEROS)).model
    assert saturation_points(model) == expected


def test_a_saturated_counter_does_not_block_dominance():
    # More of y is better only up to 1, and each step that gains it spends z.
    steps = action("turn", "(increase (y) 1) (decrease (z) 1)", "(>= (z) 1)")
    steps += action("flip", "(assign (x) (- 1 (x)))")
    init = "(= (x) 0) (= (y) 0) (= (z) 100000)"
    result = solve(small_task(steps, "(and (> (y) 0) (= (* (x) (x)) 5))", init), optimal=True)
    assert result.status == "infeasible"
    assert result.generated < 1000


def refinery(crude, goal):
    """Each of two stills turns 3 units into 2, or wastefully into 1. One runs at a time."""
    steps = ""
    for source, product, own, other in (("x", "y", "p", "q"), ("y", "z", "q", "p")):
        idle = f"(and (not ({own})) (not ({other})) (>= ({source}) 3))"
        steps += action(f"fill-{source}", f"({own}) (decrease ({source}) 3)", idle)
        steps += action(f"pour-{source}", f"(not ({own})) (increase ({product}) 1)", f"({own})")
        twice = f"(not ({own})) (increase ({product}) 2)"
        steps += action(f"settle-{source}", twice, f"({own})")
    return small_task(steps, f"(>= (z) {goal})", f"(= (x) {crude}) (= (y) 0) (= (z) 0)")


@pytest.mark.parametrize("configuration", STOCKERS[:2])
def test_loops_are_repeated_without_storing_their_states(alone, configuration):
    # 2,700 units give 1,800 and those 1,200, with nothing to spare.
    task = refinery(2700, 1200)
    result, _ = alone(only(configuration._replace(stage_size=20), 2**28), 1, task, first=True)
    assert result.cost == 2 * 900 + 2 * 600
    assert result.generated < result.cost


def test_a_search_by_records_proves_nothing(alone):
    result, _ = alone(only(STOCKERS[0], 2**26), 1, refinery(27, 13), first=True)
    assert result.status == "unknown"


def test_a_loop_whose_laps_differ_gives_no_false_plan(alone):
    # Only some laps raise y, so a guess from the first two is wrong.
    steps = action("in", "(p) (decrease (x) 1)", "(and (not (p)) (>= (x) 1))")
    lucky = "(when (or (>= (x) 90) (<= (x) 60)) (increase (y) 1))"
    steps += action("out", f"(not (p)) {lucky}", "(p)")
    start = "(= (x) 100) (= (y) 0) (= (z) 0)"
    found = [
        alone(only(STOCKERS[0], 2**26), 1, small_task(steps, goal, start), first=True)[0].cost
        for goal in ("(>= (y) 71)", "(>= (y) 72)")
    ]
    assert found == [200, None]


@pytest.mark.parametrize("configuration", BOUNDED)
def test_a_bounded_search_goes_on_to_the_optimum(alone, configuration):
    for _, translation, values in solved_tasks(15):
        result, _ = alone(only(configuration, 2**30), 1, translation.model)
        assert result.cost == pytest.approx(values[translation.model.target])
