"""Poles that nearly coincide: a multiple pole that rounding has split, and close ones whose terms cancel."""

import math
from collections.abc import Sequence
from fractions import Fraction

import sympy as sp

from ruinsym.algebra.balls import fingerprint, generic_point, to_complex
from ruinsym.algebra.float_reading import ROUNDING, meaning
from ruinsym.algebra.graph import Node
from ruinsym.algebra.root_node import roots_in

_ROUNDING = meaning(ROUNDING)
_SHORT_DIGITS, _SIMPLE_DENOMINATOR = 13, 10**6
_CLOSE = 10  # poles are close if their gap is this many times smaller than the scale
_SAMPLES = 8


def without_rounding(expression: sp.Basic) -> sp.Basic:
    """Each float as the short decimal or the simple fraction that lies within rounding of it, if there is one."""
    replacements = {}
    for part in expression.atoms(sp.Float):
        if part._prec <= 53 and 1e-300 < abs(part) < 1e300:
            value = Fraction(float(part))
            guesses = Fraction(f"{float(part):.{_SHORT_DIGITS}g}"), value.limit_denominator(_SIMPLE_DENOMINATOR)
            if near := [guess for guess in guesses if abs(guess - value) <= _ROUNDING * abs(value)]:
                simplest = min(near, key=lambda guess: guess.denominator)
                replacements[part] = sp.Rational(simplest.numerator, simplest.denominator)
    return expression.xreplace(replacements)


def digits_lost(poles: Sequence[tuple[Node, int]], least_scale: float = 0.0) -> float:
    """About how many digits cancel among the terms of close poles, given with their multiplicities.

    A gap is measured against the size of the pole, or against `least_scale` if that is larger. Poles with symbols
    count as close only if they are so at every sample point.
    """
    worst = 0.0
    for pole, count in poles:
        # Rounding spreads a pole of high order widely. Poles that are written out keep their plain form for longer.
        lost, least_ratio = [], 0 if roots_in(pole) else _CLOSE
        for other, other_count in poles:
            if other is not pole and (ratio := _scale_over_gap(pole, other, least_scale)) > least_ratio:
                lost += [math.log10(ratio)] * other_count
        worst = max(worst, sum(lost) + (count - 1) * max(lost, default=0.0))
    return worst


def _scale_over_gap(pole: Node, other: Node, least_scale: float) -> float:
    scale = max(abs(fingerprint(pole)), least_scale)
    rough = abs(fingerprint(pole) - fingerprint(other))
    if not rough < 2 * scale:  # a far pole makes the whole function small, so it does not make up for close ones
        return 0.5
    if not pole.free and not other.free and rough > 1e-10 * scale:
        return scale / rough
    gap = pole - other
    widest = max(abs(to_complex(gap, generic_point(gap, attempt))) for attempt in range(_SAMPLES if gap.free else 1))
    return min(scale / max(widest, 1e-300), 1e300)
