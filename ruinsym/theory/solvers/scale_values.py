"""Values of the scale function W for any claims, as the bounded function e^{−ρu}·W(u) and its first two derivatives.

With L the leading coefficient of Lundberg's equation, the first derivative is e^{−ρu}/L times the renewal density of
the kernel g. So the function itself solves the renewal equation with the kernel e^{−ρy}·g(y) and a constant forcing.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ruinsym.numerics.estimates import Curve, ValuesAndErrors
from ruinsym.numerics.inversion.renewal import RenewalSolution
from ruinsym.numerics.inversion.renewal_limits import limit
from ruinsym.numerics.kernels.graph_functions import real_estimate
from ruinsym.numerics.panels.curves import with_limit
from ruinsym.numerics.panels.panels import Panels
from ruinsym.numerics.roots.finder import float_root
from ruinsym.theory.solvers.computed import ComputedValues
from ruinsym.theory.solvers.renewal_equation import NumericalRenewalEquation

_FOREVER = 1e300


def scale_values(renewal: NumericalRenewalEquation) -> ComputedValues:
    """Return the values of e^{−ρu}·W(u)."""
    lundberg, rho = renewal.lundberg, renewal.rho
    leading = real_estimate(lundberg.equation.leading_coefficient)
    _, rho_error = float_root(lundberg.rho[0])
    # Tilting turns the φ′/a + φ of a diffusion into φ′/a + (1 + ρ/a)·φ, which is scaled back.
    shrink = 1 / (1 + rho * renewal.derivative_weight)
    kernel = (renewal.kernels[0].tilted(-rho) * shrink).with_relative_error(rho_error / rho if rho else 0)
    derivative_weight = renewal.derivative_weight * shrink
    operator = replace(renewal.operator(0.0), kernel=kernel, derivative_weight=derivative_weight)
    level = (derivative_weight or 1) / leading
    solution = RenewalSolution(operator, [Panels.constant(level, _FOREVER)])
    gap, gap_error = operator.gap
    at_infinity = (math.inf, 0.0) if lundberg.zero_is_double else (level / gap, level * gap_error / gap**2)
    curve = renewal.with_smearing_error(solution, renewal.measure.survival * level)
    return ComputedValues(with_limit(curve, at_infinity), lambda: _slope_values(renewal, leading, rho_error))


def _slope_values(renewal: NumericalRenewalEquation, leading: float, rho_error: float) -> ComputedValues:
    """Return the values of the first derivative, which come with those of the second."""
    density, rho = renewal.resolvent, renewal.rho

    def damped(curve: Curve) -> Curve:
        def scaled(u: np.ndarray) -> ValuesAndErrors:
            values, errors = curve(u)
            factor = np.exp(-rho * u) / leading
            return values * factor, (errors + np.abs(values) * u * rho_error) * factor

        return scaled

    def undamped_second(u: np.ndarray) -> ValuesAndErrors:
        slopes, slope_errors = density.slope(u)
        values, errors = density(u)
        return slopes - rho * values, slope_errors + rho * errors

    end, end_error = limit(density, True) if renewal.lundberg.zero_is_double else (0.0, 0.0)
    first = damped(renewal.with_smearing_error(density, integrated=False))
    second = ComputedValues(with_limit(damped(undamped_second)), rate=renewal.decay + rho)
    return ComputedValues(with_limit(first, (end / leading, end_error / leading)), lambda: second, second.rate)
