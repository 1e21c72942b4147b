"""What the numerical methods for a finite horizon have in common.

Each computes ψ(u, t) = P(T ≤ t), or its density in t, where T is the time of ruin from the initial surplus u.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ruinsym.numerics.estimates import ValuesAndErrors

SHIFTS = np.concatenate([0.25 + 18.0 * np.arange(16) ** 2, 4608 * 1.25 ** np.arange(36)])
"""Real parts to try for a line of δ, times the top of the octave of t. One is always within about e^4 of the saddle."""
LOG_UNDERFLOW = -760.0
"""A value whose logarithm is bounded by this is 0 in floats."""
UNDERFLOW_ERROR = 1e-320
"""The error of a value that has underflowed."""
DENSITY_BOUND = 16
"""A density is taken to be at most this many times its probability, over the length of time."""


class HorizonMethod(ABC):
    """One way to the values of ψ(u, t), or of its density, for one process."""

    name: str
    """What a derivation calls the method, as a noun with its article."""
    description: str
    """How it works, in whole sentences."""

    @abstractmethod
    def __call__(self, u: np.ndarray, t: np.ndarray) -> ValuesAndErrors:
        """Return values and errors at finite u ≥ 0 and t > 0. An error is infinite or NaN where the method fails."""


class LineInversion(HorizonMethod):
    """A method that sums a Laplace transform along a line, and so is blind to features that are too fine."""

    is_density: bool
    visible_ripples: float
    """How many wavelengths may lie below the top of an octave for the sums to see them."""


def no_values(count: int) -> ValuesAndErrors:
    """Return the estimate of a method that has failed everywhere, which `keep_better` can improve."""
    return np.zeros(count), np.full(count, np.inf)


def first_near_least(log_bounds: np.ndarray) -> np.ndarray:
    """Return the first column of each row whose bound is within a factor e of the least, so that rows often agree."""
    return np.argmax(log_bounds <= log_bounds.min(axis=1, keepdims=True) + 1, axis=1)
