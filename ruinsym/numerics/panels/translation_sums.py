"""Rational functions of the derivative, applied to panels as sums or chains of the translations T_r.

With ξ for the derivative, T_r is 1/(r − ξ) (see `translation`). So a rational function of ξ is a sum of T_r by partial
fractions, or a chain T_r T_s ... by Newton's form. Partial fractions cancel where the poles crowd, and a chain where
they lie far off the real axis; the form that cancels less is taken. The errors of the poles become a relative error
of each term.

A series here is the array of the first Taylor coefficients in some parameter.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from ruinsym.numerics.estimates import EPSILON
from ruinsym.numerics.panels.panels import Panels
from ruinsym.numerics.panels.translation import translate

Translations = Callable[[complex], Panels]
"""A function or a measure, given by T_r of it for any r."""


def series_product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.convolve(first, second)[: len(first)]


def series_quotient(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    quotient = np.zeros(len(top), complex)
    for k in range(len(top)):
        quotient[k] = (top[k] - quotient[:k] @ bottom[k:0:-1]) / bottom[0]
    return quotient


def series_polynomial(coefficients: Sequence[complex] | np.ndarray, argument: np.ndarray) -> np.ndarray:
    """Return the series of a polynomial, lowest power first, at the series `argument`."""
    total = np.zeros(len(argument), complex)
    for coefficient in coefficients[::-1]:
        total = series_product(total, argument)
        total[0] += coefficient
    return total


class _Term(NamedTuple):
    """The series `weights` times `after`, which is T_rate of `before`, or of the source where that is None."""

    weights: np.ndarray
    rate: complex
    after: Panels
    before: Panels | None
    relative_error: float


@dataclass(frozen=True, eq=False)
class TranslationSum:
    """The operator top(origin − ξ) / Π(poles − ξ), a real function of ξ with poles in the closed right half-plane.

    `origin` and each row of `poles` are series, and so are the results. `top` holds the coefficients of a polynomial
    of lower degree, `errors` the relative errors of the poles, and `later_error` that of their further coefficients.
    """

    top: np.ndarray
    origin: np.ndarray
    poles: np.ndarray
    errors: np.ndarray
    later_error: float = 0.0

    def __call__(self, source: Translations) -> list[Panels]:
        """Return the Taylor coefficients of the operator applied to the source."""
        terms = self._terms(source)
        return self._totals(terms, [term.after for term in terms])

    def slopes(self, function: Panels) -> list[Panels]:
        """Return the derivatives of the results for a function, from (T_r f)′ = r·T_r f − f."""
        terms = self._terms(lambda rate: translate(function, rate))
        return self._totals(terms, [term.after * term.rate + (term.before or function) * -1 for term in terms])

    def _totals(self, terms: list[_Term], parts: list[Panels]) -> list[Panels]:
        """Return, for each Taylor coefficient, the sum of the parts with the weights and the errors of their terms."""
        totals = []
        for order in range(len(self.origin)):
            scaled = []
            for term, part in zip(terms, parts, strict=True):
                if term.weights[order]:
                    error = (order + 1) * term.relative_error + order * self.later_error
                    scaled.append((part.with_relative_error(error) * term.weights[order]).real)
            totals.append(sum(scaled[1:], scaled[0]) if scaled else Panels.constant(0.0, 1.0))
        return totals

    def _terms(self, source: Translations) -> list[_Term]:
        """Return the terms of the form that cancels less. Only partial fractions can follow poles that move."""
        rates = self.poles[:, 0]
        sizes = np.where(rates == 0, 1, np.abs(rates))
        with np.errstate(all="ignore"):
            chain_loss = np.prod(np.where(rates == 0, 1, sizes / rates.real))
            fractions_loss = np.sum(np.prod(sizes) / sizes / np.abs(self._gaps).prod(axis=1))
        if len(self.origin) > 1 or fractions_loss < chain_loss:
            return self._fractions(source)
        return self._chain(source)

    @cached_property
    def _gaps(self) -> np.ndarray:
        """Each pole minus each other one, with 1 for a pole and itself."""
        return self.poles[:, 0] - self.poles[:, :1] + np.eye(len(self.poles))

    def _fractions(self, source: Translations) -> list[_Term]:
        """Return the partial fractions. A complex pole counts twice, for its conjugate too."""
        terms = []
        for j in np.flatnonzero(self.poles[:, 0].imag >= 0).tolist():
            pole, rate = self.poles[j], complex(self.poles[j, 0])
            weights = series_polynomial(self.top, self.origin - pole)
            error = self._residue_error(j, weights[0])
            for other in np.delete(self.poles, j, axis=0):
                weights = series_quotient(weights, other - pole)
            weights = weights * (2 if rate.imag else 1)
            terms.append(_Term(weights, rate, source(rate), None, error))
            # As the pole moves by m, its fraction becomes T − m·T² + m²·T³ − ...
            for _ in range(1, len(pole)):
                weights = series_product(weights, np.append(0, -pole[1:]))
                if not weights.any():  # the pole stands still, and a further integral need not exist
                    break
                before = terms[-1].after
                terms.append(_Term(weights, rate, translate(before, rate), before, error))
        return terms

    def _residue_error(self, j: int, numerator: complex) -> float:
        """Return the relative error of the fraction of pole j: from its numerator, its gaps and its own rate."""
        rate, shifts = complex(self.poles[j, 0]), self.errors * np.abs(self.poles[:, 0])
        size = polynomial.polyval(abs(self.origin[0]) + abs(rate), np.abs(self.top))
        error = (len(self.top) - 1) * (self.errors[j] + EPSILON) * size / max(abs(numerator), EPSILON * size)
        error += np.delete((shifts + shifts[j]) / np.abs(self._gaps[j]), j).sum()
        return error + self.errors[j] * (abs(rate) / rate.real if rate else 1)

    def _chain(self, source: Translations) -> list[_Term]:
        """Return the terms of Newton's form of the numerator, which takes repeated poles too."""
        rates, rest, weights = self.poles[:, 0], self.top.astype(complex), []
        for rate in rates[::-1]:
            rest, remainder = polynomial.polydiv(rest, [rate - self.origin[0], 1])
            weights.append(remainder[:1])
        terms: list[_Term] = []
        error = float(self.errors @ np.where(rates == 0, 0, np.abs(rates) / np.where(rates == 0, 1, rates.real)))
        for rate, weight in zip(rates.tolist(), weights[::-1], strict=True):
            before = terms[-1].after if terms else None
            after = source(rate) if before is None else translate(before, rate)
            terms.append(_Term(weight, rate, after, before, error + 4 * EPSILON * (len(self.top) - 1)))
        return terms
