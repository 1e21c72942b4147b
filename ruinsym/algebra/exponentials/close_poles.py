"""Poles that nearly coincide: a multiple pole that rounding has split, and close ones whose terms cancel."""

import math
from collections.abc import Sequence
from fractions import Fraction

import sympy as sp

from ruinsym.algebra.balls import accurate, fingerprint, generic_point, modulus, to_complex
from ruinsym.algebra.float_reading import FLOAT_BITS, ROUNDING, in_float_range, meaning
from ruinsym.algebra.graph import Node, Symbol, terms_of
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.root_node import roots_in

_ROUNDING = meaning(ROUNDING)
_SHORT_DIGITS, _SIMPLE_DENOMINATOR = 13, 10**6  # the most that a short decimal and a simple fraction have
_CLOSE = 10  # poles are close if their gap is this many times smaller than the scale
_SAMPLES = 8  # generic points for a gap with symbols
_RESOLVED = 1e-10  # the least relative gap that is read from two floats
_FAR = 0.5  # the least ratio of scale to gap that is counted
_ROUGH_BITS = 8  # enough to count digits


def without_rounding(expression: sp.Basic) -> sp.Basic:
    """Return the expression with each float as a short decimal or a simple fraction, if one lies within rounding."""
    replacements = {}
    for part in expression.atoms(sp.Float):
        if part._prec <= FLOAT_BITS and in_float_range(part):
            value = Fraction(float(part))
            guesses = Fraction(f"{float(part):.{_SHORT_DIGITS}g}"), value.limit_denominator(_SIMPLE_DENOMINATOR)
            if near := [guess for guess in guesses if abs(guess - value) <= _ROUNDING * abs(value)]:
                simplest = min(near, key=lambda guess: guess.denominator)
                replacements[part] = sp.Rational(simplest.numerator, simplest.denominator)
    return expression.xreplace(replacements)


def digits_lost(poles: Sequence[tuple[Node, int]], least_scale: float = 0.0) -> float:
    """Return about how many digits cancel among the terms of close poles, given with their multiplicities.

    A gap is measured against the size of the pole, or against `least_scale` if that is larger. Poles with symbols
    count as close only if they are so at every sample point.
    """
    worst = 0.0
    for pole, count in poles:
        # Rounding spreads a pole of high order widely. Poles that are written out keep their plain form for longer.
        least_ratio = 0 if roots_in(pole) else _CLOSE
        lost = []
        for other, other_count in poles:
            if other is not pole and (ratio := _scale_over_gap(pole, other, least_scale)) > least_ratio:
                lost += [math.log10(ratio)] * other_count
        worst = max(worst, sum(lost) + (count - 1) * max(lost, default=0.0))
    return worst


def _scale_over_gap(pole: Node, other: Node, least_scale: float) -> float:
    """Return the factor by which the terms of two poles exceed their sum."""
    scale = max(modulus(fingerprint(pole)), least_scale)
    rough = modulus(fingerprint(pole) - fingerprint(other))
    if not rough < scale / _FAR:  # a far pole makes the whole function small, so it does not make up for close ones
        return _FAR
    if not pole.free and not other.free and rough > _RESOLVED * scale:
        return scale / rough
    gap = pole - other
    attempts = range(_SAMPLES if gap.free else 1)
    widest = max(abs(to_complex(gap, generic_point(gap, attempt))) for attempt in attempts)
    return min(scale / max(widest, 1e-300), 1e300)


def digits_lost_at(total: Node, variable: Symbol, place: float) -> float:
    """Return how many digits cancel among the terms of a sum at one place. It is 0 if the sum has parameters.

    This also finds the loss among many poles of which no two are close, as with 0.1, 0.2, ..., 1.5.
    """
    if total.free != {variable}:
        return 0.0
    point = {variable: float_node(place)}
    value = abs(accurate(total, _ROUGH_BITS, point))
    size = sum(abs(accurate(term, _ROUGH_BITS, point)) for term in terms_of(total))
    return 0.0 if value.is_zero() else float((size / value).log()) / math.log(10)
