"""The exact number that a float stands for.

A short float was typed, and means its decimal: 1.2 is 6/5. A long one was computed. If it is the nearest float to a
simple fraction it means that fraction, as 1/3 does. Any other, such as a fitted value, is a *long float*: it is taken
as its decimal, and what follows from it is shown in decimals (see `display/decimals.py`).
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

ROUNDING = 2e-15
"""The relative error that a few operations on floats leave: each may add 1.1e-16, so this allows for about 18.

Where an input misses a special value by less than this, as a loading may miss 0, the difference is taken for rounding.
"""

FLOAT_BITS = 53


class _Limits(NamedTuple):
    """What passes for short and for simple in one kind of float."""

    most_typed: int  # significant digits
    simplest: int  # the largest product of numerator and denominator


_FLOAT64 = _Limits(10, 10**10)  # a random float passes for a simple fraction a few times in a million
_LIMITS_BY_BYTES = {2: _Limits(4, 1), 4: _Limits(6, 10**3), 8: _FLOAT64}
_LONG_WHOLE = 10**12  # a fraction with both parts above this is taken for the offspring of a long float


def in_float_range(value: Any) -> bool:
    """Whether a number is well inside the sizes at which floats have all their digits. 0 is not."""
    return bool(1e-300 < abs(value) < 1e300)


def meaning(value: float | np.floating) -> Fraction:
    """The rational that a finite float means, whatever NumPy's print options are."""
    if isinstance(value, np.floating) and value.itemsize != 8:
        text, kind = np.format_float_scientific(value), type(value)
    else:
        text, kind = repr(float(value)), np.float64
    decimal = Fraction(text)
    most_typed, simplest = _LIMITS_BY_BYTES.get(np.dtype(kind).itemsize, _FLOAT64)
    if significant_digits(text) <= most_typed or _is_exact_integer(decimal):
        return decimal
    # The second try is for fractions that are simple but for a power of ten, as in a large unit of money.
    for scale in (Fraction(1), Fraction(10) ** _decade(decimal)):
        scaled = decimal / scale
        largest_denominator = math.isqrt(int(simplest / abs(scaled)))
        fraction = scaled.limit_denominator(max(min(largest_denominator, simplest), 1)) * scale
        if largest_denominator and kind(fraction.numerator / fraction.denominator) == value:
            return fraction
    return decimal


def is_computed(value: float) -> bool:
    """Whether a float has more digits than anyone types."""
    return significant_digits(repr(value)) > _FLOAT64.most_typed


def significant_digits(text: str) -> int:
    """How many digits a decimal has from its first to its last one that is not 0."""
    return len(text.lower().partition("e")[0].replace(".", "").strip("-0"))


def _is_exact_integer(value: Fraction) -> bool:
    """Whether a number is whole, and small enough that floats hold it and its neighbours."""
    return value.denominator == 1 and abs(value) < 2**FLOAT_BITS


def _decade(value: Fraction) -> int:
    """Return the exponent of the largest power of ten that does not exceed the size of a number."""
    return math.floor(math.log10(abs(value.numerator)) - math.log10(value.denominator))


def _nearest_float(value: Fraction) -> float | None:
    return float(value) if in_float_range(value) or not value else None


def is_typed(value: Fraction) -> bool:
    """Whether a float prints as exactly this number, and is read back as it."""
    nearest = _nearest_float(value)
    return nearest is not None and Fraction(repr(nearest)) == value == meaning(nearest)


def is_long_float(value: Fraction) -> bool:
    """Whether a number is what a long float is read as."""
    return _is_long(value) and is_typed(value)


def is_from_long_float(value: Fraction) -> bool:
    """Whether a number is a long float, or as long as what arithmetic makes of one, such as its reciprocal."""
    return _is_long(value) and (is_typed(value) or min(abs(value.numerator), value.denominator) > _LONG_WHOLE)


def _is_long(value: Fraction) -> bool:
    """Whether a number is neither simple nor short, nor within rounding of one that is."""
    most_typed, simplest = _FLOAT64
    if abs(value.numerator) * value.denominator <= simplest or _is_exact_integer(value):
        return False
    nearest = _nearest_float(value)
    # A number within rounding of a short decimal or of a simple fraction was written exactly on purpose.
    return nearest is not None and significant_digits(repr(nearest)) > most_typed and is_typed(meaning(nearest))
