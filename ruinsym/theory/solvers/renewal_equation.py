"""The defective renewal equation φ = φ∗g + h in floating point, for any claims and rational waits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ruinsym.algebra.exponentials.partial_fractions import RationalFunction
from ruinsym.algebra.graph import ZERO
from ruinsym.algebra.polynomials import coefficients
from ruinsym.algebra.variables import XI
from ruinsym.errors import NotOfferedError
from ruinsym.laws.forms.form import Form
from ruinsym.numerics.estimates import EPSILON, Curve, DivergenceError, Estimate
from ruinsym.numerics.inversion.renewal import RenewalSolution
from ruinsym.numerics.inversion.renewal_operator import RenewalOperator
from ruinsym.numerics.kernels.graph_functions import estimate, real_estimate
from ruinsym.numerics.panels.curves import FARTHEST_OCTAVE, averaged_ahead, decay_rate, tabulated
from ruinsym.numerics.panels.lagging import Lagged
from ruinsym.numerics.panels.measure import MOST_EXACT_ATOMS, Measure
from ruinsym.numerics.panels.panels import Panels
from ruinsym.numerics.panels.translation import translate
from ruinsym.numerics.panels.translation_sums import TranslationSum, series_polynomial, series_product
from ruinsym.numerics.roots.finder import float_root
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.solvers.omega import abscissa

_TOLERANCE, _TOLERANCE_WITH_ATOMS = 1e-11, 1e-8


class NumericalRenewalEquation:
    """g = Sp and h = Sω. With a diffusion the equation is φ′/a + φ = φ∗g + h for g = Sp/a and h = Sω/a.

    Lists hold Taylor coefficients in −δ, up to `order`.
    """

    def __init__(self, lundberg: Lundberg, order: int = 0) -> None:
        process = lundberg.process
        assert process.claims is not None and lundberg.rational_waits is not None
        self.lundberg, self.order, self.claims, self.waits = lundberg, order, process.claims, lundberg.rational_waits
        self.measure, self.premium = process.claims.measure, real_estimate(process.premium)
        self.delta, self.diffusion = real_estimate(lundberg.delta), real_estimate(process.volatility**2 / 2)
        self._operators: dict[float, RenewalOperator] = {}
        roots = [float_root(root) for root in lundberg.rho]
        self.rho = roots[0][0].real
        self.derivative_weight = 1 / (self.rho + self.premium / self.diffusion) if self.diffusion else 0.0
        series, later_errors = zip(*(self._root_series(root) for root, _ in roots), strict=True)
        errors = np.array([error / abs(root) if root else 0.0 for root, error in roots])
        gain = self.derivative_weight / self.diffusion if self.diffusion else 1.0
        self.look_ahead = replace(
            self._operator(self.waits, gain, np.array(series), errors), later_error=max(later_errors)
        )

    def _operator(self, wait: RationalFunction, gain: float, poles: np.ndarray, errors: np.ndarray) -> TranslationSum:
        """N(δ − cξ)/c^n over Π(pole − ξ), where N is the numerator of the transform of a wait."""
        top, count = _numerator(wait), 0 if self.diffusion else wait.order
        origin = np.pad([self.delta, -1.0], (0, self.order))[: poles.shape[1]] / self.premium
        return TranslationSum(gain * top * self.premium ** (np.arange(len(top)) - float(count)), origin, poles, errors)

    def _root_series(self, root: complex) -> tuple[np.ndarray, float]:
        """A root as a series, by Newton's iteration on Lundberg's equation, and the relative error of its tail."""
        if not self.order:
            return np.array([root]), 0.0
        found = [self.measure.transform(root, k) for k in range(self.order + 1)]
        if not np.isfinite([value for value, _ in found]).all():
            raise DivergenceError
        claims = [complex(value) / math.factorial(k) for k, (value, _) in enumerate(found)]
        poles = [estimate(pole)[0] for pole, count in self.waits.poles for _ in range(count)]
        one, step = np.eye(self.order + 1, dtype=complex)[:2]

        def sides(delta: np.ndarray, change: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            z = delta - series_polynomial([0, self.premium, self.diffusion], root * one + change)
            left = one
            for pole in poles:
                left = series_product(left, z - pole * one)
            return left, series_product(series_polynomial(_numerator(self.waits), z), series_polynomial(claims, change))

        left, right = (side[1] for side in sides(self.delta * one, step))
        if not abs(left - right) > 1e-6 * abs(left):
            raise NotOfferedError("moments of the time of ruin need simple roots, and a loading away from 0")
        change = 0 * one
        for _ in range(self.order):
            change[1:] -= np.subtract(*sides(self.delta * one - step, change))[1:] / (left - right)
        noise = max(float(error / abs(value)) for value, error in found)
        return root * one + change, (noise * abs(right) + EPSILON * len(poles) * abs(left)) / abs(left - right)

    @cached_property
    def kernels(self) -> list[Panels]:
        return self.drops(self.claims)

    def drops(self, law: Form) -> list[Panels]:
        """S of a law."""
        return self.look_ahead(lambda rate: law.measure.translated(rate) if rate else law.measure.survival)

    @cached_property
    def kinks(self) -> np.ndarray:
        atoms = self.measure.positions
        return np.union1d(self.measure.kinks, atoms[:: math.ceil(len(atoms) / MOST_EXACT_ATOMS) or 1])

    @cached_property
    def decay(self) -> float:
        """The rate at which the renewal density decays."""
        if self.claims.abscissa is ZERO:
            return 0.0
        return float_root(self.lundberg.R[0])[0].real if self.lundberg.R else abscissa(self.claims)

    def operator(self, shift: float) -> RenewalOperator:
        if shift not in self._operators:
            tolerance = _TOLERANCE_WITH_ATOMS if self.measure.has_atoms else _TOLERANCE
            self._operators[shift] = RenewalOperator(
                self.kernels[0], self.measure.scale, tolerance, shift, self.derivative_weight, bool(np.any(self.kinks))
            )
        return self._operators[shift]

    def forcings(self, omega: Panels) -> list[Panels]:
        return self.look_ahead(lambda rate: translate(omega, rate))

    def with_smearing_error(self, curve: Curve, omega: Panels | None = None, integrated: bool = True) -> Curve:
        """With the error from smearing very many atoms. It changes sign so often that it does not add up."""
        measure = self.measure
        if len(measure.positions) <= MOST_EXACT_ATOMS:
            return curve
        height = 2 * max(kernel.sizes.max() for kernel in self.kernels)

        def widened(x: np.ndarray) -> Estimate:
            values, errors = curve(x)
            penalty = 1.0 if omega is None else np.abs(omega(x)[0]) / np.maximum(measure.survival(x)[0], 1e-300)
            return values, errors + height * measure.smearing_error(x, integrated) * (penalty + np.abs(values))

        return widened

    def solution(self, forcings: Sequence[Panels], start: float = 0.0) -> RenewalSolution:
        """`start` is the value at 0 with a diffusion."""
        shift = min(self.decay, self.measure.largest_tilt, *map(decay_rate, forcings))
        rho = self.look_ahead.poles[0].real
        couplings = [(self.kernels[k], -rho[k] * self.derivative_weight) for k in range(1, len(forcings))]
        return RenewalSolution(self.operator(shift), forcings, couplings, [start])

    @cached_property
    def resolvent(self) -> RenewalSolution:
        """The density of the renewal measure. Without a diffusion that measure has a unit mass at 0 too."""
        return (
            self.solution([Panels.constant(0.0, 1.0)], 1.0)
            if self.derivative_weight
            else self.solution(self.kernels[:1])
        )

    def without_kernel(self, forcing: Panels, start: float) -> Curve:
        """The papers' g or h, from the one here."""
        return Lagged(forcing, self.derivative_weight, start) if self.derivative_weight else forcing

    def on_panels(self, curve: Curve, solution: RenewalSolution, kinks: np.ndarray) -> Panels:
        """A curve that lives as long as the solution does."""
        shift, forcing, scale = solution.operator.shift, solution.forcings[-1], self.measure.scale
        end = min(scale * 2.0**FARTHEST_OCTAVE, 600 / abs(shift) if shift else math.inf)
        return tabulated(curve, scale, min(end, forcing.edges[-1]) if shift < self.decay else end, kinks)

    def delayed(self, solutions: Sequence[RenewalSolution], omega: Panels | None, kinks: np.ndarray) -> Curve:
        """Ng's (1), E[e^{−δV}(φ∗p + ω)(u + cV)] for the first wait V: its last Taylor coefficient."""
        first = self.lundberg.process.first_wait
        assert first is not None
        after = [self.on_panels(f.smeared(self.measure.survival), f, kinks) for f in solutions]
        if omega is not None:
            after[0] = after[0] + omega
        if first.rational is not None and len(after) == 1:
            return self.ahead(first.rational)(lambda rate: translate(after[0], rate))[0]
        if decay_rate(after[0]) < 0 and -decay_rate(after[0]) * self.premium >= self.delta + abscissa(first):
            raise DivergenceError
        law: Measure = first.measure.scaled(self.premium)
        parts = [
            averaged_ahead(part * (self.premium**-k / math.factorial(k)), law, self.delta / self.premium, k, kinks)
            for k, part in enumerate(after[::-1])
        ]

        def total(u: np.ndarray) -> Estimate:
            values, errors = np.sum([part(u) for part in parts], axis=0)
            return values, errors

        return total

    def ahead(self, wait: RationalFunction) -> TranslationSum:
        """f ↦ E[e^{−δV} f(· + cV)]."""
        poles = [(self.delta - estimate(pole)[0]) / self.premium for pole, count in wait.poles for _ in range(count)]
        return self._operator(wait, 1.0, np.array(poles)[:, None], np.full(len(poles), EPSILON))


def _numerator(function: RationalFunction) -> np.ndarray:
    return np.array([real_estimate(c) for c in coefficients(function.top, XI)])
