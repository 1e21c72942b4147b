"""Functions on the half-line, held as one Legendre series for each panel of a mesh.

Each panel is accurate relative to its own values, so a tail keeps its digits down to the underflow threshold. It
carries one estimate of its absolute error, to which every operation adds its own rounding and truncation. `meshing`
puts a function on panels.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors

TERMS = 24
NODES, WEIGHTS = legendre.leggauss(TERMS)
# A row of coefficients times TO_VALUES gives the values at the nodes, and TO_SERIES leads back.
TO_VALUES = legendre.legvander(NODES, TERMS - 1).T
TO_SERIES = np.linalg.inv(TO_VALUES)
_TO_SLOPES = np.pad(legendre.legder(np.eye(TERMS), axis=1), ((0, 0), (0, 1)))
_BLOCK = 1 << 14
_LARGEST_EXPONENT = 690

# The largest change of exponent that one panel follows to full precision.
EXPONENT_SPAN = 4.0


def _legendre_in_powers() -> np.ndarray:
    """Return the coefficients of each Legendre polynomial in a row. NumPy's leg2poly would slow down the import."""
    matrix = np.zeros((TERMS, TERMS))
    for k in range(TERMS):
        for j in range(k // 2 + 1):
            matrix[k, k - 2 * j] = (-1) ** j * math.comb(k, j) * math.comb(2 * (k - j), k) / 2**k
    return matrix


_TO_POWERS = _legendre_in_powers()


def horner(powers: np.ndarray, local: np.ndarray) -> np.ndarray:
    """Evaluate the polynomial in each row of `powers` at the points in the same row of `local`."""
    total = np.zeros(local.shape, np.result_type(powers, local))
    for column in powers.T[::-1]:
        total *= local
        total += column[:, None]
    return total


def truncation(series: np.ndarray) -> np.ndarray:
    """Estimate, from its last terms, how much each series leaves out."""
    return np.abs(series[:, -3:]).sum(axis=1)


@dataclass(frozen=True, eq=False)
class Panels:
    """A right-continuous function f, with an estimate of its absolute error on each panel.

    Panel k lies between edges[k] and edges[k + 1]; series[k] is in its local variable, which runs from −1 to 1. Past
    the last edge f is zero. If `endless`, the true function goes on there, negligibly or as a power law, and integrals
    over the whole half-line extrapolate it.
    """

    edges: np.ndarray
    series: np.ndarray
    errors: np.ndarray
    endless: bool = False

    @classmethod
    def constant(cls, value: float, end: float) -> "Panels":
        """Return the function that is `value` up to `end`, and zero after it."""
        series = np.zeros((1, TERMS))
        series[0, 0] = value
        return cls(np.array([0.0, end]), series, np.zeros(1))

    @cached_property
    def widths(self) -> np.ndarray:
        return np.diff(self.edges)

    @cached_property
    def nodes(self) -> np.ndarray:
        """The Gauss nodes, one row for each panel."""
        return self.edges[:-1, None] + self.widths[:, None] * ((NODES + 1) / 2)

    @cached_property
    def values(self) -> np.ndarray:
        """The values at `nodes`."""
        return self.series @ TO_VALUES

    @cached_property
    def sizes(self) -> np.ndarray:
        """A bound of the absolute value on each panel."""
        return np.abs(self.series).sum(axis=1)

    @cached_property
    def powers(self) -> np.ndarray:
        """The coefficients of the powers of the local variable, without the degrees that no panel needs."""
        needed = np.flatnonzero((np.abs(self.series) > EPSILON / 4 * self.sizes[:, None]).any(axis=0))
        terms = needed[-1] + 1 if needed.size else 1
        return self.series[:, :terms] @ _TO_POWERS[:terms, :terms]

    def local(self, index: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Map the points `x` to [-1, 1] on the panels `index`."""
        return 2 * (x - self.edges[index]) / self.widths[index] - 1

    def __call__(self, x: np.ndarray | float) -> ValuesAndErrors:
        """Return values and errors at points x ≥ 0 of any shape."""
        flat = np.asarray(x, float).ravel()
        values, errors = np.empty(flat.size, self.series.dtype), np.empty(flat.size)
        for start in range(0, flat.size, _BLOCK):
            block = slice(start, start + _BLOCK)
            points = np.minimum(flat[block], self.edges[-1])
            index = np.clip(np.searchsorted(self.edges, points, "right") - 1, 0, len(self.widths) - 1)
            inside = horner(self.powers[index], self.local(index, points)[:, None])[:, 0]
            past = points >= self.edges[-1]
            values[block] = np.where(past, 0, inside)
            unknown_rest = np.abs(inside) if self.endless else 0.0
            errors[block] = np.where(past, unknown_rest, (self.errors + EPSILON * self.sizes)[index])
        return values.reshape(np.shape(x)), errors.reshape(np.shape(x))

    def on(self, edges: np.ndarray) -> "Panels":
        """Return the same function on a mesh that has every edge of this one inside its range."""
        if np.array_equal(edges, self.edges):
            return self
        inside = (edges[:-1] >= 0) & (edges[:-1] < self.edges[-1])
        index = np.clip(np.searchsorted(self.edges, edges[:-1], "right") - 1, 0, len(self.widths) - 1)
        series, widths = self.series[index] * inside[:, None], np.diff(edges)
        # A part of a panel needs a series of its own, unless the function is constant there.
        cut = np.flatnonzero(inside & (widths != self.widths[index]) & series[:, 1:].any(axis=1))
        parent = index[cut]
        local = self.local(parent, edges[cut])[:, None] + (widths[cut] / self.widths[parent])[:, None] * (NODES + 1)
        series[cut] = horner(self.powers[parent], local) @ TO_SERIES
        errors = self.errors[index] * inside
        errors[cut] += EPSILON * self.sizes[parent]
        return Panels(edges, series, errors, self.endless)

    def split(self, pieces: np.ndarray) -> "Panels":
        """Return the same function, with each panel divided into the given number of equal pieces."""
        pieces = np.maximum(np.ceil(pieces), 1).astype(int)
        index = np.repeat(np.arange(len(pieces)), pieces)
        position = np.arange(len(index)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
        starts = self.edges[index] + self.widths[index] * position / pieces[index]
        return self.on(np.unique(np.append(starts, self.edges[-1])))

    def until(self, end: float) -> "Panels":
        """Return the function that agrees with this one up to `end`, and is zero after it."""
        end = min(end, self.edges[-1])
        return replace(self.on(np.append(self.edges[self.edges < end], end)), endless=False)

    def after(self, start: float) -> "Panels":
        """Return the function x ↦ f(start + x)."""
        if start >= self.edges[-1]:
            return Panels.constant(0.0, self.edges[-1])
        rest = self.on(np.insert(self.edges[self.edges > start], 0, start))
        edges = rest.edges - start
        kept = np.diff(edges) > 0
        return Panels(np.append(edges[:-1][kept], edges[-1]), rest.series[kept], rest.errors[kept], self.endless)

    def delayed(self, shift: float) -> "Panels":
        """Return the function x ↦ f(x − shift). Rounding the edges moves mass by a last digit, but loses none."""
        edges, index = np.unique(self.edges + shift, return_inverse=True)
        widths, kept = np.diff(edges), np.diff(index) > 0
        squeeze = self.widths[kept] / widths
        series, errors = self.series[kept] * squeeze[:, None], self.errors[kept] * squeeze
        # A panel that rounding has closed leaves its mass to the next.
        lost = (self.series[:, 0] * self.widths)[~kept]
        series[:, 0] += np.bincount(np.minimum(index[:-1][~kept], len(widths) - 1), lost, len(widths)) / widths
        errors += 4 * EPSILON * np.abs(series).sum(axis=1)
        return Panels(np.append(0.0, edges), np.pad(series, ((1, 0), (0, 0))), np.append(0.0, errors), self.endless)

    def times(self, factor: Callable[[np.ndarray], np.ndarray]) -> "Panels":
        """Return the product with a function that this mesh resolves."""
        factors = factor(self.nodes)
        series = (self.values * factors) @ TO_SERIES
        errors = (self.errors + EPSILON * self.sizes) * np.abs(factors).max(axis=1) + truncation(series)
        return Panels(self.edges, series, errors, self.endless)

    def tilted(self, rate: float) -> "Panels":
        """Return the function x ↦ exp(rate·x)·f(x), cut off where the exponential leaves the range of floats."""
        if rate == 0:
            return self
        end = _LARGEST_EXPONENT / abs(rate)
        function = self.until(end) if end < self.edges[-1] else self
        tilted = function.split(abs(rate) * function.widths / EXPONENT_SPAN).times(lambda x: np.exp(rate * x))
        errors = tilted.errors + EPSILON * abs(rate) * tilted.edges[1:] * tilted.sizes
        return replace(tilted, errors=errors, endless=self.endless)

    def derivative(self) -> "Panels":
        """Return the derivative within the panels; jumps between them are left out."""
        stretch = 2 / self.widths
        errors = (self.errors + EPSILON * self.sizes) * stretch * TERMS**2 / 2  # as in Markov's inequality
        return Panels(self.edges, self.series @ _TO_SLOPES * stretch[:, None], errors, self.endless)

    def integral_until(self, x: np.ndarray) -> ValuesAndErrors:
        """Return the integral over [0, x]."""
        x = np.clip(x, 0, self.edges[-1])
        index = np.minimum(np.searchsorted(self.edges, x, "right") - 1, len(self.widths) - 1)
        totals = np.append(0.0, np.cumsum(self.series[:, 0] * self.widths))
        errors = np.cumsum((self.errors + 4 * EPSILON * self.sizes) * self.widths)
        halves = (x - self.edges[index]) / 2
        last = sum(w * self(self.edges[index] + halves * (node + 1))[0] for node, w in zip(NODES, WEIGHTS, strict=True))
        return totals[index] + halves * last, errors[index]

    def __mul__(self, factor: complex) -> "Panels":
        return replace(self, series=self.series * factor, errors=self.errors * abs(factor))

    def __add__(self, other: "Panels") -> "Panels":
        edges = np.union1d(self.edges, other.edges)
        first, second = self.on(edges), other.on(edges)
        errors = first.errors + second.errors + EPSILON * (first.sizes + second.sizes)
        return Panels(edges, first.series + second.series, errors, self.endless or other.endless)

    @property
    def real(self) -> "Panels":
        return replace(self, series=self.series.real.copy())

    def with_relative_error(self, relative: float) -> "Panels":
        """Return the same function with a further relative error."""
        return replace(self, errors=self.errors + relative * self.sizes)

    def convolved_at(self, other: "Panels", x: float) -> tuple[float, float]:
        """Return the integral of f(s)·other(x − s) over [0, x], and its error."""
        # Each half is measured from its own end, where either function may have very short panels.
        value = error = 0.0
        for near, far in ((self, other), (other, self)):
            edges = np.unique(np.clip(np.concatenate([near.edges, x - far.edges, [x / 2]]), 0, x / 2))
            halves = np.diff(edges)[:, None] / 2
            points, weights = edges[:-1, None] + halves * (NODES + 1), halves * WEIGHTS
            (first, first_error), (second, second_error) = near(points), far(x - points)
            value += (weights * first * second).sum()
            error += (weights * (np.abs(first) * second_error + np.abs(second) * first_error)).sum()
        return value, error
