"""Solutions of the renewal equation f = g * f + h, for g and h on panels.

The equation is tilted by exp(shift x), so that a solution that decays exponentially keeps its relative accuracy, and
solved by Laplace inversion. The forcing h, which carries the sharpest kinks, is kept out of the inversion and added
afterwards.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ruinsym.numerics.estimates import EPSILON, Estimate
from ruinsym.numerics.inversion.fourier import Inversion, LineValues
from ruinsym.numerics.inversion.renewal_operator import RenewalOperator
from ruinsym.numerics.panels.lagging import Lagged
from ruinsym.numerics.panels.panels import Panels
from ruinsym.numerics.panels.transform import Line, damped_totals, transform_on_line

_LOST = 1e6  # what cutting off a kernel may cost, in units of its last value
_MOST_RESCUED_PANELS = 100_000


@dataclass(frozen=True, eq=False)
class RenewalSolution:
    """The last of f_0, f_1, ..., which solve operator(f_j) = forcings[j] + sum over i >= 1 of couplings[i] on f_(j-i).

    A coupling (k, a) maps f to k * f + a f. These are the Taylor coefficients of the solution in a parameter on which
    the operator depends. With derivative_weight, they have the initial values `starts`, or 0 where that list ends. A
    `slope_coupling` acts in the same way on the derivative of f_(j-1).
    """

    operator: RenewalOperator
    forcings: Sequence[Panels]
    couplings: Sequence[tuple[Panels, float]] = ()
    starts: Sequence[float] = ()
    slope_coupling: tuple[Panels, float] | None = None

    @cached_property
    def _tilted(self) -> tuple[list[Panels], list[Panels]]:
        shift = self.operator.shift
        return [h.tilted(shift) for h in self.forcings], [kernel.tilted(shift) for kernel, _ in self.couplings]

    @cached_property
    def _on_slope(self) -> tuple[Panels, float] | None:
        """`slope_coupling`, tilted."""
        if self.slope_coupling is None:
            return None
        return self.slope_coupling[0].tilted(self.operator.shift), self.slope_coupling[1]

    @cached_property
    def _inversions(self) -> dict[tuple[int, int], Inversion]:
        return {}

    def __call__(self, x: np.ndarray) -> Estimate:
        """Values and absolute errors at the flat array `x` >= 0."""
        operator, x = self.operator, self._clipped(x)
        if operator.derivative_weight:
            values, errors = self._inverse(x, 0, int(operator.is_rough))
            for part in self._sharp_parts if operator.is_rough else ():
                known, known_errors = part(x)
                values, errors = values + known, errors + known_errors
            values[x == 0], errors[x == 0] = self._initial_values[-1], 0
            return values, errors
        known, known_errors = self.forcings[-1](x)
        values, errors = self._inverse(x, 0, 1)
        if operator.is_rough:
            # The kinks that the roughness of g puts into g * f are those of h(0) times the kernel's tail.
            tail, tail_errors = (part * self._untilt(x) for part in operator.tail(x))
            values -= self._initial_values[-1] * tail
            errors += abs(self._initial_values[-1]) * tail_errors
            if not self.couplings:
                self._rescue(x, values, errors, np.maximum(100 * operator.tolerance * np.abs(values + known), 1e-12))
        values[x == 0] = errors[x == 0] = 0
        return values + known, errors + known_errors

    def differentiated(self, slopes: Sequence[Panels]) -> "RenewalSolution":
        """The derivative, as the solution of its own equation, given those of the forcings, which must not jump."""
        kernels, starts = [self.operator.kernel, *(kernel for kernel, _ in self.couplings)], self._initial_values
        forcings = [sum((kernels[i] * starts[j - i] for i in range(j + 1)), slope) for j, slope in enumerate(slopes)]
        if not self.operator.derivative_weight:
            return replace(self, forcings=forcings)
        diagonal = [-1.0, *(weight for _, weight in self.couplings)]
        pushes = [
            float(forcing(0.0)[0]) + sum(diagonal[i] * starts[j - i] for i in range(j + 1))
            for j, forcing in enumerate(self.forcings)
        ]
        return replace(self, forcings=forcings, starts=[push / self.operator.derivative_weight for push in pushes])

    def slope(self, x: np.ndarray) -> Estimate:
        """The derivative by way of the transform: less accurate than `differentiated`, above all near zero."""
        operator, x = self.operator, self._clipped(x)
        if operator.derivative_weight:
            return self._inverse(x, 1, 0)
        known, known_errors = self.forcings[-1].derivative()(x)
        values, errors = self._inverse(x, 1, 1)
        if not self.couplings:
            values[x == 0], errors[x == 0] = self._initial_values[0] * operator.kernel(0.0)[0], 0
        return values + known, errors + known_errors

    def smeared(self, survival: Panels) -> Callable[[np.ndarray], Estimate]:
        """x -> E[f(x - X); X <= x], for the X of this survival function."""
        operator, start = self.operator, self._initial_values[-1]
        tilted = survival.tilted(operator.shift)

        def transform(line: Line) -> LineValues:
            solved, tail = self._transform(0, 0, line), transform_on_line(tilted, line)
            factor, (size, error) = 1 - (line.points - operator.shift) * tail, damped_totals(tilted, line.damping)
            noise = EPSILON * size * (np.abs(solved.values * (line.points - operator.shift)) + abs(start))
            gain = 1 + abs(operator.shift) * size
            bias = solved.bias * gain + 4 * error * abs(solved.values[0]) * line.damping / operator.scale
            return LineValues(solved.values * factor + start * tail, solved.noise * np.abs(factor) + noise, bias)

        inversion = Inversion(transform, operator.scale, operator.tolerance)

        def curve(x: np.ndarray) -> Estimate:
            # Each atom of X starts a copy of f with a jump, and these are kept out of the inversion.
            x = np.clip(self._clipped(x), 1e-30 * operator.scale, None)
            (values, errors), (tail, tail_errors), factor = inversion(x), survival(x), self._untilt(x)
            return values * factor - start * tail, errors * factor + abs(start) * tail_errors

        return curve

    def _clipped(self, x: np.ndarray) -> np.ndarray:
        return np.minimum(x, 745 / self.operator.shift) if self.operator.shift > 0 else x

    @cached_property
    def _initial_values(self) -> list[float]:
        if self.operator.derivative_weight:
            return [*self.starts, *[0.0] * (len(self.forcings) - len(self.starts))]
        return [float(forcing(0.0)[0]) for forcing in self.forcings]

    @cached_property
    def _sharp_parts(self) -> list[Lagged]:
        """The terms that turn into the jumps and kinks of a rough solution as the derivative weight vanishes."""
        operator, forcing = self.operator, self.forcings[-1]
        derivative_weight, start, level = operator.derivative_weight, self._initial_values[-1], float(forcing(0.0)[0])
        return [
            Lagged(forcing, derivative_weight, start),
            Lagged(operator.tail.tilted(-operator.shift) * -level, derivative_weight),
            Lagged(
                Lagged(operator.kernel * (derivative_weight * (start - level)), derivative_weight), derivative_weight
            ),
        ]

    def _sharp_transform(self, source: np.ndarray, symbol: np.ndarray, line: Line) -> np.ndarray:
        """That of `_sharp_parts`, given those of the forcing and of the operator."""
        operator, derivative_weight = self.operator, self.operator.derivative_weight
        start, level = self._initial_values[-1], float(self.forcings[-1](0.0)[0])
        lag = 1 + derivative_weight * (line.points - operator.shift)
        kernel = lag - symbol
        once = source + derivative_weight * start - level * operator.tail_on(line)
        return once / lag + derivative_weight * (start - level) * kernel / lag**2

    def _rescue(self, x: np.ndarray, values: np.ndarray, errors: np.ndarray, allowed: np.ndarray) -> None:
        """Where f - h is poor, as it is on a kink, take g * h out of the inversion too, by quadrature at each point."""
        kernel, forcing = self.operator.kernel, self.forcings[0]
        poor = np.flatnonzero((errors > allowed) & (x > 0))
        if 0 < len(poor) * (len(kernel.widths) + len(forcing.widths)) <= _MOST_RESCUED_PANELS:
            rest = np.array(self._inverse(x[poor], 0, 2))
            rest += np.array([kernel.convolved_at(forcing, point) for point in x[poor]]).T
            better = rest[1] < errors[poor]
            values[poor[better]], errors[poor[better]] = rest[:, better]

    def _untilt(self, x: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(-self.operator.shift * x, 700))

    def _inverse(self, x: np.ndarray, order: int, peeled: int) -> Estimate:
        """The solution without the first `peeled` terms of h + g * h + ..."""
        operator = self.operator
        if (order, peeled) not in self._inversions:
            transform = partial(self._transform, order, peeled)
            self._inversions[order, peeled] = Inversion(transform, operator.scale, operator.tolerance)
        values, errors = np.zeros(x.size), np.where(x > 0, 0.0, np.inf)
        values[x > 0], errors[x > 0] = self._inversions[order, peeled](x[x > 0])
        errors += np.abs(values) * x * EPSILON * abs(operator.shift)
        factor = self._untilt(x)
        lost = _LOST * float(np.abs(operator.kernel(operator.reach)[0])) if operator.reach < math.inf else 0.0
        return values * factor, errors * factor + lost * operator.scale * (x > operator.reach)

    def _transform(self, order: int, peeled: int, line: Line) -> LineValues:
        operator, (forcings, kernels) = self.operator, self._tilted
        z, tail = line.points, operator.tail_on(line)
        symbol = operator.gap[0] + z * (operator.derivative_weight + tail)
        weights = [
            transform_on_line(kernel, line) + diagonal
            for kernel, (_, diagonal) in zip(kernels, self.couplings, strict=True)
        ]
        solved: list[np.ndarray] = []
        for forcing, start in zip(forcings, self._initial_values, strict=True):
            source = transform_on_line(forcing, line)
            total = source + sum(weight * earlier for weight, earlier in zip(weights, solved[::-1], strict=False))
            if solved and self._on_slope:
                slope = (z - operator.shift) * solved[-1] - self._initial_values[len(solved) - 1]
                total = total + (transform_on_line(self._on_slope[0], line) + self._on_slope[1]) * slope
            solved.append((total + operator.derivative_weight * start) / symbol)
        values = solved[-1]
        if peeled and operator.derivative_weight:
            values = values - self._sharp_transform(source, symbol, line)
        elif peeled == 2:
            values = values - source * (2 - symbol)
        elif peeled:
            values = values - source
            if not order and operator.is_rough:
                values += self._initial_values[-1] * tail

        # An FFT's noise is the same at every frequency: the rounding error of its largest output.
        noise = damped_totals(forcings[-1], line.damping)[0]
        noise += np.abs(solved[-1] * z) * damped_totals(operator.tail, line.damping)[0]
        if self._on_slope:
            weight = damped_totals(self._on_slope[0], line.damping)[0] + abs(self._on_slope[1])
            noise += weight * (np.abs(solved[-2] * z) + abs(self._initial_values[-2]))
        noise *= EPSILON * len(forcings) * (1 / np.abs(symbol) + peeled)
        factor, typical = (z - operator.shift) ** order, 2 / line.horizon
        bias = self._bias(typical) * (typical + abs(operator.shift) + 1 / operator.scale) ** order
        return LineValues(values * factor, noise * np.abs(factor), bias)

    def _bias(self, z: float) -> float:
        """What the errors of the panels do to the solution around 1 / z, to first order and on average."""
        forcings, kernels = self._tilted
        symbol, symbol_error = self.operator.symbol_at(z)
        weights = [damped_totals(kernel, z) for kernel in kernels]
        solved: list[tuple[float, float]] = []
        for forcing, start in zip(forcings, self._initial_values, strict=True):
            size, error = damped_totals(forcing, z)
            size += abs(self.operator.derivative_weight * start)
            for (weight, weight_error), (_, diagonal), earlier in zip(
                weights, self.couplings, solved[::-1], strict=False
            ):
                size += (weight + abs(diagonal)) * earlier[0]
                error += (weight + abs(diagonal)) * earlier[1] + weight_error * earlier[0]
            if solved and self._on_slope:
                weight, weight_error = damped_totals(self._on_slope[0], z)
                weight += abs(self._on_slope[1])
                rate = z + abs(self.operator.shift) + 1 / self.operator.scale
                slope = rate * solved[-1][0] + abs(self._initial_values[len(solved) - 1])
                size += weight * slope
                error += weight * rate * solved[-1][1] + weight_error * slope
            solved.append((size / symbol, (error + size / symbol * symbol_error) / symbol))
        return z * solved[-1][1] if math.isfinite(solved[-1][1]) else math.inf
