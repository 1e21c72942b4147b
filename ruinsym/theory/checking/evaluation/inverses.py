"""Displayed inverse Laplace transforms, and coefficients of generating functions, both by Fourier sums.

The function that is sought is real, so its transform is needed in the upper half-plane only.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial.polynomial import polyval

from ruinsym.algebra.graph import Node, Symbol
from ruinsym.algebra.special import NotComputableError
from ruinsym.numerics.arrays import groups
from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors
from ruinsym.theory.checking.evaluation.operation import ERRATIC, BoundOperation, Effort, distinct_rows

_DAMPING = 8.5  # the series adds e^{−2·this} of later values, and magnifies errors of the transform by e^this
_PLAIN_TERMS, _AVERAGED_TERMS = 16, 40
_NEAREST_TO_ZERO = 1e-3  # in typical arguments; below it a function is taken to be constant
_COST_OF_A_TRANSFORM, _COST_OF_A_SERIES = 20, 2  # in values of an ordinary body
_ALIASING = 1e-12  # the radius of a circle to the power of its number of nodes
_FEWEST_NODES, _LAST_FEW = 32, 6


class InverseLaplace(BoundOperation):
    """The function with the body for a transform, which must be analytic in the right half-plane.

    On each octave up to L it is a damped Fourier series of period 2L, whose partial sums are averaged after Euler. So
    a jump or a spike is smoothed, which an integral around it hardly notices. The errors leave out what that costs:
    it shows in the end, as the difference between two levels of effort. `scale` is a typical argument.
    """

    def __init__(self, body: Node, variable: Symbol, effort: Effort, scale: float) -> None:
        super().__init__(body, variable, effort)
        if self.formals:
            raise NotComputableError("a transform depends on the variable of another operation")
        effort.has_smoothed = True
        plain, averaged = (round(count * 1.5**effort.level) for count in (_PLAIN_TERMS, _AVERAGED_TERMS))
        self._weights = _euler_weights(plain, averaged)
        self._exponents = _DAMPING + effort.level + 1j * np.pi * np.arange(len(self._weights))
        self._least = _NEAREST_TO_ZERO * scale / 4**effort.level
        self._series: dict[float, ValuesAndErrors] = {}  # by the end of the octave

    def compute(self, outer: list[np.ndarray], *bounds: np.ndarray) -> ValuesAndErrors:
        times = np.maximum(bounds[0], self._least)
        ends = 2.0 ** np.ceil(np.log2(times))
        self.effort.spend(_COST_OF_A_SERIES * len(times))
        self._transform([end for end in np.unique(ends) if end not in self._series])
        values, errors = np.empty((2, len(times)))
        for places in groups(ends):
            coefficients, noise = self._series[ends[places[0]]]
            phases = times[places] / ends[places]
            growth = np.exp(self._exponents[0].real * phases)
            values[places] = growth * polyval(np.exp(1j * np.pi * phases), coefficients).real
            errors[places] = growth * ERRATIC * noise.sum()
        return values, errors

    def _transform(self, ends: list[float]) -> None:
        """Find the coefficients of the series for some more octaves."""
        if not ends:
            return
        lengths = np.array(ends)[:, None]
        points = (self._exponents / lengths).ravel()
        self.effort.spend(_COST_OF_A_TRANSFORM * len(points))
        found = self.terms([], np.zeros(len(points), int), points)
        coefficients, noise = (part.reshape(len(ends), -1) * self._weights / lengths for part in found)
        self._series.update(zip(ends, zip(coefficients, noise, strict=True), strict=True))


def _euler_weights(plain: int, averaged: int) -> np.ndarray:
    """Return the weight of each term in the binomial average of the partial sums from `plain` terms on."""
    shares = np.array([math.comb(averaged, k) / 2**averaged for k in range(averaged + 1)])
    return np.concatenate([[0.5], np.ones(plain - 1), np.cumsum(shares[::-1])[::-1]])


class Coefficient(BoundOperation):
    """A Taylor coefficient at 0 of the body, by Cauchy's integral on a circle inside the unit disc.

    A singularity within the circle shows in the last coefficients, and so in the error.
    """

    _tables: ValuesAndErrors = (
        np.empty((1, 0)),
        np.empty((1, 0)),
    )  # the longest so far, for a body without other symbols

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        """Return the coefficients at the orders in the last argument, with one table for all that share the others."""
        *outer, orders = arguments
        if not len(orders):
            return np.empty(0), np.empty(0)
        orders = np.real(orders).astype(int)
        count = np.full(1, max(_FEWEST_NODES, 2 ** int(2 * max(orders.max(), 0) + 1).bit_length()))
        if outer:
            outer, rows = distinct_rows(outer)
            values, errors = self.compute(outer, count)
        else:
            if self._tables[0].shape[1] < count[0]:
                self._tables = self.compute([], count)
            rows, (values, errors) = np.zeros(len(orders), int), self._tables
        places = rows, np.maximum(orders, 0)
        return np.where(orders < 0, 0.0, values[places]), np.where(orders < 0, 0.0, errors[places])

    def compute(self, outer: list[np.ndarray], *bounds: np.ndarray) -> ValuesAndErrors:
        """Return a line of coefficients for each row, as many as the bound says. The first half are accurate."""
        count, row_count = int(bounds[0][0]), len(outer[0]) if outer else 1
        radius, orders = _ALIASING ** (1 / count), np.arange(count)
        # Half a step off the real axis, where a formula may be 0/0.
        nodes = radius * np.exp(2j * np.pi * (orders[: count // 2] + 0.5) / count)
        self.effort.afford(row_count * len(nodes))
        found = self.terms(outer, np.repeat(np.arange(row_count), len(nodes)), np.tile(nodes, row_count))
        upper, noise = (part.reshape(row_count, -1) for part in found)
        spectrum = np.fft.fft(np.hstack([upper, upper[:, ::-1].conj()])) / count
        damped = (spectrum * np.exp(-1j * np.pi * orders / count)).real
        erratic = (ERRATIC * noise + 16 * EPSILON * np.abs(upper)).mean(axis=1, keepdims=True)
        aliasing = 10 * np.abs(damped[:, -_LAST_FEW:]).max(axis=1, keepdims=True)
        return damped / radius**orders, erratic / radius**orders + noise.mean(axis=1, keepdims=True) + aliasing
