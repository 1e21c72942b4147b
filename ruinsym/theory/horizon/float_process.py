"""A process without parameters as the finite-horizon methods use it: floats, and transforms on complex arrays.

Throughout this package c is the premium, σ the volatility, p̂ the transform of a claim and k̂ that of a wait. The
transform in u has the variable ξ, and that in t has δ. Lundberg's equation is k̂(z)·p̂(ξ) = 1 for z = δ − cξ − σ²ξ²/2.
"""

from __future__ import annotations

import numpy as np

from ruinsym.algebra.balls import to_float
from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors
from ruinsym.theory.horizon.float_transforms import FloatTransform, transform_of
from ruinsym.theory.processes.process import Process


class FloatProcess:
    """The process `exact`, which has claims, in floats."""

    variance: float
    """σ², which is 0 unless the process `has_poisson_arrivals`."""
    first_wait: FloatTransform | None
    """None if the process starts just after a claim."""
    rate: float | None
    """The Poisson rate of the claims after the first, or None if the waits are not exponential."""

    def __init__(self, exact: Process) -> None:
        self.exact = exact
        self.premium, self.variance = to_float(exact.premium), to_float(exact.volatility) ** 2
        self.claims, self.waits = transform_of(exact.claims), transform_of(exact.waits)
        self.first_wait = None if exact is exact.ordinary else transform_of(exact.opening_wait)
        self.opening_wait = self.first_wait or self.waits
        assert exact.stream is not None
        self.rate = None if exact.stream.poisson_rate is None else to_float(exact.stream.poisson_rate)

    @property
    def has_poisson_arrivals(self) -> bool:
        """Whether all the waits are exponential and alike, the first one too."""
        return self.rate is not None and self.first_wait is None

    def wait_argument(self, delta: np.ndarray | float, xi: np.ndarray) -> np.ndarray:
        """Return z = δ − cξ − σ²ξ²/2."""
        return delta - xi * (self.premium + self.variance / 2 * xi)

    def balance(self, z: np.ndarray, xi: np.ndarray) -> ValuesAndErrors:
        """Return 1 − k̂(z)·p̂(ξ), without cancellation near 0."""
        (a, a_error), (b, b_error) = self.waits.complement(z), self.claims.complement(xi)
        return a + b - a * b, a_error * np.abs(1 - b) + b_error * np.abs(1 - a) + EPSILON * np.abs(a * b)
