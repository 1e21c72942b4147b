"""Displayed integrals and sums, with errors that cover what is left out of an infinite range."""

from __future__ import annotations

import math

import numpy as np

from ruinsym.algebra.graph import Node, Symbol
from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors
from ruinsym.theory.checking.evaluation.operation import TOLERANCE, BoundOperation, Effort
from ruinsym.theory.checking.integration.interpolation import DEGREE
from ruinsym.theory.checking.integration.quadrature import (
    LOG_REACH,
    Abscissas,
    by_row,
    first_panels,
    halved,
    integrals,
    tests_in,
)

_FRINGE = math.exp(LOG_REACH - 20)  # in typical lengths: what lies beyond stands for what is never reached
_BEYOND_THE_FRINGE = 20  # times as much may be missing, as in a tail like k^−1.2
_MOST_TERMS = 4096


class Integral(BoundOperation):
    """The integral of a body without Dirac spikes. `scale` is a typical length of its variable."""

    def __init__(self, body: Node, variable: Symbol, effort: Effort, scale: float) -> None:
        super().__init__(body, variable, effort)
        self._scale = scale
        self._tests = [self.plan(test) for test in tests_in([body]) if variable in test.free]

    def compute(self, outer: list[np.ndarray], *bounds: np.ndarray) -> ValuesAndErrors:
        low, high = bounds
        panels = first_panels(low, np.maximum(low, high), self._cuts(outer, len(low)), self._scale, True)
        for _ in range(self.effort.refinement):
            panels = halved(panels)

        def terms(nodes: Abscissas) -> ValuesAndErrors:
            found = self.terms(outer, np.repeat(nodes.rows, DEGREE + 1), nodes.v.ravel())
            values, errors = (part.reshape(nodes.v.shape) * nodes.stretch for part in found)
            is_lost = nodes.are_extreme(self._scale) & ~(np.isfinite(values) & np.isfinite(errors))
            values, errors = np.where(is_lost, 0.0, values), np.where(is_lost, 0.0, errors)
            # The integral goes on where floats or panels end, so the last terms before that count as errors.
            is_last = nodes.distance > _FRINGE * self._scale
            is_last[:, :-1] |= is_lost[:, 1:]
            is_last[:, 1:] |= is_lost[:, :-1]
            return values, errors + _BEYOND_THE_FRINGE * np.abs(values) * is_last

        return integrals(terms, panels, len(low), TOLERANCE)

    def _cuts(self, outer: list[np.ndarray], count: int) -> list[np.ndarray]:
        """Return where each test changes sign, if it is linear. Any other roughness is left to bisection."""
        cuts = []
        for test in self._tests:
            first, second = (self.run(test, outer, np.full(count, v))[0].real for v in (0.0, self._scale))
            cuts.append(self._scale * first / (first - second))
        return cuts


class Sum(BoundOperation):
    """The sum of a body over whole numbers.

    An infinite sum takes `fewest` terms, and then more until the last ones are negligible. While all are 0 it goes on
    as far as `patience`.
    """

    def __init__(self, body: Node, variable: Symbol, effort: Effort, fewest: int = 1, patience: int = 0) -> None:
        super().__init__(body, variable, effort)
        self._fewest, self._patience = fewest * 2**effort.refinement, patience

    def compute(self, outer: list[np.ndarray], *bounds: np.ndarray) -> ValuesAndErrors:
        low, high = bounds
        if np.isinf(high).any():
            return self._endless(outer, low)
        counts = np.maximum(high - low + 1, 0).astype(int)
        self.effort.afford(counts.sum())
        rows = np.repeat(np.arange(len(low)), counts)
        offsets = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
        values, errors = self.terms(outer, rows, low[rows] + offsets)
        return by_row(rows, values, len(low)), by_row(rows, errors + EPSILON * np.abs(values), len(low))

    def _endless(self, outer: list[np.ndarray], low: np.ndarray) -> ValuesAndErrors:
        count = len(low)
        totals, total_errors, sizes, latest = np.zeros((4, count))
        active, start, stop = np.arange(count), 0, self._fewest
        while len(active):
            self.effort.afford(len(active) * (stop - start))
            rows, offsets = np.repeat(active, stop - start), np.tile(np.arange(start, stop), len(active))
            values, errors = self.terms(outer, rows, low[rows] + offsets)
            totals = totals + by_row(rows, values, count)
            total_errors += by_row(rows, errors, count)
            sizes += by_row(rows, np.abs(values), count)
            latest[active] = by_row(rows, np.abs(values) * (offsets >= 0.75 * stop), count)[active]
            goes_on = (latest > TOLERANCE * sizes + total_errors) & (stop < _MOST_TERMS)
            goes_on |= (sizes == 0) & (stop < self._patience)
            active, start, stop = active[goes_on[active]], stop, stop + (stop + 1) // 2
        return totals, total_errors + EPSILON * sizes + _BEYOND_THE_FRINGE * latest
