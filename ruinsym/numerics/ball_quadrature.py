"""Graphs at flint's balls, and double-exponential quadrature at flint's precision."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

from flint import acb, arb, ctx

from ruinsym.algebra.precision import precision
from ruinsym.algebra.special import NotComputableError

MOST_BITS = 256
_MOST_LEVELS = 9
_FARTHEST = 12.0  # in the variable of the rule, where x is about 2^±184000


def integral(function: Callable[[acb], acb], cuts: Sequence[arb], endless: bool) -> acb:
    """The integral over increasing `cuts`, and on to infinity if `endless`, of a function smooth between them.

    The radius is an estimate: the last change when the step was halved. It is never below 2^−MOST_BITS or so.
    """
    goal = min(ctx.prec, MOST_BITS) - 24
    with precision(2 * goal + 64):  # a pole such as x^(−1/2) at a cut needs nodes that close to it
        pieces = [*pairwise(cuts), *([(cuts[-1], None)] if endless else [])]
        return sum((_piece(function, low, high, goal) for low, high in pieces), acb(0))


def _piece(function: Callable[[acb], acb], low: arb, high: arb | None, goal: int) -> acb:
    quarter_turn = arb.pi() / 2

    def term(t: float) -> acb:
        stretch, slope = (quarter_turn * arb(t).sinh()).exp(), quarter_turn * arb(t).cosh()
        if high is None:
            return function(acb(low * (1 + stretch))) * low * stretch * slope
        share = stretch**2 / (1 + stretch**2)
        return function(acb(low + (high - low) * share)) * 2 * (high - low) * share / (1 + stretch**2) * slope

    return whole_line(term, goal, _FARTHEST, _MOST_LEVELS)


def whole_line(term: Callable[[float], acb], goal: int, farthest: float, levels: int) -> acb:
    """The integral of an analytic function that falls off quickly both ways, by the trapezoidal rule."""
    tolerance, total, reach = arb(2) ** -goal, term(0.0), []
    size, left_out = total.abs_upper(), arb(0)
    for direction in (-0.5, 0.5):
        t, last = 0.0, total
        while abs(t) < farthest and (value := term(t + direction)).is_finite():
            t, total, last, size = t + direction, total + value, value, size + value.abs_upper()
            if abs(t) >= 3 and value.abs_upper() <= tolerance * size:
                break
        reach.append(t)
        left_out += last.abs_upper() * (1 if last.abs_upper() <= tolerance * size else 1e6)
    step = 0.5
    for level in range(levels):
        before, count = total * step, round((reach[1] - reach[0]) / step)
        total += sum((term(reach[0] + (k + 0.5) * step) for k in range(count)), acb(0))
        step /= 2
        change = (total * step - before).mid().abs_upper()
        if not total.is_finite():
            raise NotComputableError("the integrand is not finite inside its range")
        if level and change <= tolerance * (size + total.abs_upper() * step) + left_out:
            break
    radius = arb(0, (change + left_out + tolerance * total.abs_upper() * step).upper())
    return total * step + (acb(radius) if total.imag.is_zero() else acb(radius, radius))
