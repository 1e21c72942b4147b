"""The capital and the premium that bring a probability of ruin down to a target.

ψ(u) is the probability of ruin from the surplus u. The arrays have an entry for each target, and `horizons` is None
for an infinite horizon. A `size` is a typical amount, from which a search starts.
"""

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
from ruinsym.errors import DoesNotExistError, NotOfferedError, ParameterError
from ruinsym.formula.formula import Formula, estimates_of, result_of
from ruinsym.formula.result import NONNEGATIVE, Result
from ruinsym.laws.forms.form import Form
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.numerics.progress import tracked
from ruinsym.theory.decisions.targets import Risk, least_amount, least_whole_amount
from ruinsym.theory.processes.process import Process

_CAPITAL = Label("u_star", "u^{*}")
_ROUNDING = 4e-16  # ψ(0) meets a target that it passes by no more than this, relatively
_SURE_DEVIATIONS = 9  # of a normal law, beyond which floats see no mass
_CERTAIN_RUIN = (
    "no capital is enough, since ruin is certain without a positive loading; give a finite horizon, "
    "or raise the premium (or drift) above the expected claims, if those are finite"
)


def typical_size(claims: Form | None) -> float:
    """Return the mean claim, or 1 if there is none that is positive and finite."""
    if claims is None:
        return 1.0
    try:
        return to_float(claims.moment(1)) or 1.0
    except DoesNotExistError:
        return 1.0


def least_capital(psi: Formula, targets: np.ndarray, size: float, horizons: np.ndarray | None = None) -> np.ndarray:
    """Return the least u with ψ(u) ≤ target, or with ψ(u, horizon) ≤ target."""
    if result_of(psi).node is ONE:
        raise DoesNotExistError(_CERTAIN_RUIN)

    def risk(u: np.ndarray, index: np.ndarray) -> ValuesAndErrors:
        return estimates_of(psi, u=u) if horizons is None else estimates_of(psi, u=u, t=horizons[index])

    if result_of(psi).whole_variables:
        return least_whole_amount(risk, targets, 0, "capital")
    found = np.zeros(len(targets))
    at_zero, _ = risk(found, np.arange(len(targets)))
    short = np.flatnonzero(at_zero > targets * (1 + _ROUNDING))
    found[short] = least_amount(lambda u, k: risk(u, short[k]), targets[short], size, psi.is_closed_form, "capital")
    return found


def least_premium(risk: Risk, targets: np.ndarray, floor: np.ndarray, size: float, is_exact: bool) -> np.ndarray:
    """Return the least premium above `floor` at which the risk meets its target. A closed form `is_exact`."""
    margins = least_amount(lambda x, k: risk(floor[k] + x, k), targets, size, is_exact, "premium", np.abs(floor))
    return floor + margins


def least_whole_premium(risk: Risk, targets: np.ndarray) -> np.ndarray:
    return least_whole_amount(risk, targets, 1, "premium")


def premium_range(process: Process, u: np.ndarray, horizons: np.ndarray | None) -> tuple[np.ndarray, float]:
    """Return for each u a premium that the answer cannot be below, and a typical distance from there."""
    if process.diffuses and np.any(u == 0):
        raise DoesNotExistError("no premium is enough at u = 0, where a volatility ruins at once; give a positive u")
    if not process.has_claims:
        sigma = to_float(process.volatility)
        if horizons is None:
            return np.zeros(len(u)), sigma**2 / u.max()
        # A drift may be negative. With this one the surplus is sure to end below 0.
        floor = -(u + _SURE_DEVIATIONS * sigma * np.sqrt(horizons)) / horizons
        return floor, float(-floor.max())
    try:
        cost = to_float(process.claim_cost)
    except DoesNotExistError:
        if horizons is None and process.loading_sign < 0:
            raise DoesNotExistError("no premium is enough for claims of infinite mean; give a finite horizon") from None
        return np.zeros(len(u)), 1.0
    if horizons is None:  # ruin is certain unless the premium passes the expected claims
        return np.full(len(u), cost), cost / 4 or 1.0
    return np.zeros(len(u)), cost or 1.0


def risk_by_premium(
    psi_at: Callable[[float], Formula], u: np.ndarray, horizons: np.ndarray | None, swept: Formula | None = None
) -> Risk:
    """Return the risk as a function of the premium: from a formula for each, or from `swept`, whose parameter it is."""
    psi_at, trials = functools.lru_cache(maxsize=64)(psi_at), tracked(itertools.count(), "premiums tried")

    def risk(premiums: np.ndarray, index: np.ndarray) -> ValuesAndErrors:
        if swept is not None:
            return estimates_of(swept, u=u[index], premium=premiums)
        values, errors = np.empty(len(index)), np.empty(len(index))
        for premium in np.unique(premiums):
            next(trials)
            own = premiums == premium
            times = {} if horizons is None else {"t": horizons[index[own]]}
            values[own], errors[own] = estimates_of(psi_at(float(premium)), u=u[index[own]], **times)
        return values, errors

    return risk


def capital_formula(process: Process, ruin: Callable[[Process], Result], probability: object) -> Result:
    """Return log(C/α)/R, at which ψ(u) = C·e^{−Ru} falls to the `probability` α, or 0 if C ≤ α.

    `ruin` derives ψ, in continuous or in discrete time. In discrete time the capital is rounded up.
    """
    alpha, case = from_sympy(probability), process.case
    refusal = ParameterError(f"probability must lie strictly between 0 and 1, got {brief(probability)}")
    for condition in (Condition(alpha, implied=True), Condition(ONE, ">", alpha, implied=True)):
        case.require(condition, refusal)
    psi = ruin(process)
    if psi.node is ONE:
        raise DoesNotExistError(_CERTAIN_RUIN)
    process.trace.tell(r"The single exponential term of $\psi$ is set equal to the probability and solved for $u$.")
    if psi.node is ZERO:
        return Result(_CAPITAL, (), ZERO, case)
    rate, coefficient = _single_term(psi.node)
    level = call("log", simplified(coefficient / alpha, case.typical())) / -rate
    node = -call("floor", -level) if psi.whole_variables else level
    if coefficient is not ONE:
        node = select(coefficient - alpha, node, 0)
    return Result(_CAPITAL, (), node, case, NONNEGATIVE)


def _single_term(psi: Node) -> tuple[Node, Node]:
    """Return −R and C if ψ is C·e^{−Ru}, and refuse it otherwise."""
    with contextlib.suppress(NotExponentialError):
        match list(ExponentialPolynomial.of(psi, U)):
            case [(rate, 0, coefficient)]:
                return rate, simplified(coefficient)
    raise NotOfferedError(
        "the capital has a closed form only where the probability of ruin is a single exponential term; "
        "give the symbols values to get a number"
    )
