"""The operator f ↦ d·f′ + f − g∗f of a renewal equation, with the kernel g on panels.

All is tilted by exp(shift·x), so that a solution that decays exponentially keeps its relative accuracy. The operator's
symbol is its factor under the Laplace transform. After the tilt it is

    gap + z·(d + the transform of `tail` at z),

which does not cancel near z = 0, as 1 + d·z − ĝ(z) would.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ruinsym.numerics.estimates import EPSILON
from ruinsym.numerics.inversion.contour import Contour
from ruinsym.numerics.inversion.line_transform import damped_totals, transform_on_line
from ruinsym.numerics.panels.panels import Panels
from ruinsym.numerics.panels.translation import translate

_MOST_KEPT_LINES, _LONGEST_KEPT_LINE = 256, 8192


@dataclass(frozen=True, eq=False)
class RenewalOperator:
    """The operator with the `kernel` g, whose tilt has mass at most 1, and the `derivative_weight` d.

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
        """The x beyond which the kernel is about to underflow, so that a tilt would blow up its errors."""
        return 0.9 * self.kernel.edges[-1] if self.kernel.endless and self.shift > 0 else math.inf

    @cached_property
    def gap(self) -> tuple[float, float]:
        """The symbol at z = 0, and its error. Without a derivative it is what the tilted kernel's mass lacks of 1."""
        mass, error = self.tail(0.0)
        from_derivative = self.shift * self.derivative_weight
        return 1 - from_derivative - float(mass), float(error) + 4 * EPSILON * (1 + abs(from_derivative))

    @cached_property
    def _kept_lines(self) -> dict[Contour, np.ndarray]:
        return {}

    def tail_on(self, line: Contour) -> np.ndarray:
        """Return the transform of `tail` on a line. It is kept, since every solution needs the same lines."""
        found = self._kept_lines.get(line)
        if found is None:
            found = transform_on_line(self.tail, line)
            if line.terms <= _LONGEST_KEPT_LINE and len(self._kept_lines) < _MOST_KEPT_LINES:
                self._kept_lines[line] = found
        return found

    def symbol_at(self, z: float) -> tuple[float, float]:
        """Return roughly the symbol at a positive point, and its error."""
        size, error = damped_totals(self.tail, z)
        return max(self.gap[0], 0) + z * (self.derivative_weight + size / 2), self.gap[1] + z * error
