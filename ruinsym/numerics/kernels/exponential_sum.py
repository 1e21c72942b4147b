"""The fast kernel for a real sum of terms c·u^k·e^{au} with numerical coefficients, on u ≥ 0.

The slowest exponential is taken out, so that what remains neither overflows nor underflows and one comparison tells
whether it has cancelled. Terms are dropped where they have decayed below the last digit. The error is a bound: the
rounding of each term in proportion to its size, and all that was dropped. Where the sum has cancelled or is out of
range, the kernel says so and the caller must find the value in another way.
"""

from __future__ import annotations

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from ruinsym.algebra.balls import accurate, in_conjugate_pairs, to_complex
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, Term
from ruinsym.algebra.graph import IMAGINARY, PI, Node, is_call
from ruinsym.algebra.traversal import postorder
from ruinsym.numerics.estimates import TINY, UNIT

BLOCK = 2**14
_CANCELLATION = 6e-13  # allowed to the sum; the leading exponential adds at most 2.5e-13
_LARGEST = 1e280  # coefficients and sums lie within this factor of 1
_MODERATE = 1e20  # a smaller sum does not bring an exponential that has underflowed back into range
_SPARSE = 0.6  # once a term is needed at less than this share of a block, those points are picked out


class _Term(NamedTuple):
    """The term coefficient · u^power · e^{decay·u} · cos(frequency·u + phase), negligible beyond `reach`."""

    reach: float
    coefficient: float
    power: int
    decay: float
    frequency: float
    phase: float


class UnsuitableError(ValueError):
    """A coefficient lies outside the range of float64, no real term leads, or complex terms do not pair up."""


def _horner(coefficients: list[float], u: Any) -> Any:
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * u + coefficient
    return total


def _coefficient_in_range(node: Node) -> complex:
    exact = accurate(node)
    value = complex(exact)
    if not (exact.is_zero() or 1 / _LARGEST < abs(value) < _LARGEST):
        raise UnsuitableError
    return value


def _as_pair(rate: Node, power: int, c: Node) -> list[Term]:
    """Return the term, or its halves as a conjugate pair if it is a power of a negative number.

    Such a power is its own conjugate at whole u.
    """
    turn = to_complex(rate).imag
    if abs(turn) != math.pi or not any(is_call(part, "log") for part in postorder(rate)):
        return [(rate, power, c)]
    conjugate = rate - (2 if turn > 0 else -2) * PI * IMAGINARY
    return [(rate, power, c / 2), (conjugate, power, c / 2)]


def _upper_half(function: ExponentialPolynomial) -> tuple[dict[Node, complex], dict[Node, list[complex]]]:
    """Return the value of each rate, and the coefficients of those in the upper half-plane that have any.

    The rates in the lower half-plane must be the conjugates of these.
    """
    function = ExponentialPolynomial(half for term in function for half in _as_pair(*term))
    rates = {rate: to_complex(rate) for rate in function.parts}
    parts = {rate: [_coefficient_in_range(c) for c in function.parts[rate]] for rate in rates}
    oscillating = [(z.real, 1j * z.imag, *parts[rate]) for rate, z in rates.items() if z.imag]
    if not in_conjugate_pairs(oscillating):
        raise UnsuitableError
    return rates, {rate: parts[rate] for rate in rates if rates[rate].imag >= 0 and any(parts[rate])}


def _real_terms(rate: complex, coefficients: list[complex], negligible: float) -> list[_Term]:
    """Return the terms of e^{rate·u} times a polynomial, together with its conjugate if the rate is not real."""
    terms = []
    for power, c in enumerate(coefficients):
        size, phase = (2 * abs(c), cmath.phase(c)) if rate.imag else (c.real, 0.0)
        if size:
            reach = _reach(abs(size), power, rate.real, negligible)
            terms.append(_Term(reach, size, power, rate.real, rate.imag, phase))
    return terms


class ExponentialSum:
    """The function e^{rate·u}·(polynomial(u) + the `terms`), where `lead` is the exact node of `rate`.

    The polynomial has its lowest power first. The terms are in the order of falling reach.
    """

    def __init__(self, function: ExponentialPolynomial) -> None:
        rates, parts = _upper_half(function)
        lead = max(parts, key=lambda rate: (rates[rate].real, -rates[rate].imag), default=None)
        if lead is None or rates[lead].imag:
            raise UnsuitableError
        self.lead, self.rate = lead, rates[lead].real
        self.polynomial = [c.real for c in parts.pop(lead)]
        # Dropping is judged against the leading constant; its loss counts as error, so it is safe in any case.
        negligible = UNIT * abs(self.polynomial[0]) / 8
        self.terms: list[_Term] = []
        for rate, coefficients in parts.items():
            may_cancel = abs(rates[rate].real) <= 2 * abs(self.rate)
            gap = to_complex(rate - lead) if may_cancel else rates[rate] - self.rate
            self.terms += _real_terms(gap, coefficients, negligible)
        self.terms.sort(reverse=True)
        self._dropped = negligible * len(self.terms)
        self._rounding = (4 + math.sqrt(len(self.terms)) + 2 * len(self.polynomial)) * UNIT
        errors = [self._rounding * abs(c) for c in self.polynomial]
        errors[0] += self._dropped + sum(map(self._peak_error, self.terms))
        # A sum that is larger than this polynomial has not cancelled.
        self._floor = [error / _CANCELLATION for error in errors]

    def _relative_error(self, term: _Term) -> tuple[float, float]:
        """Return a and b such that the relative error of a term is a + b·u."""
        fixed = self._rounding + (4 + 2 * term.power + 3 * abs(term.phase)) * UNIT
        return fixed, 4 * UNIT * (term.frequency - term.decay)

    def _peak_error(self, term: _Term) -> float:
        """Return a bound of the absolute error of a term over all u."""
        if term.decay >= 0:
            return math.inf
        peaks = [(k / (-term.decay * math.e)) ** k for k in np.array([term.power, term.power + 1.0])]
        return abs(term.coefficient) * float(np.dot(self._relative_error(term), peaks))

    def scalar(self, u: float) -> float | None:
        """Return the value at one point without NumPy; None where the quick check cannot vouch for it."""
        polynomial = self.polynomial
        if len(polynomial) == 1:
            total, floor = polynomial[0], self._floor[0]
        else:
            total, floor = _horner(polynomial, u), _horner(self._floor, u)
        exponent = self.rate * u
        if not -690.0 < exponent < 60.0 or u > 1e15:
            return None
        for reach, coefficient, power, decay, frequency, phase in self.terms:
            if u > reach:
                break
            term = coefficient * math.exp(decay * u)
            if power:
                try:
                    term *= u**power
                except OverflowError:
                    return None
            total += term * math.cos(frequency * u + phase) if frequency else term
        return float(total * math.exp(exponent)) if floor <= abs(total) < _LARGEST else None

    def __call__(self, u: np.ndarray, out: np.ndarray) -> np.ndarray:
        """Fill `out` for a block of finite u, and return the positions where the values cannot be vouched for."""
        np.exp(np.multiply(u, self.rate, out=out), out=out)
        is_bounded = len(self.polynomial) == 1 and self.rate <= 0
        if is_bounded and not self.terms and abs(self.polynomial[0]) < _MODERATE:
            out *= self.polynomial[0]
            return np.empty(0, int)
        total = np.empty_like(u)
        total[:] = _horner(self.polynomial, u)
        self._add_terms(self.terms, u, total)
        out *= total
        if is_bounded:  # then the two extremes can vouch for the whole block
            lowest, highest, floor = total.min(), total.max(), self._floor[0]
            if floor <= lowest <= highest < _MODERATE or -_MODERATE < lowest <= highest <= -floor:
                return np.empty(0, int)
        return self._doubtful(u, np.abs(total), out)

    def _doubtful(self, u: np.ndarray, size: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return the positions where a sum of this size has cancelled, or its exponential is out of range."""
        cancelled = np.flatnonzero(~(size >= _horner(self._floor, u)))
        cancelled = cancelled[~(self._sum_error(u[cancelled]) <= _CANCELLATION * size[cancelled])]
        underflows_early = (size > _MODERATE) & (self.rate * u < -700.0) & (self.rate * u > -1500.0)
        return np.union1d(cancelled, np.flatnonzero(~np.isfinite(values) | underflows_early))

    def _add_terms(self, terms: list[_Term], u: np.ndarray, total: np.ndarray) -> None:
        """Add the terms to `total` in place, leaving out most of the points beyond their reach."""
        if not terms:
            return
        part, wave = np.empty_like(u), np.empty_like(u)
        checked = math.inf
        for position, (reach, coefficient, power, decay, frequency, phase) in enumerate(terms):
            if reach < _SPARSE * checked and len(u) > 64:
                live, checked = u <= reach, reach
                if np.count_nonzero(live) < _SPARSE * len(u):
                    places = np.flatnonzero(live)
                    rest = total[places]
                    self._add_terms(terms[position:] if len(places) else [], u[places], rest)
                    total[places] = rest
                    return
            np.exp(np.multiply(u, decay, out=part), out=part)
            if power:
                part *= u**power
            if frequency:
                np.multiply(u, frequency, out=wave)
                wave += phase
                part *= np.cos(wave, out=wave)
            part *= coefficient
            total += part

    def _sum_error(self, u: np.ndarray) -> np.ndarray:
        """Return a bound of the error of the sum, before it is multiplied by the leading exponential."""
        error = self._rounding * _horner([abs(c) for c in self.polynomial], u) + self._dropped + np.zeros_like(u)
        for term in self.terms:
            fixed, growing = self._relative_error(term)
            error += abs(term.coefficient) * u**term.power * np.exp(term.decay * u) * (fixed + growing * u)
        return error

    def error(self, u: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return a bound of the error of the `values` that were found at u."""
        exponent = self.rate * u
        underflow = TINY * (1 + np.abs(_horner(self.polynomial, u)))
        return self._sum_error(u) * np.exp(exponent) + (3 * np.abs(exponent) + 4) * UNIT * np.abs(values) + underflow


def _reach(size: float, power: int, decay: float, negligible: float) -> float:
    """Return a u beyond which size·u^power·e^{decay·u} stays below `negligible`."""
    if decay >= 0 or negligible == 0:
        return math.inf
    excess = math.log(size) - math.log(negligible)
    if not power:
        return max(excess / -decay, 0.0)
    u = power / -decay
    while excess + power * math.log(u) + decay * u > 0:
        u *= 1.2
    return u
