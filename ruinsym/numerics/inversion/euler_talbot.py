"""A density from the graph of its Laplace transform, inverted point by point in floats.

Two rules are summed. Euler's summation along a vertical line (Abate and Whitt 1995) needs the transform only where it
must exist, and gives ten digits at best. Talbot's contour, in the form of Trefethen, Weideman and Schmelzer (2006),
gives more but bends to the left, where it may meet singularities. So it is believed only where the line confirms it.

The error of a rule is its gap to a rougher one, plus the noise of the transform; that of the line has an allowance for
aliasing too. Both rules need a smooth density: near a jump or a kink the error is large.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ruinsym.algebra.graph import Node, Symbol
from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors
from ruinsym.numerics.kernels.plan import Plan

_BLOCK = 512
_DAMPING = 26.0
_ALIAS = math.exp(-_DAMPING)
_PLAIN_TERMS, _AVERAGED_TERMS = 40, 16
_TOLERANCE = 1e-11
_UNDERFLOW_EXPONENT = 740


class _Rule(NamedTuple):
    """The rule f(x) ≈ Re Σ weight·F(point/x) / x for a transform F, with `fine` weights and with `rough` ones."""

    points: np.ndarray
    fine: np.ndarray
    rough: np.ndarray


def _euler_rule() -> _Rule:
    fading = np.cumsum([math.comb(_AVERAGED_TERMS, j) for j in range(_AVERAGED_TERMS + 1)])[::-1] / 2.0**_AVERAGED_TERMS

    def weights(plain_terms: int) -> np.ndarray:
        sizes = np.concatenate([[0.5], np.ones(plain_terms - 1), fading])
        return sizes * (-1.0) ** np.arange(len(sizes)) * math.exp(_DAMPING / 2)

    fine, rough = weights(_PLAIN_TERMS), np.pad(weights(_PLAIN_TERMS - 5), (0, 5))
    return _Rule(_DAMPING / 2 + 1j * np.pi * np.arange(len(fine)), fine, rough)


def _talbot_rule() -> _Rule:
    def upper_half(count: int) -> tuple[np.ndarray, np.ndarray]:
        angle = (np.arange(count // 2) + 0.5) * 2 * np.pi / count
        points = count * (0.5017 * angle / np.tan(0.6407 * angle) - 0.6122 + 0.2645j * angle)
        slopes = 0.5017 / np.tan(0.6407 * angle) - 0.5017 * 0.6407 * angle / np.sin(0.6407 * angle) ** 2 + 0.2645j
        return points, -2j * np.exp(points) * slopes

    (outer, fine), (inner, rough) = upper_half(30), upper_half(26)
    return _Rule(np.append(outer, inner), np.append(fine, 0 * rough), np.append(0 * fine, rough))


def inverted_density(
    derivatives: Sequence[Node], variable: Symbol, abscissa: float
) -> Callable[[np.ndarray], ValuesAndErrors]:
    """Return the density whose transform and its first derivatives are given, as a function of positive arrays.

    The transform exists to the right of −`abscissa`. Its k-th derivative gives (−x)^k·e^{abscissa·x} times the
    density, and the best of them counts: that keeps digits in the tail.
    """
    return _InvertedDensity([Plan([node], [variable]) for node in derivatives], variable, abscissa)


class _InvertedDensity:
    def __init__(self, derivatives: list[Plan], variable: Symbol, abscissa: float) -> None:
        self._derivatives, self._variable, self._abscissa = derivatives, variable, abscissa
        self._euler, self._talbot = _euler_rule(), _talbot_rule()

    def __call__(self, points: np.ndarray) -> ValuesAndErrors:
        with np.errstate(all="ignore"):
            found = [self._on_block(x) for x in np.array_split(points.ravel(), 1 + points.size // _BLOCK)]
        values, errors = np.concatenate(found, axis=1)
        return values.reshape(points.shape), errors.reshape(points.shape)

    def _on_block(self, x: np.ndarray) -> ValuesAndErrors:
        """Return the density from one derivative after the other, as long as a point needs more digits."""
        values, errors = np.zeros(x.size), np.full(x.size, np.inf)
        errors[self._abscissa * x >= _UNDERFLOW_EXPONENT] = 0
        live = np.flatnonzero(self._abscissa * x < _UNDERFLOW_EXPONENT)
        for order, derivative in enumerate(self._derivatives):
            inverse, inverse_errors = self._by_both_rules(derivative, x[live])
            factor = np.exp(-self._abscissa * x[live]) / (-x[live]) ** order
            found, found_errors = inverse * factor, inverse_errors * np.abs(factor)
            better = found_errors < errors[live]
            values[live[better]], errors[live[better]] = found[better], found_errors[better]
            live = live[~(errors[live] <= _TOLERANCE * values[live])]
        return values, errors

    def _by_both_rules(self, transform: Plan, x: np.ndarray) -> ValuesAndErrors:
        """Return Talbot's result where it is sharper and the line confirms it, and else that of the line."""
        line, line_errors = self._by_rule(transform, self._euler, x)
        loop, loop_errors = self._by_rule(transform, self._talbot, x)

        def is_confirmed() -> np.ndarray:
            return (np.abs(line - loop) <= 4 * line_errors) & (loop_errors < line_errors)

        # The line's result holds a faint copy of the function at 3x, which may be far larger there.
        line_errors += _ALIAS * 8 * np.abs(line)
        unconfirmed = ~is_confirmed()
        line_errors[unconfirmed] += _ALIAS * 2 * np.abs(self._by_rule(transform, self._euler, 3 * x[unconfirmed])[0])
        confirmed = is_confirmed()
        return np.where(confirmed, loop, line), np.where(confirmed, loop_errors, line_errors)

    def _by_rule(self, transform: Plan, rule: _Rule, x: np.ndarray) -> ValuesAndErrors:
        """Return e^{abscissa·x} times the inverse. Where the transform has no value, the error is infinite."""
        points = rule.points / x[:, None] - self._abscissa
        ((values, errors),) = transform.run({self._variable: (points, EPSILON * self._abscissa / 2)})
        noise = np.sqrt((np.abs(errors * rule.fine) ** 2).sum(axis=1)) / 4
        gap = np.abs((values * (rule.fine - rule.rough)).real.sum(axis=1))
        inverse = (values * rule.fine).real.sum(axis=1) / x
        return np.nan_to_num(inverse), np.nan_to_num((noise + gap) / x, nan=np.inf, posinf=np.inf)
