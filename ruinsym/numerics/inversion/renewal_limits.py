"""The solution f of a renewal equation far out: its limit, its leading term and its transform.

The symbols are those of `renewal`: d·f′ + f − g∗f = h. The equation is proper if the kernel g has mass 1, and then the
key renewal theorem gives the limit. Otherwise f ends as h does, over the mass that g lacks. How h ends is judged from
its last octave, so a change that comes later than its panels reach is not seen.
"""

from __future__ import annotations

import math

import numpy as np

from ruinsym.numerics.estimates import EPSILON, Curve, ValuesAndErrors
from ruinsym.numerics.inversion.renewal import RenewalSolution
from ruinsym.numerics.panels.curves import decay_rate, last_octave
from ruinsym.numerics.panels.panels import Panels
from ruinsym.numerics.panels.transform import transform

_LEVEL = 1e-3  # a smaller change of the logarithm over an octave counts as none


def _real_transform(function: Panels, z: float) -> tuple[float, float]:
    """Return the Laplace transform at a real point, and its error."""
    value, error = transform(function, z)
    return float(value.real), float(error)


def residue(solution: RenewalSolution, rate: float, rate_error: float) -> tuple[float, float]:
    """Return the limit of exp(rate·x)·f(x) and its error, where that tilt makes the kernel proper.

    It is the tilted integral of the forcing over the tilted mean of the kernel. It is NaN if both are infinite.
    """
    operator, forcing = solution.operator, solution.forcings[-1]
    if rate and decay_rate(forcing) <= rate and not decay_rate(forcing) >= decay_rate(operator.kernel) * (1 - _LEVEL):
        return math.inf, 0.0  # the forcing outlasts both the tilt and the kernel
    top, top_error = _real_transform(forcing, -rate)
    mean, mean_error = _real_transform(operator.kernel.times(lambda x: x), -rate)
    if math.isinf(top) and math.isinf(mean):
        return math.nan, math.inf
    if math.isinf(top) or math.isinf(mean):
        return _sign(forcing) * top / mean, 0.0
    value = (top + operator.derivative_weight * solution.starts[0]) / (mean + operator.derivative_weight)
    error = (top_error + abs(value) * mean_error) / (mean + operator.derivative_weight)
    # The logarithm of the mean changes with the rate at this slope.
    spread = _real_transform(operator.kernel.times(lambda x: x * x), -rate)[0] / mean if rate else 0.0
    return value, error + 4 * abs(value) * spread * rate_error


def _sign(function: Panels) -> float:
    """Return the sign that the function has far out."""
    return math.copysign(1.0, float(function(0.8 * function.edges[-1])[0]))


def limit(solution: RenewalSolution, is_proper: bool) -> tuple[float, float]:
    """Return the value at infinity, and its error."""
    forcing = solution.forcings[-1]
    if is_proper:
        return (math.inf, 0.0) if solution.couplings else residue(solution, 0.0, 0.0)
    fall = last_octave(forcing)
    if fall > _LEVEL:
        return 0.0, 0.0
    if fall < -_LEVEL:
        return _sign(forcing) * math.inf, 0.0
    value = float(forcing(0.8 * forcing.edges[-1])[0]) / solution.operator.gap[0]
    return value, abs(value) * (64 * abs(fall) + 1e-9)


def far_out(curve: Curve, solution: RenewalSolution, is_proper: bool, factor: float = 1.0) -> Curve:
    """Return `factor` times a curve that ends as the solution does: at infinity, and beyond the forcing's panels."""
    forcing = solution.forcings[-1]
    end = forcing.edges[-1]

    def extended(x: np.ndarray) -> ValuesAndErrors:
        values, errors, near = np.empty(x.size), np.empty(x.size), np.isfinite(x)
        values[near], errors[near] = curve(x[near])
        beyond = near & (x >= end)
        if forcing.endless and beyond.any():  # there the forcing was taken to be 0
            lost = math.inf if last_octave(forcing) < _LEVEL else float(forcing.sizes[-1])
            errors[beyond] += lost * (x[beyond] / solution.operator.scale if is_proper else 1e3)
        if not near.all():
            values[~near], errors[~near] = limit(solution, is_proper)
        return factor * values, factor * errors

    return extended


def solution_transform(solution: RenewalSolution, is_proper: bool, z: np.ndarray) -> ValuesAndErrors:
    """Return the Laplace transform of the solution of a single equation, at real points."""
    operator = solution.operator
    (top, top_error), (kernel, kernel_error) = transform(solution.forcings[0], z), transform(operator.kernel, z)
    bottom = np.where(is_proper & (z == 0), 0.0, 1 + operator.derivative_weight * z - kernel.real)
    values = (top.real + operator.derivative_weight * solution.starts[0]) / bottom
    errors = (top_error + np.abs(values) * (kernel_error + 2 * EPSILON)) / np.abs(bottom)
    return values, np.where(np.isinf(values), 0.0, errors)
