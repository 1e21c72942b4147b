"""The empirical law of a sample, and the reading of a user's columns of numbers."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp

from ruinsym.algebra.graph import ZERO, add, number
from ruinsym.algebra.numbers import brief, exact, refuse_times, typed_decimal
from ruinsym.errors import ParameterError
from ruinsym.hints import Vector
from ruinsym.laws.forms.atom_lists import MOST_WRITTEN_ATOMS
from ruinsym.laws.forms.atoms import AtomForm
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.sample import LONGEST_SHOWN, Observations, SampleForm
from ruinsym.laws.law import Law
from ruinsym.laws.parameters import Inputs
from ruinsym.numerics.arrays import point_count, require_few_points

_MOST_EXACT = 1000  # observations that may be symbols, or numbers that no float stands for
_ALL_ZERO = "weights must not all be 0"
Column = np.ndarray | list[sp.Expr]


class Empirical(Law):
    """The law that gives each observation of `sample` the same probability, or one in proportion to its `weights`.

    Both are lists, NumPy arrays or pandas Series of numbers ≥ 0, matched by position; zeros in the sample count as
    claims of size 0. They are copied, and their order does not matter. Past 10,000 observations `repr` gives a summary.

    >>> rs.Empirical([1, 1, 2.5, 0]).mean, rs.Empirical([0.5, 2.5], weights=[3, 1]).mean
    (9/8, 1)
    """

    def __init__(self, sample: Vector, weights: Vector | None = None) -> None:
        inputs = Inputs()
        data: Observations | list[sp.Expr]
        if weights is None:
            data = sample if isinstance(sample, Observations) else _read(sample)
        else:
            values, shares = _column(sample, "sample"), _column(weights, "weights")
            if len(values) != len(shares):
                lengths = f"{len(values)} and {len(shares)}"
                raise ParameterError(f"sample and weights must have the same length, got {lengths}")
            if len(values) <= LONGEST_SHOWN:
                values, shares = _in_order(values, shares)
                self._define(_weighted_form(values, shares, inputs), inputs, sample=values, weights=shares)
                return
            data = _tallied(values, [Fraction(repr(share)) for share in np.asarray(shares).tolist()])
        if isinstance(data, Observations):
            form = _tallied_form(data)
        else:
            form = AtomForm((inputs.nonnegative(value, "sample"), number(1, len(data))) for value in data)
        self._define(form, inputs, sample=data, weights=None)


def _tallied_form(data: Observations) -> Form:
    return AtomForm(data) if len(data) <= MOST_WRITTEN_ATOMS else SampleForm(data)


def _read(sample: Vector) -> Observations | list[sp.Expr]:
    """A sample without weights in order: tallied if floats can stand for it, and else as exact values."""
    values = _column(sample, "sample")
    if isinstance(values, list):
        return sorted(values, key=sp.default_sort_key)
    return Observations(*np.unique(values, return_counts=True))


def _in_order(values: Column, weights: Column) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """Both columns as exact numbers, sorted by the values."""
    pairs = [(exact(value, "sample"), exact(weight, "weights")) for value, weight in zip(values, weights, strict=True)]
    pairs.sort(key=lambda pair: [_sort_key(part) for part in pair])
    return [value for value, _ in pairs], [weight for _, weight in pairs]


def _sort_key(value: sp.Expr) -> tuple[int, float | str]:
    """Rationals come first, by their size, and then all else by its text."""
    return (0, float(value)) if value.is_Rational else (1, str(value))


def _weighted_form(values: list[sp.Expr], weights: list[sp.Expr], inputs: Inputs) -> Form:
    """The form of a weighted sample that is short enough to be kept as it was given."""
    if len(values) > MOST_WRITTEN_ATOMS and all(part.is_Rational and part.p >= 0 for part in (*values, *weights)):
        return _tallied_form(_tallied(np.array(values, float), [Fraction(weight.p, weight.q) for weight in weights]))
    shares = [inputs.nonnegative(weight, "weights") for weight in weights]
    inputs.derive_anew_at_zero(*shares)  # a weight of 0 removes an atom
    total = add(*shares)
    inputs.require(total, ">", ZERO, _ALL_ZERO)
    return AtomForm(
        (inputs.nonnegative(value, "sample"), share / total) for value, share in zip(values, shares, strict=True)
    )


def _tallied(values: Column, weights: list[Fraction]) -> Observations:
    """The distinct values that have a weight, with whole numbers in proportion to the weights."""
    denominator = math.lcm(*{weight.denominator for weight in weights})
    distinct, places = np.unique(values, return_inverse=True)
    counts = np.zeros(len(distinct), object)
    np.add.at(counts, places, np.array([w.numerator * (denominator // w.denominator) for w in weights], object))
    held = counts > 0
    if not held.any():
        raise ParameterError(_ALL_ZERO)
    return Observations(distinct[held], counts[held])


def _column(given: Vector, name: str) -> Column:
    """The checked numbers of a column: floats, unless it is short and holds values that floats cannot stand for."""
    array = _as_array(given, name)
    if array.dtype == object:
        if len(array) <= _MOST_EXACT:
            values = [exact(item, f"each value of {name}") for item in array]
            if not all(value.is_Rational and typed_decimal(value) for value in values):
                return values
        array = np.array([item if type(item) in (int, float) else _as_float(item, name) for item in array], float)
    return _checked_floats(array, name)


def _as_array(given: Any, name: str) -> np.ndarray:
    """A column as an array with one dimension. Numbers that NumPy would round stay Python objects."""
    if isinstance(given, str | bytes | Mapping | set | frozenset) or not hasattr(given, "__len__"):
        raise TypeError(f"{name} must be a list, an array or a Series of numbers, got {brief(given)}")
    require_few_points(point_count(given), name)
    if np.ma.is_masked(given):
        raise ParameterError(f"{name} has masked values; drop them with compressed()")
    plain = hasattr(given, "shape") or set(map(type, given)) <= {int, float, np.float64, np.int64}
    array = np.asarray(given) if plain else np.fromiter(given, object, len(given))
    if array.ndim != 1:
        raise ParameterError(f"{name} must have one dimension, got the shape {array.shape}; pass a single column")
    if not array.size:
        raise ParameterError(f"{name} must not be empty")
    refuse_times(array, name)
    return array


def _checked_floats(array: np.ndarray, name: str) -> np.ndarray:
    """The array as finite floats ≥ 0."""
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must hold real numbers, got {brief(array[:1].tolist()[0])}; convert it to floats")
    for wrong, what in ((~np.isfinite(array), "NaN or infinite"), (array < 0, "negative")):
        if wrong.any():
            first = int(np.argmax(wrong))
            raise ParameterError(f"{name} must hold no {what} values, got {array[first]} at index {first}; drop them")
    if array.dtype.kind == "f" and array.itemsize < 8:  # a short float means the decimal that it prints as
        distinct, places = np.unique(array, return_inverse=True)
        array = np.array([float(np.format_float_scientific(value)) for value in distinct])[places]
    return array.astype(float) + 0.0  # adding 0 turns −0 into 0


def _as_float(item: object, name: str) -> float:
    value = exact(item, f"each value of {name}")
    if value.free_symbols:
        raise ParameterError(f"{name} may hold symbols up to {_MOST_EXACT} observations, got {brief(item)}")
    return float(value)
