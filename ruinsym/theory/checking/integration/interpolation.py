"""A costly function on [0, ∞), interpolated wherever it is asked for often, with the error of doing so."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ruinsym.algebra.graph import Node
from ruinsym.algebra.special import OpaqueFunction, opaque_functions_in
from ruinsym.algebra.variables import U
from ruinsym.numerics.kernels.evaluator import Evaluator

DEGREE = 16
NODES = -np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE) * (1 - 2.0**-42)  # pulled in, to stay clear of a jump
SERIES = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE))
"""The matrix that turns values at the NODES into Chebyshev coefficients."""
_TOLERANCE, _MOST_HALVINGS, _MOST_VALUES = 1e-10, 22, 3000
_LEBESGUE = 3.0  # how much interpolation can magnify the errors of the values
Tile = tuple[float, float]


class _Request(NamedTuple):
    """A tile, and the positions from `first` up to `last` of the sorted points that lie in it."""

    tile: Tile
    first: int
    last: int


class _TileSeries(NamedTuple):
    series: np.ndarray
    error: float


class Tiles:
    """A graph in U, as Chebyshev series on tiles that are fitted when they are needed.

    The first tiles are [0, `scale`] and the octaves above it. One whose series has not converged is halved, until too
    many values have been computed.
    """

    def __init__(self, function: Node, scale: float) -> None:
        self._evaluator, self._scale = Evaluator(function, [U]), scale
        # Following a rough function far beyond its own accuracy would cost much and tell nothing.
        self.target = max((special.target for special in opaque_functions_in(function)), default=OpaqueFunction.target)
        self.tolerance = _TOLERANCE if self.target <= OpaqueFunction.target else self.target[0] / 4
        self._spent = 0
        self._fits: dict[Tile, _TileSeries | None] = {}  # None for a tile that has been halved
        self._singles: dict[float, np.ndarray] = {}

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Return values and errors, as two rows."""
        if U not in self._evaluator.node.free:
            return np.repeat(self._direct(np.zeros(1)), len(points), axis=1)
        ordered, back = np.unique(points, return_inverse=True)
        found, is_fitted = np.empty((2, len(ordered))), np.zeros(len(ordered), bool)
        requests = self._by_octaves(ordered)
        for halvings in range(_MOST_HALVINGS + 1):
            self._fit_busy_tiles(requests, is_last=halvings == _MOST_HALVINGS)
            halves = []
            for (low, high), first, last in requests:
                if (low, high) not in self._fits or first == last:
                    continue
                fit, middle = self._fits[low, high], (low + high) / 2
                if fit is None:
                    cut = first + int(np.searchsorted(ordered[first:last], middle))
                    halves += [_Request((low, middle), first, cut), _Request((middle, high), cut, last)]
                else:
                    found[0, first:last] = chebyshev.chebval(
                        (ordered[first:last] - middle) / (high - middle), fit.series
                    )
                    found[1, first:last], is_fitted[first:last] = fit.error, True
            requests = halves
        if not is_fitted.all():
            found[:, ~is_fitted] = self._singly(ordered[~is_fitted].tolist())
        return found[:, back]

    def _direct(self, points: np.ndarray) -> np.ndarray:
        self._spent += len(points)
        return np.array(self._evaluator([points], len(points), True, True))

    def _singly(self, points: list[float]) -> np.ndarray:
        """Return values at points that are too few for a fit. They are kept, as other integrals have the same nodes."""
        new = [point for point in points if point not in self._singles]
        if new:
            self._singles.update(zip(new, self._direct(np.array(new)).T, strict=True))
        return np.array([self._singles[point] for point in points]).T

    def _by_octaves(self, ordered: np.ndarray) -> list[_Request]:
        """Return the first tiles that cover the points."""
        logarithms = np.log2(np.maximum(ordered / self._scale, 1.0))
        octaves = np.unique(np.ceil(np.where(ordered > self._scale, logarithms + 1e-12, 0.0)))
        tops, bottoms = self._scale * 2.0**octaves, self._scale * 2.0 ** np.maximum(octaves - 1, 0)
        edges = np.unique(np.concatenate([[0], tops, bottoms]))
        starts = [0, *np.searchsorted(ordered, edges[1:-1], "right"), len(ordered)]
        return [_Request((edges[k], edges[k + 1]), starts[k], starts[k + 1]) for k in range(len(edges) - 1)]

    def _fit_busy_tiles(self, requests: list[_Request], is_last: bool) -> None:
        """Fit the new tiles that hold more points than a fit takes. Once the values are spent, any point is enough."""
        is_spent = self._spent > _MOST_VALUES
        fewest = 0 if is_spent else DEGREE
        tiles = [tile for tile, first, last in requests if tile not in self._fits and last - first > fewest]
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
            is_halved = is_rough and not is_last and not is_spent
            self._fits[tile] = None if is_halved else _TileSeries(series[k], 4 * tails[k] + _LEBESGUE * noise[k])
