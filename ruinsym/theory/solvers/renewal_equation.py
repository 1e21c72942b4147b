"""The defective renewal equation φ = φ∗g + h in floating point, for any claims and rational waits.

The kernel is g = Sp and the forcing h = Sω, where S is the product of the translation operators at the roots ρ_j. With
a diffusion the surplus first creeps down by an exponential depth of some rate a. That convolution is kept on the left,
so the equation is φ′/a + φ = φ∗g + h for g = Sp/a and h = Sω/a, and 1/a is the `derivative_weight`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ruinsym.algebra.exponentials.partial_fractions import RationalFunction
from ruinsym.algebra.graph import ZERO
from ruinsym.algebra.polynomials import coefficients
from ruinsym.algebra.variables import XI
from ruinsym.errors import NotOfferedError
from ruinsym.laws.forms.form import Form
from ruinsym.numerics.estimates import EPSILON, Curve, DivergenceError, ValuesAndErrors
from ruinsym.numerics.inversion.renewal import RenewalSolution
from ruinsym.numerics.inversion.renewal_operator import RenewalOperator
from ruinsym.numerics.kernels.graph_functions import estimate, real_estimate
from ruinsym.numerics.panels.curves import FARTHEST_OCTAVE, convolved, decay_rate, tabulated, with_errors
from ruinsym.numerics.panels.lagging import Lagged
from ruinsym.numerics.panels.measure import MOST_EXACT_ATOMS
from ruinsym.numerics.panels.panels import Panels
from ruinsym.numerics.panels.translation import translate
from ruinsym.numerics.panels.translation_sums import TranslationSum, series_polynomial, series_product
from ruinsym.numerics.roots.finder import float_root
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.solvers.omega import abscissa

_TOLERANCE, _TOLERANCE_WITH_ATOMS = 1e-11, 1e-8
_LAST_EXPONENT = 600  # e^{−600} is near the smallest float
_VAGUE_ROOT = 1e-4  # the relative error above which R serves as no more than a bound
_LEAST_SLOPE = 1e-6  # of Lundberg's equation at a root, relative to its terms, for the root to count as simple


class NumericalRenewalEquation:
    """The equation of a process with claims. Lists hold Taylor coefficients in −δ, up to `order`."""

    def __init__(self, lundberg: Lundberg, order: int = 0) -> None:
        process = lundberg.process
        self.lundberg, self.order = lundberg, order
        self.claims, self.measure, self.waits = process.claims, process.claims.measure, lundberg.equation.required_waits
        self.premium, self.delta = real_estimate(process.premium), real_estimate(lundberg.delta)
        self.diffusion = real_estimate(process.volatility**2 / 2)
        self._operators: dict[float, RenewalOperator] = {}  # one for each tilt that a forcing has asked for
        roots = [float_root(root) for root in lundberg.rho]
        self.rho = roots[0][0].real
        self.derivative_weight = 1 / (self.rho + self.premium / self.diffusion) if self.diffusion else 0.0
        self.look_ahead = self._look_ahead(roots)

    def _look_ahead(self, roots: list[tuple[complex, float]]) -> TranslationSum:
        """Return S, or S/a with a diffusion, given the roots on the right and their errors."""
        series, later_errors = zip(*(self._root_series(root) for root, _ in roots), strict=True)
        relative_errors = np.array([error / abs(root) if root else 0.0 for root, error in roots])
        gain = self.derivative_weight / self.diffusion if self.diffusion else 1.0
        operator = self._translations(self.waits, gain, np.array(series), relative_errors)
        return replace(operator, later_error=max(later_errors))

    def over_a_wait(self, wait: RationalFunction) -> TranslationSum:
        """Return the operator f ↦ E[e^{−δV}·f(u + cV)] for a wait V."""
        poles = [(self.delta - pole) / self.premium for pole in _poles(wait)]
        return self._translations(wait, 1.0, np.array(poles)[:, None], np.full(len(poles), EPSILON))

    def _translations(
        self, wait: RationalFunction, gain: float, poles: np.ndarray, errors: np.ndarray
    ) -> TranslationSum:
        """Return the operator gain·N(δ − cξ)/(c^n·Π(pole − ξ)), where a wait has the transform N/D of order n."""
        numerator = _numerator(wait)
        power_of_premium = np.arange(len(numerator)) - (0.0 if self.diffusion else float(wait.order))
        origin = np.pad([self.delta, -1.0], (0, self.order))[: poles.shape[1]] / self.premium  # δ/c as a series
        return TranslationSum(gain * numerator * self.premium**power_of_premium, origin, poles, errors)

    def _root_series(self, root: complex) -> tuple[np.ndarray, float]:
        """Return a root as a series, and the relative error of the terms after the first.

        Newton's iteration on Lundberg's equation, with the slope at the root, gains one term each time.
        """
        if not self.order:
            return np.array([root]), 0.0
        derivatives = [self.measure.transform(root, k) for k in range(self.order + 1)]
        if not np.isfinite([value for value, _ in derivatives]).all():
            raise DivergenceError
        claims = [complex(value) / math.factorial(k) for k, (value, _) in enumerate(derivatives)]
        poles, numerator = _poles(self.waits), _numerator(self.waits)
        one, variable = np.eye(self.order + 1, dtype=complex)[:2]

        def sides(delta: np.ndarray, change: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """Return D(z) and N(z)·p̂(ξ) as series, at ξ = root + change."""
            z = delta - series_polynomial([0, self.premium, self.diffusion], root * one + change)
            left = one
            for pole in poles:
                left = series_product(left, z - pole * one)
            return left, series_product(series_polynomial(numerator, z), series_polynomial(claims, change))

        left_slope, right_slope = (side[1] for side in sides(self.delta * one, variable))
        slope = left_slope - right_slope
        if not abs(slope) > _LEAST_SLOPE * abs(left_slope):
            raise NotOfferedError("moments of the time of ruin need simple roots, and a loading away from 0")
        change = 0 * one
        for _ in range(self.order):
            left, right = sides(self.delta * one - variable, change)
            change[1:] -= (left - right)[1:] / slope
        noise = max(float(error / abs(value)) for value, error in derivatives)
        return root * one + change, (noise * abs(right_slope) + EPSILON * len(poles) * abs(left_slope)) / abs(slope)

    @cached_property
    def kernels(self) -> list[Panels]:
        """The kernel g."""
        return self.drops(self.claims)

    def drops(self, law: Form) -> list[Panels]:
        """Return S applied to the density of a law, which is the density of the first drop by such a claim."""
        return self.look_ahead(lambda rate: law.measure.translated(rate) if rate else law.measure.survival)

    def drops_at_points(self, law: Form) -> Panels:
        """Return the first of `drops`, with the error that smearing many atoms leaves at single points."""
        density = self.kernels[0] if law is self.claims else self.drops(law)[0]
        return with_errors(density, lambda y: 2 * density.sizes.max() * law.measure.smearing_error(y))

    def forcings(self, omega: Panels) -> list[Panels]:
        """Return the forcing h for a source ω."""
        return self.look_ahead(partial(translate, omega))

    def after_creeping(self, function: Panels, at_zero: float) -> Curve:
        """Return the papers' g or h, given the one here. With a diffusion they include the depth of creeping."""
        return Lagged(function, self.derivative_weight, at_zero) if self.derivative_weight else function

    @cached_property
    def kinks(self) -> np.ndarray:
        """The points where the kernel is not smooth, with at most `MOST_EXACT_ATOMS` of the atoms."""
        atoms = self.measure.positions
        stride = max(math.ceil(len(atoms) / MOST_EXACT_ATOMS), 1)
        return np.union1d(self.measure.kinks, atoms[::stride])

    @cached_property
    def decay(self) -> float:
        """The rate at which the renewal density decays."""
        if self.claims.abscissa is ZERO:
            return 0.0
        if not self.lundberg.R:
            return abscissa(self.claims)
        root, error = float_root(self.lundberg.R[0])
        # A tilt beyond the true rate would make the solution vanish too soon.
        return root.real if error <= _VAGUE_ROOT * root.real else max(root.real - error, 0.0)

    def operator(self, tilt: float) -> RenewalOperator:
        """Return the solver for this kernel that works on e^{tilt·u}·φ(u)."""
        if tilt not in self._operators:
            tolerance = _TOLERANCE_WITH_ATOMS if self.measure.has_atoms else _TOLERANCE
            self._operators[tilt] = RenewalOperator(
                self.kernels[0], self.measure.scale, tolerance, tilt, self.derivative_weight, bool(np.any(self.kinks))
            )
        return self._operators[tilt]

    def solution(self, forcings: Sequence[Panels], at_zero: float = 0.0) -> RenewalSolution:
        """Return the solution for a forcing. With a diffusion it starts from the value `at_zero`."""
        tilt = min(self.decay, self.measure.largest_tilt, *map(decay_rate, forcings))
        rho = self.look_ahead.poles[0].real
        couplings = [(self.kernels[k], -rho[k] * self.derivative_weight) for k in range(1, len(forcings))]
        return RenewalSolution(self.operator(tilt), forcings, couplings, [at_zero])

    @cached_property
    def resolvent(self) -> RenewalSolution:
        """The density of the renewal measure. Without a diffusion that measure has a unit mass at 0 too."""
        if self.derivative_weight:
            return self.solution([Panels.constant(0.0, 1.0)], at_zero=1.0)
        return self.solution(self.kernels[:1])

    def renewed(
        self, forcing: Curve, u: np.ndarray, reach: np.ndarray, argument: tuple[np.ndarray, int]
    ) -> ValuesAndErrors:
        """Return the solution at each u for its own h(a) = forcing(start + sense·a), which is 0 beyond `reach`.

        `argument` is (start, sense). One renewal density serves all these forcings.
        """
        density = self.with_smearing_error(self.resolvent, integrated=False)
        values, errors = self.convolved(density, forcing, u, np.minimum(u, reach), argument)
        if self.derivative_weight:
            return values / self.derivative_weight, errors / self.derivative_weight
        start, sense = argument
        direct, direct_errors = forcing(np.maximum(start + sense * u, 0))
        is_within = u < reach
        return values + direct * is_within, errors + direct_errors * is_within

    def convolved(
        self, curve: Curve, other: Curve, u: np.ndarray, reach: np.ndarray, argument: tuple[np.ndarray, int]
    ) -> ValuesAndErrors:
        """Return the integrals of curve(u − a)·other(start + sense·a) over a in [0, reach]."""
        rates = [np.abs(self.look_ahead.poles).max(), 1 / self.measure.scale]
        if self.derivative_weight:
            rates.append(1 / self.derivative_weight)
        return convolved(curve, other, u, reach, argument, 1 / max(rates), self.kinks)

    def on_panels(self, curve: Curve, solution: RenewalSolution, kinks: np.ndarray) -> Panels:
        """Return a curve that decays as the solution does, tabulated as far as the solution is known."""
        tilt, scale = solution.operator.shift, self.measure.scale
        end = scale * 2.0**FARTHEST_OCTAVE
        if tilt:
            end = min(end, _LAST_EXPONENT / abs(tilt))
        if tilt < self.decay:  # the forcing sets the decay
            end = min(end, solution.forcings[-1].edges[-1])
        return tabulated(curve, scale, end, kinks)

    def with_smearing_error(self, curve: Curve, omega: Panels | None = None, integrated: bool = True) -> Curve:
        """Return a curve with the error from smearing very many atoms. It changes sign too often to add up."""
        measure = self.measure
        if len(measure.positions) <= MOST_EXACT_ATOMS:
            return curve
        height = 2 * max(kernel.sizes.max() for kernel in self.kernels)

        def widened(x: np.ndarray) -> ValuesAndErrors:
            values, errors = curve(x)
            penalty = 1.0 if omega is None else np.abs(omega(x)[0]) / np.maximum(measure.survival(x)[0], 1e-300)
            return values, errors + height * measure.smearing_error(x, integrated) * (penalty + np.abs(values))

        return widened


def _numerator(function: RationalFunction) -> np.ndarray:
    return np.array([real_estimate(coefficient) for coefficient in coefficients(function.top, XI)])


def _poles(function: RationalFunction) -> list[complex]:
    """Return the poles, each as often as its order says."""
    return [estimate(pole)[0] for pole, count in function.poles for _ in range(count)]
