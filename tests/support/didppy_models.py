"""Models built through didppy's own interface, and the states of didppy's models as ours."""

import math
import random

import didppy as dp

COUNT = 4


class RandomExpressions:
    """A didppy model with every kind of table and variable, and random expressions over it."""

    def __init__(self, seed):
        rng, model = random.Random(seed), dp.Model(float_cost=True)
        self.rng, self.model, self.local = rng, model, []
        self.item = item = model.add_object_type(number=COUNT)
        self.leaves = {
            "set": [model.add_set_var(item, [0, 2, 3]), model.add_set_resource_var(item, [1, 2])],
            "element": [model.add_element_var(item, 1), model.add_element_resource_var(item, 3)],
            "integer": [model.add_int_var(7), model.add_int_resource_var(-2, True)],
            "continuous": [model.add_float_var(2.5), model.add_float_resource_var(-0.75)],
        }
        self.leaves["bool"] = [self.leaves["set"][0].is_empty(), self.leaves["integer"][0] > 0]
        self.values = {
            "set": lambda: model.create_set_const(item, rng.sample(range(COUNT), rng.randrange(4))),
            "element": lambda: rng.randrange(COUNT),
            "integer": lambda: rng.randint(-4, 6),
            "continuous": lambda: rng.randint(-8, 20) / 4,
            "bool": lambda: rng.random() < 0.7,
        }
        self.tables = {kind: [self._table(kind, n) for n in (1, 2, 3, 4)] for kind in self.values}

    def _table(self, kind, arity):
        def nested(depth):
            return [nested(depth - 1) for _ in range(COUNT)] if depth else self.values[kind]()

        add = getattr(self.model, f"add_{didppy_word(kind)}_table")
        if arity < 4:
            return add(nested(arity))
        return add({(0, 1, 2, 3): nested(0), (1, 1, 1, 1): nested(0)}, default=nested(0))

    def draw(self, kind, depth):
        rng = self.rng
        if depth <= 0:
            return rng.choice(self.leaves[kind] + (self.local * 2 if kind == "element" else []))

        def sub(of=kind):
            return self.draw(of, depth - rng.choice((1, 1, 2)))

        forms = [lambda: self._entry(kind, sub), *getattr(self, f"_{kind}")(sub)]
        if kind != "bool":
            forms.append(lambda: sub("bool").if_then_else(sub(), self._operand(kind, sub)))
        return rng.choice(forms)()

    def _operand(self, kind, sub):
        return self.values[kind]() if self.rng.random() < 0.3 else sub(kind)

    def _index(self, arity, draw):
        return tuple(draw() for _ in range(arity)) if arity > 1 else draw()

    def _entry(self, kind, sub):
        arity = self.rng.randint(1, 4)
        key = self._index(arity, lambda: self._operand("element", sub))
        return self.tables[kind][arity - 1][key]

    def _reduction(self, kind, names, sub):
        arity = self.rng.randint(1, 4)
        key = self._index(arity, lambda: self._operand(self.rng.choice(("set", "element")), sub))
        name = self.rng.choice(names)
        reduce = getattr(self.tables[kind][arity - 1], name)
        return reduce(*key) if arity in (2, 3) and name != "__getitem__" else reduce(key)

    def _fold(self, names, kind, sub):
        over, variable = sub("set"), self.model.add_local_var()
        self.local.append(variable)
        body = sub(kind) if kind == "bool" else sub(kind) + 1
        self.local.pop()
        return getattr(over, self.rng.choice(names))(variable, body)

    def _binary(self, kind, names, sub, other=None):
        return lambda: getattr(sub(kind), self.rng.choice(names))(self._operand(other or kind, sub))

    def _arithmetic(self, kind, sub):
        names = [f"__{name}__" for name in ("add", "sub", "mul", "mod", "floordiv", "rsub")]
        extreme = self.rng.choice((dp.max, dp.min))
        return [self._binary(kind, names, sub)] * 2 + [lambda: extreme(sub(), sub())]

    def _numbers(self, kind, sub):
        tables, connected = self.tables[kind], self.tables["bool"][1]
        pairs = [(0, 1), (1, 2), (3, 2), (0, 3), (2, 0), (1, 3)]
        leaf = self.leaves[kind][0]
        return [
            *self._arithmetic(kind, sub),
            lambda: -sub(),
            lambda: abs(sub()),
            lambda: self._reduction(kind, ("__getitem__", "product", "max", "min"), sub),
            lambda: self._fold(("sum", "product", "max", "min"), kind, sub),
            lambda: dp.minimum_spanning_tree(
                sub("set"), tables[1], self.rng.choice((None, connected))
            ),
            lambda: dp.minimum_spanning_tree(
                sub("set"),
                self.rng.choice(
                    [
                        [(i, j, self.values[kind]()) for i, j in pairs],
                        [(i, j, leaf * i - j) for i, j in pairs],
                        [(i, j, leaf + j, self.draw("bool", 1)) for i, j in pairs],
                    ]
                ),
            ),
        ]

    def _element(self, sub):
        return self._arithmetic("element", sub)

    def _integer(self, sub):
        rounding = self.rng.choice((math.ceil, math.floor, math.trunc, round))
        return [
            *self._numbers("integer", sub),
            lambda: sub("set").len(),
            lambda: rounding(sub("continuous")),
        ]

    def _knapsack(self, sub):
        """Nothing in it is negative: didppy would pack items that lower the value."""
        form, columns = self.rng.randrange(3), []
        for kind in self.rng.choices(("integer", "continuous"), k=2):
            numbers = [abs(self.values[kind]()) for _ in range(COUNT)]
            table = getattr(self.model, f"add_{didppy_word(kind)}_table")(numbers)
            terms = [abs(self.draw(kind, 0) + number) for number in numbers]
            columns.append((table, numbers, terms)[form])
        return dp.fractional_knapsack(sub("set"), sub(), *columns)

    def _continuous(self, sub):
        return [
            *self._numbers("continuous", sub),
            self._binary("continuous", ("__truediv__", "__pow__"), sub),
            self._binary("integer", ("__truediv__", "__pow__"), sub),
            lambda: dp.float(sub("integer")),
            lambda: sub() + sub("integer"),
            lambda: dp.sqrt(abs(sub())),
            lambda: dp.log(abs(sub()) + 1, 2),
            lambda: self._knapsack(sub),
        ]

    def _set(self, sub):
        names = ("union", "intersection", "difference", "symmetric_difference")
        return [
            self._binary("set", names, sub),
            self._binary("set", ("add", "remove", "discard"), sub, "element"),
            lambda: sub().complement(),
            lambda: self._reduction("set", ("union", "intersection", names[-1]), sub),
            lambda: self._fold(("filter",), "bool", sub),
        ]

    def _bool(self, sub):
        orders = [f"__{name}__" for name in ("eq", "ne", "lt", "le", "gt", "ge")]
        return [
            *(self._binary(kind, orders, sub) for kind in ("element", "integer", "continuous")),
            self._binary("integer", orders, sub, "continuous"),
            self._binary("set", [*orders, "isdisjoint"], sub),
            self._binary("set", ["contains"], sub, "element"),
            lambda: sub("set").is_empty(),
            lambda: ~sub(),
            lambda: sub() & sub(),
            lambda: sub() | sub(),
            lambda: self._fold(("all", "any"), "bool", sub),
        ]


def didppy_word(kind):
    """The word for a type in the names of didppy's methods."""
    return {"integer": "int", "continuous": "float"}.get(kind, kind)


def function_value(theirs, kind, name):
    """The value of a state function in the target of a didppy model."""
    function = getattr(theirs, f"get_{didppy_word(kind)}_state_fun")(name)
    return function.eval(theirs.target_state, theirs)


def our_state(model, theirs, state):
    """A state of the didppy model `theirs`, as one of our `model`."""
    values = []
    for variable in model.variables:
        word = didppy_word(getattr(variable.type, "value", "set"))
        get = getattr(theirs, f"get_{word}{'_resource' if variable.preference else ''}_var")
        value = state[get(variable.name)]
        values.append(frozenset(value) if word == "set" else value)
    return tuple(values)
