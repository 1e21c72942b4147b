"""A costly function on [0, ∞), interpolated wherever it is asked for often, with the error of doing so."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import chebyshev

from ruinsym.algebra.graph import Node
from ruinsym.algebra.special import OpaqueFunction, opaque_functions_in
from ruinsym.algebra.variables import U
from ruinsym.numerics.kernels.evaluator import Evaluator

DEGREE = 16
NODES = -np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE) * (1 - 2.0**-42)  # pulled in, to stay clear of a jump
SERIES = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE))
_TOLERANCE, _DEEPEST, _MOST_VALUES = 1e-10, 22, 3000
_LEBESGUE = 3.0
Tile = tuple[float, float]


class Tiles:
    """The first tiles are [0, `scale`] and the octaves above it. One whose Chebyshev series has not converged is
    halved, until too many values have been computed."""

    def __init__(self, function: Node, scale: float) -> None:
        self._evaluator, self._scale = Evaluator(function, [U]), scale
        # Following a rough function far beyond its own accuracy would cost much and tell nothing.
        self.target = max((special.target for special in opaque_functions_in(function)), default=OpaqueFunction.target)
        self.tolerance = _TOLERANCE if self.target <= OpaqueFunction.target else self.target[0] / 4
        self._spent = 0
        self._fits: dict[Tile, tuple[np.ndarray, float] | None] = {}

    def _direct(self, points: np.ndarray) -> np.ndarray:
        self._spent += len(points)
        return np.array(self._evaluator([points], len(points), True, True))

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Values and errors, as two rows."""
        if U not in self._evaluator.node.free:
            return np.repeat(self._direct(np.zeros(1)), len(points), axis=1)
        ordered, back = np.unique(points, return_inverse=True)
        found, alone = np.empty((2, len(ordered))), [np.empty(0, int)]
        octaves = np.unique(np.ceil(np.log2(np.maximum(ordered / self._scale, 1.0)) + 1e-12 * (ordered > self._scale)))
        edges = np.unique(
            np.concatenate([[0], self._scale * 2.0**octaves, self._scale * 2.0 ** np.maximum(octaves - 1, 0)])
        )
        starts = [0, *np.searchsorted(ordered, edges[1:-1], "right"), len(ordered)]
        pending = [((edges[k], edges[k + 1]), starts[k], starts[k + 1]) for k in range(len(edges) - 1)]
        for depth in range(_DEEPEST + 1):
            is_spent = self._spent > _MOST_VALUES
            wanted = [tile for tile, a, b in pending if tile not in self._fits and b - a > (0 if is_spent else DEGREE)]
            self._fit(wanted, is_spent or depth == _DEEPEST)
            halves = []
            for (low, high), a, b in pending:
                middle = (low + high) / 2
                if (low, high) not in self._fits:
                    alone.append(np.arange(a, b))
                elif (fit := self._fits[low, high]) is not None:
                    found[0, a:b] = chebyshev.chebval((ordered[a:b] - middle) / (high - middle), fit[0])
                    found[1, a:b] = fit[1]
                elif b > a:
                    cut = a + int(np.searchsorted(ordered[a:b], middle))
                    halves += [((low, middle), a, cut), ((middle, high), cut, b)]
            pending = halves
        rest = np.concatenate(alone)
        if len(rest):
            found[:, rest] = self._direct(ordered[rest])
        return found[:, back]

    def _fit(self, tiles: list[Tile], is_last: bool) -> None:
        if not tiles:
            return
        low, high = np.array(tiles).T[:, :, None]
        values, errors = self._direct(((low + high + (high - low) * NODES) / 2).ravel()).reshape(2, len(tiles), -1)
        series = values @ SERIES.T
        tails, noise = np.abs(series[:, -3:]).sum(axis=1), errors.max(axis=1)
        # Against the smallest value, so that a function that falls steeply keeps its relative accuracy.
        floor = np.maximum(np.abs(values).min(axis=1), 1e-4 * np.abs(values).max(axis=1))
        for k, tile in enumerate(tiles):
            is_rough = tails[k] > self.tolerance * floor[k] + 4 * errors[k].min() + 1e-300
            self._fits[tile] = None if is_rough and not is_last else (series[k], 4 * tails[k] + _LEBESGUE * noise[k])
