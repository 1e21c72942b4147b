"""The scale function W for any claims, as the bounded function e^{−ρu}·W(u) and its first two derivatives."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ruinsym.numerics.estimates import Curve, Estimate
from ruinsym.numerics.inversion.renewal import RenewalSolution
from ruinsym.numerics.inversion.renewal_limits import limit
from ruinsym.numerics.kernels.graph_functions import real_estimate
from ruinsym.numerics.panels.curves import with_limit
from ruinsym.numerics.panels.panels import Panels
from ruinsym.numerics.roots.finder import float_root
from ruinsym.theory.solvers.computed import ComputedValues
from ruinsym.theory.solvers.renewal_equation import NumericalRenewalEquation


def scale_values(ladder: NumericalRenewalEquation) -> ComputedValues:
    """The equation of the renewal measure, tilted by −ρ and integrated."""
    lundberg, rate = ladder.lundberg, ladder.rho
    lead, error, is_unbounded = real_estimate(lundberg.lead), float_root(lundberg.rho[0])[1], all(lundberg.zeros)
    shrink = 1 / (1 + rate * ladder.derivative_weight)
    kernel, derivative_weight = ladder.kernels[0].tilted(-rate) * shrink, ladder.derivative_weight * shrink
    operator = replace(
        ladder.operator(0.0),
        kernel=kernel.with_relative_error(error / rate if rate else 0),
        derivative_weight=derivative_weight,
    )
    level, (gap, gap_error) = (derivative_weight or 1) / lead, operator.gap
    flat = RenewalSolution(operator, [Panels.constant(level, 1e300)])
    ceiling = (math.inf, 0.0) if is_unbounded else (level / gap, level * gap_error / gap**2)

    def damped(curve: Curve) -> Curve:
        def scaled(u: np.ndarray) -> Estimate:
            (values, errors), factor = curve(u), np.exp(-rate * u) / lead
            return values * factor, (errors + np.abs(values) * u * error) * factor

        return scaled

    def bend(u: np.ndarray) -> Estimate:
        (slope, slope_error), (value, value_error) = ladder.resolvent.slope(u), ladder.resolvent(u)
        return slope - rate * value, slope_error + rate * value_error

    def slope() -> ComputedValues:
        end, end_error = limit(ladder.resolvent, True) if is_unbounded else (0.0, 0.0)
        first = with_limit(
            damped(ladder.with_smearing_error(ladder.resolvent, None, False)), (end / lead, end_error / lead)
        )
        second = ComputedValues(with_limit(damped(bend)), rate=ladder.decay + rate)
        return ComputedValues(first, lambda: second, second.rate)

    return ComputedValues(with_limit(ladder.with_smearing_error(flat, ladder.measure.survival * level), ceiling), slope)
