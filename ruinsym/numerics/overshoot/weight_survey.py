"""What a few values reveal about a weight w(x, y) that can only be called: its jumps, growth, rounding and peak.

These are hints for where to cut an integral, and each may miss what lies between its points. A section is the weight
as a function of one of its arguments, z, and of a fixed value of the other.
"""

import math
from collections.abc import Callable

import numpy as np

from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors
from ruinsym.numerics.panels.meshing import approximate

Weight = Callable[[np.ndarray, np.ndarray], np.ndarray]
Section = Callable[[np.ndarray, float], np.ndarray]

_MOST_PLACES = 8
_MOST_DETAILS = 3
_LOWEST_OCTAVE = 48
_CLOSE_STEPS = 1 + 1.0123e-5 * np.arange(14)
_LARGEST_NOISE = 1e-4  # as a share of the weight; more than this is a jump
_TOWARDS_ZERO = 16.0 ** -np.arange(32)


def rough_places(section: Section, scale: float) -> list[float]:
    """Return close bounds on both sides of each jump or kink of a section that does not move with the other argument.

    If there are many, none is returned.
    """
    first, second = (
        _around_short_panels(section, 0.37 * scale, scale),
        _around_short_panels(section, 2.9 * scale, scale),
    )
    lasting = [(low, high) for low, high in first if any(abs(low / other - 1) < 1e-4 for other, _ in second)]
    return [float(z) for pair in lasting for z in pair] if len(lasting) <= _MOST_PLACES else []


def _around_short_panels(section: Section, other: float, scale: float) -> list[tuple[float, float]]:
    """Return a bracket of each place at which a mesh for the section has to close in."""

    def sample(z: np.ndarray) -> ValuesAndErrors:
        values = np.nan_to_num(section(z, other), posinf=0, neginf=0).astype(float)
        return values, 1e-12 * np.abs(values)

    edges = np.append(0.0, scale * 2.0 ** np.arange(-_LOWEST_OCTAVE, 8.1, 0.25))
    with np.errstate(all="ignore"):
        panels = approximate(sample, edges, scale)
    padded = np.pad(panels.widths / panels.edges[1:], 1, constant_values=1)
    before, widths, after = padded[:-2], padded[1:-1], padded[2:]
    dips = np.flatnonzero((widths < 1e-5) & (widths < 0.75 * before) & (widths < 1.5 * after))
    return [(panels.edges[k], panels.edges[min(k + 2, len(widths))]) for k in dips.tolist()]


def small_details(section: Section, scale: float) -> list[float]:
    """Return points around each bump or bend of a section far below `scale`, where the nodes of a rule are sparse."""
    octaves = scale * 2.0 ** np.arange(-_LOWEST_OCTAVE, -2)
    with np.errstate(all="ignore"):
        z = np.outer(octaves, 2.0 ** (np.arange(68) / 64))
        values = np.nan_to_num(section(z, 0.37 * scale).astype(float), posinf=0, neginf=0)
        bends = np.abs(np.diff(values, 4)).max(axis=1) * octaves
        rounding = 64 * EPSILON * np.abs(values).max(axis=1) * octaves
    peaks = 1 + np.flatnonzero((bends[1:-1] > np.maximum(bends[:-2], bends[2:])) & (bends > rounding)[1:-1])
    largest = peaks[np.argsort(bends[peaks])[-_MOST_DETAILS:]]
    return np.outer(octaves[largest], [0.5, 1, 2, 4]).ravel().tolist()


def growth_rate(function: Callable[[np.ndarray], np.ndarray], scale: float) -> float:
    """Return the rate of a function that grows exponentially up to where it overflows: inf if faster, 0 if slower."""
    points = scale * 2.0 ** np.arange(-8, 200, 0.125)
    with np.errstate(all="ignore"):
        logs = np.log(np.abs(function(points)))
    overflow = np.flatnonzero(~(logs < 690))
    if not overflow.size or overflow[0] < 17 or not logs[overflow[0] - 1] > 100:
        return 0.0
    places = overflow[0] - np.array([17, 9, 1])  # the ends of the last two octaves
    earlier, later = np.diff(logs[places]) / np.diff(points[places])
    if not later > 0.95 * earlier:
        return 0.0
    return math.inf if later > 1.05 * earlier else float(later)


def rounding_noise(weight: Weight, x: np.ndarray, scale: float) -> np.ndarray:
    """Return the absolute error of the weight at each x, where it loses digits, as log(1 + y) does for small y; else 0.

    Over very short steps, nothing of a smooth function is left in its sixth differences but the rounding.
    """
    values = weight(*np.broadcast_arrays(x[:, None, None] * _CLOSE_STEPS, scale * np.outer([0.37, 1.13], _CLOSE_STEPS)))
    values = np.asarray(values, float)
    noise, sizes = np.abs(np.diff(values, 6)).max(axis=2) / 8, np.abs(values).max(axis=2)
    is_noise = (noise > 64 * EPSILON * sizes) & (noise < _LARGEST_NOISE * sizes)
    return np.where(is_noise.all(axis=1), noise.max(axis=1), 0.0)


def hidden_places(weight: Weight, x: np.ndarray, top: float) -> np.ndarray:
    """Return, for each x, two values of y up to `top` that no rule would find if they lay far below it.

    One is in the octave that holds most of the weight. The other is the lowest at which the weight changes faster
    than on either side, as 1 − exp(−y) does near 1.
    """
    y = top * _TOWARDS_ZERO
    values = np.nan_to_num(weight(*np.broadcast_arrays(x[:, None], y)).astype(float), posinf=0, neginf=0)
    heights, changes = np.abs(values) * y, np.abs(np.diff(values)) * y[1:]
    peaks = (np.diff(changes) > 0) & (changes[:, 1:] > EPSILON * heights.max(axis=1, keepdims=True))
    return np.column_stack([y[np.argmax(heights, axis=1)], np.where(peaks, y[2:], top).min(axis=1)])
