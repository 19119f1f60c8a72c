"""Expressions compiled to Python closures."""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Callable, Iterator
from typing import Any

from dypdl_tools.dypdl.arithmetic import (
    Fault,
    fractional_knapsack,
    function_of,
    limits_of,
    out_of_limits,
    reduction_of,
    spanning_weights,
)
from dypdl_tools.dypdl.expressions import (
    BOOL,
    Call,
    Const,
    Cost,
    Expr,
    Fold,
    Knapsack,
    Lookup,
    Op,
    Param,
    Reduce,
    SetOf,
    SpanningTree,
    Value,
    Var,
    walk,
)
from dypdl_tools.dypdl.model import Model, State
from dypdl_tools.dypdl.printer import excerpt
from dypdl_tools.errors import EvaluationError

#: The values of the parameters by name, and that of `cost` under `COST`.
Bindings = dict[Any, Any]
Closure = Callable[[State, Bindings], Any]
COST = None

_MOST_REMEMBERED = 1_000_000


def _error(expr: Expr, fault: Fault) -> EvaluationError:
    return EvaluationError(f"{fault.cause} in `{excerpt(expr)}`", expr.position, kind=fault.kind)


def _out_of_range(key: tuple[int, ...], sizes: tuple[int, ...], subject: str) -> Fault:
    index, size = next(pair for pair in zip(key, sizes, strict=True) if pair[0] >= pair[1])
    cause = f"the index {index} is out of range for {subject} (size {size})"
    return Fault("index-out-of-range", cause)


def _located(expr: Expr, closure: Closure) -> Closure:
    def run(state: State, bound: Bindings) -> Any:
        try:
            return closure(state, bound)
        except Fault as fault:
            raise _error(expr, fault) from None

    return run


class Compiler:
    """Turns the expressions of one model into functions of a state and the bindings."""

    def __init__(self, model: Model) -> None:
        self._model = model
        # Keyed by identity, since hashing a tree costs as much as compiling it.
        self._known: dict[int, tuple[Expr, Closure]] = {}
        self._calls: tuple[State | None, dict[tuple[str, tuple[int, ...]], Value]] = (None, {})

    def compile(self, expr: Expr) -> Closure:
        known = self._known.get(id(expr))
        if known is None:
            if len(self._known) > _MOST_REMEMBERED:
                self._known.clear()
            known = self._known[id(expr)] = (expr, self._build(expr))
        return known[1]

    def _build(self, expr: Expr) -> Closure:
        match expr:
            case Const(value=value):
                return lambda state, bound: value
            case Var():
                index = self._model.variable_index[expr.name]
                return lambda state, bound: state[index]
            case Op():
                return self._operation(expr, [self.compile(arg) for arg in expr.args])
            case Param(name=name):
                return lambda state, bound: bound[name]
            case Cost():
                return lambda state, bound: bound[COST]
            case Lookup():
                return self._lookup(expr)
            case Reduce():
                return _located(expr, self._reduce(expr))
            case Call():
                return self._call(expr)
            case Fold():
                return _located(expr, self._fold(expr))
            case Knapsack():
                return _located(expr, self._knapsack(expr))
            case SpanningTree():
                return _located(expr, self._spanning_tree(expr))
        raise TypeError(f"not an expression: {expr!r}")

    def _operation(self, expr: Op, parts: list[Closure]) -> Closure:
        first, last = parts[0], parts[-1]
        match expr.op:
            case "if":
                then = parts[1]
                return lambda s, b: then(s, b) if first(s, b) else last(s, b)
            case "and":
                return conjunction(parts)
            case "or":
                return _disjunction(parts)
            case "not":
                return lambda s, b: not first(s, b)
            case "is_in":
                return lambda s, b: first(s, b) in last(s, b)
            case "complement" | "add" | "remove":
                assert isinstance(expr.type, SetOf)
                return _set_operation(expr, first, last, self._model.size(expr.type.universe))
        function = function_of(expr.op, expr.type)
        if len(parts) > 2:
            fold = reduction_of(expr.op, expr.type)
            return _located(expr, lambda s, b: fold([part(s, b) for part in parts]))
        if not (expr.type is BOOL or isinstance(expr.type, SetOf)):
            return _arithmetic(expr, function, parts)
        if len(parts) == 1:
            return lambda s, b: function(first(s, b))
        return lambda s, b: function(first(s, b), last(s, b))

    def _entry(self, name: str) -> Callable[[tuple[int, ...]], Any]:
        table = self._model.table[name]
        stored, default = table.values.get, table.default
        sizes = tuple(map(self._model.size, table.args or ()))

        def entry(key: tuple[int, ...]) -> Any:
            value = stored(key)
            if value is not None:
                return value
            if any(map(int.__ge__, key, sizes)):
                raise _out_of_range(key, sizes, f"the table `{name}`")
            return default

        return entry

    def _key(self, args: tuple[Expr, ...]) -> Closure:
        match [self.compile(arg) for arg in args]:
            case [only]:
                return lambda s, b: (only(s, b),)
            case [first, second]:
                return lambda s, b: (first(s, b), second(s, b))
            case parts:
                return lambda s, b: tuple([part(s, b) for part in parts])

    def _lookup(self, expr: Lookup) -> Closure:
        fixed = tuple([arg.value for arg in expr.args if isinstance(arg, Const)])
        if len(fixed) == len(expr.args):
            value = self._model.table[expr.table].values.get(fixed)  # type: ignore[arg-type]
            if value is not None:
                return lambda state, bound: value
        entry, key = self._entry(expr.table), self._key(expr.args)

        def lookup(state: State, bound: Bindings) -> Any:
            try:
                return entry(key(state, bound))
            except Fault as fault:
                raise _error(expr, fault) from None

        return lookup

    def _reduce(self, expr: Reduce) -> Closure:
        entry, fold = self._entry(expr.table), reduction_of(expr.op, expr.type)
        axes = [(self.compile(arg), isinstance(arg.type, SetOf)) for arg in expr.args]

        table = self._model.table[expr.table]
        sizes = tuple(map(self._model.size, table.args or ()))

        def reduce(s: State, b: Bindings) -> Any:
            ranges = [sorted(axis(s, b)) if is_set else (axis(s, b),) for axis, is_set in axes]
            if expr.op == "sum" and all(
                x and x[-1] < n for x, n in zip(ranges, sizes, strict=False)
            ):
                # The same left fold, without a call of ours for each entry.
                defaults = itertools.repeat(table.default)
                terms: Any = list(map(table.values.get, itertools.product(*ranges), defaults))
                if terms and sum(map(abs, terms)) < 2**62:
                    return functools.reduce(operator.add, terms)
            return fold(map(entry, itertools.product(*ranges)))

        return reduce

    def _call(self, expr: Call) -> Closure:
        function = self._model.function[expr.function]
        names = [parameter.name for parameter in function.parameters]
        sizes = tuple(self._model.size(parameter.object) for parameter in function.parameters)
        body, key = self.compile(function.body), self._key(expr.args)

        def call(state: State, bound: Bindings) -> Value:
            # Without the values of the last state, functions of functions take exponential time.
            last_state, values = self._calls
            if last_state is not state:
                values = {}
                self._calls = (state, values)
            args = key(state, bound)
            value = values.get((function.name, args))
            if value is None:
                if any(map(int.__ge__, args, sizes)):
                    raise _error(expr, _out_of_range(args, sizes, f"`{function.name}`"))
                value = body(state, dict(zip(names, args, strict=True)))
                values[function.name, args] = value
            return value

        return call

    def _fold(self, expr: Fold) -> Closure:
        over, body, name = self.compile(expr.over), self.compile(expr.body), expr.name

        def results(state: State, bound: Bindings, members: list[int]) -> Iterator[Any]:
            inner = dict(bound)
            for member in members:
                inner[name] = member
                yield body(state, inner)

        def select(state: State, bound: Bindings) -> frozenset[int]:
            members = sorted(over(state, bound))
            return frozenset(itertools.compress(members, results(state, bound, members)))

        if expr.op == "filter":
            return select
        fold: Any = {"all": all, "any": any}.get(expr.op) or reduction_of(expr.op, expr.type)
        return lambda s, b: fold(results(s, b, sorted(over(s, b))))

    def _knapsack(self, expr: Knapsack) -> Closure:
        items, capacity = self.compile(expr.items), self.compile(expr.capacity)
        values = [self.compile(value) for value in expr.values]
        weights = [self.compile(weight) for weight in expr.weights]
        parts = (node for each in (*expr.values, *expr.weights) for node in walk(each))
        are_fixed = not any(isinstance(node, Var | Param | Cost | Call) for node in parts)
        kept: dict[int, tuple[float, float]] = {}

        def knapsack(s: State, b: Bindings) -> float:
            room, members, known = capacity(s, b), sorted(items(s, b)), kept if are_fixed else {}
            known.update(
                {i: (values[i](s, b), weights[i](s, b)) for i in members if i not in known}
            )
            return fractional_knapsack(room, map(known.__getitem__, members))

        return knapsack

    def _spanning_tree(self, expr: SpanningTree) -> Closure:
        nodes, total = self.compile(expr.nodes), reduction_of("sum", expr.type)
        listed = [(i, j, self.compile(w), self.compile(there)) for i, j, w, there in expr.edges]
        weight_of = self._entry(expr.weights) if expr.weights else None
        connected = self._entry(expr.connected) if expr.connected else None

        def tree(s: State, b: Bindings) -> Any:
            members = nodes(s, b)
            if weight_of is None:
                edges = [
                    (weight(s, b), i, j)
                    for i, j, weight, present in listed
                    if i != j and i in members and j in members and present(s, b)
                ]
            else:
                pairs = itertools.permutations(members, 2)
                edges = [(weight_of(p), *p) for p in pairs if not connected or connected(p)]
            return total(spanning_weights(members, edges))

        return tree


def conjunction(parts: list[Closure]) -> Closure:
    if len(parts) == 1:
        return parts[0]

    def every(state: State, bound: Bindings) -> bool:
        for part in parts:  # noqa: SIM110 - a loop is twice as fast as a generator.
            if not part(state, bound):
                return False
        return True

    return every


def _disjunction(parts: list[Closure]) -> Closure:
    if len(parts) == 2:
        first, second = parts
        return lambda state, bound: first(state, bound) or second(state, bound)
    return lambda state, bound: any(part(state, bound) for part in parts)


def _arithmetic(expr: Op, function: Callable[..., Any], parts: list[Closure]) -> Closure:
    first, last, unary = parts[0], parts[-1], len(parts) == 1
    low, high = limits_of(expr.type)

    def calculate(s: State, b: Bindings) -> Any:
        try:
            result = function(first(s, b)) if unary else function(first(s, b), last(s, b))
        except Fault as fault:
            raise _error(expr, fault) from None
        if low <= result <= high:
            return result
        raise _error(expr, out_of_limits(result, expr.type))

    return calculate


def _set_operation(expr: Op, first: Closure, last: Closure, size: int) -> Closure:
    if expr.op == "complement":
        universe = frozenset(range(size))
        return lambda s, b: universe - first(s, b)
    combine = frozenset.union if expr.op == "add" else frozenset.difference

    def change(state: State, bound: Bindings) -> frozenset[int]:
        member = first(state, bound)
        if member >= size:
            raise _error(expr, _out_of_range((member,), (size,), "the set"))
        return combine(last(state, bound), (member,))

    return change
