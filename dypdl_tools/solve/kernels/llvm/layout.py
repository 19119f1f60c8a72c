"""Terms that read the state variables from a row, and that give the words of a new row."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from dypdl_tools.dypdl.analysis.ranges import Ranges
from dypdl_tools.dypdl.expressions import CONTINUOUS
from dypdl_tools.dypdl.model import Model
from dypdl_tools.solve.kernels.llvm.ir import terms as t
from dypdl_tools.solve.kernels.llvm.ir.loops import UNROLLED_WORDS
from dypdl_tools.solve.kernels.llvm.ir.sets import Bits
from dypdl_tools.solve.kernels.llvm.ir.terms import REAL, WORD, Term
from dypdl_tools.solve.kernels.rows import Field, Layout

#: From so many fields on, it is less work to keep them by a mask than to put them together again.
_LEAST_MASKED = 2


class PackedLayout(Layout):
    """Without `ranges`, every number has a whole word."""

    def __init__(self, model: Model, ranges: Ranges | None) -> None:
        super().__init__(model, ranges, UNROLLED_WORDS)

    def read(self, row: str) -> dict[str, Any]:
        """The variables, as terms that read the row with this name."""
        return {field.variable.name: _reader(field, row) for field in self.fields}

    def words(self, values: Mapping[str, Any], old: Mapping[str, Any], row: str) -> dict[int, Any]:
        """The words that hold `values`, where `old` were read from `row`. Long sets stay `Bits`."""
        words: dict[int, Any] = {}
        stays = {id(f) for f in self.fields if not _differs(f, values, old)}
        changed = {f.shared_word for f in self.fields if f.bits and id(f) not in stays}
        kept = self._kept_bits(stays)
        for index, mask in kept.items():
            word = row_word(row, t.constant(index))
            words[index] = t.bitwise("and", word, t.constant(mask)) if index in changed else word
        for field in self.fields:
            if field.bits and field.shared_word in kept and id(field) in stays and not field.words:
                continue
            value = values[field.variable.name]
            if field.size is not None:
                value = value.complement() if field.is_reversed else value
                if field.words > UNROLLED_WORDS:
                    words[field.first_word] = value
                    continue
                parts = [value.word(t.constant(index)) for index in range(value.words)]
            elif field.words:
                parts = [t.key_of(value, field.is_reversed)]
            else:
                parts = [t.arithmetic("-", value, t.constant(int(field.span.low)))]
            words.update(enumerate(parts[: field.words], field.first_word))
            if field.bits and field.shared_word in changed:
                shifted = t.shift_left(parts[-1], t.constant(field.shift))
                words[field.shared_word] = t.bitwise(
                    "or", words.get(field.shared_word, t.ZERO), shifted
                )
            elif field.bits:
                words[field.shared_word] = row_word(row, t.constant(field.shared_word))
        return words

    def _kept_bits(self, stays: set[int]) -> dict[int, int]:
        """For each word in which many fields stay as they are, the mask of those."""
        masks: dict[int, list[int]] = {}
        for field in self.fields:
            if field.bits and not field.words and id(field) in stays:
                masks.setdefault(field.shared_word, []).append(2**field.bits - 1 << field.shift)
        return {index: sum(own) for index, own in masks.items() if len(own) >= _LEAST_MASKED}

    def outgrown(self, values: Mapping[str, Any], old: Mapping[str, Any]) -> Term:
        """Whether some integer that has changed does not fit in its bits."""
        changed = (f for f in self.fields if f.size is None and _differs(f, values, old))
        numbers = [(values[f.variable.name], f.span) for f in changed]
        return t.some(
            t.compare(op, value, t.constant(int(end)))
            for value, span in numbers
            if value.kind == WORD
            for op, end in zip("<>", span, strict=True)
        )


def row_word(row: str, index: Term) -> Term:
    return t.make("row", WORD, (index,), detail=row)


def _differs(field: Field, values: Mapping[str, Any], old: Mapping[str, Any]) -> bool:
    return values[field.variable.name] is not old[field.variable.name]


def _reader(field: Field, row: str) -> Term | Bits:
    shared = t.shift_right(row_word(row, t.constant(field.shared_word)), field.shift)
    shared = t.bitwise("and", shared, t.constant(2**field.bits - 1))

    def word_at(index: Term) -> Term:
        if index.is_constant and index.detail == field.words:
            return shared
        return row_word(row, t.arithmetic("+", index, t.constant(field.first_word)))

    if field.size is not None:
        members = Bits(field.size, word_at)
        return members.complement() if field.is_reversed else members
    if field.variable.type is CONTINUOUS:
        return t.number_of(word_at(t.ZERO), REAL, field.is_reversed)
    if field.words:
        return t.narrowed(t.number_of(word_at(t.ZERO), WORD, field.is_reversed), field.span)
    return t.narrowed(t.arithmetic("+", shared, t.constant(int(field.span.low))), field.span)
