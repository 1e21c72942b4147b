"""A weight that oscillates without end is cut off in the tail of the law, and the rest is bounded.

Oscillation is sought along three rays: in x, in y, and in both. What lies beyond the cut counts in full as error, with
no credit for cancellation. If even that bound is infinite, TooRoughError is raised.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ruinsym.numerics.estimates import DivergenceError
from ruinsym.numerics.overshoot.expectation import expected_overshoot
from ruinsym.numerics.overshoot.values import Boundary, TooRoughError
from ruinsym.numerics.overshoot.weight_survey import Weight
from ruinsym.numerics.panels.measure import Measure
from ruinsym.numerics.panels.panels import Panels
from ruinsym.numerics.panels.translation import remainder, translate

_MOST_TURNS = 400  # peaks and troughs that are followed
_ENDLESS_TURNS = 4 * _MOST_TURNS  # a weight with fewer is followed to its end
_STEPS_IN_OCTAVE = 1024
_LEAST_SWING = 1e-6  # as a share of the weight; smaller ones may be rounding
# The ways in which a value of X is split into x and y. Golden steps keep out of phase with any period.
_SHARES = np.concatenate([[1e-9], (np.arange(1, 32) * (math.sqrt(5) - 1) / 2) % 1, [1 - 1e-9]])


def overshoot_within_reach(
    measure: Measure,
    weight: Weight,
    boundaries: Sequence[Boundary],
    kinks: Sequence[float],
    discount: float,
    label: str,
) -> Panels:
    """Like `expected_overshoot`, but what lies beyond some hundreds of oscillations is only counted as an error."""
    density = measure.density
    if density is None or not density.endless:
        return expected_overshoot(measure, weight, boundaries, kinks, discount, label)
    last_x, last_y = _cut_offs(weight, measure.scale, density.edges[-1])
    if last_x == math.inf:
        return expected_overshoot(measure, weight, boundaries, kinks, discount, label)

    def cut_off(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.where((x < last_x) & (y < last_y), weight(x, y), 0.0)

    rest = _bound_beyond(measure, density, weight, last_x, discount)
    lines = [*boundaries, (0.0, last_y)] if last_y < math.inf else boundaries
    return expected_overshoot(measure, cut_off, lines, [*kinks, last_x], discount, label) + rest


def _cut_offs(weight: Weight, scale: float, end: float) -> tuple[float, float]:
    """Return the x and the y up to which the weight is followed. They are infinite if it needs no cut."""
    points = scale * 2.0 ** np.arange(-2, min(math.log2(end / scale), 24), 1 / _STEPS_IN_OCTAVE)
    other = np.full(points.shape, 0.37 * scale)
    with np.errstate(all="ignore"):
        rays = (weight(points, other), weight(other, points), weight(points, points))
        last_x, last_y, last_together = (_last_followed(points, values) for values in rays)
    if last_together < min(last_x, last_y) / 2:  # it quickens where both are large, as cos(xy) does
        last_y = last_together
    return min(last_x, last_y), last_y  # for a larger x the bound is as large as the value


def _last_followed(points: np.ndarray, values: np.ndarray) -> float:
    """Return the point by which the values have turned as often as can be followed; inf if they soon stop turning."""
    sizes, steps = np.maximum.accumulate(np.abs(values)), np.diff(values.astype(float))
    moves = np.flatnonzero(np.abs(steps) > _LEAST_SWING * sizes[1:])
    turns = moves[1:][np.diff(np.sign(steps[moves])) != 0]
    return float(points[turns[_MOST_TURNS]]) if len(turns) > _ENDLESS_TURNS else math.inf


def _bound_beyond(measure: Measure, density: Panels, weight: Weight, start: float, discount: float) -> Panels:
    """Return the function 0, with the error x ↦ E[|weight(x, X − x)|; X > max(x, start)]."""
    density = density.on(np.union1d(density.edges, [*measure.positions, min(start, density.edges[-1])]))
    totals, far = density.nodes[:, ::4, None], density.edges[:-1] >= start
    with np.errstate(all="ignore"):
        largest = np.abs(weight(totals * _SHARES, totals * (1 - _SHARES))).max(axis=(1, 2))
        heights = np.where(far, largest, 0.0)
    masses = measure.masses * np.append(heights, heights[-1])[np.searchsorted(density.edges, measure.positions)]
    weighted = replace(density, series=density.series * heights[:, None], errors=density.errors * heights)
    try:
        if not np.isfinite(heights).all():
            raise DivergenceError
        bound = translate(weighted, 0.0, (measure.positions, masses))
        errors = np.abs(bound.values).max(axis=1) + bound.errors
        errors[-1] += abs(remainder(bound, discount)[0]) / bound.widths[-1]
    except DivergenceError:  # only the oscillation could make it converge
        raise TooRoughError from None
    return Panels(bound.edges, 0 * bound.series, errors)
