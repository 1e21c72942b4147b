"""The ladder heights of a random walk on the integers, and the sums over its paths that they give.

A step is a fixed `rise` less a draw k with the weight masses[k]. The first strict ascent is the height at which the
walk first stands above its start, and the first weak descent the depth at which it first stands at or below it.

All that is added is positive, so small values keep their relative accuracy. The heights come from an iteration that
slows down as the drift vanishes; its error is judged from how fast the changes fall.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ruinsym.numerics.lattices.number_types import Arithmetic

_MOST_ROUNDS = 20_000
_MOST_PRODUCTS = 5e10  # after so much work the iteration stops, with the error that it has


def look_ahead(arithmetic: Arithmetic, source: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Return the solution of f(n) = source(n) + Σ_{k≥1} heights(k)·f(n + k), where the source is 0 beyond its end."""
    return arithmetic.renew(source[::-1], heights)[::-1]


def ascending_heights(arithmetic: Arithmetic, masses: np.ndarray, rise: int, rise_name: str) -> tuple[np.ndarray, Any]:
    """Return the law of the first strict ascent, and a relative error that holds for each of its masses.

    The walk must not drift downwards. The laws of the first ascent and of the first weak descent each follow from
    the other, so they are found by turns. `rise_name` is what error messages call the rise.
    """
    steps = arithmetic.padded(masses, max(len(masses), rise + 2))
    steps[rise] = 0 * steps[rise]  # standing still changes no height, and would make 1 − descent[0] cancel
    steps = steps / steps.sum()
    up, down = steps[:rise][::-1], steps[rise:]
    heights = np.append(arithmetic.zeros(1), up / up.sum())
    changes = [math.inf]  # for each round, log₂ of the largest relative change in units of the last place
    smallest, noise = arithmetic.unit**16, 8 * math.sqrt(len(steps))
    for rounds in range(1, _MOST_ROUNDS):
        arithmetic.afford(max(rounds, 10) * rise * len(steps), f"{rise_name} is {rise}")
        descent = look_ahead(arithmetic, down, heights)[:rise]
        better = look_ahead(arithmetic, up, descent / (1 - descent[0]))
        better = arithmetic.array([0, *(better / better.sum())])
        change, heights = (abs(better - heights) / (better + smallest)).max(), better
        changes.append(_bits(change) + arithmetic.bits)
        if changes[-1] <= math.log2(noise) or rounds * rise * len(steps) > _MOST_PRODUCTS:
            break
    # The changes fall geometrically, so what is left is the last of them times the time that they take to halve.
    span = min(len(changes) - 2, max(len(changes) // 4, 1))
    halving = span / max(changes[-1 - span] - changes[-1], 1e-9) if span else 0.0
    return heights, (change + arithmetic.unit * noise) * (2 + 4 * halving)


def _bits(value: Any) -> float:
    """Return log₂ of a float or a ball, also outside the range of float64."""
    if not value > 0:
        return -1e9
    return math.log2(value) if isinstance(value, float) else float(value.log()) / math.log(2)


class LatticeWalk:
    """A walk that is stopped when it falls below the level `floor`.

    `ascent` holds the weights of the heights of its first strict ascent. `is_proper` says that the weights of its
    first weak descent, `descent`, sum to 1. `leaving` is 1 − descent[0], and every step is a multiple of `period`.
    """

    def __init__(
        self, arithmetic: Arithmetic, masses: np.ndarray, rise: int, floor: int, ascent: np.ndarray, is_proper: bool
    ) -> None:
        self.arithmetic, self.rise, self.floor, self.ascent, self.is_proper = arithmetic, rise, floor, ascent, is_proper
        self.masses = arithmetic.padded(masses, max(len(masses), rise + 1))
        self.descent = look_ahead(arithmetic, self.masses[rise:], ascent)
        self.leaving = self.descent[1:].sum() if is_proper else 1 - self.descent[0]
        if not self.leaving > 0:  # a walk that stands still never leaves, and nothing is asked of it above 0
            self.leaving = arithmetic.array([1])[0]
        self.period = max(int(np.gcd.reduce(np.flatnonzero(self.masses > 0) - rise)), 1)
        depths = np.arange(len(self.descent)).astype(self.descent.dtype)
        self.mean_descent = (self.descent * depths).sum()

    def renewed(self, source: np.ndarray, count: int) -> np.ndarray:
        """Return the first `count` values of the solution of f = f∗descent + source."""
        self.arithmetic.afford(count * min(len(self.descent), count), f"{count} steps of the recursion are needed")
        return self.arithmetic.renew(self.arithmetic.padded(source, count) / self.leaving, self.descent / self.leaving)

    def solve(self, source: np.ndarray, count: int) -> np.ndarray:
        """Return the sum of the source over the levels visited before stopping, for each start below `count`."""
        before_descent = look_ahead(self.arithmetic, source, self.ascent)
        return np.append(before_descent[: self.floor], self.renewed(before_descent[self.floor :], count - self.floor))

    def step(self, values: np.ndarray) -> np.ndarray:
        """Return the mean of the values after one step that does not stop the walk."""
        return one_step(self.arithmetic, values, self.masses, self.rise, self.floor)[: len(values)]


def one_step(arithmetic: Arithmetic, values: np.ndarray, masses: np.ndarray, rise: int, floor: int) -> np.ndarray:
    """Return Σ_k masses(k)·values(n + rise − k) for n = 0, 1, ..., where values below `floor` count as 0.

    The result is long enough to hold every n at which the sum is not 0.
    """
    alive = np.concatenate([arithmetic.zeros(floor), values[floor:], arithmetic.zeros(rise + 1)])
    return arithmetic.convolve(alive, masses)[rise:]
