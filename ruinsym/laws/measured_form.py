"""The form of a SciPy distribution that is no built-in law: all is computed from its density, in floating point."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from ruinsym.algebra.graph import ONE, ZERO, Node, Symbol
from ruinsym.algebra.numbers import decimal_node
from ruinsym.algebra.special import Apply, Special
from ruinsym.errors import NotOfferedError
from ruinsym.laws.expectations import Transform, partial_moment
from ruinsym.laws.form import Form, infinite_moment
from ruinsym.laws.transform_form import MeasuredDensity
from ruinsym.numerics.densities import find_landmarks
from ruinsym.numerics.measure import Measure
from ruinsym.numerics.panels import EPSILON, Estimate


class MeasuredForm(Form):
    has_exact_density = False

    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution
        self._low, self._high = map(float, distribution.support())
        self.end = decimal_node(self._high) if self._high < math.inf else None
        self.kinks = tuple(decimal_node(edge) for edge in (self._low, self._high) if 0 < edge < math.inf)

    @property
    def free(self) -> frozenset[Symbol]:
        return frozenset()

    def _logs(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            logs = np.asarray(self.distribution.logpdf(x), float)
        return np.where(np.isnan(logs) | (logs == np.inf), -np.inf, logs)  # far out, some formulas overflow

    def _values(self, x: np.ndarray) -> Estimate:
        logs = np.maximum(self._logs(x), -800)
        return np.exp(logs), EPSILON * (32 + 4 * np.abs(logs)) * np.exp(logs)

    @cached_property
    def _marks(self) -> np.ndarray:
        return find_landmarks(self._values, [edge for edge in (self._low, self._high) if edge < math.inf])

    def _measure(self) -> Measure:
        if not self._marks.size:
            raise NotOfferedError("SciPy gives no density for this distribution; use FromDensity or Empirical")
        kinks = [edge for edge in (self._low, self._high) if 0 < edge < math.inf]
        return Measure.of_density(self._values, self._marks, kinks, self._high)

    @cached_property
    def _density(self) -> Special:
        return MeasuredDensity(self, None)

    def density(self, z: Node) -> Node:
        return Apply(self._density, z)

    def survival(self, z: Node) -> Node:
        return ONE if z is ZERO else partial_moment(self, 0, z, True)

    @cached_property
    def _transform(self) -> Transform:
        return Transform(self, "")

    def transform(self, xi: Node) -> Node:
        return self._transform.at(xi)

    def moment(self, k: int) -> Node:
        if self.end is None and (power := self._tail[1]) <= k + 1 + 1e-6:
            raise infinite_moment(k, f"the density has a heavy tail, like x^{-power:.6g}")
        if k not in self._known_moments:
            self._known_moments[k] = partial_moment(self, k, ZERO, True)
        return self._known_moments[k]

    @property
    def abscissa(self) -> Node | None:
        return None if self.end is not None else self._tail[0]

    @cached_property
    def _tail(self) -> tuple[Node | None, float]:
        """The abscissa and the power of the tail, from the hazard as far out as SciPy has digits.

        A hazard that still falls from one octave to the next counts as a heavy tail.
        """
        x = self._marks[len(self._marks) // 2] * 2.0 ** np.arange(0, 300, 0.25)
        logs = self._logs(x)
        usable = np.isfinite(logs) & ((logs > -700) | (logs[np.isfinite(logs)].min() < -800))
        last = int(np.argmin(np.append(usable, False)[np.argmax(usable) :]) + np.argmax(usable)) - 1
        step = min(4, last // 2)
        if step < 1:
            return None, math.inf
        x, logs = x[last - 2 * step : last + 1 : step], logs[last - 2 * step : last + 1 : step]
        near, far = -np.diff(logs) / np.diff(x)
        slack = 1e-9 if -logs[-1] > 1e20 else 1e-2
        if far > near * (1 + slack):
            return None, math.inf
        if far > near * (1 - slack) > 0:
            return decimal_node(float(f"{far + (far - near) / (x[1] / x[0] - 1):.13g}")), math.inf
        return ZERO, float((logs[1] - logs[2]) / math.log(x[2] / x[1]))
