"""φ̂(ξ; δ), the transform in u of φ(u; δ) = E[e^{−δT}; T < ∞], in floats, for any claims and rational waits.

These are the formulas of the symbolic solver for the penalty 1, arranged against cancellation and with their errors.
They need only the roots ρ_j of Lundberg's equation on the right. The transform of a wait, k̂, has the poles p_j, and its
argument z is z_j at ρ_j. The tail transform of a claim is (1 − p̂(ξ))/ξ.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors, product
from ruinsym.numerics.roots.half_plane_batch import EquationBatch, RootBatch
from ruinsym.theory.horizon.float_process import FloatProcess
from ruinsym.theory.horizon.float_transforms import RationalTransform


class AtDeltas(NamedTuple):
    """What a transform needs that is free of ξ, with a row for each δ: the z_j, and a constant made from them."""

    delta: np.ndarray
    roots: RootBatch
    constant: ValuesAndErrors

    def of(self, rows: np.ndarray) -> AtDeltas:
        """Return a copy of some rows."""
        values, errors = self.constant
        return AtDeltas(self.delta[rows], self.roots.of(rows), (values[rows], errors[rows]))


class DoubleTransform(ABC):
    """The transform for one process. Its results have a row for each δ and a column for each ξ."""

    def __init__(self, process: FloatProcess) -> None:
        assert isinstance(process.waits, RationalTransform)
        self.process, self.waits = process, process.waits

    @abstractmethod
    def __call__(self, known: AtDeltas, xi: np.ndarray, tail: ValuesAndErrors) -> ValuesAndErrors:
        """Return φ̂(ξ; δ), given the `tail` transform of a claim at each ξ."""

    @abstractmethod
    def at_zero(self, known: AtDeltas) -> ValuesAndErrors:
        """Return φ(0; δ), for a process without a diffusion."""

    @abstractmethod
    def _constant(self, delta: np.ndarray, roots: RootBatch) -> ValuesAndErrors:
        """Return the constant of `AtDeltas`, for a column of δ."""

    def log_bound_factor(self, z: np.ndarray, moments: np.ndarray, log_step: np.ndarray) -> np.ndarray:
        """Return log q for the bound ψ(u, t) ≤ q·e^{γt − ru}, where z belongs to δ = γ and ξ = −r.

        The `moments` are p̂(−r). Just after a claim q is k̂(z)·p̂(−r), whose logarithm is `log_step`.
        """
        return log_step

    def at_deltas(self, delta: np.ndarray) -> AtDeltas:
        roots = self.roots(delta)
        return AtDeltas(delta[:, None], roots, self._constant(delta[:, None], roots))

    def rho(self, delta: np.ndarray, z: np.ndarray) -> np.ndarray:
        """Return the ξ on the right at which the argument of k̂ is z."""
        process, gap = self.process, delta - z
        return 2 * gap / (process.premium + np.sqrt(process.premium**2 + 2 * process.variance * gap))

    def roots(self, delta: np.ndarray) -> RootBatch:
        """Return the z_j for each δ."""
        process = self.process

        def side(z: np.ndarray, rows: np.ndarray) -> ValuesAndErrors:
            return product(self.waits.top(z), process.claims(self.rho(delta[rows], z)))

        def balance(z: np.ndarray, rows: np.ndarray) -> ValuesAndErrors:
            return process.balance(z, self.rho(delta[rows], z))

        poles = np.tile(self.waits.poles + 0j, (len(delta), 1))
        return EquationBatch(poles, side, balance, float(delta.real.min())).roots()


class PoissonDoubleTransform(DoubleTransform):
    """φ̂ = (λ·(tail(ξ) − tail(ρ)) + σ²(ρ − ξ)/2)/(z + λξ·tail(ξ)) for the Poisson rate λ. The constant is tail(ρ)."""

    def __init__(self, process: FloatProcess) -> None:
        super().__init__(process)
        assert process.rate is not None
        self._rate = process.rate

    def _constant(self, delta: np.ndarray, roots: RootBatch) -> ValuesAndErrors:
        rho = self.rho(delta[:, 0], roots.values[:, 0])
        values, errors = self.process.claims.tail(np.where(np.isfinite(rho), rho, 1))
        errors = errors + np.abs(values / rho) * roots.errors[:, 0] / self.process.premium
        return values[:, None], errors[:, None]

    def at_zero(self, known: AtDeltas) -> ValuesAndErrors:
        factor, (at_rho, at_rho_error) = self._rate / self.process.premium, known.constant
        return factor * at_rho, factor * at_rho_error

    def __call__(self, known: AtDeltas, xi: np.ndarray, tail: ValuesAndErrors) -> ValuesAndErrors:
        rate, variance, delta = self._rate, self.process.variance, known.delta
        (at_xi, at_xi_error), (at_rho, at_rho_error) = tail, known.constant
        top, top_error = rate * (at_xi - at_rho), rate * (at_xi_error + at_rho_error)
        if variance:
            rho = self.rho(delta, known.roots.values)
            top, top_error = top + variance / 2 * (rho - xi), top_error + variance * EPSILON * np.abs(rho)
        z = self.process.wait_argument(delta, xi)
        bottom = z + rate * xi * at_xi
        bottom_error = EPSILON * (np.abs(delta) + np.abs(z - delta)) + rate * np.abs(xi) * at_xi_error
        values = top / bottom
        return values, (top_error + np.abs(values) * bottom_error) / np.abs(bottom)

    def log_bound_factor(self, z: np.ndarray, moments: np.ndarray, log_step: np.ndarray) -> np.ndarray:
        # A diffusion can ruin before the first step is over.
        return np.zeros(log_step.shape) if self.process.variance else log_step


class RenewalDoubleTransform(DoubleTransform):
    """φ̂ = (1 − Q)/ξ, where Q = (1 − φ(0))/(1 − ĝ(ξ)). The constant is 1 − φ(0).

    Here ĝ is the transform of the first drop, and 1 − k̂p̂ = (1 − ĝ)·Π(z − z_j)/(z − p_j).
    """

    def _constant(self, delta: np.ndarray, roots: RootBatch) -> ValuesAndErrors:
        factors, relative_errors = self._root_factors(roots, delta)
        return product(self.waits.complement(delta), (1 / factors, relative_errors / np.abs(factors)))

    def at_zero(self, known: AtDeltas) -> ValuesAndErrors:
        defect, defect_error = known.constant
        return 1 - defect, defect_error + EPSILON

    def __call__(self, known: AtDeltas, xi: np.ndarray, tail: ValuesAndErrors) -> ValuesAndErrors:
        quotient, error = self._quotient(known, self.process.wait_argument(known.delta, xi), xi, tail)
        return (1 - quotient) / xi, error / np.abs(xi)

    def _quotient(self, known: AtDeltas, z: np.ndarray, xi: np.ndarray, tail: ValuesAndErrors) -> ValuesAndErrors:
        """Return Q."""
        (defect, defect_error), (at_xi, at_xi_error) = known.constant, tail
        (a, a_error), b = self.waits.complement(z), xi * at_xi
        balance = a + b - a * b  # 1 − k̂p̂
        balance_error = (a_error + EPSILON * np.abs(a)) * np.abs(1 - b) + np.abs(xi) * at_xi_error * np.abs(1 - a)
        factors, relative_errors = self._root_factors(known.roots, z)
        quotient = defect * factors / balance
        relative_errors = relative_errors + balance_error / np.abs(balance) + defect_error / np.abs(defect)
        return quotient, np.abs(quotient) * relative_errors

    def _root_factors(self, roots: RootBatch, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return Π(z − z_j)/(z − p_j) and its relative error."""
        factors, relative_errors = np.ones(z.shape, complex), np.zeros(z.shape)
        for pole, root, error in zip(self.waits.poles, roots.values.T, roots.errors.T, strict=True):
            gap = z - root[:, None]
            factors *= gap / (z - pole)
            relative_errors += (error + EPSILON * np.abs(root))[:, None] / np.abs(gap) + EPSILON
        return factors, relative_errors


class StationaryDoubleTransform(RenewalDoubleTransform):
    """φ̂ = (Q·tail(ξ) − K)/(E[V]·z) for the stationary first wait: (5) and (6) of Ng's discussion (2005).

    V is a later wait, and K makes the numerator vanish at z = 0.
    """

    def _numerator_constant(self, known: AtDeltas) -> ValuesAndErrors:
        """Return K."""
        factors, relative_errors = self._root_factors(known.roots, 0 * known.delta)
        factors = factors * self.process.premium / known.delta
        return product(known.constant, (factors, relative_errors * np.abs(factors)))

    def at_zero(self, known: AtDeltas) -> ValuesAndErrors:
        (constant, error), earned = self._numerator_constant(known), self.process.premium * self.waits.scale
        return constant / earned, error / earned

    def __call__(self, known: AtDeltas, xi: np.ndarray, tail: ValuesAndErrors) -> ValuesAndErrors:
        z, (at_xi, at_xi_error) = self.process.wait_argument(known.delta, xi), tail
        quotient, quotient_error = self._quotient(known, z, xi, tail)
        constant, constant_error = self._numerator_constant(known)
        top_error = quotient_error * np.abs(at_xi) + np.abs(quotient) * at_xi_error + constant_error
        bottom = self.waits.scale * z
        return (quotient * at_xi - constant) / bottom, top_error / np.abs(bottom)

    def log_bound_factor(self, z: np.ndarray, moments: np.ndarray, log_step: np.ndarray) -> np.ndarray:
        return np.log(self.waits.tail(z + 0j)[0].real / self.waits.scale * moments)
