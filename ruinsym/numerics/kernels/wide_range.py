"""Arithmetic on numbers held as m·exp(s), for expressions such as exp(y)/(1 + exp(y)) whose parts overflow."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np


class Wide(NamedTuple):
    """The arrays of numbers mantissa·exp(exponent). The exponent is real."""

    mantissa: np.ndarray
    exponent: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "Wide":
        return cls(np.asarray(values), np.zeros(()))

    @classmethod
    def exp(cls, argument: np.ndarray) -> "Wide":
        phase = np.exp(1j * np.imag(argument)) if np.iscomplexobj(argument) else np.ones(())
        return cls(phase, np.real(argument))

    @classmethod
    def sum(cls, terms: Sequence["Wide"]) -> "Wide":
        largest = reduce(np.maximum, [term.exponent for term in terms])
        return cls(reduce(np.add, [term.mantissa * np.exp(term.exponent - largest) for term in terms]), largest)

    @classmethod
    def product(cls, factors: Sequence["Wide"]) -> "Wide":
        mantissas, exponents = zip(*factors, strict=True)
        return cls(reduce(np.multiply, mantissas), reduce(np.add, exponents))

    def power(self, order: np.ndarray) -> "Wide":
        size = np.exp(np.real(order) * np.log(np.abs(self.mantissa)))
        fits = np.isfinite(size) & (size > 1e-300) | (self.mantissa == 0)
        moved = np.where(fits, 1.0, np.abs(self.mantissa))
        growth = Wide.exp(order * (self.exponent + np.log(moved)))
        return Wide((self.mantissa / moved) ** order * growth.mantissa, growth.exponent)

    def log(self) -> np.ndarray:
        return np.log(self.mantissa) + self.exponent

    def floats(self) -> np.ndarray:
        half = np.exp(self.exponent / 2)
        return self.mantissa * half * half
