"""The operator of a renewal equation."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ruinsym.numerics.estimates import EPSILON
from ruinsym.numerics.panels.panels import Panels
from ruinsym.numerics.panels.transform import Line, damped_totals, transform_on_line
from ruinsym.numerics.panels.translation import translate

_MOST_KEPT_LINES = 256


@dataclass(frozen=True, eq=False)
class RenewalOperator:
    """f -> derivative_weight f' + f - kernel * f, for a kernel whose tilt by exp(shift x) has mass at most 1.

    `scale` and `tolerance` are those of `Inversion`. A kernel `is_rough` if it has jumps or kinks.
    """

    kernel: Panels
    scale: float
    tolerance: float
    shift: float = 0.0
    derivative_weight: float = 0.0
    is_rough: bool = False

    @cached_property
    def tail(self) -> Panels:
        """The mass of the tilted kernel beyond x."""
        if not self.shift:
            return translate(self.kernel, 0.0)
        return translate(replace(self.kernel.until(self.reach).tilted(self.shift), endless=False), 0.0)

    @property
    def reach(self) -> float:
        """Beyond this the kernel is about to underflow, and a tilt would blow up its errors."""
        return 0.9 * self.kernel.edges[-1] if self.kernel.endless and self.shift > 0 else math.inf

    @cached_property
    def gap(self) -> tuple[float, float]:
        """The tilted defect, and its error. Written with it, the operator's symbol does not cancel near 0."""
        mass, error = (float(part) for part in self.tail(0.0))
        return 1 - self.shift * self.derivative_weight - mass, error + 4 * EPSILON * (
            1 + abs(self.shift * self.derivative_weight)
        )

    @cached_property
    def _lines(self) -> dict[Line, np.ndarray]:
        return {}

    def tail_on(self, line: Line) -> np.ndarray:
        found = self._lines.get(line)
        if found is None:
            found = transform_on_line(self.tail, line)
            if line.count <= 8192 and len(self._lines) < _MOST_KEPT_LINES:
                self._lines[line] = found
        return found

    def symbol_at(self, z: float) -> tuple[float, float]:
        """Roughly the symbol at a positive point, and its error."""
        size, error = damped_totals(self.tail, z)
        return max(self.gap[0], 0) + z * (self.derivative_weight + size / 2), self.gap[1] + z * error
