"""The renewal equation φ = φ∗g + h in fractions, for the premium 1 and ρ = 1.

Theorem 1 of Li and Garrido (2002) then has g(y) = P(X > y) and h(u) = Σ_{x≥u} ω(x). Both are rational if the masses are
and the claims bounded. For the penalty 1 a rational mean does in place of the bound.
"""

from __future__ import annotations

import math

import numpy as np

from ruinsym.algebra.graph import ONE, Node
from ruinsym.algebra.special import NotComputableError
from ruinsym.algebra.variables import X, Y
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.numerics.lattices.ladder_heights import look_ahead
from ruinsym.numerics.lattices.number_types import FRACTIONS
from ruinsym.theory.discrete.lundberg import DiscreteLundberg

NOT_RATIONAL = "the value need not be rational"


def exact_value(lundberg: DiscreteLundberg, penalty: Node, u: int) -> ValuesAndErrors:
    """Return φ(u) as a fraction, with the error 0. Raises NotComputableError where this method does not apply."""
    process, count = lundberg.process, u + 1
    is_bounded = process.claims.largest < math.inf
    if lundberg.rho is not ONE or process.premium != 1 or not (is_bounded or penalty is ONE):
        raise NotComputableError(NOT_RATIONAL)
    masses, tails, _ = process.claims.table(FRACTIONS, needed=math.inf if is_bounded else count + 2)
    FRACTIONS.afford(count**2 if penalty is ONE else count**2 + len(masses) ** 2, "the fractions are long")
    omega = tails[process.least_deficit :] if penalty is ONE else _omega(masses, penalty, process.least_deficit)
    h = FRACTIONS.padded(look_ahead(FRACTIONS, omega, FRACTIONS.array([0, 1])), count + 1)
    if not is_bounded:  # all the tails sum to the mean, which gives those beyond the table
        h = h + (FRACTIONS.scalar(process.claims.moment(1)) - tails.sum())
    leaving = masses[0]  # 1 − g(0)
    from_floor = FRACTIONS.renew(h[process.floor :] / leaving, tails / leaving)
    return np.append(h[: process.floor], from_floor)[u:count], FRACTIONS.zeros(1)


def _omega(masses: np.ndarray, penalty: Node, least_deficit: int) -> np.ndarray:
    """Return ω(x) = Σ_y w(x, y)·p(x + y + 1), from all the masses p."""
    omega = FRACTIONS.zeros(len(masses))
    for claim in np.flatnonzero(masses > 0):
        x = np.arange(claim - least_deficit)
        w, _ = FRACTIONS.evaluate(penalty, {X: x, Y: claim - 1 - x})
        omega[x] += w * masses[claim]
    return omega
