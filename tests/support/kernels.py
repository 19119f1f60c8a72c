"""Compares a kernel with the reference semantics, state by state."""

import ctypes
import random

from dypdl_tools.dypdl.semantics import Semantics
from dypdl_tools.errors import EvaluationError
from dypdl_tools.solve.kernels.interface import FAULT, SUCCESSOR_WORDS, TOO_NARROW, Successor
from dypdl_tools.solve.native.structs import INT_MAX, address


def _call(function, *args):
    return ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * len(args))(function)(*args)


def kernel_successors(kernel, handle, state, g, ceiling=(INT_MAX, INT_MAX)):
    """For each step, its (state, is_base, g, h, f); or the kernel's negative status."""
    row, out = (ctypes.c_int64 * handle.width)(*kernel.encode(state)), address(handle.successors)
    count = _call(handle.expand, handle.context, address(row), kernel.costs.key(g), *ceiling, out)
    found = {}
    for index in range(count):
        start = index * (SUCCESSOR_WORDS + handle.width)
        record = Successor.from_address(out + 8 * start)
        if (
            handle.refine
            and not record.is_base
            and _call(handle.refine, handle.context, address(record))
        ):
            return FAULT
        words = handle.successors[start + SUCCESSOR_WORDS : start + SUCCESSOR_WORDS + handle.width]
        h = record.h if record.is_base else record.h >> handle.tie_bits
        costs = map(kernel.costs.cost, (record.g, h, record.f))
        found[kernel.step(record.transition)] = (kernel.decode(words), bool(record.is_base), *costs)
    return count if count < 0 else found


def reference_successors(semantics, costs, state, g):
    found = {}
    try:
        for step in semantics.considered(state):
            successor = semantics.apply(state, step)
            if not semantics.satisfies_constraints(successor):
                continue
            weight, path = costs.algebra.weights[step.transition], g
            if weight is not None:
                path = costs.combine(g, semantics.evaluate(weight, state, semantics.bindings(step)))
            base = semantics.base_cost(successor)
            h = semantics.dual_bound(successor) if base is None else base
            h = costs.blind_h if h is None else h
            found[step] = (successor, base is not None, path, h, costs.combine(path, h))
    except EvaluationError:
        return FAULT
    return found


def assert_follows_semantics(kernel, steps=60, seed=0):
    """Walks at random, and gives the number of successors that it compared."""
    model, costs, rng = kernel.model, kernel.costs, random.Random(seed)
    semantics, handle = Semantics(model), kernel.handle()
    state, g, compared = model.target, costs.identity, 0
    for _ in range(steps):
        expected = reference_successors(semantics, costs, state, g)
        found = kernel_successors(kernel, handle, state, g)
        if found == TOO_NARROW:
            kernel = kernel.widened()
            handle = kernel.handle()
            found = kernel_successors(kernel, handle, state, g)
        assert found == expected, state
        inner = [] if expected == FAULT else [each for each in expected.values() if not each[1]]
        compared += 1 if expected == FAULT else len(expected)
        if inner:
            _assert_keeps_all_below(kernel, handle, state, g, expected, rng.choice(inner))
            state, _, g, *_ = rng.choice(inner)
        else:
            state, g = model.target, costs.identity
    return compared


def _assert_keeps_all_below(kernel, handle, state, g, expected, last):
    def rank(successor):
        return kernel.costs.key(successor[4]), kernel.costs.key(successor[3])

    f, h = rank(last)
    found = kernel_successors(kernel, handle, state, g, (f, (h + 1 << handle.tie_bits) - 1))
    assert found.items() <= expected.items()
    assert all(step in found for step, s in expected.items() if s[1] or rank(s) <= rank(last))
