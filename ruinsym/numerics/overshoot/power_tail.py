"""The rest of an integral over the half-line, beyond the last point at which the integrand is known.

The integrand is continued as the power law of its last octave. The error follows from how much that power differs
from the one of the octave before. The continuation is exact for a power, and poor for one that is near 1/x.
"""

from typing import NamedTuple

import numpy as np

_LEAST_DECAY = 1e-9
_LEAST_BEND = 1e-3  # a power of the logarithm bends less than this far out, and a lognormal tail more
_MARGIN = 4


class OutOfReachError(ArithmeticError):
    """An integrand still grows where floats end, though ever more slowly: its integral may well be finite."""


class PowerTail(NamedTuple):
    """An integrand f continued as a power law from a point z.

    `height` is z f(z), `decay` the power at which the height falls, and `bend` what that power gained in an octave.
    """

    height: np.ndarray
    decay: np.ndarray
    bend: np.ndarray

    @classmethod
    def through(cls, end: np.ndarray, last: np.ndarray, half: np.ndarray, quarter: np.ndarray) -> "PowerTail":
        """Return the tail of the function that has these values at `end`, at half of it and at a quarter of it."""
        later, earlier = np.log2(np.abs(half / last)), np.log2(np.abs(quarter / half))
        return cls(last * end, later - 1, later - earlier)

    @property
    def converges(self) -> np.ndarray:
        return np.isfinite(self.bend) & (self.decay > _LEAST_DECAY)

    @property
    def grows(self) -> np.ndarray:
        return self.decay <= _LEAST_DECAY

    @property
    def may_turn(self) -> np.ndarray:
        """Whether it grows, but on a course that leads down."""
        return self.grows & np.isfinite(self.bend) & (self.bend > _LEAST_BEND)

    @property
    def integral(self) -> np.ndarray:
        """The integral beyond z, or 0 where there is none."""
        return np.where(self.converges, self.height / self.decay, 0.0)

    @property
    def error(self) -> np.ndarray:
        """The error of the integral. The power goes on changing over the 1/decay or so e-folds that make it up."""
        share = _MARGIN * np.abs(self.bend) / self.decay * (1 + 1 / self.decay)
        return np.where(self.converges, np.abs(self.integral) * share, _MARGIN * np.abs(self.height))
