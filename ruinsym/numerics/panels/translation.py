"""The translation operator (T_r f)(x) = the integral of exp(−r·s)·f(x + s) over s > 0, on panels.

The result solves y′ = r·y − f from the right. Each panel takes one step of the discontinuous Galerkin method, which
is stable however large r is, and adds positive terms only when f is positive. Panels are split until the result has
converged on each. Its error is the truncation there, plus the errors of f carried along in the same way.

The tail of an endless f is continued as a power law. If that makes the integral infinite, DivergenceError is raised.
"""

import numpy as np

from ruinsym.numerics.estimates import EPSILON, DivergenceError
from ruinsym.numerics.panels.panels import EXPONENT_SPAN, TERMS, Panels, truncation

_DEGREES = np.arange(TERMS)
_AT_LEFT = (-1.0) ** _DEGREES
_INFLOW = _DEGREES + 0.5
# Minus the derivative on [-1, 1] in the Legendre basis, with the value at the right end imposed weakly.
_GAP = _DEGREES[None, :] - _DEGREES[:, None]
_STEP = _INFLOW[:, None] * np.where((_GAP > 0) & (_GAP % 2 == 1), -1, 1)
_TOLERANCE = 2e-14
_MOST_ROUNDS = 60
_MOST_PANELS = 40_000


def translate(function: Panels, rate: complex, atoms: tuple[np.ndarray, np.ndarray] | None = None) -> Panels:
    """Return T_rate of `function`, to which `atoms` (positions, masses) adds point masses that sit on its edges.

    The real part of `rate` may be negative as long as the function decays faster.
    """
    rate = rate.real if rate.imag == 0 else rate
    last, last_error = remainder(function, rate)
    if rate.real < 0:
        function = function.split(-rate.real * function.widths / EXPONENT_SPAN)
    for _ in range(_MOST_ROUNDS):
        jumps = np.zeros(len(function.edges))
        if atoms is not None:
            jumps[np.searchsorted(function.edges, atoms[0])] = atoms[1]
        series = _sweep(function, rate, jumps[1:], last)
        sizes, misfit = np.abs(series).sum(axis=1), truncation(series)
        reach = function.widths if rate.real <= 0 else np.minimum(function.widths, 1 / rate.real)
        inherited = function.errors * reach
        rough = _needs_splitting(function, sizes, misfit, inherited)
        if not rough.any() or len(sizes) > _MOST_PANELS:
            break
        function = function.split(np.where(rough, np.clip(abs(rate) * function.widths / EXPONENT_SPAN, 2, 8), 1))
    decay = np.exp(-rate.real * function.widths)
    carried = _backwards(inherited + misfit * decay * EPSILON, decay, last_error)
    errors = (inherited + carried) * np.maximum(decay, 1) + misfit + 4 * EPSILON * sizes
    return Panels(function.edges, series, errors, function.endless)


def _needs_splitting(function: Panels, sizes: np.ndarray, misfit: np.ndarray, inherited: np.ndarray) -> np.ndarray:
    """Return the panels on which the result's misfit exceeds the tolerance and the errors `inherited` from f."""
    later = np.maximum.accumulate(sizes[::-1])[::-1]
    rough = misfit > _TOLERANCE * np.maximum(sizes, later / 100) + 4 * inherited
    rough &= function.widths > 256 * np.spacing(function.edges[1:])
    if function.endless:
        # The extrapolated value at the far end starts a boundary layer of no interest.
        rough[-1] = False
    return rough


def _sweep(function: Panels, rate: complex, jumps: np.ndarray, last: complex) -> np.ndarray:
    """Return the series of T_rate on each panel, given its `jumps` at the right edges and its `last` value.

    On a panel it is the sum of a part that f forces, and a free one in proportion to what flows in from the right.
    """
    halves = function.widths / 2
    sources = np.stack([function.series * halves[:, None], np.broadcast_to(_INFLOW, function.series.shape)], axis=2)
    if rate == 0:
        solved = np.linalg.inv(_STEP) @ sources
    else:
        solved = np.linalg.solve(_STEP + (rate * halves)[:, None, None] * np.eye(TERMS), sources)
    forced, free = solved[:, :, 0], solved[:, :, 1]
    factors = np.exp(-rate * function.widths)
    # Where the panel cannot hold the exponential, the step's own factor still cancels the step's own layer.
    factors = np.where(np.abs(rate * halves) <= EXPONENT_SPAN, factors, free @ _AT_LEFT)
    inflow = _backwards(forced @ _AT_LEFT + factors * jumps, factors, last) + jumps
    return forced + inflow[:, None] * free


def _backwards(terms: np.ndarray, factors: np.ndarray, last: complex) -> np.ndarray:
    """Return y[1:] for y[i] = terms[i] + factors[i]·y[i + 1], which ends in `last`."""
    values = [last]
    for term, factor in zip(terms[:0:-1].tolist(), factors[:0:-1].tolist(), strict=True):
        values.append(term + factor * values[-1])
    return np.array(values[::-1])


def remainder(function: Panels, rate: complex) -> tuple[complex, float]:
    """Return T_rate of the function at its last edge, and the error.

    The tail is continued as the power law of the last octave, and that of the octave before gives the error.
    """
    if not function.endless:
        return 0.0, 0.0
    end = function.edges[-1]
    values = function(np.nextafter(end, 0) / np.array([1, 2, 4]))[0]
    if np.any(values == 0):
        return 0.0, 0.0
    exponents = np.log2(np.abs(values[1:] / values[:-1]))
    slopes = rate * end + exponents - 1  # the powers at which x·exp(−rate·x)·f(x) falls
    if slopes[0].real <= 1e-9 and abs(slopes[0].imag) < 1:
        if exponents[0] > 1.2 * exponents[1] > 0:  # an exponential tail: the chord understates its slope
            return 0.0, float(1e3 * abs(values[0]) * end)
        raise DivergenceError
    value = (values[0] * (end / slopes[0])).item()
    drift, rounding = abs(slopes[0] - slopes[1]), 256 * EPSILON
    # A true drift, as that of x^−a·log x, goes on over all the octaves that the integral still covers.
    later_drift = max(drift - rounding, 0.0) * 16 / abs(slopes[0])
    return value, float(abs(value) * (drift + later_drift + rounding) / abs(slopes[0]))
