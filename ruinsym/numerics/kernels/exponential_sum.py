"""The fast kernel for a real sum of c·u^k·e^{au} with numerical coefficients, on u ≥ 0.

The slowest exponential is taken out, so that what remains neither overflows nor underflows and one comparison tells
whether it has cancelled. Terms are dropped where they have decayed below the last digit.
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


class _Term(NamedTuple):
    """coefficient · u^power · e^{decay·u} · cos(frequency·u + phase), negligible beyond `reach`."""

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


def _checked(node: Node) -> complex:
    exact = accurate(node)
    value = complex(exact)
    if not (exact.is_zero() or 1e-280 < abs(value) < 1e280):
        raise UnsuitableError
    return value


def _as_pair(rate: Node, power: int, c: Node) -> list[Term]:
    """A power of a negative number is its own conjugate at whole u, so it counts as half of each of a pair."""
    turn = to_complex(rate).imag
    if abs(turn) != math.pi or not any(is_call(part, "log") for part in postorder(rate)):
        return [(rate, power, c)]
    return [(rate, power, c / 2), (rate - (2 if turn > 0 else -2) * PI * IMAGINARY, power, c / 2)]


class ExponentialSum:
    def __init__(self, function: ExponentialPolynomial) -> None:
        function = ExponentialPolynomial(half for term in function for half in _as_pair(*term))
        rates = {rate: to_complex(rate) for rate in function.parts}
        coefficients = {rate: [_checked(c) for c in function.parts[rate]] for rate in rates}
        turning = [(z.real, 1j * z.imag, *coefficients[rate]) for rate, z in rates.items() if z.imag]
        if not in_conjugate_pairs(turning):
            raise UnsuitableError
        upper = {rate: coefficients[rate] for rate in rates if rates[rate].imag >= 0}
        upper = {rate: values for rate, values in upper.items() if any(values)}
        lead = max(upper, key=lambda rate: (rates[rate].real, -rates[rate].imag), default=None)
        if lead is None or rates[lead].imag:
            raise UnsuitableError
        self.lead, self.rate = lead, rates[lead].real
        self.polynomial = [c.real for c in upper.pop(lead)]
        self.terms: list[_Term] = []
        # Dropping is judged against the leading constant; its loss counts as error, so it is safe in any case.
        negligible = UNIT * abs(self.polynomial[0]) / 8
        for rate, values in upper.items():
            gap = rates[rate] - self.rate if abs(rates[rate].real) > 2 * abs(self.rate) else to_complex(rate - lead)
            for power, c in enumerate(values):
                size, phase = (2 * abs(c), cmath.phase(c)) if gap.imag else (c.real, 0.0)
                if size:
                    reach = _reach(abs(size), power, gap.real, negligible)
                    self.terms.append(_Term(reach, size, power, gap.real, gap.imag, phase))
        self.terms.sort(reverse=True)
        self._dropped = negligible * len(self.terms)
        self._rounding = (4 + math.sqrt(len(self.terms)) + 2 * len(self.polynomial)) * UNIT
        self._sizes = [self._rounding * abs(c) for c in self.polynomial]
        self._sizes[0] += self._dropped + sum(map(self._peak_error, self.terms))
        self._floor = [size / _CANCELLATION for size in self._sizes]

    def _weights(self, term: _Term) -> tuple[float, float]:
        """The relative error of a term is the first number plus u times the second."""
        return self._rounding + (4 + 2 * term.power + 3 * abs(term.phase)) * UNIT, 4 * UNIT * (
            term.frequency - term.decay
        )

    def _peak_error(self, term: _Term) -> float:
        if term.decay >= 0:
            return math.inf
        peaks = [(k / (-term.decay * math.e)) ** k for k in np.array([term.power, term.power + 1.0])]
        return abs(term.coefficient) * float(np.dot(self._weights(term), peaks))

    def scalar(self, u: float) -> float | None:
        """None where the quick check cannot vouch for the value."""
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
        return float(total * math.exp(exponent)) if floor <= abs(total) < 1e280 else None

    def __call__(self, u: np.ndarray, out: np.ndarray) -> np.ndarray:
        """Fill `out` for a block of finite u, and return the positions where the values cannot be vouched for."""
        scale = np.multiply(u, self.rate, out=out)
        np.exp(scale, out=scale)
        if len(self.polynomial) == 1 and not self.terms and self.rate <= 0 and abs(self.polynomial[0]) < 1e20:
            out *= self.polynomial[0]
            return np.empty(0, int)
        total = np.empty_like(u)
        total[:] = _horner(self.polynomial, u)
        self._add_terms(self.terms, u, total)
        out *= total
        floor = _horner(self._floor, u)
        lowest, highest = total.min(), total.max()
        if (
            len(self.polynomial) == 1
            and self.rate <= 0
            and (floor <= lowest <= highest < 1e20 or -1e20 < lowest <= highest <= -floor)
        ):
            return np.empty(0, int)
        size = np.abs(total)
        unsure = np.flatnonzero(~(size >= floor))
        unsure = unsure[~(self._sum_error(u[unsure]) <= _CANCELLATION * size[unsure])]
        out_of_range = ~np.isfinite(out) | ((size > 1e20) & (self.rate * u < -700.0) & (self.rate * u > -1500.0))
        return np.union1d(unsure, np.flatnonzero(out_of_range))

    def _add_terms(self, terms: list[_Term], u: np.ndarray, total: np.ndarray) -> None:
        if not terms:
            return
        part, wave = np.empty_like(u), np.empty_like(u)
        checked = math.inf
        for position, (reach, coefficient, power, decay, frequency, phase) in enumerate(terms):
            if reach < 0.6 * checked and len(u) > 64:
                live, checked = u <= reach, reach
                if np.count_nonzero(live) < 0.6 * len(u):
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
        error = self._rounding * _horner([abs(c) for c in self.polynomial], u) + self._dropped + np.zeros_like(u)
        for term in self.terms:
            fixed, growing = self._weights(term)
            error += abs(term.coefficient) * u**term.power * np.exp(term.decay * u) * (fixed + growing * u)
        return error

    def error(self, u: np.ndarray, values: np.ndarray) -> np.ndarray:
        exponent = self.rate * u
        underflow = TINY * (1 + np.abs(_horner(self.polynomial, u)))
        return self._sum_error(u) * np.exp(exponent) + (3 * np.abs(exponent) + 4) * UNIT * np.abs(values) + underflow


def _reach(size: float, power: int, decay: float, negligible: float) -> float:
    """A u beyond which size·u^power·e^{decay·u} stays below `negligible`."""
    if decay >= 0 or negligible == 0:
        return math.inf
    excess = math.log(size) - math.log(negligible)
    if not power:
        return max(excess / -decay, 0.0)
    u = power / -decay
    while excess + power * math.log(u) + decay * u > 0:
        u *= 1.2
    return u
