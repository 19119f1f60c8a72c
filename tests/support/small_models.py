"""Small models that each show one construct, with the optimum that was worked out for them."""

from tests.support.random_expressions import yaml_text
from tests.support.yaml_models import read_texts


class Infinity:
    def __str__(self):
        return ".inf"


_EACH = [{"name": "i", "object": "todo"}]


def take(cost="(+ cost (price i))", preconditions=(), name="take", **effect):
    return {
        "name": name,
        "parameters": _EACH,
        "preconditions": list(preconditions),
        "effect": {"todo": "(remove i todo)", **effect},
        "cost": cost,
    }


def variable(name, kind, value, **keys):
    return {"name": name, "type": kind, **keys}, value


def table(name, kind, args, values, **keys):
    return {"name": name, "type": kind, "args": args, **keys}, values


def small_model(*transitions, variables=(), tables=(), counts=None, **sections):
    """Three items with the prices 3, 1 and 2 are to be taken."""
    counts = {"item": 3, **(counts or {})}
    variables = [variable("todo", "set", [*range(counts["item"])], object="item"), *variables]
    prices = dict(zip(range(counts["item"]), (3, 1, 2), strict=False))
    tables = [table("price", "integer", ["item"], prices), *tables]
    domain = {
        "objects": [*counts],
        "state_variables": [each for each, _ in variables],
        "tables": [each for each, _ in tables],
        "transitions": list(transitions),
        "base_cases": [["(is_empty todo)"]],
    }
    problem = {
        "object_numbers": counts,
        "target": {each["name"]: value for each, value in variables},
        "table_values": {each["name"]: values for each, values in tables},
    }
    return read_texts(yaml_text(domain | sections), yaml_text(problem))


def _base(cost, *conditions):
    return {"conditions": list(conditions or ["(is_empty todo)"]), "cost": cost}


_HERE = variable("here", "element", 0, object="item")
_LOAD = variable("load", "integer", 0)
_LOADING = {"load": "(+ load (price i))"}
_TURN = variable("turn", "element", 0, object="item")
_BY_TURN = table("rate", "integer", ["item"], {0: 1, 1: 10, 2: 100})

#: For each name: the optimum, whether the PDDL is classical, and a function that builds the model.
CONSTRUCTS = {
    "plain costs": (6, True, lambda: small_model(take())),
    "no costs": (0, True, lambda: small_model(take("cost"))),
    "no objects": (0, True, lambda: small_model(take(), counts={"item": 0})),
    "no way to a base state": (None, True, lambda: small_model(take(preconditions=["(> i 0)"]))),
    "a target that is a base state": (
        7,
        True,
        lambda: small_model(take(), base_cases=[_base(7, "(is_in 0 todo)")]),
    ),
    "a target that breaks a constraint": (
        None,
        True,
        lambda: small_model(take(), constraints=["(not (is_in 0 todo))"]),
    ),
    "a constraint that only a middle state breaks": (
        8,
        False,
        lambda: small_model(
            take("(+ cost load)", **_LOADING),
            variables=[_LOAD],
            constraints=["(!= load 1)", "(!= load 2)", "(!= load 4)"],
        ),
    ),
    "a base state on the way to a better one": (
        -1,
        False,
        lambda: small_model(
            take("(- cost (price i))", ["(or (= i 1) (not (is_in 1 todo)))"]),
            base_cases=[["(not (is_in 1 todo))"]],
        ),
    ),
    "the best of several base cases": (
        8,
        True,
        lambda: small_model(
            take(here="i"),
            variables=[_HERE],
            base_cases=[_base(5), _base("(* 2 (price here))"), _base(0, "(> here 2)")],
        ),
    ),
    "a base case that counts": (
        3,
        True,
        lambda: small_model(
            take(), base_cases=[["(= |(union todo (item 1))| 1)"], ["(= |todo| 1)"]]
        ),
    ),
    "a base case that a loop decides": (
        1,
        False,
        lambda: small_model(take(**_LOADING), variables=[_LOAD], base_cases=[["(= (% load 2) 1)"]]),
    ),
    "costs under max": (
        6,
        False,
        lambda: small_model(take("(max cost (+ load (price i)))", **_LOADING), variables=[_LOAD]),
    ),
    "costs under min, maximised": (
        3,
        False,
        lambda: small_model(
            take("(min cost (+ load (price i)))", **_LOADING),
            variables=[_LOAD],
            base_cases=[_base("load")],
            reduce="max",
        ),
    ),
    "a weight that is sometimes none": (
        -4,
        False,
        lambda: small_model(
            take("(if (= i 1) (max cost (- (price i) 5)) cost)"), base_cases=[_base(-9)]
        ),
    ),
    "a product with negative factors": (
        -12,
        False,
        lambda: small_model(take("(* cost (neg (price i)))"), base_cases=[_base(2)]),
    ),
    "fractional costs": (
        1.5,
        True,
        lambda: small_model(take("(+ cost (/ (price i) 4))"), cost_type="continuous"),
    ),
    "an element that steps past its objects": (
        123,
        True,
        lambda: small_model(
            take("(+ cost (* (price i) (rate turn)))", turn="(+ turn 1)"),
            variables=[_TURN],
            tables=[_BY_TURN],
        ),
    ),
    "an element too large for objects": (
        111,
        False,
        lambda: small_model(
            take("(+ cost (rate (/ turn 5000)))", turn="(+ turn 5000)"),
            variables=[_TURN],
            tables=[_BY_TURN],
        ),
    ),
    "elements and sets of two types": (
        1,
        True,
        lambda: small_model(
            take(
                "(+ cost (if (is_in i used) 1 (fee slot)))",
                used="(union (add i used) (difference todo todo))",
                slot="i",
            ),
            counts={"slot-type": 3},
            variables=[
                variable("used", "set", [], object="slot-type"),
                variable("slot", "element", 1, object="slot-type"),
            ],
            tables=[table("fee", "integer", ["slot-type"], {0: 5, 1: 0, 2: 1})],
        ),
    ),
    "effects that read the old state": (
        21,
        False,
        lambda: small_model(
            take("cost", a="b", b="a"),
            variables=[variable("a", "integer", 1), variable("b", "integer", 2)],
            base_cases=[_base("(+ (* 10 a) b)")],
        ),
    ),
    "forced transitions in their order": (
        16,
        True,
        lambda: small_model(
            take("(+ cost (* (price i) (price here)))", here="i"),
            take("(+ cost 5)", ["(> i 0)"], "first", here="i") | {"forced": True},
            take("(+ cost 9)", ["(> i 1)"], "second", here="i") | {"forced": True},
            variables=[_HERE],
        ),
    ),
    "an infinite limit": (
        6.0,
        False,
        lambda: small_model(
            take(preconditions=["(<= load (limit i))"], **_LOADING),
            variables=[_LOAD],
            tables=[table("limit", "continuous", ["item"], {0: 0, 1: Infinity(), 2: 3})],
            cost_type="continuous",
        ),
    ),
    "the greatest of many terms": (
        21,
        False,
        lambda: small_model(
            take(
                load="(max (max (max 2 (* load 2)) (max (+ load 4) 0)) (max (- 7 load) (price i)))"
            ),
            variables=[_LOAD],
            base_cases=[_base("(- 43 load)")],
        ),
    ),
    "many cases at once": (
        3,
        False,
        lambda: small_model(
            take(
                "(+ cost (+ (+ (max a 0) (min b 0)) (+ (abs (- a b)) (max (- c 2) 0))))",
                a="(max (- a (price i)) 0)",
                b="(min (+ b (price i)) 1)",
                c="(if (> a b) c (abs (- c (price i))))",
            ),
            variables=[variable(name, "integer", 1) for name in "abc"],
        ),
    ),
}
