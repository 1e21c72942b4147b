"""A derivation from the notes of its solvers, closed by the step that is the quantity's own."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from ruinsym.algebra.graph import ONE, ZERO
from ruinsym.formula.display.derivation import Step
from ruinsym.formula.result import Result
from ruinsym.theory.decisions.capital import capital_formula
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.quantities import at_ruin as distributions
from ruinsym.theory.quantities import by_claim_number as claim_numbers
from ruinsym.theory.quantities import gerber_shiu as ruin
from ruinsym.theory.solvers.closed import ClosedSolver
from ruinsym.theory.solvers.numerical import NumericalSolver
from ruinsym.theory.solvers.random_walk import WalkSolver
from ruinsym.theory.solvers.symbolic import SymbolicSolver
from ruinsym.theory.steps import in_periods
from ruinsym.theory.steps.account import Account, method_steps
from ruinsym.theory.steps.conclusions import conclusion
from ruinsym.theory.steps.in_closed_form import ClosedAccount
from ruinsym.theory.steps.in_general import FormalAccount, NumericalAccount, WalkAccount
from ruinsym.theory.steps.openings import CERTAIN, OPENINGS
from ruinsym.theory.steps.setting import Setting

_ACCOUNTS: dict[type, type[Account]] = {
    ClosedSolver: ClosedAccount,
    SymbolicSolver: FormalAccount,
    NumericalSolver: NumericalAccount,
    WalkSolver: WalkAccount,
}


class _Listener:
    """Stands in for a solver, to hear which task it was given."""

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return lambda *arguments: (name, *arguments)


def steps(quantity: Callable[..., Result], process: Any, arguments: Mapping[str, Any]) -> list[Step]:
    """Telling may ask a solver for more than the result needed, so the result is derived anew, in a Case of its own."""
    result = quantity(process, **arguments)
    notes, shown = list(process.case.notes), replace(result, case=copy.copy(result.case))
    shown.case.conditions = list(result.case.conditions)
    is_discrete = process.claims is not None and process.claims.is_discrete
    if is_discrete:
        told = list(in_periods.opening(quantity, process, result, arguments))
    else:
        told = list(_without_solver(quantity, process, result, arguments, bool(notes)))
    for solver, task, node in notes:
        heard = task(_Listener())
        told += (
            in_periods.account(solver, node, *heard)
            if is_discrete
            else _ACCOUNTS[type(solver)](solver, node).tell(*heard)
        )
    said = {step.key for step in told}
    told += [step for step in method_steps(result.node) if step.key not in said]
    if is_discrete and quantity is not capital_formula:
        last = in_periods.conclusion(quantity, process, arguments)
    else:
        last = conclusion(quantity, process, result, arguments)
    if last is None:
        same = bool(told) and [shown.node for shown in told[-1].results] == [result.node]
        last = told.pop() if same else Step("This gives the result.")
    return [*told, replace(last, results=(shown,), stands_alone=True)]


def _without_solver(
    quantity: Callable[..., Result], process: Any, result: Result, arguments: Mapping[str, Any], is_solved: bool
) -> Iterator[Step]:
    if quantity in (claim_numbers.lagrange_series, claim_numbers.joint_density_at_claim, claim_numbers.ruin_at_claim):
        yield from Setting(Lundberg(process, arguments["delta"])).claims()
    elif quantity in (ruin.adjustment_coefficient, ruin.lundberg_bound):
        setting = Setting(Lundberg(process, arguments.get("delta", ZERO)))
        yield from setting.equation()
        yield setting.roots(right=False)
    elif quantity in OPENINGS:
        yield from OPENINGS[quantity](process, result)
    elif _is_certain(quantity, process, result, arguments, is_solved):
        yield CERTAIN


def _is_certain(
    quantity: Callable[..., Result], process: Any, result: Result, arguments: Mapping[str, Any], is_solved: bool
) -> bool:
    uses_psi = quantity is distributions.covariance or arguments.get("conditional")
    return process.loading_sign <= 0 if uses_psi else not is_solved and result.node is ONE
