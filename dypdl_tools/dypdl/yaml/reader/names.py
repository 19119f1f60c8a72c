"""The names in an expression's text, and the types that a term may therefore have."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field

from dypdl_tools.dypdl.expressions import (
    BOOL,
    CONTINUOUS,
    ELEMENT,
    INTEGER,
    Scalar,
    Type,
)
from dypdl_tools.dypdl.model import Table
from dypdl_tools.dypdl.operators import FOLDS, OPERATORS, REDUCTIONS, TYPES, Want
from dypdl_tools.dypdl.typecheck.constructors import Constructors
from dypdl_tools.dypdl.typecheck.declared import Signature
from dypdl_tools.dypdl.yaml import fields
from dypdl_tools.dypdl.yaml.reader.syntax import Term
from dypdl_tools.errors import Position
from dypdl_tools.support.input_errors import Faults

_SIGNED, _NUMBERS, _SETS, _ANY = (frozenset(TYPES[x]) for x in ("signed", "number", "set", "any"))
#: The types that a form with each head may have.
PLACES: dict[str, frozenset[Want]] = {
    **{name: frozenset(kinds) for name, kinds in (REDUCTIONS | FOLDS).items()},
    **{name: frozenset(TYPES[row.result]) for name, row in OPERATORS.items() if row.named},
    "filter": _SETS,
    "reduce": _SIGNED,
    "minimum_spanning_tree": _SIGNED,
    "fractional_knapsack": frozenset((CONTINUOUS,)),
}
_SCALAR_PLACES = {kind: _SIGNED if kind is INTEGER else frozenset((kind,)) for kind in Scalar}


def places_of(kind: Type) -> frozenset[Want]:
    return _SCALAR_PLACES[kind] if isinstance(kind, Scalar) else _SETS


@dataclass
class Names(Constructors):
    """The declarations of the files being read, and the faults found in them so far."""

    faults: Faults
    #: The first use of each form that didp-rs cannot read.
    extensions: dict[str, Position] = field(default_factory=dict)

    def all_defined(self) -> bool:
        """False if a declaration failed after its name was read."""
        return all(name in self.objects or self.type_of(name) for name in self.positions)

    def type_of(self, name: str) -> Type | None:
        found = self.variables.get(name) or self.tables.get(name) or self.functions.get(name)
        return found.type if found else None

    def means_cost(self, word: str) -> bool:
        """A variable or a constant named `cost` hides it; what needs arguments does not."""
        if word != "cost" or word in self.variables:
            return False
        if word in self.functions:
            return bool(self.functions[word].parameters)
        return word not in self.tables or self.tables[word].args != ()

    def reduced_table(self, term: Term, want: Want) -> Table | None:
        """The table, if `term` reduces one, as `(max weight items)` does and `(max a b)` not."""
        parts = term.parts or ()
        if len(parts) > 1 and (want and INTEGER) in REDUCTIONS.get(term.head or "", ()):
            table = self.tables.get(parts[1].word)
            if table is not None and table.args != () and parts[1].parts is None:
                return table
        return None

    def places(self, term: Term, scope: Collection[str]) -> frozenset[Want]:
        """The types that `term` can be read as. What is faulty fits anywhere, to be found later."""
        places, pending = _ANY, [term]
        while pending:
            term = pending.pop()
            if term.parts is None:
                places &= self._word_places(term.word, scope)
            elif term.word != "(":
                places &= _SIGNED if term.word == "|" else _SETS
            else:
                places &= self._form_places(term, pending)
        return places

    def _word_places(self, word: str, scope: Collection[str]) -> frozenset[Want]:
        kind = self.type_of(word)
        if word in scope:
            return places_of(ELEMENT) | places_of(kind or ELEMENT)
        if self.means_cost(word):
            return places_of(self.cost_type)
        if kind is not None:
            return places_of(kind)
        if fields.INTEGER_TEXT.fullmatch(word):
            if fields.whole_number(word) is None:
                return places_of(CONTINUOUS)
            return _SIGNED if word[0] == "-" else _NUMBERS
        if word[0] == "{":
            return _SETS
        if word in fields.TRUTHS:
            return places_of(BOOL)
        if instance := self.function_instance(word):
            return places_of(self.functions[instance[0]].type)
        return places_of(CONTINUOUS) if fields.REAL_TEXT.fullmatch(word) else _ANY

    def _form_places(self, term: Term, pending: list[Term]) -> frozenset[Want]:
        """The places of the form itself; `pending` gets the operands that share its type."""
        head, operands = term.head or "", term.operands
        if found := self.applied(head, len(operands)):
            return places_of(found.type)
        if head in self.objects and head not in PLACES:
            return _SETS
        if table := self.reduced_table(term, INTEGER):
            return places_of(table.type)
        row = OPERATORS.get(head)
        if row and TYPES[row.result][1:] and row.result in row.operands:
            pending += operands[row.operands.index(row.result) :]
        elif head == "reduce":
            pending += operands[3:]
        elif head == "minimum_spanning_tree" and len(operands) > 1:
            if table := self.tables.get(operands[1].word):
                return places_of(table.type)
            pending += (x for edge in operands[1].parts or () for x in (edge.parts or [])[2:3])
        return PLACES.get(head, _ANY)

    def applied(self, head: str, arity: int) -> Table | Signature | None:
        """The table or function at the head of a form. It hides an operator only if it fits."""
        found = self.tables.get(head) or self.functions.get(head)
        if found is None or head not in PLACES:
            return found
        args = found.args if isinstance(found, Table) else found.parameters
        return found if args is None or len(args) == arity > 0 else None

    def function_instance(self, word: str) -> tuple[str, list[int]] | None:
        """didp-rs also knows `(f 1 2)` by the name `f_1_2`."""
        args: list[int] = []
        while len(args) < 16:
            word, _, last = word.rpartition("_")
            if not (last.isascii() and last.isdigit() and len(last) < 19):
                break
            args.insert(0, int(last))
            if word in self.functions and len(self.functions[word].parameters) == len(args):
                return word, args
        return None
