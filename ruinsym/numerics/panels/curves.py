"""Functions on the half-line that are known point by point, and integrals of them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ruinsym.numerics.estimates import Curve, DivergenceError, Estimate, product
from ruinsym.numerics.panels.measure import Measure
from ruinsym.numerics.panels.meshing import approximate
from ruinsym.numerics.panels.panels import Panels
from ruinsym.numerics.panels.quadrature import integrate
from ruinsym.numerics.progress import tracked

_TOLERANCE = 1e-11
_BLOCK_INTERVALS = 1 << 13
_EXPONENTIAL = 40.0  # a larger change of the logarithm over the last octave is no power law
_FEW_KINKS = 16
_AROUND = 1 + np.outer([-1, 0, 1], 4.0 ** -np.arange(2, 7)).ravel()
FARTHEST_OCTAVE = 44


def with_limit(curve: Curve, end: tuple[float, float] = (0.0, 0.0)) -> Curve:
    """The curve with the value and the error `end` at infinity."""

    def extended(x: np.ndarray) -> Estimate:
        values, errors, near = np.full(x.size, end[0]), np.full(x.size, end[1]), np.isfinite(x)
        values[near], errors[near] = curve(x[near])
        return values, errors

    return extended


def last_octave(function: Panels) -> float:
    """The logarithm of what the function falls by over its last octave: infinite if it ends for good."""
    if not function.endless:
        return math.inf
    end = function.edges[-1]
    sizes = [np.abs(function(end * np.linspace(start, 1.1 * start, 16))[0]).max() for start in (0.4, 0.8)]
    return math.inf if not sizes[1] else math.log(max(sizes[0], 1e-320)) - math.log(sizes[1])


def decay_rate(function: Panels) -> float:
    """The exponential rate at which it decays in the end: 0 for a power law, and negative if it grows."""
    fall = last_octave(function)
    return 0.0 if abs(fall) < _EXPONENTIAL else fall / (0.4 * function.edges[-1])


def on_grid(curve: Curve, x: np.ndarray) -> Estimate:
    values, errors = curve(x.ravel())
    return values.reshape(x.shape), errors.reshape(x.shape)


def in_stretches(function: Callable[[np.ndarray], Estimate], edges: np.ndarray, scale: float, endless: bool) -> Panels:
    """Like `approximate`, for a function whose integral may lie far out: that excuses no error near 0."""
    stretch = np.floor(np.log2(np.maximum(edges[:-1] / scale, 1)) / 10)
    starts = np.append(np.flatnonzero(np.diff(stretch, prepend=-1)), len(stretch))
    parts = [approximate(function, edges[first : last + 1], scale) for first, last in itertools.pairwise(starts)]
    lows = np.concatenate([part.edges[:-1] for part in parts])
    series, errors = np.vstack([part.series for part in parts]), np.concatenate([part.errors for part in parts])
    return Panels(np.append(lows, edges[-1]), series, errors, endless)


def tabulated(curve: Curve, scale: float, end: float, kinks: Sequence[float] | np.ndarray = ()) -> Panels:
    """The curve on panels up to `end`, beyond which it goes on."""
    octaves = scale * 2.0 ** np.arange(-4, math.log2(end / scale))
    if 0 < len(kinks) <= _FEW_KINKS:  # errors peak there, and a panel keeps only its largest
        kinks = np.outer(np.union1d(kinks, np.add.outer(kinks, kinks)), _AROUND).ravel()
    edges = np.unique(np.concatenate([[0, end], octaves, kinks]))
    with np.errstate(all="ignore"):
        return in_stretches(lambda x: on_grid(curve, x), edges[edges <= end], scale, endless=True)


def row_integrals(
    integrand: Callable[[np.ndarray, np.ndarray], Estimate], cuts: Callable[[slice], np.ndarray], count: int
) -> Estimate:
    """For each of `count` rows, the integral of integrand(row, y) from the least of its cuts to the greatest."""
    values, errors = np.zeros(count), np.zeros(count)
    size = max(1, _BLOCK_INTERVALS // cuts(slice(0, 1)).shape[1]) if count else 1
    for start in tracked(range(0, count, size), "integrals"):
        block = slice(start, start + size)
        edges = np.sort(cuts(block), axis=1)
        rows, place = np.nonzero(np.diff(edges, axis=1) > 0)
        values[block], errors[block] = integrate(
            lambda row, y, start=start: integrand(start + row, y),  # type: ignore[misc]
            rows,
            edges[rows, place],
            edges[rows, place + 1],
            len(edges),
            _TOLERANCE,
        )
    return values, errors


def convolved(
    curve: Curve,
    other: Curve,
    x: np.ndarray,
    reach: np.ndarray,
    argument: tuple[np.ndarray, int],
    scale: float,
    kinks: np.ndarray,
) -> Estimate:
    """The integrals of curve(x - a) other(start + sense a) over a in [0, reach], where `argument` is (start, sense).

    Both functions are smooth between `kinks`, and change at `scale` near the ends of the range.
    """
    start, sense = argument
    steps = scale * 4.0 ** np.arange(-1, math.log(max(reach.max(initial=0) / scale, 1), 4))

    def cuts(block: slice) -> np.ndarray:
        top = reach[block, None]
        parts = [
            0 * top,
            top,
            steps + 0 * top,
            top - steps,
            x[block, None] - kinks,
            sense * (kinks - start[block, None]),
        ]
        return np.clip(np.hstack(parts), 0, top)

    def integrand(row: np.ndarray, a: np.ndarray) -> Estimate:
        return product(on_grid(curve, np.maximum(x[row] - a, 0)), on_grid(other, np.maximum(start[row] + sense * a, 0)))

    return row_integrals(integrand, cuts, len(x))


def averaged_ahead(function: Panels, law: Measure, decay: float, power: int, kinks: np.ndarray) -> Curve:
    """x -> E[V^power exp(-decay V) function(x + V)], for V of the given law."""
    masses = law.masses * law.positions**power * np.exp(-decay * law.positions)
    weight = None
    if law.density is not None:
        weight = law.density.tilted(-decay)
        weight = weight.times(lambda v: v**power) if power else weight
        shares = np.abs(weight.series[:, 0]) * weight.widths
        shares *= np.maximum(1, np.abs(function(weight.edges[:-1])[0]) / (function.sizes[0] or 1.0))
        reach = weight.edges[np.flatnonzero(shares > 1e-18 * shares.sum())[-1] + 1]
        if is_cut := reach > function.edges[-1] / 2 and weight.endless:
            reach = function.edges[-1] / 2
        mesh = np.append(weight.edges[weight.edges < reach], reach)
        # What an octave at the end, and the one before, add to the integral.
        ends = reach * np.array([0.5, 1 - 1e-9])
        heights = np.abs(weight(ends)[0]) * ends
        before, last = heights * np.abs(function(ends)[0])
        if is_cut and last > 0.99 * before > 0:
            raise DivergenceError
        rest = 64 * heights[1] if is_cut else float(shares[weight.edges[:-1] >= reach].sum())

    def curve(x: np.ndarray) -> Estimate:
        values, errors = np.zeros(x.size), np.zeros(x.size)
        size = max(1, (1 << 18) // max(len(masses), 1))
        for start in range(0, x.size if len(masses) else 0, size):
            found = function(x[start : start + size, None] + law.positions)
            values[start : start + size], errors[start : start + size] = (part @ masses for part in found)
        if weight is None:
            return values, errors
        smooth, smooth_errors = row_integrals(
            lambda row, v: product(weight(v), function(x[row] + v)),
            lambda block: np.clip(np.hstack([mesh + 0 * x[block, None], kinks - x[block, None]]), 0, reach),
            x.size,
        )
        far = rest * sum(map(np.abs, function(x + reach)))
        return values + smooth, errors + smooth_errors + far

    return curve


def with_errors(function: Panels, errors: Callable[[np.ndarray], np.ndarray]) -> Panels:
    return replace(function, errors=function.errors + errors(function.nodes[:, 0]))


def for_each_value(solve: Callable[[float], Curve], x: np.ndarray, keys: np.ndarray) -> Estimate:
    """A function of two arguments from one curve for each distinct value of the second."""
    values, errors, order = np.empty(x.size), np.empty(x.size), np.argsort(keys)
    for places in tracked(np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if x.size else [], "solutions"):
        values[places], errors[places] = solve(float(keys[places[0]]))(x[places])
    return values, errors
