"""Curves, which are functions on the half-line that are known point by point: how they end, and integrals of them.

The integrals are adaptive (see `quadrature`). They are cut at the kinks that the caller names and near the ends of the
range; a narrow feature anywhere else may be missed. How a function ends is judged from its last octave alone.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ruinsym.numerics.arrays import blocks, groups
from ruinsym.numerics.estimates import Curve, DivergenceError, ValuesAndErrors, product
from ruinsym.numerics.panels.measure import Measure
from ruinsym.numerics.panels.meshing import in_stretches
from ruinsym.numerics.panels.panels import Panels
from ruinsym.numerics.panels.quadrature import integrate
from ruinsym.numerics.progress import tracked

_TOLERANCE = 1e-11
_BLOCK_INTERVALS, _BLOCK_OF_ATOMS = 1 << 13, 1 << 18
_EXPONENTIAL = 40.0  # a larger change of the logarithm over the last octave is no power law
_FEW_KINKS = 16
# Factors that close in on a kink from both sides.
_AROUND = 1 + np.outer([-1, 0, 1], 4.0 ** -np.arange(2, 7)).ravel()
FARTHEST_OCTAVE = 44
"""How many octaves beyond its scale a function with a power tail is usually followed."""


def with_limit(curve: Curve, end: tuple[float, float] = (0.0, 0.0)) -> Curve:
    """Return the curve with the value and the error `end` at infinity."""

    def extended(x: np.ndarray) -> ValuesAndErrors:
        values, errors, near = np.full(x.size, end[0]), np.full(x.size, end[1]), np.isfinite(x)
        values[near], errors[near] = curve(x[near])
        return values, errors

    return extended


def last_octave(function: Panels) -> float:
    """Return the logarithm of what the function falls by over its last octave: infinite if it ends for good."""
    if not function.endless:
        return math.inf
    end = function.edges[-1]
    # The largest of several values, since the function may oscillate.
    earlier, later = (np.abs(function(end * np.linspace(start, 1.1 * start, 16))[0]).max() for start in (0.4, 0.8))
    return math.log(max(earlier, 1e-320)) - math.log(later) if later else math.inf


def decay_rate(function: Panels) -> float:
    """Return the exponential rate at which the function decays in the end: 0 for a power law, negative for growth."""
    fall = last_octave(function)
    return 0.0 if abs(fall) < _EXPONENTIAL else fall / (0.4 * function.edges[-1])


def on_grid(curve: Curve, x: np.ndarray) -> ValuesAndErrors:
    """Return the values and errors of a curve at an array of any shape."""
    values, errors = curve(x.ravel())
    return values.reshape(x.shape), errors.reshape(x.shape)


def tabulated(curve: Curve, scale: float, end: float, kinks: Sequence[float] | np.ndarray = ()) -> Panels:
    """Return the curve on panels up to `end`, beyond which it goes on."""
    octaves = scale * 2.0 ** np.arange(-4, math.log2(end / scale))
    if 0 < len(kinks) <= _FEW_KINKS:  # errors peak there, and a panel keeps only its largest
        kinks = np.outer(np.union1d(kinks, np.add.outer(kinks, kinks)), _AROUND).ravel()
    edges = np.unique(np.concatenate([[0, end], octaves, kinks]))
    with np.errstate(all="ignore"):
        return in_stretches(lambda x: on_grid(curve, x), edges[edges <= end], scale, endless=True)


def row_integrals(
    integrand: Callable[[np.ndarray, np.ndarray], ValuesAndErrors], cuts: Callable[[slice], np.ndarray], count: int
) -> ValuesAndErrors:
    """Return, for each of `count` rows, the integral of integrand(row, y) from its least cut to its greatest.

    `cuts` gives a row of points, in any order, for each row in a slice.
    """

    def from_row(first: int, row: np.ndarray, y: np.ndarray) -> ValuesAndErrors:
        return integrand(first + row, y)

    values, errors = np.zeros(count), np.zeros(count)
    size = max(1, _BLOCK_INTERVALS // cuts(slice(0, 1)).shape[1]) if count else 1
    for start in tracked(range(0, count, size), "integrals"):
        block = slice(start, start + size)
        edges = np.sort(cuts(block), axis=1)
        rows, place = np.nonzero(np.diff(edges, axis=1) > 0)
        lows, highs = edges[rows, place], edges[rows, place + 1]
        values[block], errors[block] = integrate(partial(from_row, start), rows, lows, highs, len(edges), _TOLERANCE)
    return values, errors


def convolved(
    curve: Curve,
    other: Curve,
    x: np.ndarray,
    reach: np.ndarray,
    argument: tuple[np.ndarray, int],
    scale: float,
    kinks: np.ndarray,
) -> ValuesAndErrors:
    """Return, for each x, the integral of curve(x − a)·other(start + sense·a) over 0 < a < reach.

    `argument` is (start, sense), with a start for each x and the sense ±1. Both functions are smooth between `kinks`,
    and change at `scale` near the ends of the range.
    """
    start, sense = argument
    steps = scale * 4.0 ** np.arange(-1, math.log(max(reach.max(initial=0) / scale, 1), 4))

    def cuts(block: slice) -> np.ndarray:
        top = reach[block, None]
        near_ends = [0 * top, top, steps + 0 * top, top - steps]
        at_kinks = [x[block, None] - kinks, sense * (kinks - start[block, None])]
        return np.clip(np.hstack(near_ends + at_kinks), 0, top)

    def integrand(row: np.ndarray, a: np.ndarray) -> ValuesAndErrors:
        return product(on_grid(curve, np.maximum(x[row] - a, 0)), on_grid(other, np.maximum(start[row] + sense * a, 0)))

    return row_integrals(integrand, cuts, len(x))


def averaged_ahead(function: Panels, law: Measure, decay: float, power: int, kinks: np.ndarray) -> Curve:
    """Return the curve x ↦ E[V^power·exp(−decay·V)·function(x + V)], for V of the given law.

    The function is smooth between `kinks`.
    """
    masses = law.masses * law.positions**power * np.exp(-decay * law.positions)
    over_density = None
    if law.density is not None:
        weight = law.density.tilted(-decay)
        over_density = _integral_ahead(function, weight.times(lambda v: v**power) if power else weight, kinks)

    def curve(x: np.ndarray) -> ValuesAndErrors:
        values, errors = np.zeros(x.size), np.zeros(x.size)
        if len(masses):
            for block in blocks(np.arange(x.size), _BLOCK_OF_ATOMS // len(masses)):
                found, found_errors = function(x[block, None] + law.positions)
                values[block], errors[block] = found @ masses, found_errors @ masses
        if over_density is None:
            return values, errors
        smooth, smooth_errors = over_density(x)
        return values + smooth, errors + smooth_errors

    return curve


def _integral_ahead(function: Panels, weight: Panels, kinks: np.ndarray) -> Curve:
    """Return the curve x ↦ the integral of weight(v)·function(x + v) over v > 0."""
    reach, weight_beyond = _reach_of_weight(function, weight)
    mesh = np.append(weight.edges[weight.edges < reach], reach)

    def curve(x: np.ndarray) -> ValuesAndErrors:
        def integrand(row: np.ndarray, v: np.ndarray) -> ValuesAndErrors:
            return product(weight(v), function(x[row] + v))

        def cuts(block: slice) -> np.ndarray:
            return np.clip(np.hstack([mesh + 0 * x[block, None], kinks - x[block, None]]), 0, reach)

        values, errors = row_integrals(integrand, cuts, x.size)
        last, last_errors = function(x + reach)
        return values, errors + weight_beyond * (np.abs(last) + last_errors)

    return curve


def _reach_of_weight(function: Panels, weight: Panels) -> tuple[float, float]:
    """Return how far the integral of weight·function is taken, and an allowance for the weight beyond."""
    shares = np.abs(weight.series[:, 0]) * weight.widths
    shares *= np.maximum(1, np.abs(function(weight.edges[:-1])[0]) / (function.sizes[0] or 1.0))
    reach = weight.edges[np.flatnonzero(shares > 1e-18 * shares.sum())[-1] + 1]
    if not (weight.endless and reach > function.edges[-1] / 2):
        return reach, float(shares[weight.edges[:-1] >= reach].sum())
    # The function ends too soon. What the last two octaves add tells whether the integral converges.
    reach = function.edges[-1] / 2
    ends = reach * np.array([0.5, 1 - 1e-9])
    octave_weights = np.abs(weight(ends)[0]) * ends
    before, last = octave_weights * np.abs(function(ends)[0])
    if last > 0.99 * before > 0:
        raise DivergenceError
    return reach, 64 * octave_weights[1]


def with_errors(function: Panels, errors: Callable[[np.ndarray], np.ndarray]) -> Panels:
    """Return the function with further errors, which are taken at the start of each panel."""
    return replace(function, errors=function.errors + errors(function.nodes[:, 0]))


def for_each_value(solve: Callable[[float], Curve], x: np.ndarray, keys: np.ndarray) -> ValuesAndErrors:
    """Return a function of x and a key at flat arrays, from the curve that `solve` gives for each distinct key."""
    values, errors = np.empty(x.size), np.empty(x.size)
    for places in tracked(list(groups(keys)), "solutions"):
        values[places], errors[places] = solve(float(keys[places[0]]))(x[places])
    return values, errors
