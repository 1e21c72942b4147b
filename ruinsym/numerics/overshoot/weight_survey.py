"""What a few values reveal about a weight w(x, y) that can only be called: its jumps, growth, rounding and peak."""

import math
from collections.abc import Callable

import numpy as np

from ruinsym.numerics.estimates import EPSILON, Estimate
from ruinsym.numerics.panels.meshing import approximate

Weight = Callable[[np.ndarray, np.ndarray], np.ndarray]

_MOST_PLACES = 8
_MOST_DETAILS = 3
_LOWEST_OCTAVE = 48
_CLOSE_STEPS = 1 + 1.0123e-5 * np.arange(14)
_LARGEST_NOISE = 1e-4  # as a share of the weight; more than this is a jump
_TOWARDS_ZERO = 16.0 ** -np.arange(32)


def rough_places(section: Callable[[np.ndarray, float], np.ndarray], scale: float) -> list[float]:
    """Close bounds on both sides of each jump or kink of section(z, other) in z that does not move with `other`."""
    edges, found = np.append(0.0, scale * 2.0 ** np.arange(-_LOWEST_OCTAVE, 8.1, 0.25)), []
    for other in (0.37 * scale, 2.9 * scale):

        def sample(z: np.ndarray, other: float = other) -> Estimate:
            values = np.nan_to_num(section(z, other), posinf=0, neginf=0).astype(float)
            return values, 1e-12 * np.abs(values)

        with np.errstate(all="ignore"):
            panels = approximate(sample, edges, scale)
        widths = np.pad(panels.widths / panels.edges[1:], 1, constant_values=1)
        dips = np.flatnonzero(
            (widths[1:-1] < 1e-5) & (widths[1:-1] < 0.75 * widths[:-2]) & (widths[1:-1] < 1.5 * widths[2:])
        )
        found.append([(panels.edges[k], panels.edges[min(k + 2, len(panels.widths))]) for k in dips.tolist()])
    lasting = [pair for pair in found[0] if any(abs(pair[0] / low - 1) < 1e-4 for low, _ in found[1])]
    return [float(z) for pair in lasting for z in pair] if len(lasting) <= _MOST_PLACES else []


def small_details(section: Callable[[np.ndarray, float], np.ndarray], scale: float) -> list[float]:
    """Points around each bump or bend of section(z, other) far below `scale`, where the nodes of a rule are sparse."""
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
    """The rate of a function that grows exponentially, or faster, up to where it overflows; else 0."""
    points = scale * 2.0 ** np.arange(-8, 200, 0.125)
    with np.errstate(all="ignore"):
        logs = np.log(np.abs(function(points)))
    overflow = np.flatnonzero(~(logs < 690))
    if not overflow.size or overflow[0] < 17 or not logs[overflow[0] - 1] > 100:
        return 0.0
    places = overflow[0] - np.array([17, 9, 1])
    earlier, later = np.diff(logs[places]) / np.diff(points[places])
    return 0.0 if not later > 0.95 * earlier else math.inf if later > 1.05 * earlier else float(later)


def rounding_noise(weight: Weight, x: np.ndarray, scale: float) -> np.ndarray:
    """The absolute error of the weight at each x, where it loses digits, as log(1 + y) does for a small y; else 0.

    Over very short steps, nothing of a smooth function is left in its sixth differences but the rounding.
    """
    values = weight(*np.broadcast_arrays(x[:, None, None] * _CLOSE_STEPS, scale * np.outer([0.37, 1.13], _CLOSE_STEPS)))
    values = np.asarray(values, float)
    noise, sizes = np.abs(np.diff(values, 6)).max(axis=2) / 8, np.abs(values).max(axis=2)
    is_noise = (noise > 64 * EPSILON * sizes) & (noise < _LARGEST_NOISE * sizes)
    return np.where(is_noise.all(axis=1), noise.max(axis=1), 0.0)


def hidden_places(weight: Weight, x: np.ndarray, top: float) -> np.ndarray:
    """For each x, two values of y up to `top` that no rule would find if they lay far below it.

    One is in the octave that holds most of the weight. The other is the lowest at which the weight changes faster
    than on either side, as 1 - exp(-y) does near 1.
    """
    y = top * _TOWARDS_ZERO
    values = np.nan_to_num(weight(*np.broadcast_arrays(x[:, None], y)).astype(float), posinf=0, neginf=0)
    heights, changes = np.abs(values) * y, np.abs(np.diff(values)) * y[1:]
    peaks = (np.diff(changes) > 0) & (changes[:, 1:] > EPSILON * heights.max(axis=1, keepdims=True))
    return np.column_stack([y[np.argmax(heights, axis=1)], np.where(peaks, y[2:], top).min(axis=1)])
