"""The text of random expressions over a fixed vocabulary. Each has a value, and a small one.

The vocabulary needs the object type `item`, and the variables `todo` (set), `here` (element),
`level` (integer) and `heat` (continuous).
"""

import itertools

_TABLES = [
    ("size", "integer", 1),
    ("gap", "integer", 2),
    ("cube", "integer", 3),
    ("rate", "continuous", 1),
    ("span", "continuous", 2),
    ("next", "element", 1),
    ("open", "bool", 1),
    ("link", "bool", 2),
    ("near", "set", 1),
    ("both", "set", 2),
    ("limit", "integer", 0),
    ("home", "element", 0),
    ("core", "set", 0),
]
_FUNCTIONS = [
    {"name": "far", "type": "bool", "expression": "(> (load 0) level)"},
    {"name": "done", "type": "set", "expression": "~todo"},
    {"name": "ahead", "type": "element", "expression": "(next here)"},
    {"name": "warmth", "type": "continuous", "expression": "(+ heat (rate here))"},
    {
        "name": "load",
        "type": "integer",
        "parameters": [{"name": "k", "object": "item"}],
        "expression": "(+ (gap here k) |done|)",
    },
]
# A capital stands for a subexpression: Bool, Element, Integer, Continuous or Set; N for an
# object's number or a parameter; X for a new local variable, which is bound after the set.
_FORMS = {
    "E": (
        "here home ahead N",
        "(next E); (if B E E); (max E E); (min E E); (- (max E 1) 1); (/ E (+ E 1));"
        "(min (+ E E) LAST); (min (* E E) LAST)",
    ),
    "S": (
        "todo core done",
        "~S; (near E); (both E E); (union S S); (intersection S S); (difference S S); (add E S);"
        "(remove E S); (if B S S); (union near S); (intersection both S E); (union both S S);"
        "(disjunctive_union near S); (filter X S B); (item N N); (item); {0 LAST : COUNT}",
    ),
    "I": (
        "level limit 0 1 2 -3 7",
        "(size E); (gap E E); (cube E E E); (rare E E); (load N); |S|; (+ I I); (- I I);"
        "(% (* I I) 50); (/ I (+ (abs I) 1)); (/ I -2); (% I -3); (max I I); (min I I); (neg I);"
        "(abs I); (if B I I); (ceil C); (floor C); (round C); (trunc C); (sum size S);"
        "(sum gap S S); (sum gap E S); (sum cube S E S); (sum rare S S); (max size (add E S));"
        "(min gap (add E S) E); (% (product size S) 9); (reduce sum X S I);"
        "(reduce max X (add E S) I); (minimum_spanning_tree S gap)",
    ),
    "C": (
        "heat warmth level limit 0.5 -2.5 3 1e1",
        "(rate E); (span E E); (size E); (load N); |S|; (continuous I); (+ C C); (- C C);"
        "(% (* C C) 32); (/ C 4); (/ C (+ (abs C) 1)); (% C -1.5); (max C C); (min C C); (abs C);"
        "(sqrt (abs C)); (pow (% C 3) 2); (log (+ (abs C) 1) 2); (if B C C); (ceil C); (floor C);"
        "(round C); (trunc C); (sum rate S); (sum size S); (sum span S S); (min rate (add E S));"
        "(max span E (add E S)); (reduce sum X S C); (reduce min X (add E S) C);"
        "(reduce product X S (% C 2)); (minimum_spanning_tree S span);"
        "(minimum_spanning_tree (intersection S (item 0 1)) ((0 1 C B) (1 0 C true)));"
        "(fractional_knapsack S (abs C) ((0 (abs C) 2) (1 3 (+ (abs C) 1))))",
    ),
    "B": (
        "far true",
        "(open E); (link E E); (not B); (and B B); (or B B); (= I I); (!= I I); (< I I); (<= I I);"
        "(> C C); (>= C C); (< (continuous I) C); (= (floor C) I);"
        "(= E E); (< E E); (>= E E); (= S S);"
        "(!= S S); (is_subset S S); (is_in E S); (is_empty S); (all X S B); (any X S B)",
    ),
}
_LETTERS = {"element": "E", "set": "S", "integer": "I", "continuous": "C", "bool": "B"}


def random_expression(rng, kind, count, depth=3, parameters=(), local=()):
    """An expression of a type (`integer`, `set`, ...) for `count` items."""
    leaves, forms = _FORMS[_LETTERS.get(kind, kind)]
    if depth <= 0 or rng.random() < 0.1:
        text = rng.choice([*leaves.split(), *(local * 3 if leaves.startswith("here") else ())])
    else:
        text = rng.choice(forms.split(";")).strip()
    text = text.replace("LAST", str(count - 1)).replace("COUNT", str(count))
    parts, new = [], ()
    for character in text:
        if character == "N":
            character = rng.choice([*parameters, str(rng.randrange(count))])
        elif character == "X":
            new = (f"x{len(local)}",)
            character = new[0]
        elif character in _FORMS:
            bound = local + new if character in "BIC" else local
            character = random_expression(rng, character, count, depth - 1, parameters, bound)
        parts.append(character)
    return "".join(parts)


def vocabulary(rng, count):
    """The domain's sections that the expressions need, and the problem's."""
    draws = {
        "integer": lambda: rng.randint(-4, 6),
        "continuous": lambda: rng.randint(-8, 20) / 4,
        "element": lambda: rng.randrange(count),
        "bool": lambda: rng.random() < 0.6,
        "set": lambda: [item for item in range(count) if rng.random() < 0.5],
    }
    tables, values = [], {}
    for name, kind, arity in _TABLES:
        tables.append({"name": name, "type": kind, "args": ["item"] * arity})
        if kind == "set":
            tables[-1]["object"] = "item"
        values[name] = entries(count, arity, lambda *_, kind=kind: draws[kind]())
    domain = {
        "tables": tables,
        "dictionaries": [{"name": "rare", "type": "integer", "default": 1}],
        "state_functions": _FUNCTIONS,
    }
    return domain, {"table_values": values, "dictionary_values": {"rare": {(0, 1): -2, (1, 1): 4}}}


def entries(count, arity, value):
    """A table's values, as `value(*key)` gives them."""
    if not arity:
        return value()
    keys = itertools.product(range(count), repeat=arity)
    return {key if arity > 1 else key[0]: value(*key) for key in keys}


def yaml_text(sections):
    """YAML for a map of lists, maps and scalars, whose keys may be tuples."""

    def flow(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{flow(k)}: {flow(v)}" for k, v in value.items()) + "}"
        if isinstance(value, list | tuple):
            return "[" + ", ".join(map(flow, value)) + "]"
        return f'"{value}"' if isinstance(value, str) else str(value).lower()

    lines = []
    for key, value in sections.items():
        if isinstance(value, list) and value:
            lines += [f"{key}:", *(f"  - {flow(item)}" for item in value)]
        else:
            lines.append(f"{key}: {flow(value)}")
    return "\n".join(lines) + "\n"
