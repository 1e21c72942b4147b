"""Mixtures of Erlang laws with mean 1 whose survival function is close to a given one.

The loss is the integral of S·log(S/F) − S + F, for the given S and the fitted F. As both integrate to 1, it is the
Kullback-Leibler divergence between the two equilibrium laws, which weighs the tail far more than a likelihood does.

Terms are added one at a time, each from a few random starts, and all are fitted by least squares. That finds a local
minimum only. No error is estimated here: the caller compares the fit with what it stands for.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ruinsym.late_imports import imported
from ruinsym.numerics.progress import tracked

_NODES = 500
_STARTS = 4  # for each further term
_WORTH_A_TERM = 0.99  # a further term must bring the loss below this share
_EXACT = 1e-20  # a loss that cannot be bettered
_FLOOR = 1e-100  # keeps logarithms and quotients of survival functions finite
_LOG_RANGE = 60.0  # the limit of the logarithm of a weight or a mean
_TRIAL_STEPS, _ROUNDING_STEPS, _FINAL_STEPS = 40, 20, 100  # of least squares


class Terms(NamedTuple):
    """The weight, the mean and the shape of each Erlang law in a mixture."""

    weights: np.ndarray
    means: np.ndarray
    shapes: np.ndarray


class _Fit(NamedTuple):
    loss: float
    terms: Terms


def _best(fits: Iterable[_Fit]) -> _Fit:
    return min(fits, key=lambda fit: fit.loss)


def fit_survival(
    survival: Callable[[np.ndarray], np.ndarray], terms: int, highest_shape: int, generator: np.random.Generator
) -> Terms:
    """Return a mixture of at most so many `terms` that fits `survival`, whose mean must be 1.

    Terms are added until three attempts have not helped.
    """
    problem = _LeastSquares(survival, highest_shape)
    has_shapes = highest_shape > 1
    best: _Fit | None = None
    for attempt in tracked(range(terms), "terms"):
        if best is None:
            starts = [Terms(np.ones(1), np.ones(1), np.ones(1))]
        else:
            starts = [problem.with_new_term(best.terms, generator) for _ in range(_STARTS)]
        fit = _best(problem.solved(start, has_shapes, _TRIAL_STEPS) for start in starts)
        if has_shapes:
            fit = problem.with_whole_shapes(fit.terms)
        fit = problem.solved(fit.terms, False, _FINAL_STEPS)
        if best is None or fit.loss < _WORTH_A_TERM * best.loss:
            best = fit
        if best.loss < _EXACT or attempt > len(best.terms.weights) + 1:
            break
    assert best is not None
    return best.terms


class _LeastSquares:
    """The loss as a sum of squares: one for each of the nodes `x`, and one more for all that lies beyond `end`."""

    def __init__(self, survival: Callable[[np.ndarray], np.ndarray], highest_shape: int) -> None:
        self.highest_shape = highest_shape
        self.x = _nodes(survival)
        tails = np.clip(survival(self.x), _FLOOR, 1)
        step = np.log(self.x[1] / self.x[0])
        # Beyond the cell of the last node, the survival function is taken to go on as a power.
        self.end = self.x[-1] * np.exp(step / 2)
        power = max(np.log(tails[-2] / tails[-1]) / step, 1.001)
        beyond = self.end * tails[-1] * np.exp(-power * step / 2) / (power - 1)
        self.tails = np.append(tails, max(beyond, _FLOOR))
        self.widths = np.append(self.x * step, 1)

    def with_new_term(self, earlier: Terms, generator: np.random.Generator) -> Terms:
        """Return the earlier terms and a new one, whose mean is drawn where they fit badly."""
        misfit = np.abs(self._residuals(earlier, False)[0][:-1]) + _FLOOR
        mean = generator.choice(self.x, p=misfit / misfit.sum())
        weight = 0.2 * np.interp(mean, self.x, self.tails[:-1]) + 1e-12
        shape = self.highest_shape ** generator.random()
        return Terms(
            np.append(earlier.weights, weight), np.append(earlier.means, mean), np.append(earlier.shapes, shape)
        )

    def with_whole_shapes(self, found: Terms) -> _Fit:
        """Return the best fit with the shapes rounded: to the nearest, down or up."""
        options = {tuple(rounding(found.shapes.round(2))) for rounding in (np.round, np.floor, np.ceil)}
        starts = [found._replace(shapes=np.array(shapes)) for shapes in sorted(options)]
        return _best(self.solved(start, False, _ROUNDING_STEPS) for start in starts)

    def solved(self, start: Terms, with_shapes: bool, steps: int) -> _Fit:
        """Return the fit that so many `steps` reach from `start`. The shapes move only `with_shapes`.

        MINPACK takes no bounds, so the unknowns are the logarithms of the weights and of the means, and angles: a
        shape is highest_shape^(sin² of its angle). The methods with bounds call LAPACK at each step, whose threads
        make such small problems slow on a busy machine.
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
        return _Fit(float(best.cost), terms(best.x))

    def _parts(self, means: np.ndarray, shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return what each term gives at each node and beyond, and its slope in the logarithm of the term's mean."""
        gammaincc = imported("scipy.special").gammaincc
        gammaln = imported("scipy.special").gammaln
        z, last = self.x[:, None] * shapes / means, self.end * shapes / means
        tails = gammaincc(shapes, z) if self.highest_shape > 1 else np.exp(-z)
        far_mean = means * gammaincc(shapes + 1, last)
        beyond = np.maximum(far_mean - self.end * gammaincc(shapes, last), 0)
        return np.vstack([tails, beyond]), np.vstack([np.exp(shapes * np.log(z) - z - gammaln(shapes)), far_mean])

    def _residuals(self, terms: Terms, with_shapes: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the signed square roots of the loss at each node, and their slopes.

        The slopes are in the logarithms of the weights, the means and, if asked, the shapes. Each change is followed
        by the rescaling that keeps the mass and the mean at 1.
        """
        weights, means, shapes = terms
        parts, by_mean = self._parts(means, shapes)
        fitted = parts @ weights + _FLOOR
        by_mean = weights * by_mean
        stretch = by_mean.sum(axis=1, keepdims=True)
        slopes = [weights * (parts - fitted[:, None] - stretch * (means - 1)), by_mean - stretch * weights * means]
        if with_shapes:  # by a difference quotient
            slopes.append(weights * (self._parts(means, shapes * (1 + 1e-6))[0] - parts) * 1e6)
        gap = fitted - self.tails
        close = np.abs(gap) < 1e-4 * self.tails  # where the loss is a square, and its formula would cancel
        loss = np.where(close, gap**2 / self.tails, 2 * (gap - self.tails * np.log(fitted / self.tails)))
        root = np.copysign(np.sqrt(loss), gap)
        gain = np.where(close, self.tails**-0.5, gap / fitted / np.where(close, 1, root))
        return np.sqrt(self.widths) * root, (np.sqrt(self.widths) * gain)[:, None] * np.hstack(slopes)


def _nodes(survival: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Return points, even in the logarithm, that cover all the range that adds to the loss."""
    octaves = 2.0 ** np.arange(-30, 36)
    tails = survival(octaves)
    first = max(octaves[octaves * (1 - tails) < 1e-6], default=octaves[0])
    last = 2 * max(octaves[octaves * tails > 1e-7], default=1.0)
    return np.geomspace(min(first, 0.1), 4 * last, _NODES)
