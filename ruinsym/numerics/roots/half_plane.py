"""Zeros of analytic functions: one on the real axis, and all those in the right half-plane."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ruinsym.numerics.estimates import EPSILON, Estimate

_SCHEDULES = ((0.5,), (0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97), tuple(1 - np.geomspace(0.999, 1e-4, 60)))
_CIRCLE = np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32)


class ZerosNotFoundError(ArithmeticError):
    """The zeros that must exist could not all be told apart and confirmed."""


class Balance(NamedTuple):
    """The equation prod(1 - z / poles) = f(z), where `factor` gives f with its errors.

    All poles lie in the right half-plane. There f is analytic and grows more slowly than the product, and on the
    imaginary axis it is no larger. By Rouché's theorem the equation has as many roots there as there are poles.
    """

    poles: np.ndarray
    factor: Callable[[np.ndarray], Estimate]

    def cleared(self, z: np.ndarray, strength: float = 1.0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The product minus `strength` times f: value, slope and error."""
        (bottom, bottom_slope), step = _product(self.poles, z), 1e-7j * z.real
        (factor, moved), (error, _) = (part.reshape(2, -1) for part in self.factor(np.append(z, z + step)))
        rounding = EPSILON * (2 * np.abs(z * bottom_slope) + (2 + len(self.poles)) * np.abs(bottom))
        return bottom - strength * factor, bottom_slope - strength * (moved - factor) / step, rounding + error


def _product(roots: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    value, slope = np.ones(z.shape, complex), np.zeros(z.shape, complex)
    for root in roots:
        value, slope = value * ((root - z) / root), slope * ((root - z) / root) - value / root
    return value, slope


def half_plane_zeros(balance: Balance, nearest: float, nearest_error: float) -> Estimate:
    """All roots with their errors, by increasing real part, given the real one that is `nearest` to the axis.

    Aberth's iteration follows them from the poles as f is switched on. Each root, or tight cluster, is then confirmed
    by the argument principle on a circle of its own, so with the count known none is missing or found twice.
    """
    if len(balance.poles) == 1:
        return np.array([nearest], complex), np.array([nearest_error])
    for schedule in _SCHEDULES:
        with np.errstate(all="ignore"):
            roots = _near_poles(balance, schedule[0])
            for strength in schedule:
                roots = _aberth(balance, roots, np.empty(0), strength, 1e-3)
            others = np.delete(roots, np.argmin(np.abs(roots - nearest)))
            roots = np.append(nearest, _aberth(balance, others, np.array([nearest]), 1.0, EPSILON))
            errors = _confirm(balance, roots)
        if errors is not None:
            errors[0] = nearest_error if errors[0] < 1e-10 * nearest or not nearest else max(errors[0], nearest_error)
            return _in_conjugate_pairs(roots, errors)
    raise ZerosNotFoundError


def _near_poles(balance: Balance, strength: float) -> np.ndarray:
    poles, counts = np.unique(balance.poles, return_counts=True)
    sizes = np.abs(strength * balance.factor(poles)[0])
    starts = []
    for pole, count, size in zip(poles, counts, sizes, strict=True):
        others = abs(_product(balance.poles[balance.poles != pole], np.array(pole))[0])
        radius = np.clip(abs(pole) * (size / others) ** (1 / count), 1e-9 * pole.real, 0.9 * pole.real)
        starts.append(pole - radius * np.exp(2j * np.pi * (np.arange(count) + 0.07) / count))
    return np.concatenate(starts)


def _aberth(balance: Balance, roots: np.ndarray, fixed: np.ndarray, strength: float, tolerance: float) -> np.ndarray:
    roots, moving = roots.copy(), np.arange(len(roots))
    for _ in range(120):
        z = roots[moving]
        value, slope, noise = balance.cleared(z, strength)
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
    """Index arrays of the groups that are linked by gaps below `closeness` times the real part."""
    linked = np.abs(roots[:, None] - roots) <= closeness * np.minimum(roots.real[:, None], roots.real)
    labels = np.arange(len(roots))
    while not np.array_equal(labels, merged := np.where(linked, labels, len(roots)).min(axis=1)):
        labels = merged
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def _confirm(balance: Balance, roots: np.ndarray) -> np.ndarray | None:
    """The error of each root, or None unless each cluster's circle winds as often as the cluster has members."""
    if not np.all(np.isfinite(roots) & (roots.real >= 0)):
        return None
    value, slope, noise = balance.cleared(np.where(roots == 0, balance.poles[0], roots))
    errors = np.nan_to_num(2 * (np.abs(value) + noise) / np.abs(slope), nan=np.inf) + EPSILON * np.abs(roots)
    for group in clusters(roots, 1e-5):
        if group.tolist() == [0]:
            continue
        centre = roots[group].mean()
        room = min(np.abs(np.delete(roots, group) - centre).min(initial=np.inf), centre.real)
        circle = np.exp(2j * np.pi * np.arange(32 * len(group)) / (32 * len(group))) if len(group) > 1 else _CIRCLE
        around, _, around_noise = balance.cleared(centre + room / 4 * circle)
        turns = np.angle(np.roll(around, -1) / around)
        if (
            np.any(np.abs(around) <= around_noise)
            or np.abs(turns).max() > 2
            or round(turns.sum() / math.tau) != len(group)
        ):
            return None
        # Near an m-fold root the function grows as the m-th power of the distance.
        spread = room / 2 * ((np.abs(value) + noise)[group].max() / np.abs(around).min()) ** (1 / len(group))
        errors[group] = np.minimum(errors[group], spread + np.abs(roots[group] - centre).max() + EPSILON * abs(centre))
        if errors[group].max() > room / 16:
            return None
    return errors


def _in_conjugate_pairs(roots: np.ndarray, errors: np.ndarray) -> Estimate:
    real = np.abs(roots.imag) <= errors
    upper = ~real & (roots.imag > 0)
    if real.sum() + 2 * upper.sum() != len(roots):
        raise ZerosNotFoundError
    roots = np.concatenate([roots[real].real, roots[upper].conj(), roots[upper]])
    errors = np.concatenate([errors[real], errors[upper], errors[upper]])
    order = np.lexsort((roots.imag, roots.real))
    return roots[order], errors[order]
