"""Rational functions of the derivative, applied to panels as sums or chains of the translations T_r."""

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
    total = np.zeros(len(argument), complex)
    for coefficient in coefficients[::-1]:
        total = series_product(total, argument)
        total[0] += coefficient
    return total


class _Term(NamedTuple):
    """`weights` times `after`, which is T_rate of `before`, or of the source where that is None."""

    weights: np.ndarray
    rate: complex
    after: Panels
    before: Panels | None
    blur: float


@dataclass(frozen=True, eq=False)
class TranslationSum:
    """top(origin - xi) / prod(poles - xi), a real function of xi whose poles lie in the closed right half-plane.

    `origin` and each row of `poles` are Taylor series in a parameter, and so are the results. `top` holds the
    coefficients of a polynomial of lower degree, `errors` the relative errors of the poles, and `later_error` that of
    their further coefficients.
    """

    top: np.ndarray
    origin: np.ndarray
    poles: np.ndarray
    errors: np.ndarray
    later_error: float = 0.0

    def __call__(self, source: Translations) -> list[Panels]:
        terms = self._terms(source)
        return self._totals(terms, [term.after for term in terms])

    def slopes(self, function: Panels) -> list[Panels]:
        """The derivatives of the results for a function, from (T_r f)' = r T_r f - f."""
        terms = self._terms(lambda rate: translate(function, rate))
        return self._totals(terms, [term.after * term.rate + (term.before or function) * -1 for term in terms])

    def _totals(self, terms: list[_Term], parts: list[Panels]) -> list[Panels]:
        totals = []
        for order in range(len(self.origin)):
            scaled = [
                (
                    part.with_relative_error((order + 1) * term.blur + order * self.later_error) * term.weights[order]
                ).real
                for term, part in zip(terms, parts, strict=True)
                if term.weights[order]
            ]
            totals.append(sum(scaled[1:], scaled[0]) if scaled else Panels.constant(0.0, 1.0))
        return totals

    def _terms(self, source: Translations) -> list[_Term]:
        """Partial fractions cancel where the poles crowd, and a chain where they lie far off the real axis."""
        rates = self.poles[:, 0]
        sizes = np.where(rates == 0, 1, np.abs(rates))
        with np.errstate(all="ignore"):
            chain = np.prod(np.where(rates == 0, 1, sizes / rates.real))
            fractions = np.sum(np.prod(sizes) / sizes / np.abs(self._gaps).prod(axis=1))
        return self._fractions(source) if len(self.origin) > 1 or fractions < chain else self._chain(source)

    @cached_property
    def _gaps(self) -> np.ndarray:
        return self.poles[:, 0] - self.poles[:, :1] + np.eye(len(self.poles))

    def _fractions(self, source: Translations) -> list[_Term]:
        terms, rates = [], self.poles[:, 0]
        shifts = self.errors * np.abs(rates)
        for j in np.flatnonzero(rates.imag >= 0).tolist():
            pole, rate = self.poles[j], complex(rates[j])
            weights = series_polynomial(self.top, self.origin - pole)
            size = polynomial.polyval(abs(self.origin[0]) + abs(rate), np.abs(self.top))
            blur = (len(self.top) - 1) * (self.errors[j] + EPSILON) * size / max(abs(weights[0]), EPSILON * size)
            blur += np.delete((shifts + shifts[j]) / np.abs(self._gaps[j]), j).sum()
            blur += self.errors[j] * (abs(rate) / rate.real if rate else 1)
            for other in np.delete(self.poles, j, axis=0):
                weights = series_quotient(weights, other - pole)
            weights, before, after = weights * (2 if rate.imag else 1), None, source(rate)
            for order in range(len(pole)):
                if order:
                    weights = series_product(weights, np.append(0, -pole[1:]))
                    if not weights.any():  # the pole stands still, and a further integral need not exist
                        break
                    before, after = after, translate(after, rate)
                terms.append(_Term(weights, rate, after, before, blur))
        return terms

    def _chain(self, source: Translations) -> list[_Term]:
        """Newton's form of the numerator, which takes repeated poles too."""
        rates, rest, weights = self.poles[:, 0], self.top.astype(complex), []
        for rate in rates[::-1]:
            rest, remainder = polynomial.polydiv(rest, [rate - self.origin[0], 1])
            weights.append(remainder[:1])
        terms: list[_Term] = []
        blur = float(self.errors @ np.where(rates == 0, 0, np.abs(rates) / np.where(rates == 0, 1, rates.real)))
        for rate, weight in zip(rates.tolist(), weights[::-1], strict=True):
            before = terms[-1].after if terms else None
            after = source(rate) if before is None else translate(before, rate)
            terms.append(_Term(weight, rate, after, before, blur + 4 * EPSILON * (len(self.top) - 1)))
        return terms
