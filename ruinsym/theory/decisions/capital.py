"""The capital and the premium that bring a probability of ruin down to a target."""

from __future__ import annotations

import contextlib
import functools
import itertools
from collections.abc import Callable

import numpy as np

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.case import Condition
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, call, select
from ruinsym.algebra.numbers import brief
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.sympy_bridge.conversion import from_sympy
from ruinsym.algebra.variables import U
from ruinsym.errors import DoesNotExistError, NotOfferedError, ParameterError, warn_of_accuracy
from ruinsym.formula.formula import Formula, estimates_of, result_of
from ruinsym.formula.result import NONNEGATIVE, Result
from ruinsym.laws.forms.form import Form
from ruinsym.numerics.estimates import Estimate
from ruinsym.numerics.progress import tracked
from ruinsym.numerics.search import least_reaching, least_whole_reaching
from ruinsym.theory.processes.process import Process

Risk = Callable[[np.ndarray, np.ndarray], Estimate]
"""Probabilities of ruin and their errors at some amounts, given the index of the target that each belongs to."""

CAPITAL = Label("u_star", "u^{*}")
ACCURACY = 1e-5
_TIE = 1e-12
_FARTHEST = {"capital": 1e150, "premium": 1e20}  # in typical sizes
_CERTAIN_RUIN = (
    "no capital is enough, since ruin is certain without a positive loading; give a finite horizon, "
    "or raise the premium (or drift) above the expected claims, if those are finite"
)


def typical_size(claims: Form | None) -> float:
    """Where a search for an amount of money starts."""
    with contextlib.suppress(DoesNotExistError):
        return 1.0 if claims is None else to_float(claims.moment(1)) or 1.0
    return 1.0


def least_capital(psi: Formula, targets: np.ndarray, size: float, horizons: np.ndarray | None = None) -> np.ndarray:
    """The least u with ψ(u) ≤ target, or with ψ(u, horizon) ≤ target."""
    if result_of(psi).node is ONE:
        raise DoesNotExistError(_CERTAIN_RUIN)

    def risk(u: np.ndarray, index: np.ndarray) -> Estimate:
        return estimates_of(psi, u=u) if horizons is None else estimates_of(psi, u=u, t=horizons[index])

    if result_of(psi).whole_variables:
        return _least_whole(risk, targets, 0, "capital")
    found = np.zeros(len(targets))
    short = np.flatnonzero(risk(found, np.arange(len(targets)))[0] > targets * (1 + 4e-16))
    found[short] = _least(lambda u, k: risk(u, short[k]), targets[short], size, psi.is_closed_form, "capital")
    return found


def least_premium(risk: Risk, targets: np.ndarray, floor: np.ndarray, size: float, is_exact: bool) -> np.ndarray:
    """The least premium above `floor` at which the risk meets its target."""
    margins = _least(lambda x, k: risk(floor[k] + x, k), targets, size, is_exact, "premium", np.abs(floor))
    return floor + margins


def least_whole_premium(risk: Risk, targets: np.ndarray) -> np.ndarray:
    return _least_whole(risk, targets, 1, "premium")


def premium_range(process: Process, u: np.ndarray, horizons: np.ndarray | None) -> tuple[np.ndarray, float]:
    """For each u a premium that the answer cannot be below, and a typical distance from there."""
    if process.diffuses and np.any(u == 0):
        raise DoesNotExistError("no premium is enough at u = 0, where a volatility ruins at once; give a positive u")
    if not process.has_claims:
        sigma = to_float(process.volatility)
        if horizons is None:
            return np.zeros(len(u)), sigma**2 / u.max()
        # A drift may be negative. With this one the surplus ends nine standard deviations below 0.
        floor = -(u + 9 * sigma * np.sqrt(horizons)) / horizons
        return floor, float(-floor.max())
    try:
        cost = to_float(process.claim_cost)
    except DoesNotExistError:
        if horizons is None and process.loading_sign < 0:
            raise DoesNotExistError("no premium is enough for claims of infinite mean; give a finite horizon") from None
        return np.zeros(len(u)), 1.0
    return (np.full(len(u), cost), cost / 4 or 1.0) if horizons is None else (np.zeros(len(u)), cost or 1.0)


def risk_by_premium(
    psi_at: Callable[[float], Formula], u: np.ndarray, horizons: np.ndarray | None, swept: Formula | None = None
) -> Risk:
    """The risk as a function of the premium, from one formula for each, or from `swept`, whose parameter it is."""
    psi_at, trials = functools.lru_cache(maxsize=64)(psi_at), tracked(itertools.count(), "premiums tried")

    def risk(premiums: np.ndarray, index: np.ndarray) -> Estimate:
        if swept is not None:
            return estimates_of(swept, u=u[index], premium=premiums)
        values, errors = np.empty(len(index)), np.empty(len(index))
        for rate in np.unique(premiums):
            next(trials)
            own = premiums == rate
            times = {} if horizons is None else {"t": horizons[index[own]]}
            values[own], errors[own] = estimates_of(psi_at(float(rate)), u=u[index[own]], **times)
        return values, errors

    return risk


def _least(
    risk: Risk, targets: np.ndarray, size: float, is_exact: bool, name: str, offset: np.ndarray | float = 0.0
) -> np.ndarray:
    """The amount is the result plus `offset`, which matters for its relative accuracy alone."""
    found = least_reaching(lambda x, k: risk(x, k)[0], targets, size, 1e-14 if is_exact else 1e-9, _FARTHEST[name])
    _require_reached(found, targets, name)
    if not is_exact and len(index := np.flatnonzero(found > 0)):
        x, step = found[index], ACCURACY * np.maximum(found + offset, size)[index]
        above, above_errors = risk(x + step, index)
        below, below_errors = risk(np.where(x > step, x - step, x), index)
        sure = (above + above_errors <= targets[index]) & ((below - below_errors >= targets[index]) | (x <= step))
        if not sure.all():
            worst = np.argmax(np.where(sure, 0, above_errors / targets[index]))
            _report(f"the {name} may be off by more than {ACCURACY:g} of itself", targets[index], above_errors, worst)
    return found


def _least_whole(risk: Risk, targets: np.ndarray, first: int, name: str) -> np.ndarray:
    """A probability that equals its target up to rounding meets it."""

    def checked(amounts: np.ndarray, index: np.ndarray) -> np.ndarray:
        values, errors = risk(amounts, index)
        doubtful = (np.abs(values - targets[index]) < errors) & (errors > ACCURACY * targets[index])
        doubts[index[doubtful]] = errors[doubtful]
        return values

    doubts = np.zeros(len(targets))
    found = least_whole_reaching(checked, targets * (1 + _TIE), first)
    _require_reached(found, targets, name)
    if doubts.any():
        _report(f"the {name} may be off", targets, doubts, np.argmax(doubts / targets))
    return found


def _report(verdict: str, targets: np.ndarray, errors: np.ndarray, worst: np.intp) -> None:
    """Where the error is as large as the target the amount could be anything, and is refused."""
    accuracy = f"near probability = {targets[worst]:g} that of ruin is known only to ±{errors[worst]:.1e}"
    if errors[worst] >= targets[worst]:
        raise ParameterError(f"{accuracy}; ask for a higher probability")
    warn_of_accuracy(f"{verdict}: {accuracy}")


def _require_reached(found: np.ndarray, targets: np.ndarray, name: str) -> None:
    if np.isinf(found).any():
        raise DoesNotExistError(
            f"probability = {targets[np.isinf(found)].max():g} is out of reach: "
            f"that of ruin stays above it at the largest {name} that can be tried; ask for a higher one"
        )


def capital_formula(process: Process, ruin: Callable[[Process], Result], probability: object) -> Result:
    """ψ(u) = C·e^{−Ru} falls to α at u = log(C/α)/R. `ruin` derives ψ, in continuous or in discrete time."""
    alpha, case = from_sympy(probability), process.case
    refusal = ParameterError(f"probability must lie strictly between 0 and 1, got {brief(probability)}")
    for condition in (Condition(alpha, implied=True), Condition(ONE, ">", alpha, implied=True)):
        case.require(condition, refusal)
    psi = ruin(process)
    if psi.node is ONE:
        raise DoesNotExistError(_CERTAIN_RUIN)
    process.trace.tell(r"The single exponential term of $\psi$ is set equal to the probability and solved for $u$.")
    if psi.node is ZERO:
        return Result(CAPITAL, (), ZERO, case)
    rate, coefficient = _single_term(psi.node)
    level = call("log", simplified(coefficient / alpha, case.typical())) / -rate
    node = -call("floor", -level) if psi.whole_variables else level
    return Result(CAPITAL, (), node if coefficient is ONE else select(coefficient - alpha, node, 0), case, NONNEGATIVE)


def _single_term(psi: Node) -> tuple[Node, Node]:
    with contextlib.suppress(NotExponentialError):
        terms = list(ExponentialPolynomial.of(psi, U))
        if len(terms) == 1 and not terms[0][1]:
            return terms[0][0], simplified(terms[0][2])
    raise NotOfferedError(
        "the capital has a closed form only where the probability of ruin is a single exponential term; "
        "give the symbols values to get a number"
    )
