"""The record of steps."""

import pytest

from ruinsym.algebra.case import Case
from ruinsym.algebra.graph import ONE, ZERO
from ruinsym.formula.result import Result
from ruinsym.theory.labels import PHI, PSI
from ruinsym.theory.trace import SILENT, UNEXPLAINED, Shown, Trace, Traced, derivation


def sentences(steps):
    return [step.sentence for step in steps]


def test_a_silent_trace_keeps_nothing_and_computes_nothing():
    SILENT.tell("A step.", Shown(PHI, (), lambda: 1 / 0))
    assert SILENT.steps == []


def test_a_step_is_told_once():
    trace = Trace(Case())
    for value in (ONE, ZERO, ONE):
        trace.tell("A step.", Shown(PHI, (), value))
    assert [step.results[0].node for step in trace.steps] == [ONE, ZERO]


def test_a_failed_attempt_and_a_muted_block_leave_no_step():
    trace = Trace(Case())
    trace.tell("Before.")
    with pytest.raises(LookupError), trace.attempt():
        trace.tell("Given up.")
        raise LookupError
    with trace.muted():
        trace.tell("Aside.")
    trace.tell("After.")
    assert sentences(trace.steps) == ["Before.", "After."]


@pytest.mark.parametrize(("solved", "told"), [(ONE, ["Solved."]), (ZERO, ["Solved.", UNEXPLAINED])])
def test_the_result_stands_under_a_solvers_sentence_only_if_it_is_the_solvers_answer(solved, told):
    def quantity(process):
        process.trace.tell("Solved.", Shown(PHI, (), solved))
        return Result(PSI, (), ONE, process.case)

    steps = derivation(quantity, Traced(), {})
    assert (sentences(steps), steps[-1].results[0].name) == (told, PSI)
