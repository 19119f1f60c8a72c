"""What all estimates start with: a state's forms and facts."""

import numpy as np

from dypdl_tools.solve.heuristics.records import ALWAYS, UNREACHED, Fact, Relaxation, Term
from dypdl_tools.solve.kernels.interpreted.records import ABSENT
from dypdl_tools.solve.kernels.keys_core import key_value
from dypdl_tools.solve.native.language import bits_float, call, inlined, native
from dypdl_tools.solve.native.structs import Words


@native
def run_program(relaxation: Relaxation, row: Words, program: int, is_real: int) -> float:
    """Its value, or NaN if it has none."""
    evaluator = relaxation.evaluator
    out = relaxation.other_row + evaluator.tables[0].width
    relaxation.work += 10
    if call(evaluator.value, (evaluator.tables, row, program, out)) < 0:
        return np.nan
    return bits_float(out[0]) if is_real else float(out[0])


@inlined
def _term_value(relaxation: Relaxation, term: Term) -> float:
    if term.program != ABSENT:
        return run_program(relaxation, relaxation.row, term.program, term.is_real)
    return key_value(relaxation.row[term.word] ^ term.flip, term.is_real)


@inlined
def is_true(relaxation: Relaxation, fact: Fact) -> bool:
    """A form without a value counts as high enough. A disjunction counts as false."""
    if fact.form != ABSENT:
        return not relaxation.values[fact.form] < fact.threshold
    return fact.mask != 0 and relaxation.row[fact.word] & fact.mask == fact.wanted


@inlined
def gap(relaxation: Relaxation, index: int) -> float:
    """How far a fact is from true: in strides for a condition, and 1 for a bit."""
    fact = relaxation.facts[index]
    if relaxation.distances[index] < UNREACHED:
        return relaxation.distances[index]
    if fact.form == ABSENT:
        return 1.0
    stride = relaxation.forms[fact.form].stride
    return min((fact.threshold - relaxation.values[fact.form]) / (stride or 1.0), 1e100)


@native
def read_forms(relaxation: Relaxation, row: Words) -> None:
    """Compute the values of the terms and of the forms."""
    relaxation.row = row
    for index in range(relaxation.term_count):
        term = relaxation.terms[index]
        term.value = _term_value(relaxation, term)
    for index in range(relaxation.form_count):
        form = relaxation.forms[index]
        value = form.constant
        for place in range(form.first_entry, form.end_entry):
            entry = relaxation.entries[place]
            value += entry.weight * relaxation.terms[entry.term].value
        relaxation.values[index] = value
    relaxation.work += relaxation.term_count + 2 * relaxation.form_count


@native
def read_state(relaxation: Relaxation, row: Words) -> None:
    """Read the forms, and set the distance of each fact to 0 or UNREACHED."""
    read_forms(relaxation, row)
    for index in range(relaxation.fact_count):
        holds = is_true(relaxation, relaxation.facts[index])
        relaxation.distances[index] = 0.0 if holds else UNREACHED
        relaxation.places[index] = 0
    relaxation.distances[ALWAYS] = 0.0
    relaxation.heap_size = 0
    relaxation.work += relaxation.fact_count


@inlined
def reset_operators(relaxation: Relaxation) -> None:
    for index in range(relaxation.operator_count):
        relaxation.waiting[index] = relaxation.precondition_counts[index]
    relaxation.work += relaxation.operator_count >> 2
