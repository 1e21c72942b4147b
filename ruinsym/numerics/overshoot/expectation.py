"""The function x ↦ E[w(x, X − x); X > x] on panels, for a weight w and a random variable X.

`values` gives it at single points, and here it is meshed. If X has an endless tail, the function is followed until a
power law continues it well, and the doubt about that goes into the error of the last panel. DivergenceError says that
it has a pole that cannot be integrated. OutOfReachError says that it still grows, though ever more slowly, where
floats end.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ruinsym.numerics.estimates import DivergenceError, ValuesAndErrors
from ruinsym.numerics.overshoot.power_tail import OutOfReachError, PowerTail
from ruinsym.numerics.overshoot.values import UNDERFLOW, Boundary, OvershootValues
from ruinsym.numerics.overshoot.weight_survey import Weight
from ruinsym.numerics.panels.curves import FARTHEST_OCTAVE
from ruinsym.numerics.panels.measure import Measure
from ruinsym.numerics.panels.meshing import in_stretches
from ruinsym.numerics.panels.panels import Panels

_SMALLEST_TAIL = 1e-220  # leaves room for the integral over y before the density underflows
_LARGEST_WEIGHT = 1e250
_NEGLIGIBLE = 1e-30  # a weight that has fallen to this share of its early size is not followed further
_EARLY_OCTAVES = np.arange(-60, 1, 2)
_TAIL_TOLERANCE = 1e-13
_MEAN_TOLERANCE = 1e-10
_MANY_ATOMS, _SHARE_AMONG_MANY = 500, 1e-10


def expected_overshoot(
    measure: Measure,
    weight: Weight,
    boundaries: Sequence[Boundary] = (),
    kinks: Sequence[float] = (),
    discount: float = 0.0,
    label: str = "weight",
) -> Panels:
    """Return x ↦ E[weight(x, X − x); X > x], as far out as its integral against exp(−discount·x) needs it.

    The weight may be rough along `boundaries` and at x in `kinks`; roughness elsewhere is found by bisection, unless
    it is a window narrow enough to fall between the nodes. `label` names the work in reports of progress.
    """
    density, scale = measure.density, measure.scale
    mesh = np.empty(0) if density is None else density.edges[density.edges > scale / 16]
    values = OvershootValues(measure, weight, boundaries, label)
    with np.errstate(all="ignore"):
        early = scale * 2.0**_EARLY_OCTAVES * 0.93
        early_mass = float(np.max(np.abs(values(early)[0]) * early))
        values.negligible = _NEGLIGIBLE * early_mass / scale
        breaks = _breaks(measure, boundaries, kinks)
        if density is not None and density.endless:
            end, doubt = _end_of_tail(values, _farthest(measure, mesh, weight), discount, early_mass)
            found = _with_tail(values, mesh, breaks, end)
            errors = np.append(found.errors[:-1], found.errors[-1] + doubt / found.widths[-1])
            found = replace(found, errors=errors)
        else:
            end = max(measure.positions.max(initial=0), mesh.max(initial=0))
            found = in_stretches(
                values, _edges(end, mesh, breaks), scale, endless=False, share=_tolerated_share(measure)
            )
    if _has_pole(found, scale):
        raise DivergenceError
    return found


def _tolerated_share(measure: Measure) -> float:
    """Return the share of the integral by which one panel may be off.

    A weight such as √y makes the expectation singular below each atom, and each value is a sum over all of them. So the
    more atoms there are, the less closely each is followed. What is left shows in the errors.
    """
    return _SHARE_AMONG_MANY * min(len(measure.positions) / _MANY_ATOMS, 1.0) ** 4


def _breaks(measure: Measure, boundaries: Sequence[Boundary], kinks: Sequence[float]) -> np.ndarray:
    """Return the x at which the expectation may be rough, as where a boundary meets an atom, a kink or y = 0."""
    corners = np.concatenate([[0], measure.positions, measure.kinks])
    at_corners = [(corners - intercept) / (1 + slope) for slope, intercept in boundaries]
    at_axis = [-intercept / slope for slope, intercept in boundaries if slope]
    return np.concatenate([corners, kinks, *at_corners, at_axis])


def _edges(end: float, *points: np.ndarray) -> np.ndarray:
    """Return `end` and all the points between 0 and it, sorted."""
    edges = np.unique(np.concatenate([[end], *points]))
    return edges[(edges >= 0) & (edges <= end)]


def _farthest(measure: Measure, mesh: np.ndarray, weight: Weight) -> float:
    """Return the x up to which the tail of the law does not underflow, and the weight does not overflow."""
    scale, end = measure.scale, mesh[measure.survival_at(mesh)[0] > _SMALLEST_TAIL].max()
    if end > scale * 2.0**FARTHEST_OCTAVE:  # a heavy tail, in which y runs to many times x
        end = min(end, mesh[-1] / 256)
    y = scale * np.array([0.3, 1, 9])
    while end > 16 * scale and np.any(np.abs(weight(np.full(3, end), y)) > _LARGEST_WEIGHT):
        end *= 0.8
    return float(end)


def _end_of_tail(values: OvershootValues, farthest: float, discount: float, early_mass: float) -> tuple[float, float]:
    """Return the x beyond which a power law best continues the expectation, and the error of its integral from there.

    `early_mass` is about the integral of the expectation up to the scale of the law.
    """
    scale = values.measure.scale
    usual = min(farthest, scale * 2.0**FARTHEST_OCTAVE)
    if discount * usual > 100 and usual < farthest:  # the discount has made the rest negligible
        return usual, 0.0
    # Each octave up to the farthest is tried as the end, with the two before it.
    x = farthest * 2.0 ** np.arange(-max(math.ceil(math.log2(farthest / scale)), 2), 1) * (1 - 1e-9)
    heights, errors = values(x)
    heights, errors = heights * np.exp(-discount * x), errors * np.exp(-discount * x)
    tails = PowerTail.through(x[2:], heights[2:], heights[1:-1], heights[:-2])
    tolerance = _TAIL_TOLERANCE * (early_mass + np.abs(heights) @ x)
    rising = np.flatnonzero(tails.grows & (np.abs(tails.height) > tolerance))
    past_the_peak = x[2 + rising[-1]] if rising.size else 0.0
    candidates = np.flatnonzero((x[2:] > past_the_peak) & (x[2:] > 0.99 * usual))
    if not candidates.size:
        if tails.may_turn[-1]:
            raise OutOfReachError
        return usual, 0.0  # whoever integrates this finds that it diverges
    doubts = np.maximum(tails.error + (errors * x)[2:], tolerance)
    best = candidates[np.argmin(doubts[candidates])]
    end = float(x[2 + best])
    return end, float(tails.error[best]) * math.exp(min(discount * end, 700))


def _with_tail(values: OvershootValues, mesh: np.ndarray, breaks: np.ndarray, end: float) -> Panels:
    """Return the expectation as P(X > x) times the mean weight given X > x.

    That mean varies slowly, and so needs few integrals.
    """
    measure, scale = values.measure, values.measure.scale

    def conditional(x: np.ndarray) -> ValuesAndErrors:
        (found, errors), (survival, survival_errors) = values(x), measure.survival_at(x)
        return found / survival, (errors + np.abs(found) / survival * survival_errors) / survival

    octaves = scale * 2.0 ** np.arange(-4, math.log2(end / scale))
    mean = in_stretches(conditional, _edges(end, octaves, breaks), scale, endless=True, share=_tolerated_share(measure))
    return in_stretches(_from_mean(values, mean), _edges(end, mesh, mean.edges), scale, endless=True)


def _from_mean(values: OvershootValues, mean: Panels) -> Callable[[np.ndarray], ValuesAndErrors]:
    """Return the expectation as a function of arrays: from the mean weight, or directly where that is poor."""

    def expectation(x: np.ndarray) -> ValuesAndErrors:
        (means, mean_errors), survival = mean(x), values.measure.survival_at(x)[0]
        found, errors = means * survival, mean_errors * survival + UNDERFLOW
        # The panels of the mean are coarse wherever it is far larger further on, though the product may not be.
        poor = mean_errors > _MEAN_TOLERANCE * np.abs(means) + 64 * values.negligible
        if poor.any():
            poor[poor] = mean_errors[poor] > 64 * values.noise(x[poor])
            found[poor], errors[poor] = values(x[poor])
        return found, errors

    return expectation


def _has_pole(function: Panels, scale: float) -> bool:
    """Return whether a panel too narrow to cut holds a fair share of the integral up to it."""
    masses = np.abs(function.series[:, 0]) * function.widths
    narrow = function.widths < 1e-12 * np.maximum(function.edges[1:], 1e-6 * scale)
    near_zero = scale * 2.0 ** np.array([-66, -46])
    inner, outer = np.abs(function(near_zero)[0]) * near_zero
    if inner < 0.6 * outer:  # the octaves shrink towards 0, as those of x**-0.9 do, so their sum is finite
        narrow &= function.edges[1:] > near_zero[1]
    before = function.edges[:-1] <= function.edges[1:][narrow].max(initial=scale)
    return bool(masses[narrow].max(initial=0) > 1e-3 * masses[before].sum())
