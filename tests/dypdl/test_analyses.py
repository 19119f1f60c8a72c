"""The static analyses, against every reachable state of generated models."""

import contextlib
import gc
import itertools
import math
import os
import pickle
import random
import weakref
from dataclasses import replace

import pytest

from dypdl_tools.dypdl.analysis import analyse, intervals
from dypdl_tools.dypdl.analysis.algebra import monotone_condition
from dypdl_tools.dypdl.analysis.dependencies import Reads
from dypdl_tools.dypdl.analysis.effects import delta_range, deltas, set_edits
from dypdl_tools.dypdl.analysis.fixpoint import interval_fixpoint
from dypdl_tools.dypdl.analysis.intervals import Interval
from dypdl_tools.dypdl.analysis.linear import comparisons, linear_form
from dypdl_tools.dypdl.analysis.monotonicity import Monotonicity
from dypdl_tools.dypdl.analysis.preferences import (
    declared_directions,
    provable_preferences,
    unmet_demands,
)
from dypdl_tools.dypdl.analysis.ranges import Ranges
from dypdl_tools.dypdl.arithmetic import Fault, function_of
from dypdl_tools.dypdl.expressions import CONTINUOUS, INTEGER, Cost, Op, SetOf, walk
from dypdl_tools.dypdl.operators import OPERATORS
from dypdl_tools.dypdl.semantics import Semantics
from dypdl_tools.errors import EvaluationError
from tests.support.dubious_models import known_models
from tests.support.exhaustive import state_graph
from tests.support.random_models import random_model
from tests.support.yaml_models import DOMAIN, PROBLEM, read_texts

SEEDS = range(int(os.environ.get("DYPDL_TEST_SEEDS", 300)))
NUMERIC = [
    name
    for name, row in OPERATORS.items()
    if set(row.operands) <= {"number", "signed", "continuous"}
]


def size(value):
    return len(value) if isinstance(value, frozenset) else value


@pytest.mark.parametrize("op", NUMERIC)
def test_an_interval_holds_the_result_for_any_operands_within(op):
    rng, row = random.Random(op), OPERATORS[op]
    reals = [-math.inf, -1e300, -7.5, -2.0, -1.0, -0.3, 0.0, 1e-9, 0.5, 1.0, 2.0, 9.1, math.inf]
    kinds = [(CONTINUOUS, reals), (INTEGER, [-(2**62), -7, -3, -2, -1, 0, 1, 2, 3, 8, 2**62])]
    for kind, values in kinds[: 1 if "continuous" in row.operands else 2]:
        for _ in range(1000):
            triples = [sorted(rng.choices(values, k=3)) for _ in row.operands]
            exact = kind is INTEGER or row.result == "bool"
            found = intervals.apply(op, [Interval(low, high) for low, _, high in triples], exact)
            with contextlib.suppress(Fault):
                value = function_of(op, kind)(*(middle for _, middle, _ in triples))
                assert math.isnan(value) or found.holds(value), triples


def parts_in_use(model):
    """Each part of each transition that is applied; on the way, the variables are checked."""
    semantics, ranges = Semantics(model), analyse(model).ranges
    for state in state_graph(model):
        for step in semantics.applicable(state) if semantics.base_cost(state) is None else ():
            transition, bound = model.transitions[step.transition], semantics.bindings(step)
            for variable, value in zip(model.variables, semantics.apply(state, step), strict=True):
                assert ranges.variable(variable.name).holds(size(value)), variable.name
            for top in (
                transition.cost,
                *transition.preconditions,
                *dict(transition.effects).values(),
            ):
                for expr in walk(top):
                    yield ranges, transition, expr, state, bound


def assert_ranges_hold(model, seed):
    semantics, known = Semantics(model), {}
    for ranges, transition, expr, state, bound in parts_in_use(model):
        if (key := (id(transition), id(expr))) not in known:
            known[key] = ranges.of(expr, transition), ranges.of(expr)
        # A part may lie in an arm that is not taken, or read the name of a fold.
        with contextlib.suppress(EvaluationError, KeyError):
            value = size(semantics.evaluate(expr, state, bound))
            assert all(each.holds(value) for each in known[key]), (seed, expr, state)


def test_ranges_hold_in_every_reachable_state():
    for seed, model, _ in known_models(SEEDS):
        assert_ranges_hold(model, seed)


def test_ranges_hold_for_every_kind_of_expression():
    for seed in SEEDS[::15]:
        assert_ranges_hold(random_model(seed, rich=True, items=3, bounds=False), seed)


def test_a_guard_bounds_a_counter():
    ranges = Ranges(read_texts(DOMAIN.replace("(< (way here to) 9)", "(< time 12)"), PROBLEM))
    assert ranges.variable("time") == (0, 11 + 9)


def test_a_ranking_bounds_the_length_of_every_path():
    ranked = [(s, analyse(model).ranges.ranking, truth) for s, model, truth in known_models(SEEDS)]
    for seed, found, truth in ranked:
        if found:
            assert truth.longest_path() < math.inf, seed
            assert truth.longest_path() <= found.most_steps, seed
    assert sum(bool(found) for _, found, _ in ranked) > len(ranked) / 5


def test_the_weights_give_the_costs():
    for seed, model, truth in known_models(SEEDS):
        algebra, semantics = analyse(model).algebra, truth.semantics
        for state, step, _ in truth.moves() if algebra.operator else ():
            weight, expected = algebra.weights[step.transition], 3
            if weight is not None:
                value = semantics.evaluate(weight, state, semantics.bindings(step))
                assert algebra.weight_range.holds(value), seed
                expected = algebra.join(value, 3)
            assert semantics.cost(state, step, 3) == expected, seed
        if algebra.isotone:
            assert truth.is_monotone(), seed
            assert all(
                map(algebra.value_range(truth.longest_path()).holds, truth.values().values())
            )


@pytest.mark.parametrize(
    ("cost", "operator"),
    [
        ("cost", "+"),
        ("(- (+ time cost) 2)", "+"),
        ("(- 3 (- 1 cost))", "+"),
        ("(if (> time 1) (+ cost 1) cost)", "+"),
        ("(if (> cost time) cost time)", "max"),
        ("(min (min cost 4) time)", "min"),
        ("(* 2 (* cost time))", "*"),
        ("(+ 1 (* 2 cost))", None),
        ("(+ cost cost)", None),
        ("(- 5 cost)", None),
        ("(/ cost 2)", None),
        ("(if (> time 1) (+ cost 1) (max cost 1))", None),
        ("(if (> time 1) (+ cost 1) 0)", None),
        ("7", None),
    ],
)
def test_the_operator_is_found_after_rearranging(cost, operator):
    model = read_texts(DOMAIN.replace("(+ cost (way here to))", cost), PROBLEM)
    assert analyse(model).algebra.operator == operator


def test_a_cost_keeps_order_where_its_condition_holds():
    for seed, model, truth in known_models(SEEDS):
        conditions = [monotone_condition(each.cost) for each in model.transitions]
        for state, step, _ in truth.moves():
            bound = truth.semantics.bindings(step)
            if truth.semantics.evaluate(conditions[step.transition], state, bound):
                costs = [truth.semantics.cost(state, step, rest) for rest in range(-3, 4)]
                assert costs == sorted(costs), seed


def test_proved_and_suggested_preferences_dominate():
    suggestions = 0
    for seed, model, truth in known_models(SEEDS):
        declared = {each.name: each.preference for each in model.variables if each.preference}
        if not any(unmet_demands(model, declared_directions(model), analyse(model).algebra)):
            assert not declared or truth.are_resources(declared), seed
        bare = replace(model, variables=tuple(replace(v, preference=None) for v in model.variables))
        for each, given in ((model, declared), (bare, {})):
            if found := provable_preferences(
                each, analyse(each).algebra, among=model.variable_index
            ):
                suggestions += 1
                assert truth.are_resources(given | found), seed
    assert suggestions > 20


def test_an_expression_moves_as_its_monotonicity_says_and_with_no_variable_that_it_does_not_read():
    for seed, model, truth in known_models(SEEDS):
        monotonicity, reads = Monotonicity(analyse(model).ranges), Reads(model)
        tops = [*model.dual_bounds, *model.constraints, *model.base_cases[0].conditions]
        facts = [(top, monotonicity(top), reads(top)) for top in tops]
        for low, high in itertools.permutations(list(truth.graph)[:25], 2):
            moved = [
                (v.name, a < b)
                for v, a, b in zip(model.variables, low, high, strict=True)
                if a != b
            ]
            if len(moved) != 1 or not moved[0][1]:
                continue
            for top, occurrences, read in facts:
                signs = {sign for name, sign in occurrences if name == moved[0][0]}
                assert bool(signs) == (moved[0][0] in read), seed
                with contextlib.suppress(EvaluationError):
                    before, after = (truth.semantics.evaluate(top, s) for s in (low, high))
                    assert before <= after or signs - {1}, seed
                    assert before >= after or signs - {-1}, seed


def test_linear_forms_and_comparisons_mean_what_their_expressions_do():
    for seed, model, truth in known_models(SEEDS):
        for state, step, _ in truth.moves()[:10]:
            transition, bound = model.transitions[step.transition], truth.semantics.bindings(step)

            def value(expr, truth=truth, state=state, bound=bound):
                return truth.semantics.evaluate(expr, state, bound)

            for _, effect in transition.effects:
                if not isinstance(effect.type, SetOf):
                    form = linear_form((effect, 1))
                    total = sum(k * value(term) for term, k in form.terms)
                    assert total + form.constant == value(effect), seed
            for condition in transition.preconditions:
                for left, op, right in comparisons(condition):
                    assert function_of(op, INTEGER)(value(left), value(right)), seed


def effects_in_use():
    """Each effect that is applied, with the variable's old value and a function that evaluates."""
    cases = [(model, list(truth.graph)[:5]) for _, model, truth in known_models(SEEDS)]
    rich = (random_model(seed, rich=True, items=3, bounds=False) for seed in SEEDS[::15])
    for model, states in cases + [(model, [model.target]) for model in rich]:
        semantics, ranges = Semantics(model), analyse(model).ranges
        for state in filter(semantics.satisfies_constraints, states):
            for step in semantics.applicable(state) if semantics.base_cost(state) is None else ():
                transition, bound = model.transitions[step.transition], semantics.bindings(step)

                def value(expr, semantics=semantics, state=state, bound=bound):
                    return semantics.evaluate(expr, state, bound)

                for name, effect in transition.effects:
                    moves = delta_range(ranges, transition, name, effect)
                    yield name, effect, state[model.variable_index[name]], value, moves


def test_deltas_and_set_edits_give_the_new_value_and_the_range_holds_the_change():
    guarded = 0
    for name, effect, old, value, moves in effects_in_use():
        is_set, new, made = isinstance(effect.type, SetOf), value(effect), old
        for part in set_edits(name, effect) if is_set else deltas(name, effect):
            guarded += bool(part.guards)
            if not all(value(condition) == holds for condition, holds in part.guards):
                continue
            if is_set:
                members = value(part.members)
                members = members if isinstance(members, frozenset) else {members}
                made = made | members if part.enter else made - members
            else:
                made += part.amount.constant + sum(k * value(x) for x, k in part.amount.terms)
        assert made == (pytest.approx(new) if effect.type is CONTINUOUS else new), effect
        if is_set or effect.type is CONTINUOUS:
            assert moves.low < 0 or (new > old if moves.low else new >= old), effect
            assert moves.high > 0 or (new < old if moves.high else new <= old), effect
        else:
            assert moves.holds(new - old), effect
    assert guarded > 20


def test_the_fixpoint_stops_at_a_threshold_and_widens_the_rest():
    def updated(name, ranges):
        low, high = ranges[name]
        yield Interval(low + 1, min(high, 99) + 1) if name == "up" else Interval(low - 1, high)

    start = {"up": Interval(0, 0), "down": Interval(5, 5)}
    for thresholds in ([], [100]):
        found = interval_fixpoint(start, lambda x: [x], updated, lambda *_, t=thresholds: t)
        assert found == {"up": (0, 100), "down": (-math.inf, 5)}


@pytest.mark.parametrize("sign", [1, -1])
def test_a_counter_that_goes_both_ways_stays_within_its_guards(sign):
    def updated(name, ranges):
        low, high = sorted(sign * end for end in ranges[name])
        for ends in ((low + 3, min(high, 40) + 3), (max(low, 1) - 1, high - 1)):
            yield Interval(*sorted(sign * end for end in ends))

    found = interval_fixpoint({"x": Interval(0, 0)}, lambda x: [x], updated, lambda *_: [])
    assert found == {"x": tuple(sorted((0, sign * 43)))}


def test_the_length_of_paths_bounds_a_free_counter_without_being_asked():
    model = read_texts(DOMAIN, PROBLEM)
    assert Ranges(model).variable("time").high == math.inf
    latest = max(state[model.variable_index["time"]] for state in state_graph(model))
    assert latest <= analyse(model).ranges.variable("time").high < 100


def test_a_scope_takes_a_range_for_cost():
    scope = analyse(read_texts(DOMAIN, PROBLEM)).ranges.everywhere
    doubled = Op(INTEGER, "+", (Cost(INTEGER), Cost(INTEGER)))
    assert scope.of(doubled) == (-math.inf, math.inf)
    assert replace(scope, cost=Interval(1, 4)).of(doubled) == (2, 8)


def test_an_analysis_is_shared_while_it_is_held_and_keeps_no_model_alive():
    model = read_texts(DOMAIN, PROBLEM)
    analysis, builds = analyse(model), []
    assert analysis.paths_end and analysis.algebra.isotone
    for _ in range(2):
        analyse(model).derived(builds.append)
    assert len(builds) == 1
    assert pickle.loads(pickle.dumps(model)) == model
    assert pickle.loads(pickle.dumps(analysis)).most_steps == analysis.most_steps
    reference = weakref.ref(model)
    del model, analysis, builds
    gc.collect()
    assert reference() is None


def test_a_strengthened_model_has_the_analysis_that_it_would_get_anew():
    for seed, model, _ in known_models(SEEDS):
        analysis = analyse(model)
        stronger = analysis.strengthened(())
        assert analyse(stronger.model).algebra is analysis.algebra
        assert stronger.preferences == analyse(replace(stronger.model)).preferences, seed
