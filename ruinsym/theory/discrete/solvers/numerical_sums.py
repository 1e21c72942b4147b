"""Sums over the tilted sequences of a `Recursion`: the laws at ruin, the asymptote and the generating function of φ.

In φ = φ∗g + h, the renewal sequence r has the generating function 1/(1 − ĝ), and a(x) is the discounted number of
visits to the level x before the surplus first returns to 0 or below. Each function returns untilted values and errors.
"""

from __future__ import annotations

import math

import numpy as np
from flint import acb, arb, ctx

from ruinsym.algebra.graph import ZERO, Node
from ruinsym.algebra.special import OpaqueFunction
from ruinsym.algebra.variables import S
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.numerics.lattices.number_types import FLOATS, Arithmetic, Digits
from ruinsym.theory.discrete.solvers.omega import LAST_TENTH, MISSING_FACTOR, only_where
from ruinsym.theory.discrete.solvers.recursion import LONGEST_RECURSION, Recursion, TiltedSolution
from ruinsym.theory.discrete.solvers.tilted_walk import TiltedSource, TiltedWalk
from ruinsym.theory.labels import PHI_HAT

_WORST_ERROR = 1e-3  # of ĝ; with a larger one its series counts as divergent


def _tilted_renewals(walk: TiltedWalk) -> TiltedSolution:
    """Return the tilted r, shifted to start at the floor."""
    unit_at_floor = walk.arithmetic.array([0] * walk.process.floor + [1])
    return TiltedSolution(walk, TiltedSource(unit_at_floor, unit_at_floor))


def renewal_density(walk: TiltedWalk, u: np.ndarray) -> ValuesAndErrors:
    """Return r(u)."""
    return walk.untilted(_tilted_renewals(walk)(u + walk.process.floor), walk.tilt, u)


def visits_before_ruin(walk: TiltedWalk, u: np.ndarray, x: np.ndarray) -> ValuesAndErrors:
    """Return Σ_k r(u − k)·a(x − k) over k from the floor on, and a(x) for a start below the floor."""
    reach = x[np.isfinite(x)].max(initial=0)
    if reach > LONGEST_RECURSION:
        raise ParameterError(f"x is {reach:g}, past the limit of {LONGEST_RECURSION} for this recursion")
    arithmetic, floor, rho = walk.arithmetic, walk.process.floor, walk.lundberg.rho
    renewals, visits = _tilted_renewals(walk), walk.visits(int(reach) + 1)
    values, errors = arithmetic.zeros(len(u)), arithmetic.zeros(len(u))
    below_floor = np.flatnonzero((u < floor) & np.isfinite(x))
    values[below_floor] = visits[x[below_floor].astype(int)]
    # Along a diagonal, where u − x is fixed, the sums over k are the partial sums of one sequence.
    lower, gaps = np.minimum(u, x), u - x
    for places in _diagonals(np.flatnonzero((lower >= floor) & np.isfinite(x)), gaps):
        gap, last_terms = gaps[places[0]], lower[places].astype(int) - floor
        k = np.arange(last_terms.max() + 1)
        weights = visits[k + int(max(-gap, 0))] * arithmetic.powers(walk.ratio, k)
        r, r_errors = renewals(k + max(gap, 0.0) + floor)
        values[places] = np.cumsum(r * weights)[last_terms]
        errors[places] = np.cumsum(r_errors * weights)[last_terms]
    errors = errors + values * walk.relative_error(np.minimum(x, reach))
    values, errors = walk.untilted((values, errors), walk.tilt, np.where(u > x, gaps, 0.0))
    if rho is ZERO:  # the surplus never rises
        return only_where(values, x <= u), errors
    return walk.untilted((values, errors), 1 / rho, np.where(x > u, -gaps, 0.0))


def _diagonals(places: np.ndarray, gaps: np.ndarray) -> list[np.ndarray]:
    """Return the places in groups of equal gap."""
    if not len(places):
        return []
    places = places[np.argsort(gaps[places], kind="stable")]
    ordered = gaps[places]
    return np.split(places, np.flatnonzero(ordered[1:] != ordered[:-1]) + 1)


def deficit_density(walk: TiltedWalk, u: np.ndarray, y: np.ndarray) -> ValuesAndErrors:
    """Return the discounted probability of ruin with the deficit y. Each deficit takes a recursion of its own."""
    values, errors = walk.arithmetic.zeros(len(u)), walk.arithmetic.zeros(len(u)) + walk.lost
    for deficit in np.unique(y[(y >= walk.process.least_deficit) & (y < len(walk.masses))]):
        places = np.flatnonzero(y == deficit)
        values[places], errors[places] = TiltedSolution(walk, walk.falls_to(int(deficit)))(u[places])
    return walk.untilted((values, errors), walk.tilt, u + y)


def asymptote(solution: TiltedSolution, root: Node, period: int, u: np.ndarray) -> ValuesAndErrors:
    """Return the leading term of φ(u) for a walk that is tilted by the `root` R.

    By the renewal theorem the tilted φ tends to the sum of h over the levels that the surplus can reach from u,
    divided by the mean descent in periods.
    """
    walk, floor = solution.walk, solution.walk.process.floor
    remainders = (np.where(np.isinf(u), 0, u - floor) % period).astype(int)

    def limits(h: np.ndarray) -> np.ndarray:
        zero = 0 * h[0]  # keeps an empty sum in the arithmetic of the others
        sums = np.array([h[floor + remainder :: period].sum() + zero for remainder in range(period)])
        return (sums * period)[remainders] / walk.lattice.mean_descent

    h, h_errors = walk.before_descent(solution.source)
    # The mean descent errs as much as h does.
    return walk.untilted((limits(h), limits(h_errors) * 2), root, u)


class SummedTransform(OpaqueFunction):
    """The generating function of φ, summed from the tables of g and h as in (28) of Li and Garrido (2002)."""

    method = "The generating functions of g and h are summed term by term (Li and Garrido 2002, (28))."

    def __init__(self, recursion: Recursion, penalty: Node, definition: Node) -> None:
        super().__init__(PHI_HAT, (S,), definition)
        self.recursion, self.penalty = recursion, penalty

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        with np.errstate(all="ignore"):
            return self._summed(FLOATS, arguments[0])

    def ball(self, *arguments: acb) -> acb:
        (value,), (error,) = self._summed(Digits(ctx.prec), np.array([arguments[0].real]))
        return acb(value + arb(0, arb(error).abs_upper()))

    def _summed(self, arithmetic: Arithmetic, s: np.ndarray) -> ValuesAndErrors:
        solution = self.recursion.solution(arithmetic, self.penalty, deep=True)
        walk = solution.walk
        z = s / arithmetic.scalar(walk.tilt)
        h, h_errors = walk.before_descent(solution.source)
        has_level_below_floor = walk.process.floor > 0  # there φ is h, and no descent leads to it
        from_floor = np.append(0 * h[:1], h[1:]) if has_level_below_floor else h
        top, top_error = _series(walk, from_floor, h_errors, z)
        g, g_error = _series(walk, *walk.ladder_density(), z)
        if not np.all((abs(top) < math.inf) & (g_error < (1 + abs(g)) * _WORST_ERROR)):
            raise NotOfferedError("s lies beyond the circle in which this transform can be summed; take a smaller |s|")
        quotient = top / (1 - g)
        least_divisor = np.where(abs(1 - g) > g_error, abs(1 - g) - g_error, 0 * g_error)
        errors = (top_error + abs(quotient) * g_error) / least_divisor + h_errors[0]
        return (quotient + h[0] if has_level_below_floor else quotient), errors


def _series(walk: TiltedWalk, terms: np.ndarray, errors: np.ndarray, z: np.ndarray) -> ValuesAndErrors:
    """Return Σ_n terms[n]·z^n. If the table was cut off, its last tenth is the measure of what is missing."""
    errors = abs(errors - walk.lost)
    if walk.is_cut:
        is_last = np.arange(len(terms)) >= LAST_TENTH * len(terms) - 2
        errors = errors + only_where(abs(terms), is_last) * MISSING_FACTOR
    return np.polyval(terms[::-1], z), np.polyval(errors[::-1], abs(z))
