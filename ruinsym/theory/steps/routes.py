"""A derivation in discrete time from the notes of its solvers."""  # LEGACY

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ruinsym.formula.display.derivation import Step
from ruinsym.formula.result import Result
from ruinsym.theory.decisions.capital import capital_formula
from ruinsym.theory.steps import in_periods


class _Listener:
    """Stands in for a solver, to hear which task it was given."""

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return lambda *arguments: (name, *arguments)


def steps(quantity: Callable[..., Result], process: Any, arguments: Mapping[str, Any]) -> list[Step]:
    result = quantity(process, **arguments)
    notes, shown = list(process.case.notes), replace(result, case=copy.copy(result.case))
    shown.case.conditions = list(result.case.conditions)
    told = list(in_periods.opening(quantity, process, result, arguments))
    for solver, task, node in notes:
        told += in_periods.account(solver, node, *task(_Listener()))
    said = {step.key for step in told}
    told += [step for step in in_periods.method_steps(result.node) if step.key not in said]
    last = in_periods.conclusion(quantity, process, arguments)
    if quantity is capital_formula:
        last = Step(r"The single exponential term of $\psi$ is set equal to the probability and solved for $u$.")
    if last is None:
        same = bool(told) and [shown.node for shown in told[-1].results] == [result.node]
        last = told.pop() if same else Step("This gives the result.")
    return [*told, replace(last, results=(shown,), stands_alone=True)]
