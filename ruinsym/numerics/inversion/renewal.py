"""Solutions of the renewal equation d·f′ + f − g∗f = h, for the kernel g and the forcing h on panels.

The weight d of the derivative is often 0. The equation is tilted by exp(shift·x), so that a solution that decays
exponentially keeps its relative accuracy, and solved by Laplace inversion. That converges slowly at kinks, so the
terms that carry the sharpest ones, h above all, are kept out of the inversion and added afterwards. The kinks that
remain cost accuracy near them.

The error is the inversion's own, with the noise and the bias of `renewal_transform`, plus that of the added terms.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ruinsym.numerics.estimates import EPSILON, Curve, ValuesAndErrors
from ruinsym.numerics.inversion.contour import Contour
from ruinsym.numerics.inversion.fourier import Inversion, LineValues
from ruinsym.numerics.inversion.line_transform import damped_totals, transform_on_line
from ruinsym.numerics.inversion.renewal_operator import RenewalOperator
from ruinsym.numerics.inversion.renewal_transform import Coupling, LeftOut, RenewalTransform
from ruinsym.numerics.panels.lagging import Lagged
from ruinsym.numerics.panels.panels import Panels

_LOST = 1e6  # what cutting off a kernel may cost, in units of its last value
_MOST_RESCUED_PANELS = 100_000
_UNDERFLOW_EXPONENT, _OVERFLOW_EXPONENT = 745, 700


@dataclass(frozen=True, eq=False)
class RenewalSolution:
    """The last of f_0, f_1, ..., which solve operator(f_j) = forcings[j] + Σ_{i≥1} couplings[i − 1](f_{j−i}).

    A single equation has one forcing and no couplings. A longer chain gives the Taylor coefficients of the solution in
    a parameter on which the operator depends. The `slope_coupling` adds a further term, and acts on the derivative of
    f_{j−1}. If the operator has a derivative, the f_j have the initial values `starts`, or 0 where that list ends.
    """

    operator: RenewalOperator
    forcings: Sequence[Panels]
    couplings: Sequence[Coupling] = ()
    starts: Sequence[float] = ()
    slope_coupling: Coupling | None = None

    def __call__(self, x: np.ndarray) -> ValuesAndErrors:
        """Return values and absolute errors at the flat array `x` ≥ 0."""
        x = self._clipped(x)
        return self._with_derivative(x) if self.operator.derivative_weight else self._without_derivative(x)

    def _with_derivative(self, x: np.ndarray) -> ValuesAndErrors:
        if self.operator.is_rough:
            values, errors = self._inverse(x, 0, LeftOut.SHARP_PARTS)
            for part in self._lagged_parts:
                known, known_errors = part(x)
                values, errors = values + known, errors + known_errors
        else:
            values, errors = self._inverse(x, 0, LeftOut.NOTHING)
        values[x == 0], errors[x == 0] = self._initial_values[-1], 0
        return values, errors

    def _without_derivative(self, x: np.ndarray) -> ValuesAndErrors:
        operator, start = self.operator, self._initial_values[-1]
        known, known_errors = self.forcings[-1](x)
        values, errors = self._inverse(x, 0, LeftOut.SHARP_PARTS)
        if operator.is_rough:
            # The kinks that the roughness of g puts into g∗f are those of h(0) times the kernel's tail.
            tail, tail_errors = (part * self._untilt(x) for part in operator.tail(x))
            values -= start * tail
            errors += abs(start) * tail_errors
            if not self.couplings:
                allowed = np.maximum(100 * operator.tolerance * np.abs(values + known), 1e-12)
                self._rescue(x, values, errors, allowed)
        values[x == 0] = errors[x == 0] = 0
        return values + known, errors + known_errors

    def differentiated(self, slopes: Sequence[Panels]) -> "RenewalSolution":
        """Return the derivative as the solution of its own equation, from the `slopes` of forcings that do not jump."""
        starts, d = self._initial_values, self.operator.derivative_weight
        # (k∗f)′ = k∗f′ + f(0)·k, so each convolution leaves a term in the forcing.
        kernels = [self.operator.kernel, *(kernel for kernel, _ in self.couplings)]
        forcings = [sum((kernels[i] * starts[j - i] for i in range(j + 1)), slope) for j, slope in enumerate(slopes)]
        if not d:
            return replace(self, forcings=forcings)
        # The initial slopes follow from the equations at x = 0, where the convolutions vanish.
        weights = [-1.0, *(weight for _, weight in self.couplings)]
        initial_slopes = [
            (float(forcing(0.0)[0]) + sum(weights[i] * starts[j - i] for i in range(j + 1))) / d
            for j, forcing in enumerate(self.forcings)
        ]
        return replace(self, forcings=forcings, starts=initial_slopes)

    def slope(self, x: np.ndarray) -> ValuesAndErrors:
        """Return the derivative by way of the transform: less accurate than `differentiated`, above all near zero."""
        operator, x = self.operator, self._clipped(x)
        if operator.derivative_weight:
            return self._inverse(x, 1, LeftOut.NOTHING)
        known, known_errors = self.forcings[-1].derivative()(x)
        values, errors = self._inverse(x, 1, LeftOut.SHARP_PARTS)
        if not self.couplings:
            values[x == 0], errors[x == 0] = self._initial_values[0] * operator.kernel(0.0)[0], 0
        return values + known, errors + known_errors

    def smeared(self, survival: Panels) -> Curve:
        """Return the function x ↦ E[f(x − X); X ≤ x], for the X of this survival function."""
        operator, start = self.operator, self._initial_values[-1]
        tilted = survival.tilted(operator.shift)

        def transform(line: Contour) -> LineValues:
            solved, tail = self._transform.on_line(line), transform_on_line(tilted, line)
            size, error = damped_totals(tilted, line.real)
            z = line.points - operator.shift
            of_law = 1 - z * tail
            noise = EPSILON * size * (np.abs(solved.values * z) + abs(start))
            gain = 1 + abs(operator.shift) * size
            bias = solved.bias * gain + 4 * error * abs(solved.values[0]) * line.real / operator.scale
            return LineValues(solved.values * of_law + start * tail, solved.noise * np.abs(of_law) + noise, bias)

        inversion = Inversion(transform, operator.scale, operator.tolerance)

        def curve(x: np.ndarray) -> ValuesAndErrors:
            # Each atom of X starts a copy of f with a jump, and these are kept out of the inversion.
            x = np.clip(self._clipped(x), 1e-30 * operator.scale, None)
            values, errors = inversion(x)
            tail, tail_errors = survival(x)
            factor = self._untilt(x)
            return values * factor - start * tail, errors * factor + abs(start) * tail_errors

        return curve

    @cached_property
    def _initial_values(self) -> list[float]:
        """The value of each f_j at 0."""
        if self.operator.derivative_weight:
            return [*self.starts, *[0.0] * (len(self.forcings) - len(self.starts))]
        return [float(forcing(0.0)[0]) for forcing in self.forcings]

    @cached_property
    def _lagged_parts(self) -> list[Lagged]:
        """The terms that turn into the jumps and kinks of a rough solution as the derivative weight vanishes."""
        operator, forcing, d = self.operator, self.forcings[-1], self.operator.derivative_weight
        start, level = self._initial_values[-1], float(forcing(0.0)[0])
        return [
            Lagged(forcing, d, start),
            Lagged(operator.tail.tilted(-operator.shift) * -level, d),
            Lagged(Lagged(operator.kernel * (d * (start - level)), d), d),
        ]

    def _rescue(self, x: np.ndarray, values: np.ndarray, errors: np.ndarray, allowed: np.ndarray) -> None:
        """Where f − h is poor, as it is on a kink, take g∗h out of the inversion too, by quadrature at each point."""
        kernel, forcing = self.operator.kernel, self.forcings[0]
        poor = np.flatnonzero((errors > allowed) & (x > 0))
        if 0 < len(poor) * (len(kernel.widths) + len(forcing.widths)) <= _MOST_RESCUED_PANELS:
            rest, rest_errors = self._inverse(x[poor], 0, LeftOut.TWO_TERMS)
            second, second_errors = np.array([kernel.convolved_at(forcing, point) for point in x[poor]]).T
            found, found_errors = rest + second, rest_errors + second_errors
            better = found_errors < errors[poor]
            values[poor[better]], errors[poor[better]] = found[better], found_errors[better]

    @cached_property
    def _transform(self) -> RenewalTransform:
        return RenewalTransform(self.operator, self.forcings, self.couplings, self.slope_coupling, self._initial_values)

    @cached_property
    def _inversions(self) -> dict[tuple[int, LeftOut], Inversion]:
        return {}

    def _inverse(self, x: np.ndarray, order: int, left_out: LeftOut) -> ValuesAndErrors:
        """Return the solution less what is `left_out`, or the derivative of that `order`. It is unknown at x = 0."""
        operator = self.operator
        if (order, left_out) not in self._inversions:
            transform = partial(self._transform.on_line, order=order, left_out=left_out)
            self._inversions[order, left_out] = Inversion(transform, operator.scale, operator.tolerance)
        values, errors = np.zeros(x.size), np.where(x > 0, 0.0, np.inf)
        values[x > 0], errors[x > 0] = self._inversions[order, left_out](x[x > 0])
        errors += np.abs(values) * x * EPSILON * abs(operator.shift)  # the last digit of the exponent
        factor = self._untilt(x)
        lost = _LOST * float(np.abs(operator.kernel(operator.reach)[0])) if operator.reach < math.inf else 0.0
        return values * factor, errors * factor + lost * operator.scale * (x > operator.reach)

    def _clipped(self, x: np.ndarray) -> np.ndarray:
        """Return x, but no further out than where the solution has underflowed."""
        return np.minimum(x, _UNDERFLOW_EXPONENT / self.operator.shift) if self.operator.shift > 0 else x

    def _untilt(self, x: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(-self.operator.shift * x, _OVERFLOW_EXPONENT))
