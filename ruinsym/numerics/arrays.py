"""Helpers for arrays: reading the user's numbers, with a limit on how many, and working through positions in parts."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ruinsym.algebra.numbers import brief, refuse_times
from ruinsym.errors import ParameterError

MOST_POINTS = 10**9
_MOST_DIMENSIONS = 64  # NumPy's own limit


def point_count(value: Any) -> int:
    """Return how many numbers an array of `value` would hold, without making it.

    Nested lists are judged by their first entries.
    """
    count = 1
    for _ in range(_MOST_DIMENSIONS):
        if isinstance(value, range):
            length = -((value.start - value.stop) // value.step)  # len() fails for the longest
            return count * max(length, 0)
        if isinstance(value, str | bytes) or not isinstance(value, Sequence) or not value:
            break
        count, value = count * len(value), value[0]
    shape = getattr(value, "shape", ())
    return count * math.prod(shape) if isinstance(shape, tuple) else count


def require_few_points(count: int, subject: str, most: int = MOST_POINTS) -> None:
    """Refuse an array before it takes memory, if it would have too many points."""
    if count > most:
        raise ParameterError(f"{subject} has {count:,} points, past the limit of {most:,}; take fewer at a time")


def is_array(value: Any, name: str) -> bool:
    """Return whether `value` holds several numbers, and not one number or some other object."""
    require_few_points(point_count(value), name)
    return bool(np.ndim(value))


def real_array(value: Any, name: str) -> np.ndarray:
    """Return the user's argument `name` as an array of float64. Masked entries become NaN."""
    if isinstance(value, float):
        return np.asarray(value)
    require_few_points(point_count(value), name)
    if hasattr(value, "mask") and np.ma.isMaskedArray(value):
        data = real_array(value.data, name)
        return np.where(np.ma.getmaskarray(value), np.nan, data)
    array = value
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O" and any(isinstance(item, str | bytes | None) for item in array.flat):
            raise TypeError
        if array.dtype.kind not in "fiuO":
            raise TypeError
        return array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        refuse_times(array, name)
        raise TypeError(f"{name} must be a real number or an array of them, got {brief(value)}") from None


def common_shape(arrays: Mapping[str, np.ndarray]) -> tuple[int, ...]:
    """Return the shape to which the named arrays broadcast."""
    shapes = [array.shape for array in arrays.values()]
    if len(shapes) == 1:
        return shapes[0]
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        listed = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise ParameterError(f"the shapes {listed} do not broadcast; for a grid use [:, None] on one") from None
    names = " and ".join(name for name, array in arrays.items() if array.ndim)
    require_few_points(math.prod(shape), f"the grid of {names}")
    return shape


def groups(*keys: np.ndarray) -> Iterator[np.ndarray]:
    """Yield, for each distinct combination of the keys, the positions at which it occurs."""
    order = np.lexsort(keys)
    if len(order):
        changes = np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)
        yield from np.split(order, np.flatnonzero(changes) + 1)


def blocks(places: np.ndarray, size: int) -> list[np.ndarray]:
    """Return `places` cut into consecutive parts of at most `size`, and at least one, each."""
    size = max(size, 1)
    return [places[start : start + size] for start in range(0, len(places), size)]


def running_maximum(values: np.ndarray, radius: int) -> np.ndarray:
    """Return the maximum over each value and its `radius` − 1 neighbours on either side.

    The radius must be a power of two.
    """
    values, reach = values.copy(), 1
    while reach < radius:
        values[reach:] = np.maximum(values[reach:], values[:-reach])
        values[:-reach] = np.maximum(values[:-reach], values[reach:])
        reach *= 2
    return values
