"""φ(u; δ) = E[e^{−δT}; T < ∞] as the sum Σ C_k·e^{−R_k·u}, at many complex δ, for rational claims and any waits.

The transform of a claim is p̂ = A/B with B(0) = 1, that of a wait is k̂, and the −R_k are the roots of Lundberg's
equation on the left. Each term is a residue, and C_k = B(−R_k)·Π_{j≠k} R_j/(R_j − R_k).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ruinsym.numerics.arrays import blocks
from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors, product
from ruinsym.numerics.roots.half_plane_batch import EquationBatch, RootBatch
from ruinsym.theory.horizon.float_process import FloatProcess
from ruinsym.theory.horizon.float_transforms import FloatTransform, RationalTransform

_BLOCK_ELEMENTS = 1 << 16
# A circle around a multiple pole serves if each root is within _INSIDE radii of its centre, or beyond _OUTSIDE radii.
_INSIDE, _OUTSIDE = 0.4, 2.4
_CIRCLE_POINTS = 48  # beyond the multiplicity; what they leave out falls as _INSIDE to this power


class RootTerms(NamedTuple):
    """The C_k and R_k with their errors, one row for each δ."""

    coefficients: np.ndarray
    coefficient_errors: np.ndarray
    rates: np.ndarray
    rate_errors: np.ndarray


class RootSum:
    """The sum for a process that begins with `opening_wait`. The roots on the left have real parts below `bound`."""

    def __init__(self, process: FloatProcess, opening_wait: FloatTransform, bound: float) -> None:
        assert isinstance(process.claims, RationalTransform)
        self.process, self.claims, self.opening_wait, self.bound = process, process.claims, opening_wait, bound

    def terms(self, delta: np.ndarray, reach: float = 0.0) -> RootTerms:
        """Return the terms. With a `reach`, those that would cancel are replaced by others that hold for u up to it."""
        roots = self._roots(delta)
        coefficients = product(self._denominator_at_roots(delta, roots), _root_products(roots))
        plain = RootTerms(*coefficients, -roots.values, roots.errors + EPSILON * np.abs(roots.values))
        parts = [plain]
        for pole, count in zip(*np.unique(self.claims.poles, return_counts=True), strict=True):
            if reach and count > 1:
                parts.append(self._circle(delta, roots, plain, complex(pole), count / reach))
        return RootTerms(*(np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True)))

    def _roots(self, delta: np.ndarray) -> RootBatch:
        """Return the roots on the left, as those of B(ξ) = A(ξ)·k̂(z)."""
        process, claims = self.process, self.claims
        poles = np.tile(claims.poles + 0j, (len(delta), 1))
        if process.variance:
            # k̂ = λ/(λ + z) has a pole on the left too, and that brings one more root.
            assert process.rate is not None
            total_rate = delta + process.rate
            width = process.premium + np.sqrt(process.premium**2 + 2 * process.variance * total_rate)
            poles = np.column_stack([poles, -width / process.variance])

        def side(xi: np.ndarray, rows: np.ndarray) -> ValuesAndErrors:
            if not process.variance:
                return product(claims.top(xi), process.waits(process.wait_argument(delta[rows], xi)))
            rest = process.rate / (total_rate[rows] - xi * width[rows] / 2)  # k̂ without that pole
            return product(claims.top(xi), (rest, 4 * EPSILON * np.abs(rest)))

        def balance(xi: np.ndarray, rows: np.ndarray) -> ValuesAndErrors:
            return process.balance(process.wait_argument(delta[rows], xi), xi)

        return EquationBatch(poles, side, balance, self.bound).roots()

    def _denominator_at_roots(self, delta: np.ndarray, roots: RootBatch) -> ValuesAndErrors:
        """Return the factor B(−R_k) of each coefficient."""
        if not self.process.variance:
            xi = np.where(np.isfinite(roots.values), roots.values, self.claims.poles)
            return self._other_side(delta, xi, roots.errors)
        found = np.ones(roots.errors.shape, complex), np.zeros(roots.errors.shape)
        for pole in self.claims.poles:
            found = product(found, ((pole - roots.anchors - roots.offsets) / pole, roots.errors / abs(pole)))
        return found

    def _other_side(self, delta: np.ndarray, xi: np.ndarray, xi_errors: np.ndarray) -> ValuesAndErrors:
        """Return A(ξ)·k̂(z), which is B(ξ) at a root, but with the opening wait in the place of k̂."""
        z = self.process.wait_argument(delta[:, None], xi)
        values, noise = product(self.claims.top(xi), self.opening_wait(z))
        relative_move = (xi_errors + EPSILON * np.abs(xi)) / (np.abs(xi) + 1 / self.claims.scale)
        return values, noise + np.abs(values) * relative_move * (1 + self.opening_wait.sharpness)

    def _circle(self, delta: np.ndarray, roots: RootBatch, plain: RootTerms, pole: complex, widest: float) -> RootTerms:
        """Return terms that stand for those of the roots near a multiple pole, and set those to 0 in `plain`.

        For large δ the roots crowd around the pole. The sum of their residues is then an integral over a circle.
        """
        poles = self.claims.poles
        to_next_pole = np.abs(poles[poles != pole] - pole).min(initial=np.inf)
        radius = min(widest, -_INSIDE * pole.real, _INSIDE * to_next_pole)
        distances = np.abs(roots.values - pole) / radius
        inside = distances < _INSIDE
        usable = (inside | (distances > _OUTSIDE)).all(axis=1) & (inside.sum(axis=1) > 1)

        count = _CIRCLE_POINTS + int(np.sum(poles == pole))
        arms = radius * np.exp(2j * np.pi * np.arange(count) / count)
        xi = np.tile(pole + arms, (len(delta), 1))
        weights, relative_errors = -arms / (count * xi), np.full(xi.shape, 4 * EPSILON)
        for root, error in zip(roots.values.T[:, :, None], roots.errors.T[:, :, None], strict=True):
            weights *= root / (root - xi)
            relative_errors += (error + EPSILON * np.abs(root)) * (1 / np.abs(root - xi) + 1 / np.abs(root))
        other_side = self._other_side(delta, xi, np.zeros(xi.shape))
        values, errors = product(other_side, (weights, relative_errors * np.abs(weights)))

        for array in (plain.coefficients, plain.coefficient_errors):
            array[inside & usable[:, None]] = 0
        return RootTerms(values * usable[:, None], errors * usable[:, None], -xi, EPSILON * np.abs(xi))


def _root_products(roots: RootBatch) -> ValuesAndErrors:
    """Return the factor Π_{j≠k} R_j/(R_j − R_k) of each coefficient."""
    values, is_own = roots.values, np.eye(roots.errors.shape[1], dtype=bool)
    products, relative_errors = np.empty(values.shape, complex), np.empty(values.shape)
    for rows in blocks(np.arange(len(values)), _BLOCK_ELEMENTS // is_own.size):
        inverse_gaps, errors = 1 / roots.of(rows).gaps(), roots.errors[rows]
        products[rows] = np.where(is_own, 1, -values[rows, None, :] * inverse_gaps).prod(axis=2)
        nearness = np.abs(inverse_gaps)
        of_gaps = errors * nearness.sum(axis=2) + (nearness @ errors[:, :, None])[:, :, 0]
        of_numerators = (errors / np.abs(values[rows]) + 2 * EPSILON) @ ~is_own
        relative_errors[rows] = of_gaps + of_numerators
    return products, relative_errors * np.abs(products)
