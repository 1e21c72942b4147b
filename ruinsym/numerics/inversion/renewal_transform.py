"""The Laplace transform of the solution of a renewal equation, on a line, with its errors.

The symbols are those of `renewal`: d·f′ + f − g∗f = h. Under the transform each equation of a chain is a division by
the operator's symbol. Two errors go with the result. The noise is that of the FFTs, at each point of the line. The
bias is what the errors of the panels do to the solution; it is one number, to first order and on average.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from ruinsym.numerics.estimates import EPSILON
from ruinsym.numerics.inversion.contour import Contour
from ruinsym.numerics.inversion.fourier import LineValues
from ruinsym.numerics.inversion.line_transform import damped_totals, transform_on_line
from ruinsym.numerics.inversion.renewal_operator import RenewalOperator
from ruinsym.numerics.panels.panels import Panels

Coupling = tuple[Panels, float]
"""The pair (k, a) of the map f ↦ k∗f + a·f."""


class LeftOut(IntEnum):
    """What is kept out of an inversion, to be added afterwards. The value counts the terms of h + g∗h + ... in it."""

    NOTHING = 0
    SHARP_PARTS = 1
    """Without a derivative, h and the kinks of a rough g. With one, the terms that turn into these as d vanishes."""
    TWO_TERMS = 2
    """h + g∗h, for a single equation without a derivative."""


class RenewalTransform:
    """The tilted transform of the last solution in a chain of equations, as `RenewalSolution` describes it."""

    def __init__(
        self,
        operator: RenewalOperator,
        forcings: Sequence[Panels],
        couplings: Sequence[Coupling],
        slope_coupling: Coupling | None,
        initial_values: Sequence[float],
    ) -> None:
        shift = operator.shift
        self._operator, self._initial_values = operator, initial_values
        self._last_forcing = forcings[-1]  # the only one that is not tilted
        self._forcings = [forcing.tilted(shift) for forcing in forcings]
        self._couplings = [(kernel.tilted(shift), weight) for kernel, weight in couplings]
        self._slope_coupling = None if slope_coupling is None else (slope_coupling[0].tilted(shift), slope_coupling[1])

    def on_line(self, line: Contour, order: int = 0, left_out: LeftOut = LeftOut.NOTHING) -> LineValues:
        """Return the transform of the solution less what is `left_out`, or of the derivative of that `order`."""
        operator, z = self._operator, line.points
        tail = operator.tail_on(line)
        symbol = operator.gap[0] + z * (operator.derivative_weight + tail)
        sources = [transform_on_line(forcing, line) for forcing in self._forcings]
        solved = self._solved(line, sources, symbol)

        values = solved[-1]
        if left_out is LeftOut.TWO_TERMS:
            values = values - sources[-1] * (2 - symbol)
        elif left_out is LeftOut.SHARP_PARTS and operator.derivative_weight:
            values = values - self._lagged_parts(line, sources[-1], symbol)
        elif left_out is LeftOut.SHARP_PARTS:
            values = values - sources[-1]
            if order == 0 and operator.is_rough:
                values += self._initial_values[-1] * tail

        noise = self._rounded_sizes(line, solved) * (EPSILON * len(solved) * (1 / np.abs(symbol) + left_out.value))
        factor, typical_z = (z - operator.shift) ** order, 2 / line.horizon
        bias = self._bias(typical_z) * self._slope_rate(typical_z) ** order
        return LineValues(values * factor, noise * np.abs(factor), bias)

    def _solved(self, line: Contour, sources: list[np.ndarray], symbol: np.ndarray) -> list[np.ndarray]:
        """Return the transforms of f_0, f_1, ..., given those of the forcings."""
        operator = self._operator
        couplings = [transform_on_line(kernel, line) + weight for kernel, weight in self._couplings]
        solved: list[np.ndarray] = []
        for source, start in zip(sources, self._initial_values, strict=True):
            total = source + sum(coupling * earlier for coupling, earlier in zip(couplings, solved[::-1], strict=False))
            if solved and self._slope_coupling:
                kernel, weight = self._slope_coupling
                slope = (line.points - operator.shift) * solved[-1] - self._initial_values[len(solved) - 1]
                total = total + (transform_on_line(kernel, line) + weight) * slope
            solved.append((total + operator.derivative_weight * start) / symbol)
        return solved

    def _lagged_parts(self, line: Contour, source: np.ndarray, symbol: np.ndarray) -> np.ndarray:
        """Return the transform of the sum of `RenewalSolution._lagged_parts`, given that of the last forcing."""
        operator, d = self._operator, self._operator.derivative_weight
        start, level = self._initial_values[-1], float(self._last_forcing(0.0)[0])
        lag = 1 + d * (line.points - operator.shift)
        kernel = lag - symbol
        lagged_once = source + d * start - level * operator.tail_on(line)
        return lagged_once / lag + d * (start - level) * kernel / lag**2

    def _rounded_sizes(self, line: Contour, solved: list[np.ndarray]) -> np.ndarray:
        """Return the size of the terms of the last equation that come from an FFT.

        An FFT's noise is the same at every frequency: the rounding error of its largest output.
        """
        z = line.points
        sizes = damped_totals(self._forcings[-1], line.real)[0]
        sizes += np.abs(solved[-1] * z) * damped_totals(self._operator.tail, line.real)[0]
        if self._slope_coupling:
            gain = _gain(self._slope_coupling, line.real)[0]
            sizes += gain * (np.abs(solved[-2] * z) + abs(self._initial_values[-2]))
        return np.asarray(sizes)

    def _slope_rate(self, z: float) -> float:
        """Return about how many times larger than a solution its derivative is, around x = 1/z."""
        return z + abs(self._operator.shift) + 1 / self._operator.scale

    def _bias(self, z: float) -> float:
        """Return what the errors of the panels do to the solution around x = 1/z.

        It follows `_solved`, with sizes and their errors in place of values.
        """
        symbol, symbol_error = self._operator.symbol_at(z)
        gains = [_gain(coupling, z) for coupling in self._couplings]
        solved: list[tuple[float, float]] = []
        for forcing, start in zip(self._forcings, self._initial_values, strict=True):
            size, error = damped_totals(forcing, z)
            size += abs(self._operator.derivative_weight * start)
            for (gain, gain_error), (earlier, earlier_error) in zip(gains, solved[::-1], strict=False):
                size += gain * earlier
                error += gain * earlier_error + gain_error * earlier
            if solved and self._slope_coupling:
                (gain, gain_error), (earlier, earlier_error) = _gain(self._slope_coupling, z), solved[-1]
                rate = self._slope_rate(z)
                slope = rate * earlier + abs(self._initial_values[len(solved) - 1])
                size += gain * slope
                error += gain * rate * earlier_error + gain_error * slope
            solved.append((size / symbol, (error + size / symbol * symbol_error) / symbol))
        error = solved[-1][1]
        return z * error if math.isfinite(error) else math.inf


def _gain(coupling: Coupling, z: float) -> tuple[float, float]:
    """Return roughly the most by which a coupling multiplies a transform at Re = z, and the error of that."""
    kernel, weight = coupling
    size, error = damped_totals(kernel, z)
    return size + abs(weight), error
