"""ω(x) = Σ_y w(x, y)·p(x + y + c) in numbers, scaled as the recursion needs it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ruinsym.algebra.graph import Node, distributed, factors_of, mul, terms_of
from ruinsym.algebra.traversal import tree_size
from ruinsym.algebra.variables import X, Y
from ruinsym.errors import DoesNotExistError, ParameterError
from ruinsym.numerics.estimates import Estimate

if TYPE_CHECKING:
    from ruinsym.theory.discrete.recursion import Scaled

_BLOCK = 2**20
_SHORT = 200  # a table up to this length is used whole
_CALL_COST = 300.0  # of a penalty, in multiplications


class _Sums(NamedTuple):
    """Over y: of w, of |w|, of the errors of w, and of |w| on the last tenth of the table."""

    values: np.ndarray
    sizes: np.ndarray
    errors: np.ndarray
    last: np.ndarray


def source_of(scaled: Scaled, penalty: Node) -> Estimate | None:
    """The scaled v·ω, and a sequence that bounds both it and, times `scaled.error`, its error.

    None if the penalty outgrows the masses. Where a table is cut off, its last tenth is the measure of what is missing.
    """
    arithmetic, premium = scaled.arithmetic, scaled.process.premium
    masses = arithmetic.padded(scaled.masses, max(len(scaled.masses), premium + 2))[premium:]
    sums = _separated(scaled, penalty, masses)
    if sums is None and scaled.is_cut and len(masses) > _SHORT:
        # The work grows with the square of the length, so the part of the table that usually matters is tried first.
        tails = np.cumsum(masses[::-1])[::-1]
        length = max(int(np.count_nonzero(tails > tails[0] * arithmetic.unit**2)), 2)
        short = _by_rows(scaled, penalty, masses[:length])
        if length < len(masses) and 0 < short.last.sum() <= short.sizes.sum() * arithmetic.unit:
            left_out = np.minimum(tails, tails[length]) * (short.last.sum() / tails[length] + 1)
            sums = _Sums(*(arithmetic.padded(part, len(masses)) for part in short))
            sums = sums._replace(errors=sums.errors + left_out)
    sums = sums or _by_rows(scaled, penalty, masses)
    missing, total = sums.last * int(scaled.is_cut), sums.sizes.sum()
    if not (total < math.inf and missing.sum() <= total * arithmetic.unit * 64 + scaled.floor * 1e15 * scaled.is_deep):
        return None
    return sums.values, sums.sizes + (sums.errors + missing * 8) / scaled.error


def _last_tenth(masses: np.ndarray) -> np.ndarray:
    return masses * (np.arange(len(masses)) >= 0.9 * np.flatnonzero(masses > 0).max(initial=0)).astype(int)


def _scale(scaled: Scaled, count: int) -> np.ndarray:
    """θ^{−y} for the deficits that can occur, else 0."""
    deficits = np.arange(count)
    return scaled.arithmetic.powers(scaled.tilt, -deficits) * (deficits >= scaled.process.least_deficit).astype(int)


def _separated(scaled: Scaled, penalty: Node, masses: np.ndarray) -> _Sums | None:
    """For a sum of products f(x)·g(y) that is finite everywhere, the sums over y are convolutions."""
    arithmetic, points = scaled.arithmetic, np.arange(len(masses))
    terms = terms_of(distributed(penalty)) if tree_size(penalty) < 40 else [penalty]
    if any({X, Y} <= factor.free for term in terms for factor in factors_of(term)):
        return None
    scale, last = _scale(scaled, len(masses)), _last_tenth(masses)

    def over_y(weights: np.ndarray, of: np.ndarray) -> np.ndarray:
        weights = weights * scale
        weights = weights[: np.flatnonzero(weights != 0).max(initial=0) + 1]
        return arithmetic.convolve(of, weights[::-1])[len(weights) - 1 :]

    total = [arithmetic.zeros(len(masses))] * 4
    for term in terms:
        of_y = mul(*(factor for factor in factors_of(term) if Y in factor.free))
        try:
            f, f_error = arithmetic.evaluate(term / of_y, {X: points})
            g, g_error = arithmetic.evaluate(of_y, {Y: np.maximum(points, scaled.process.least_deficit)})
        except DoesNotExistError:
            return None
        size = over_y(abs(g), masses)
        errors = abs(f) * over_y(g_error, masses) + f_error * size
        parts = f * over_y(g, masses), abs(f) * size, errors, abs(f) * over_y(abs(g), last)
        total = [old + new for old, new in zip(total, parts, strict=True)]
    return _Sums(*total) if all(abs(part).sum() < math.inf for part in total) else None


def _by_rows(scaled: Scaled, penalty: Node, masses: np.ndarray) -> _Sums:
    """The penalty is asked only where ruin can occur."""
    arithmetic, first = scaled.arithmetic, scaled.process.least_deficit
    scale, last = _scale(scaled, len(masses)), _last_tenth(masses)
    claims = first + np.flatnonzero(masses[first:] > 0)
    lengths = claims + 1 - first
    arithmetic.afford(_CALL_COST * lengths.sum(), f"penalty is needed at {lengths.sum()} points")
    total = _Sums(*(arithmetic.zeros(len(masses)) for _ in range(4)))
    for block in np.split(claims, np.flatnonzero(np.diff(np.cumsum(lengths) // _BLOCK)) + 1) if len(claims) else ():
        claim = np.repeat(block, block + 1 - first)
        x = np.concatenate([np.arange(k + 1 - first) for k in block])
        w, error = arithmetic.evaluate(penalty, {X: x, Y: claim - x})
        if len(bad := np.flatnonzero(~(abs(w) < math.inf) & (masses[claim] > 1e-30))):
            raise not_finite(x[bad[0]], claim[bad[0]] - x[bad[0]])
        weight, rest = masses[claim] * scale[claim - x], last[claim] * scale[claim - x]
        for part, terms in zip(total, (w * weight, abs(w) * weight, error * weight, abs(w) * rest), strict=True):
            np.add.at(part, x, terms)
    return total


def not_finite(x: int, y: int) -> ParameterError:
    return ParameterError(f"penalty must be finite wherever ruin can occur, but is not at x = {x}, y = {y}")
