"""What the files say, what is refused, and the way back from a plan."""

import re
from dataclasses import replace

import pytest

from dypdl_tools.dypdl.model import Step
from dypdl_tools.errors import InputError, UnsupportedError
from dypdl_tools.translate import to_pddl
from dypdl_tools.translate.into_pddl import obstacles
from dypdl_tools.validate import validate
from tests.support.pddl_solutions import assert_same_solutions, plans, written_task
from tests.support.random_models import random_model
from tests.support.small_models import Infinity, small_model, table, take, variable
from tests.support.yaml_models import DOMAIN, PROBLEM, read_texts

HEAT = variable("heat", "continuous", 2)


def test_the_structure_is_kept():
    task = written_task(to_pddl(read_texts(DOMAIN, PROBLEM)))
    assert [each.name for each in task.types] == ["place"]
    assert {each.name for each in task.predicates} == {"todo", "here", "finished"}
    assert {each.name for each in task.functions} == {"time", "way", "closing", "total-cost"}
    assert [(each.name, len(each.parameters)) for each in task.actions] == [
        ("visit", 2),
        ("finish", 1),
    ]


def test_a_sum_over_a_set_is_kept_in_a_fluent():
    task = to_pddl(small_model(take("(+ cost (max 2 (sum price todo)))"))).task
    assert {fluent.name: value for fluent, value in task.values.items()}["todo-price"] == 6
    assert all(action.name.startswith("take") and action.parameters for action in task.actions)


def test_what_only_guides_a_search_is_dropped_and_listed():
    model = random_model(1, resources=True, bounds=True, dominance=True, items=3)
    translation = to_pddl(model)
    lines = [str(each) for each in translation.dropped]
    assert "resource preference: greater fuel" in lines
    assert "dual bound: (outlook here)" in lines
    assert "transition dominance: take over overpay" in lines
    domain, problem = translation.texts()
    assert all(line in problem for line in lines)
    assert "outlook" not in domain


def test_two_runs_write_the_same_bytes(tmp_path):
    to_pddl(random_model(5, items=3)).write(tmp_path)
    written = tuple((tmp_path / f"{role}.pddl").read_text() for role in ("domain", "problem"))
    assert written == to_pddl(random_model(5, items=3)).texts()


def test_numbers_are_plain_decimals_and_minus_has_two_operands():
    model = small_model(
        take("(+ cost (* (neg heat) 1e-7))", heat="(+ heat 1e22)"),
        variables=[HEAT],
        cost_type="continuous",
    )
    domain, _ = to_pddl(model).texts()
    assert "(* 0.0000001 (- 0 (heat)))" in domain
    assert f"(increase (heat) {10**22})" in domain


@pytest.mark.parametrize(
    ("transitions", "messages"),
    [
        ([take(heat="(sqrt heat)")], ["`(sqrt heat)` is a square root"]),
        (
            [take(preconditions=["(< (log heat 2) 9)"], heat="(pow 2 heat)")],
            ["is a logarithm", "needs a fixed whole exponent"],
        ),
        ([take("(* cost cost)")], ["`(* cost cost)` fits no monoid"]),
        ([take(), take("(max cost 1)", name="grab")], ["`take` uses +, but `grab` uses max"]),
        ([take(heat="(+ heat (far i))")], ["`(far i)` reads a table with an infinite entry"]),
    ],
)
def test_each_expression_without_a_pddl_form_is_named_at_its_place(transitions, messages):
    far = table("far", "continuous", ["item"], {0: Infinity()})
    model = small_model(*transitions, variables=[HEAT], tables=[far])
    with pytest.raises(UnsupportedError) as caught:
        to_pddl(model)
    errors = [caught.value, *caught.value.others]
    assert [each.message for each in errors] == [each.message for each in obstacles(model)]
    for error, message in zip(errors, messages, strict=True):
        assert message in error.message
        assert error.position.file == "domain.yaml"
        assert error.position.line and error.position.column


def test_a_dual_bound_is_no_obstacle():
    assert not obstacles(small_model(take(), variables=[HEAT], dual_bounds=["(floor (sqrt heat))"]))


def test_state_functions_that_double_at_each_level_are_refused_at_once():
    functions = [
        {"name": f"f{k}", "type": "continuous", "expression": f"(+ f{k - 1} f{k - 1})"}
        for k in range(1, 23)
    ]
    functions.insert(0, {"name": "f0", "type": "continuous", "expression": "heat"})
    model = small_model(take(heat="f22"), variables=[HEAT], state_functions=functions)
    with pytest.raises(UnsupportedError, match="exceeds the limit"):
        to_pddl(model)
    assert len(obstacles(model)) == 1


def test_a_domain_alone_is_refused():
    with pytest.raises(InputError, match="needs the problem"):
        to_pddl(read_texts(DOMAIN))


def test_every_plan_maps_back_to_a_valid_solution_of_its_cost():
    model = small_model(
        take("(max cost |(intersection todo (item 0 1))|)", here="i"),
        variables=[variable("here", "element", 0, object="item")],
    )
    found = plans(to_pddl(model), 3)
    assert len(found) == 6
    for steps, (cost, plan) in found.items():
        verdict = validate(model, [line.upper() for line in plan])
        assert (verdict.valid, verdict.cost, verdict.steps) == (True, cost, steps)


def test_a_plan_is_judged_by_the_model():
    verdict = validate(small_model(take()), ["(take item2)", "(take item2)"])
    assert (verdict.valid, verdict.step) == (False, 2)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("(taek item0)", "unknown action `taek`"),
        ("(take)", "takes 1 argument, not 0"),
        ("(take item3)", "`item3` is no object of type item"),
    ],
)
def test_a_step_that_the_translation_lacks_is_an_error(step, message):
    with pytest.raises(InputError, match=message):
        to_pddl(small_model(take())).steps([step])


def test_keywords_and_colliding_names_are_renamed_and_listed():
    names = ["forall", "Load", "load", "total-cost", "finished", "item1", "é", "荷", "2nd", "x--y"]
    effects = {name: f"(+ {name} (price i))" for name in names}
    model = small_model(
        take(name="increase", **effects),
        take("(+ cost 2)", name="item"),
        take("(+ cost 3)", name="item"),
        variables=[variable(name, "integer", at) for at, name in enumerate(names)],
        base_cases=[
            {
                "conditions": ["(is_empty todo)"],
                "cost": "".join(f"(+ {name} " for name in names) + "0" + ")" * len(names),
            }
        ],
    )
    assert len(assert_same_solutions(model)) == 6 * 3**3
    translation = to_pddl(model)
    domain, _ = translation.texts()
    renamed = dict(re.findall(r"(?m)^; (\S+) is the variable (.*)$", domain))
    task = written_task(translation)
    starts = {fluent.name: value for fluent, value in task.values.items()}
    for at, name in enumerate(names):
        written = next((new for new, old in renamed.items() if old == ascii(name)), name)
        assert starts[written] == at
    groups = (task.types, task.objects, task.predicates, task.functions, task.actions)
    everything = [each.name for group in groups for each in group]
    assert len(everything) == len(set(everything))


@pytest.mark.parametrize("name", ["a)\n(:action b", "; c\r(d", "\x1b[2J\u2028", "?x - y", ""])
def test_a_name_stays_data(name):
    model = small_model(take())
    model = replace(model, transitions=(replace(model.transitions[0], name=name),))
    translation = to_pddl(model)
    (action,) = written_task(translation).actions
    assert translation.steps([f"({action.name} item1)"]) == [Step(0, (1,))]
    assert re.fullmatch(r"[ -~\n]*", "".join(translation.texts()))


def test_objects_map_back_where_their_type_ends_in_a_digit():
    model = read_texts(DOMAIN.replace("place", "p1"), PROBLEM.replace("place", "p1"))
    assert assert_same_solutions(model)


def test_a_quotient_of_constants_is_not_cut_to_a_decimal():
    model = small_model(
        take(heat="(+ heat (/ 1.0 3.0))"),
        variables=[variable("heat", "continuous", 0)],
        base_cases=[["(is_empty todo)", "(>= heat 1)"]],
    )
    assert len(assert_same_solutions(model)) == 6


def test_an_infinite_base_cost_that_every_solution_outweighs_is_no_obstacle():
    def widest(**sections):
        base_cases = [{"conditions": ["(is_empty todo)"], "cost": Infinity()}]
        sections |= {"cost_type": "continuous", "reduce": "max", "base_cases": base_cases}
        return small_model(take("(min cost (price i))"), **sections)

    assert set(assert_same_solutions(widest()).values()) == {1}
    assert obstacles(widest(counts={"item": 0}))


def test_a_weight_that_is_left_out_by_a_static_set_is_translated():
    heavy = table("heavy", "set", [], [0, 2], object="item")
    step = take("(if (any x heavy (= x i)) (min cost (price i)) cost)")
    base_cases = [{"conditions": ["(is_empty todo)"], "cost": 9}]
    model = small_model(step, tables=[heavy], base_cases=base_cases)
    assert set(assert_same_solutions(model).values()) == {2}


@pytest.mark.parametrize(("op", "sign"), [("min", 1), ("max", -1)])
def test_a_huge_weight_is_not_taken_for_infinity(op, sign):
    base_cases = [{"conditions": ["(is_empty todo)"], "cost": sign * 1e30}]
    step = take(f"({op} cost {sign * 1e20})")
    model = small_model(step, base_cases=base_cases, cost_type="continuous")
    assert set(assert_same_solutions(model).values()) == {sign * 1e20}


@pytest.mark.parametrize("power", ["(pow 10 400)", "(pow (price i) 900)"])
def test_a_fixed_number_that_overflows_is_refused(power):
    with pytest.raises(UnsupportedError, match="can be infinite"):
        to_pddl(small_model(take(heat=power), variables=[HEAT]))


def test_a_case_of_a_parameter_says_nothing_of_a_fold_that_hides_its_name():
    dear = "(reduce sum i ~(item) (if (> (price i) 1) 2 0))"
    step = take(f"(+ cost (+ (if (> (price i) 1) n 0) (if (> n {dear}) 10 20)))")
    model = small_model(step, variables=[variable("n", "integer", 5)])
    assert set(assert_same_solutions(model).values()) == {2 * 5 + 3 * 10}


def test_a_dictionary_may_hold_keys_of_other_lengths():
    domain = """
        objects: [item]
        state_variables: [{name: far, type: element, object: item}]
        dictionaries: [{name: toll, type: integer, default: 1}]
        transitions: [{name: leap, effect: {far: (* far 2000)}, cost: (+ cost (toll 0 far))}]
        base_cases: [[(> far 2000)]]
    """
    problem = """
        object_numbers: {item: 2}
        target: {far: 1}
        dictionary_values: {toll: {[0]: 9, [0, 1]: 5}}
    """
    assert list(assert_same_solutions(read_texts(domain, problem)).values()) == [5 + 1]


@pytest.mark.parametrize("name", ["x", "i"])
def test_a_variable_may_have_the_name_of_a_quantified_parameter(name):
    step = take(todo=f"(filter y todo (and (!= y k) (!= y {name})))", **{name: "k"})
    step |= {"parameters": [{"name": "k", "object": "todo"}], "cost": "(+ cost (price k))"}
    model = small_model(step, variables=[variable(name, "element", 1, object="item")])
    assert assert_same_solutions(model)
