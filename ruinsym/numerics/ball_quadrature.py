"""Quadrature to many digits in flint's balls, by the double-exponential rule.

A change of variable takes the range to the whole line, where the integrand falls off so quickly that the trapezoidal
rule converges exponentially, even with an integrable pole at an end. The step is halved until the sum settles. A kink
or a pole inside the range spoils that, so the caller cuts the range there.

The radius of a result is an estimate and no proof: the last change when the step was halved, plus the terms at which
the sum was cut off.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

from flint import acb, arb, ctx

from ruinsym.algebra.precision import precision
from ruinsym.algebra.special import NotComputableError

MOST_BITS = 256
_MOST_HALVINGS = 9
_FIRST_STEP = 0.5
_NEAREST_END = 3.0  # the sum goes at least this far each way, however small its terms are
_FARTHEST = 12.0  # in the variable of the rule, where x is about 2^±184000
_UNSEEN_TAIL = 1e6  # what is allowed for the terms beyond one that is not yet negligible, in units of that term


def integral(function: Callable[[acb], acb], cuts: Sequence[arb], endless: bool) -> acb:
    """Return the integral over increasing `cuts`, and on to infinity if `endless`, of a function smooth between them.

    It has flint's current precision, but never much more than MOST_BITS. If `endless`, the last cut must be positive.
    """
    goal = min(ctx.prec, MOST_BITS) - 24
    pieces: list[tuple[arb, arb | None]] = list(pairwise(cuts))
    if endless:
        pieces.append((cuts[-1], None))
    with precision(2 * goal + 64):  # a pole such as x^(−1/2) at a cut needs nodes that close to it
        return sum((_piece(function, low, high, goal) for low, high in pieces), acb(0))


def _piece(function: Callable[[acb], acb], low: arb, high: arb | None, goal: int) -> acb:
    """Return the integral from `low` to `high` by the tanh-sinh rule, or to infinity by the exp-sinh rule."""
    quarter_turn = arb.pi() / 2

    def term(t: float) -> acb:
        stretch, slope = (quarter_turn * arb(t).sinh()).exp(), quarter_turn * arb(t).cosh()
        if high is None:
            return function(acb(low * (1 + stretch))) * low * stretch * slope
        share = stretch**2 / (1 + stretch**2)
        return function(acb(low + (high - low) * share)) * 2 * (high - low) * share / (1 + stretch**2) * slope

    return whole_line(term, goal, _FARTHEST, _MOST_HALVINGS)


def whole_line(term: Callable[[float], acb], goal: int, farthest: float, levels: int) -> acb:
    """Return the integral of an analytic function that falls off quickly both ways, by the trapezoidal rule.

    It aims at `goal` bits, goes no further than ±`farthest`, and halves its step at most `levels` times.
    """
    tolerance = arb(2) ** -goal
    total, size, left_out, (first, last) = _coarsest_sum(term, tolerance, farthest)
    step = _FIRST_STEP
    for level in range(levels):
        before = total * step
        total += sum((term(first + (k + 0.5) * step) for k in range(round((last - first) / step))), acb(0))
        step /= 2
        change = (total * step - before).mid().abs_upper()
        if not total.is_finite():
            raise NotComputableError("the integrand is not finite inside its range")
        if level and change <= tolerance * (size + total.abs_upper() * step) + left_out:
            break
    radius = arb(0, (change + left_out + tolerance * total.abs_upper() * step).upper())
    return total * step + (acb(radius) if total.imag.is_zero() else acb(radius, radius))


def _coarsest_sum(term: Callable[[float], acb], tolerance: arb, farthest: float) -> tuple[acb, arb, arb, list[float]]:
    """Walk outwards from 0 until the terms are negligible or not finite.

    Return their sum, the sum of their sizes, an allowance for those left out, and the two ends that were reached.
    """
    total = term(0.0)
    size, left_out, ends = total.abs_upper(), arb(0), []
    for step in (-_FIRST_STEP, _FIRST_STEP):
        t, last = 0.0, total
        while abs(t) < farthest:
            value = term(t + step)
            if not value.is_finite():
                break
            t, last = t + step, value
            total, size = total + value, size + value.abs_upper()
            if abs(t) >= _NEAREST_END and value.abs_upper() <= tolerance * size:
                break
        ends.append(t)
        is_negligible = last.abs_upper() <= tolerance * size
        left_out += last.abs_upper() * (1 if is_negligible else _UNSEEN_TAIL)
    return total, size, left_out, ends
