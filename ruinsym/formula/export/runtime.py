"""Helpers that `to_python` copies into its source where they are needed. They may use NumPy and nothing else.

They reach the user as they stand, comments included, and only without their annotations. `helpers.py` copies them.

- `_variable` and `_parameter` check an argument, and `_require` a condition of the formula.
- `_Bounded` is a value with a bound on its rounding error. In its arithmetic, da and db are the errors of the operands
  a and b, and `shift` is the relative error of a. `_where` chooses between two such values.
- `_result` refuses values that have lost too many digits.
- `_roots` solves a polynomial equation, and refuses roots that are too close to tell apart.
"""

from __future__ import annotations

from typing import Any

import numpy as np


def _variable(value: Any, name: str, lowest: float = 0.0, whole: bool = False) -> Any:
    array = np.asarray(value)
    if array.dtype.kind not in "fiuO":
        raise TypeError(f"{name} must be real, got {value!r}")
    array = array.astype(float)
    if np.any((array < lowest) | np.isinf(array) | (whole & (array > np.floor(array)))):
        raise ValueError(f"{name} must be {'a whole number' if whole else 'finite'} and at least {lowest:g}")
    return array


class _Bounded(np.lib.mixins.NDArrayOperatorsMixin):
    """Values that carry a bound on their rounding error through arithmetic."""

    def __init__(self, value: Any, error: Any = 0.0) -> None:
        self.value, self.error = value, error

    @staticmethod
    def of(number: Any) -> Any:
        if isinstance(number, _Bounded):
            return number
        return _Bounded(np.asarray(number) + 0.0, 0.0 if isinstance(number, int) else 1.2e-16 * abs(number))

    real = property(lambda self: _Bounded(np.real(self.value), self.error))
    imag = property(lambda self: _Bounded(np.imag(self.value), self.error))

    def __array_ufunc__(self, function: Any, method: str, *operands: Any) -> Any:
        first, second = _Bounded.of(operands[0]), _Bounded.of(operands[-1])
        a, da, b, db = first.value, first.error, second.value, second.error
        if function in (np.log, np.sqrt) or (function is np.power and np.any(b != np.floor(np.real(b)))):
            a = a + 0j if np.any(np.real(a) < 0) else a
        value = function(a, b) if len(operands) == 2 else function(a)
        size, shift = abs(value), np.where(da == 0, 0.0, da / np.maximum(abs(a) - da, 0.0))
        error = {
            np.multiply: lambda: da * (abs(b) + db) + abs(a) * db,
            np.divide: lambda: (da + size * db) / np.maximum(abs(b) - db, 0.0),
            np.power: lambda: size * np.expm1(abs(b) * (shift + 1e-16) + db * (4 + abs(np.log(abs(a) + 1e-320)))),
            np.sqrt: lambda: size * shift,
            np.exp: lambda: size * np.expm1(da),
            np.log: lambda: shift,
            np.floor: lambda: np.floor(a + da) - np.floor(a - da),
        }.get(function, lambda: (da + db) * (np.cosh(np.imag(a)) if function in (np.cos, np.sin) else 1))()
        is_exact = function in (np.add, np.subtract, np.negative, np.floor)  # where it gives 0
        return _Bounded(value, error + 3e-16 * size * (function is not np.floor) + (0.0 if is_exact else 1e-320))


def _result(number: Any, *variables: Any) -> Any:
    """The values, unless rounding may have left fewer than 9 digits."""
    number = _Bounded.of(number)
    value, error, *given = np.broadcast_arrays(np.real(number.value), number.error, *(v.value for v in variables))
    missing = np.any(np.isnan(given), axis=0)
    if not np.all(missing | (np.isfinite(value) & (error <= 1e-9 * abs(value) + 1e-290))):
        raise ValueError("in float64 the formula cancels, overflows or degenerates at these values")
    return np.where(missing, np.nan, value)[()]


def _where(test: Any, if_positive: Any, otherwise: Any) -> Any:
    test, yes, no = map(_Bounded.of, (test, if_positive, otherwise))
    positive, is_clear = np.real(test.value) > 0, abs(np.real(test.value)) >= test.error
    either = abs(yes.value - no.value) + yes.error + no.error
    return _Bounded(
        np.where(positive, yes.value, no.value), np.where(is_clear, np.where(positive, yes.error, no.error), either)
    )


def _parameter(value: Any, name: str) -> Any:
    if np.ndim(value) or not np.isfinite(_variable(value, name, -np.inf)):
        raise ValueError(f"{name} must be one finite number, got {value!r}")
    return _Bounded(np.float64(value))


def _require(gap: Any, relation: str, condition: str) -> None:
    gap = _Bounded.of(gap)
    value, error = np.real(gap.value), gap.error
    if not {">": value > error, ">=": value >= error, "==": abs(value) <= error + 4e-16}[relation]:
        raise ValueError(f"the formula holds only if {condition}")


def _roots(equation: Any, *parameters: Any, known: tuple[int, ...] = (), by_modulus: bool = False) -> Any:
    """The roots of a polynomial other than the `known` ones, in ascending order, with the upper of a pair first."""
    plain, line = [parameter.value for parameter in parameters], np.polynomial.Polynomial
    polynomial = equation(line([0, 1]), *plain)
    for root in known:
        polynomial = polynomial // line([-root, 1])
    if not np.isfinite(polynomial.coef).all():
        raise ValueError("the equation of the roots degenerates at these values")
    z = np.roots(polynomial.coef[::-1]).astype(complex)
    for _ in range(60):  # Aberth's method, on the equation as it is written, which is better than its coefficients
        residual = equation(_Bounded(z), *parameters)
        slope = np.array([equation(line([root, 1]), *plain).deriv().coef[0] for root in z])
        gaps = z[:, None] - np.append(z, known)
        np.fill_diagonal(gaps, np.inf)
        error = 2 * (abs(residual.value) + residual.error) / abs(slope)
        if np.all(abs(residual.value) <= residual.error + 2e-16 * abs(z * slope)):
            break
        z = z - residual.value / (slope - residual.value * (1 / gaps).sum(axis=1))
    if not np.all(abs(gaps) > 1e3 * error[:, None]) or np.any(
        abs(residual.value) > 1e-8 * abs(z * slope) + residual.error
    ):
        raise ValueError("roots meet at these values, so the formula takes another form")
    z = np.where(abs(z.imag) <= error, z.real, z)
    upper = z[np.argmin(abs(z[:, None] - (z.real + 1j * abs(z.imag))), axis=0)]  # the same for both of a pair
    order = np.lexsort((-z.imag, -abs(upper.imag), abs(upper) if by_modulus else upper.real))
    return [_Bounded(z[k] if z[k].imag else z[k].real, error[k]) for k in order]
