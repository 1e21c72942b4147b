"""Mixtures of Erlang laws with mean 1 whose survival function is close to a given one.

The loss is the integral of S·log(S/F) − S + F, for the given S and the fitted F. As both integrate to 1, it is the
Kullback-Leibler divergence between the two equilibrium laws, which weighs the tail far more than a likelihood does.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ruinsym.late_imports import imported
from ruinsym.numerics.progress import tracked

_NODES = 500
_STARTS = 4
_WORTH_A_TERM = 0.99  # a further term must bring the loss below this share
_EXACT = 1e-20
_FLOOR = 1e-100
_LOG_RANGE = 60.0


class Terms(NamedTuple):
    weights: np.ndarray
    means: np.ndarray
    shapes: np.ndarray


def fit_survival(
    survival: Callable[[np.ndarray], np.ndarray], terms: int, highest_shape: int, generator: np.random.Generator
) -> Terms:
    """At most so many `terms`, added one at a time until three attempts have not helped. `survival` has mean 1."""
    problem, best = _Problem(survival, highest_shape), None
    for attempt in tracked(range(terms), "terms"):
        starts = [problem.start(best and best[1], generator) for _ in range(_STARTS if best else 1)]
        loss, found = min((problem.solved(start, highest_shape > 1, 40) for start in starts), key=lambda pair: pair[0])
        if highest_shape > 1:
            loss, found = problem.with_whole_shapes(found)
        loss, found = problem.solved(found, False, 100)
        if best is None or loss < _WORTH_A_TERM * best[0]:
            best = loss, found
        if best[0] < _EXACT or attempt > len(best[1].weights) + 1:
            break
    assert best is not None
    return best[1]


class _Problem:
    """The integral is a sum over the nodes `x`, and one more term for all that lies beyond them."""

    def __init__(self, survival: Callable[[np.ndarray], np.ndarray], highest_shape: int) -> None:
        ladder = 2.0 ** np.arange(-30, 36)
        tails = survival(ladder)
        first = max(ladder[ladder * (1 - tails) < 1e-6], default=ladder[0])
        last = 2 * max(ladder[ladder * tails > 1e-7], default=1.0)
        self.x = np.geomspace(min(first, 0.1), 4 * last, _NODES)
        tails, step = np.clip(survival(self.x), _FLOOR, 1), np.log(self.x[1] / self.x[0])
        self.end = self.x[-1] * np.exp(step / 2)
        power = max(np.log(tails[-2] / tails[-1]) / step, 1.001)
        beyond = self.end * tails[-1] * np.exp(-power * step / 2) / (power - 1)
        self.tails, self.widths = np.append(tails, max(beyond, _FLOOR)), np.append(self.x * step, 1)
        self.highest_shape = highest_shape

    def start(self, earlier: Terms | None, generator: np.random.Generator) -> Terms:
        """The earlier terms and a new one, drawn where they fit badly."""
        if earlier is None:
            return Terms(np.ones(1), np.ones(1), np.ones(1))
        misfit = np.abs(self._residuals(earlier, False)[0][:-1]) + _FLOOR
        mean = generator.choice(self.x, p=misfit / misfit.sum())
        weight, shape = 0.2 * np.interp(mean, self.x, self.tails[:-1]), self.highest_shape ** generator.random()
        return Terms(*(np.append(old, new) for old, new in zip(earlier, (weight + 1e-12, mean, shape), strict=True)))

    def with_whole_shapes(self, found: Terms) -> tuple[float, Terms]:
        """The shapes rounded to the nearest, down and up: whichever fits best."""
        options = {tuple(rounding(found.shapes.round(2))) for rounding in (np.round, np.floor, np.ceil)}
        fits = (self.solved(found._replace(shapes=np.array(shapes)), False, 20) for shapes in sorted(options))
        return min(fits, key=lambda pair: pair[0])

    def solved(self, start: Terms, with_shapes: bool, steps: int) -> tuple[float, Terms]:
        """By MINPACK, which takes no bounds: a shape is highest_shape^(sin² of an angle).

        The methods with bounds call LAPACK at each step, whose threads make such small problems slow on a busy machine.
        """
        least_squares = imported("scipy.optimize").least_squares
        count, span = len(start.weights), np.log(self.highest_shape)

        def terms(vector: np.ndarray) -> Terms:
            weights, means = np.exp(np.clip(vector[: 2 * count], -_LOG_RANGE, _LOG_RANGE)).reshape(2, count)
            weights /= weights.sum()
            shapes = np.exp(span * np.sin(vector[2 * count :]) ** 2) if with_shapes else start.shapes
            return Terms(weights, means / (weights @ means), shapes)

        def slopes(vector: np.ndarray) -> np.ndarray:
            chain = np.append(np.ones(2 * count), span * np.sin(2 * vector[2 * count :]))
            return self._residuals(terms(vector), with_shapes)[1] * chain

        angles = np.arcsin(np.clip(np.log(start.shapes) / span, 0.01, 0.99) ** 0.5) if with_shapes else []
        vector = np.concatenate([np.log(start.weights), np.log(start.means), angles])
        best = least_squares(
            lambda v: self._residuals(terms(v), False)[0],
            vector,
            slopes,
            method="lm",
            ftol=1e-6,
            xtol=1e-12,
            x_scale=1.0,
            max_nfev=steps,
        )
        return float(best.cost), terms(best.x)

    def _parts(self, means: np.ndarray, shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What each term gives at each node and beyond, and its slope in the logarithm of the term's mean."""
        gammaincc = imported("scipy.special").gammaincc
        gammaln = imported("scipy.special").gammaln
        z, last = self.x[:, None] * shapes / means, self.end * shapes / means
        tails = gammaincc(shapes, z) if self.highest_shape > 1 else np.exp(-z)
        far_mean = means * gammaincc(shapes + 1, last)
        beyond = np.maximum(far_mean - self.end * gammaincc(shapes, last), 0)
        return np.vstack([tails, beyond]), np.vstack([np.exp(shapes * np.log(z) - z - gammaln(shapes)), far_mean])

    def _residuals(self, terms: Terms, with_shapes: bool) -> tuple[np.ndarray, np.ndarray]:
        """Signed roots of the loss at each node, and their slopes in the logarithms of the weights, means and shapes.

        Each change is followed by the rescaling that keeps the mass and the mean at 1.
        """
        weights, means, shapes = terms
        parts, by_mean = self._parts(means, shapes)
        fitted, by_mean = parts @ weights + _FLOOR, weights * by_mean
        stretch = by_mean.sum(axis=1, keepdims=True)
        slopes = [weights * (parts - fitted[:, None] - stretch * (means - 1)), by_mean - stretch * weights * means]
        if with_shapes:
            slopes.append(weights * (self._parts(means, shapes * (1 + 1e-6))[0] - parts) * 1e6)
        gap = fitted - self.tails
        close = np.abs(gap) < 1e-4 * self.tails  # where the loss is a square, and its formula would cancel
        loss = np.where(close, gap**2 / self.tails, 2 * (gap - self.tails * np.log(fitted / self.tails)))
        root = np.copysign(np.sqrt(loss), gap)
        gain = np.where(close, self.tails**-0.5, gap / fitted / np.where(close, 1, root))
        return np.sqrt(self.widths) * root, (np.sqrt(self.widths) * gain)[:, None] * np.hstack(slopes)
