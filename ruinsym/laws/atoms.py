"""Laws that put all their mass on points."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from ruinsym.algebra.graph import number
from ruinsym.algebra.numbers import brief, exact, typed_decimal
from ruinsym.errors import ParameterError
from ruinsym.laws.atom_forms import MOST_WRITTEN_ATOMS, AtomForm, ConstantForm
from ruinsym.laws.base import Law
from ruinsym.laws.record import Inputs
from ruinsym.laws.sample_form import Observations, SampleForm

__all__ = ["Constant", "ConstantForm", "Empirical"]
_MOST_EXACT = 1000


class Constant(Law):
    """The law that always takes the same `value`. Its density is a DiracDelta.

    >>> rs.Constant(2).transform
    exp(-2*xi)
    """

    def __init__(self, value: Any) -> None:
        inputs = Inputs()
        position = inputs.nonnegative(value, "value")
        self._define(ConstantForm(position), inputs, value=position)


class Empirical(Law):
    """The law that gives each observation of `sample` the same probability.

    The sample is a list, a NumPy array or a pandas Series of numbers ≥ 0; zeros count as claims of size 0. It is
    copied, and its order does not matter. Past 10,000 observations `repr` gives a summary.

    >>> rs.Empirical([1, 1, 2.5, 0]).mean
    9/8
    """

    def __init__(self, sample: Any) -> None:
        inputs = Inputs()
        data = sample if isinstance(sample, Observations) else _read(sample)
        if isinstance(data, Observations):
            form = AtomForm(data) if len(data) <= MOST_WRITTEN_ATOMS else SampleForm(data)
        else:
            form = AtomForm((inputs.nonnegative(value, "sample"), number(1, len(data))) for value in data)
        self._define(form, inputs, sample=data)


def _read(sample: Any) -> Observations | list[sp.Expr]:
    """Floats, unless the sample is short and holds values that floats cannot stand for."""
    if isinstance(sample, str | bytes | Mapping | set | frozenset) or not hasattr(sample, "__len__"):
        raise TypeError(f"sample must be a list, an array or a Series of numbers, got {brief(sample)}")
    if np.ma.is_masked(sample):
        raise ParameterError("sample has masked values; drop them with compressed()")
    plain = hasattr(sample, "shape") or set(map(type, sample)) <= {int, float, np.float64, np.int64}
    array = np.asarray(sample) if plain else np.fromiter(sample, object, len(sample))
    if array.ndim != 1:
        raise ParameterError(f"sample must have one dimension, got the shape {array.shape}; pass a single column")
    if not array.size:
        raise ParameterError("sample must not be empty")
    if array.dtype == object:
        if len(array) <= _MOST_EXACT:
            values = [exact(item, "each value of sample") for item in array]
            if not all(value.is_Rational and typed_decimal(value) for value in values):
                return sorted(values, key=sp.default_sort_key)
        array = np.array([item if type(item) in (int, float) else _as_float(item) for item in array], float)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"sample must hold real numbers, got {brief(array[:1].tolist()[0])}; convert it to floats")
    for wrong, what in ((~np.isfinite(array), "NaN or infinite"), (array < 0, "negative")):
        if wrong.any():
            first = int(np.argmax(wrong))
            raise ParameterError(f"sample must hold no {what} values, got {array[first]} at index {first}; drop them")
    distinct, counts = np.unique(array, return_counts=True)
    typed = distinct.astype(str) if array.dtype.kind == "f" and array.itemsize < 8 else distinct
    return Observations(typed.astype(float) + 0.0, counts)  # adding 0 turns −0 into 0


def _as_float(item: Any) -> float:
    value = exact(item, "each value of sample")
    if value.free_symbols:
        raise ParameterError(f"sample may hold symbols up to {_MOST_EXACT} observations, got {brief(item)}")
    return float(value)
