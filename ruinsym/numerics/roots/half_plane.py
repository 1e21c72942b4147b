"""All roots of one equation Π(1 − z/p) = f(z) in the right half-plane, where the poles p lie too.

Aberth's iteration follows the roots from the poles as f is switched on. Each root, or tight cluster, is then confirmed
by the argument principle on a circle of its own, so with the count known none is missing or found twice. The error of
a simple root is what is left of the equation there, with its noise, over the slope. That of an m-fold root goes as the
m-th root of this. Where the noise of f hides the winding on some circle, the search fails with ZerosNotFoundError.

`half_plane_batch` solves thousands of such equations at once, but gives up on multiple roots.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors

# The strengths by which f is switched on. Where one schedule fails, the next and finer one is tried.
_SCHEDULES = ((0.5,), (0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97), tuple(1 - np.geomspace(0.999, 1e-4, 60)))
_TOLERANCE_ON_THE_WAY = 1e-3
_MOST_ITERATIONS = 120
_CLUSTER_WIDTH = 1e-5  # relative; closer roots are confirmed together
_POINTS_A_TURN = 32  # of a circle, for each root inside it
_CIRCLE = np.exp(2j * np.pi * (np.arange(_POINTS_A_TURN) + 0.5) / _POINTS_A_TURN)


class ZerosNotFoundError(ArithmeticError):
    """The zeros that must exist could not all be told apart and confirmed."""


class Balance(NamedTuple):
    """The equation Π(1 − z/poles) = f(z), where `factor` gives f with its errors.

    All poles lie in the right half-plane. There f is analytic and grows more slowly than the product, and on the
    imaginary axis it is no larger. By Rouché's theorem the equation has as many roots there as there are poles.
    """

    poles: np.ndarray
    factor: Callable[[np.ndarray], ValuesAndErrors]

    def difference(self, z: np.ndarray, strength: float = 1.0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the value, the slope and the error of the product minus `strength` times f."""
        product, product_slope = _product(self.poles, z)
        step = 1e-7j * z.real  # parallel to the axis, so it stays in the half-plane
        values, errors = self.factor(np.append(z, z + step))
        factor, moved = values.reshape(2, -1)
        rounding = EPSILON * (2 * np.abs(z * product_slope) + (2 + len(self.poles)) * np.abs(product))
        slope = product_slope - strength * (moved - factor) / step
        return product - strength * factor, slope, rounding + errors[: len(z)]


def half_plane_zeros(balance: Balance, nearest: float, nearest_error: float) -> ValuesAndErrors:
    """Return all roots with their errors, by increasing real part, given the real one that is `nearest` to the axis."""
    if len(balance.poles) == 1:
        return np.array([nearest], complex), np.array([nearest_error])
    for schedule in _SCHEDULES:
        with np.errstate(all="ignore"):
            roots = _near_poles(balance, schedule[0])
            for strength in schedule:
                roots = _aberth(balance, roots, np.empty(0), strength, _TOLERANCE_ON_THE_WAY)
            others = np.delete(roots, np.argmin(np.abs(roots - nearest)))
            roots = np.append(nearest, _aberth(balance, others, np.array([nearest]), 1.0, EPSILON))
            errors = _confirm(balance, roots)
        if errors is not None:
            is_borne_out = errors[0] < 1e-10 * nearest or nearest == 0
            errors[0] = nearest_error if is_borne_out else max(errors[0], nearest_error)
            return _in_conjugate_pairs(roots, errors)
    raise ZerosNotFoundError


def _product(poles: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return Π(1 − z/poles) and its slope."""
    value, slope = np.ones(z.shape, complex), np.zeros(z.shape, complex)
    for pole in poles:
        value, slope = value * ((pole - z) / pole), slope * ((pole - z) / pole) - value / pole
    return value, slope


def _near_poles(balance: Balance, strength: float) -> np.ndarray:
    """Return starting points: m on a small circle around each m-fold pole, where the roots lie if f is weak."""
    poles, counts = np.unique(balance.poles, return_counts=True)
    sizes = np.abs(strength * balance.factor(poles)[0])
    starts = []
    for pole, count, size in zip(poles, counts, sizes, strict=True):
        others = abs(_product(balance.poles[balance.poles != pole], np.array(pole))[0])
        radius = np.clip(abs(pole) * (size / others) ** (1 / count), 1e-9 * pole.real, 0.9 * pole.real)
        # The small turn lets a conjugate pair leave the real axis.
        starts.append(pole - radius * np.exp(2j * np.pi * (np.arange(count) + 0.07) / count))
    return np.concatenate(starts)


def _aberth(balance: Balance, roots: np.ndarray, fixed: np.ndarray, strength: float, tolerance: float) -> np.ndarray:
    """Return the roots improved by Newton's steps, in which they repel each other and the known roots `fixed`."""
    roots, moving = roots.copy(), np.arange(len(roots))
    for _ in range(_MOST_ITERATIONS):
        z = roots[moving]
        value, slope, noise = balance.difference(z, strength)
        gaps = z[:, None] - np.append(roots, fixed)
        repulsion = np.divide(1, gaps, out=np.zeros_like(gaps), where=gaps != 0).sum(axis=1)
        step = np.nan_to_num(value / (slope - value * repulsion))
        # No step goes more than most of the way to the axis, beyond which f may not exist.
        step *= np.minimum(1, np.abs(z) / np.maximum(np.abs(step), 1e-300))
        step *= np.minimum(1, 0.8 * z.real / np.maximum(step.real, 1e-300))
        roots[moving] = z - step
        moving = moving[(np.abs(step) > tolerance * np.abs(z)) & (np.abs(value) > noise / 8)]
        if not moving.size:
            break
    return roots


def clusters(roots: np.ndarray, closeness: float) -> list[np.ndarray]:
    """Return the indices of each group of roots that is linked by gaps below `closeness` times the real part."""
    linked = np.abs(roots[:, None] - roots) <= closeness * np.minimum(roots.real[:, None], roots.real)
    labels = np.arange(len(roots))
    while True:
        least_linked = np.where(linked, labels, len(roots)).min(axis=1)
        if np.array_equal(labels, least_linked):
            return [np.flatnonzero(labels == label) for label in np.unique(labels)]
        labels = least_linked


def _confirm(balance: Balance, roots: np.ndarray) -> np.ndarray | None:
    """Return the error of each root; None unless the circle of each cluster winds as often as it has members."""
    if not np.all(np.isfinite(roots) & (roots.real >= 0)):
        return None
    value, slope, noise = balance.difference(np.where(roots == 0, balance.poles[0], roots))
    misfit = np.abs(value) + noise
    errors = np.nan_to_num(2 * misfit / np.abs(slope), nan=np.inf) + EPSILON * np.abs(roots)
    for group in clusters(roots, _CLUSTER_WIDTH):
        if group.tolist() == [0]:  # the real root was given, and may lie on the axis
            continue
        centre = roots[group].mean()
        room = min(np.abs(np.delete(roots, group) - centre).min(initial=np.inf), centre.real)
        around, _, around_noise = balance.difference(centre + room / 4 * _circle(len(group)))
        if not _winds(around, around_noise, len(group)):
            return None
        # Near an m-fold root the function grows as the m-th power of the distance.
        spread = room / 2 * (misfit[group].max() / np.abs(around).min()) ** (1 / len(group))
        errors[group] = np.minimum(errors[group], spread + np.abs(roots[group] - centre).max() + EPSILON * abs(centre))
        if errors[group].max() > room / 16:
            return None
    return errors


def _circle(turns: int) -> np.ndarray:
    """Return enough points on the unit circle to follow so many turns of a function."""
    count = _POINTS_A_TURN * turns
    return _CIRCLE if turns == 1 else np.exp(2j * np.pi * np.arange(count) / count)


def _winds(values: np.ndarray, noise: np.ndarray, turns: int) -> bool:
    """Return whether values along a circle go around 0 so many times, clear of their noise and in short steps."""
    angles = np.angle(np.roll(values, -1) / values)
    if np.any(np.abs(values) <= noise) or np.abs(angles).max() > 2:
        return False
    return round(angles.sum() / math.tau) == turns


def _in_conjugate_pairs(roots: np.ndarray, errors: np.ndarray) -> ValuesAndErrors:
    """Return the roots sorted, and made exactly real or exactly conjugate."""
    real = np.abs(roots.imag) <= errors
    upper = ~real & (roots.imag > 0)
    if real.sum() + 2 * upper.sum() != len(roots):
        raise ZerosNotFoundError
    roots = np.concatenate([roots[real].real, roots[upper].conj(), roots[upper]])
    errors = np.concatenate([errors[real], errors[upper], errors[upper]])
    order = np.lexsort((roots.imag, roots.real))
    return roots[order], errors[order]
