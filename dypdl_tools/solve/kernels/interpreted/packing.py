"""A ground model as the arrays of `records.Tables`."""

from __future__ import annotations

import ctypes
from collections import Counter
from functools import cache, cached_property
from itertools import accumulate, chain, compress, count, zip_longest

from dypdl_tools.dypdl.analysis import analyse
from dypdl_tools.dypdl.expressions import CONTINUOUS, Const, Expr
from dypdl_tools.dypdl.transform.ground_view import GroundView, NumericEffect, SetEffect
from dypdl_tools.dypdl.transform.literals import NotGroundError
from dypdl_tools.solve.kernels.interpreted import records as r
from dypdl_tools.solve.kernels.interpreted.programs import Assembler, word_of
from dypdl_tools.solve.kernels.interpreted.words import WordLayout
from dypdl_tools.solve.kernels.rows import signed
from dypdl_tools.solve.native.structs import INT_MAX
from dypdl_tools.support.budget import checked

#: The fields of a `records.Effect`.
Effect = tuple[int, int, int, int, int]

_flat = chain.from_iterable


class Lowering:
    """Raises `NotGroundError` for a model that the tables cannot describe."""

    def __init__(self, view: GroundView) -> None:
        self.model = model = view.model
        if model.dominance:
            raise NotGroundError
        self.layout = WordLayout(model)
        self.assembler = assembler = Assembler(view, self.layout)
        self._effects: list[Effect] = []
        self._actions = []
        lower, weights = cache(self._lower_effect), analyse(model).algebra.weights
        for (preconditions, effects), weight in checked(zip_longest(view.transitions, weights)):
            first = len(self._effects)
            self._effects += _flat(map(lower, effects))
            condition = assembler.condition(preconditions)
            self._actions.append((condition, first, len(self._effects), *self._weight(weight)))
        self._endings = [
            (assembler.condition(conditions), assembler.program(case.cost))
            for conditions, case in zip(view.base_cases, model.base_cases, strict=True)
        ]
        self._bounds = [assembler.program(bound) for bound in model.dual_bounds]
        self._constraint = assembler.condition(view.constraints)

    def _weight(self, weight: Expr | None) -> tuple[int, int]:
        if isinstance(weight, Const):
            return r.ABSENT, word_of(weight)
        return r.NO_WEIGHT if weight is None else self.assembler.program(weight), 0

    def _lower_effect(self, effect: SetEffect | NumericEffect) -> list[Effect]:
        if isinstance(effect, SetEffect):
            guard = self.assembler.condition(effect.guard) if effect.guard else r.ABSENT
            patches = self.layout.bits(effect.literals)
            return [(r.PATCH, word, ~mask, bits, guard) for word, mask, bits in patches]
        name, value = effect.variable.name, effect.value
        word, flip = self.layout.word[name], self.layout.flip[name]
        if isinstance(value, Const):
            return [(r.PATCH, word, 0, self.layout.stored(name, value.value), r.ABSENT)]
        if effect.step is not None and abs(effect.step) <= INT_MAX:
            return [(r.SHIFT, word, 0, -effect.step if flip else effect.step, r.ABSENT)]
        kind = r.STORE_REAL if value.type is CONTINUOUS else r.STORE
        return [(kind, word, flip, self.assembler.program(value), r.ABSENT)]

    def tables(self) -> r.Tables:
        """Without the fields that describe costs, and without scratch space."""
        assembler, word = self.assembler, ctypes.c_int64
        tables = r.Tables(
            code=r.packed(r.Instruction, _flat(assembler.code)),
            tests=r.packed(r.Test, _flat(assembler.tests)),
            conditions=r.packed(r.Condition, _flat(assembler.conditions)),
            effects=r.packed(r.Effect, _flat(self._effects)),
            actions=r.packed(r.Action, _flat(self._actions)),
            endings=r.packed(r.Ending, _flat(self._endings)),
            ending_count=len(self._endings),
            bounds=r.packed(word, self._bounds),
            bound_count=len(self._bounds),
            constraint=self._constraint,
            width=self.layout.width,
        )
        forced = [
            index for index, each in checked(enumerate(self.model.transitions)) if each.forced
        ]
        always, *by_bit = self._lists
        lengths = (len(each) for each in (always, *by_bit))
        tables.forced_count = len(forced)
        tables.listed = r.packed(word, _flat([forced, always, *by_bit]))
        tables.list_starts = r.packed(word, (len(forced) + n for n in accumulate(lengths)))
        masks = [0] * self.layout.width
        for bit in compress(count(), by_bit):
            masks[bit >> 6] |= 1 << (bit & 63)
        tables.listed_bits = r.packed(word, map(signed, masks))
        return tables

    @cached_property
    def _lists(self) -> list[list[int]]:
        """The transitions that require no bit to be set, then those filed under each bit.

        A transition is filed under the one of its required bits that the fewest others require.
        """
        tests, bits_of = self.assembler.tests, cache(_required_bits)
        runs = (self.assembler.conditions[action[0]] for action in self._actions)
        required = {
            index: [*_flat(map(bits_of, tests[first:end]))]
            for index, (first, end, _) in checked(enumerate(runs))
            if not self.model.transitions[index].forced
        }
        users = Counter(_flat(required.values()))
        lists: list[list[int]] = [[] for _ in range(64 * self.layout.width + 1)]
        for index, bits in required.items():
            lists[1 + min(bits, key=users.__getitem__, default=-1)].append(index)
        return lists


def _required_bits(test: tuple[int, int, int, int]) -> list[int]:
    word, mask, low, high = test
    ones, bits = low % 2**64 if low == high and mask != -1 else 0, []
    while ones:
        bits.append(64 * word + ones.bit_length() - 1)
        ones ^= 1 << (ones.bit_length() - 1)
    return bits
