"""φ(u; δ) = Σ C_k e^{−R_k u} at many complex δ, for rational claims and any waits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ruinsym.numerics.arrays import blocks
from ruinsym.numerics.estimates import EPSILON, Estimate, product
from ruinsym.numerics.roots.half_plane_batch import EquationBatch, RootBatch
from ruinsym.theory.horizon.float_process import FloatProcess, FloatTransform, RationalTransform

_BLOCK_ELEMENTS = 1 << 16
_CIRCLE_POINTS = 48  # beyond the multiplicity; what they leave out falls as 0.4 to this power


class Terms(NamedTuple):
    """The C_k and R_k with their errors, one row for each δ."""

    coefficients: np.ndarray
    coefficient_errors: np.ndarray
    rates: np.ndarray
    rate_errors: np.ndarray


class RootSum:
    """`first` is the first wait. The roots on the left have real parts below `bound`."""

    def __init__(self, surplus: FloatProcess, first: FloatTransform, bound: float) -> None:
        assert isinstance(surplus.claims, RationalTransform)
        self.surplus, self.claims, self.first, self.bound = surplus, surplus.claims, first, bound

    def roots(self, delta: np.ndarray) -> RootBatch:
        surplus, claims = self.surplus, self.claims
        poles = np.tile(claims.poles + 0j, (len(delta), 1))
        if surplus.variance:
            # The waits' transform has a pole on the left too, and that brings one more root.
            assert surplus.rate is not None
            total = delta + surplus.rate
            width = surplus.premium + np.sqrt(surplus.premium**2 + 2 * surplus.variance * total)
            poles = np.column_stack([poles, -width / surplus.variance])

        def side(xi: np.ndarray, rows: np.ndarray) -> Estimate:
            if not surplus.variance:
                return product(claims.top(xi), surplus.waits(surplus.exponent(delta[rows], xi)))
            rest = surplus.rate / (total[rows] - xi * width[rows] / 2)
            return product(claims.top(xi), (rest, 4 * EPSILON * np.abs(rest)))

        def balance(xi: np.ndarray, rows: np.ndarray) -> Estimate:
            return surplus.balance(surplus.exponent(delta[rows], xi), xi)

        return EquationBatch(poles, side, balance, self.bound).roots()

    def _front(self, delta: np.ndarray, xi: np.ndarray, errors: np.ndarray) -> Estimate:
        """B(ξ)/B(0) at a root. By Lundberg's equation it is the top of p̂ times k̂, where the first wait replaces k̂."""
        values, noise = product(self.claims.top(xi), self.first(self.surplus.exponent(delta[:, None], xi)))
        moved = (errors + EPSILON * np.abs(xi)) / (np.abs(xi) + 1 / self.claims.scale)
        return values, noise + np.abs(values) * moved * (1 + self.first.sharpness)

    def terms(self, delta: np.ndarray, reach: float = 0.0) -> Terms:
        """C_k = B(−R_k)/B(0) · Π_{j≠k} R_j/(R_j − R_k), where B is the denominator of p̂.

        With a `reach`, terms that would cancel are replaced by others, which hold for u up to it.
        """
        found = self.roots(delta)
        roots, errors, own = found.values, found.errors, np.eye(found.errors.shape[1], dtype=bool)
        weights, spread = np.empty(roots.shape, complex), np.empty(roots.shape)
        for rows in blocks(np.arange(len(delta)), _BLOCK_ELEMENTS // own.size):
            inverse, e = 1 / found.of(rows).gaps(), errors[rows]
            weights[rows] = np.where(own, 1, -roots[rows, None, :] * inverse).prod(axis=2)
            nearness, relative = np.abs(inverse), e / np.abs(roots[rows]) + 2 * EPSILON
            spread[rows] = e * nearness.sum(axis=2) + (nearness @ e[:, :, None])[:, :, 0] + relative @ ~own
        if self.surplus.variance:
            front = np.ones(roots.shape, complex), np.zeros(roots.shape)
            for pole in self.claims.poles:
                front = product(front, ((pole - found.anchors - found.offsets) / pole, errors / abs(pole)))
        else:
            front = self._front(delta, np.where(np.isfinite(roots), roots, self.claims.poles), errors)
        parts = [Terms(*product(front, (weights, spread * np.abs(weights))), -roots, errors + EPSILON * np.abs(roots))]
        for pole, count in zip(*np.unique(self.claims.poles, return_counts=True), strict=True):
            if reach and count > 1:
                parts.append(self._circle(delta, found, parts[0], complex(pole), count / reach))
        return Terms(*(np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True)))

    def _circle(self, delta: np.ndarray, found: RootBatch, plain: Terms, pole: complex, widest: float) -> Terms:
        """For large δ the roots crowd around a multiple pole. The sum of their residues is then taken as an integral
        over a circle, and their own terms in `plain` are set to 0."""
        poles, roots = self.claims.poles, found.values
        radius = min(widest, -0.4 * pole.real, 0.4 * np.abs(poles[poles != pole] - pole).min(initial=np.inf))
        distances, count = np.abs(roots - pole) / radius, _CIRCLE_POINTS + int(np.sum(poles == pole))
        inside = distances < 0.4
        usable = (inside | (distances > 2.4)).all(axis=1) & (inside.sum(axis=1) > 1)
        arms = radius * np.exp(2j * np.pi * np.arange(count) / count)
        xi = np.tile(pole + arms, (len(delta), 1))
        weights, spread = -arms / (count * xi), np.full(xi.shape, 4 * EPSILON)
        for root, error in zip(roots.T[:, :, None], found.errors.T[:, :, None], strict=True):
            weights *= root / (root - xi)
            spread += (error + EPSILON * np.abs(root)) * (1 / np.abs(root - xi) + 1 / np.abs(root))
        values, errors = product(self._front(delta, xi, 0 * spread), (weights, spread * np.abs(weights)))
        for array in (plain.coefficients, plain.coefficient_errors):
            array[inside & usable[:, None]] = 0
        return Terms(values * usable[:, None], errors * usable[:, None], -xi, EPSILON * np.abs(xi))
