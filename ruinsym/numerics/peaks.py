"""Where a function that is known with errors turns from negative to positive."""

from __future__ import annotations

import numpy as np

from ruinsym.numerics.estimates import Curve

_POINTS = 33
_ROUNDS = 10
_MOST_TURNS = 64


def upward_crossings(curve: Curve, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The crossings that the grid shows beyond doubt, and how far the function's errors let each one move."""
    values, errors = curve(grid)
    clear = np.abs(values) > errors
    points, signs = grid[clear], np.sign(values[clear])
    cells = np.flatnonzero(signs[:-1] < signs[1:])[:_MOST_TURNS]
    found = np.array([_narrowed(curve, points[cell], points[cell + 1]) for cell in cells]).reshape(-1, 2)
    return found[:, 0], found[:, 1]


def _narrowed(curve: Curve, low: float, high: float) -> tuple[float, float]:
    for _ in range(_ROUNDS):
        points = np.linspace(low, high, _POINTS)
        values, errors = curve(points)
        last = np.flatnonzero(values < -errors).max(initial=0)
        first = last + 1 + np.flatnonzero(values[last + 1 :] > errors[last + 1 :]).min(initial=_POINTS - last - 2)
        low, high = points[last], points[min(first, _POINTS - 1)]
    return (low + high) / 2, (high - low) / 2
