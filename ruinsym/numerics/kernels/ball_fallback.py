"""Values from ball arithmetic, for the points at which float64 cancels, overflows or divides 0 by 0.

A value at a regular point is proved to its last digit. A limit is judged from two points very near to it, so one that
is approached very slowly, as that of 1/log x is, is refused or misjudged. Balls are slow, so many points of a smooth
function are interpolated from few.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from flint import acb, arb

from ruinsym.algebra.balls import SingularError, accurate
from ruinsym.algebra.graph import ZERO, Node, number
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.precision import precision
from ruinsym.errors import DoesNotExistError
from ruinsym.numerics.estimates import TINY, UNIT, ValuesAndErrors

_DEGREE = 24
_ANGLES = np.pi * np.arange(_DEGREE + 1) / _DEGREE  # their cosines are Chebyshev's nodes
_LARGEST_RATIO = 16  # of two values in one piece
_INTERPOLATION_ERROR = 2e-13  # relative, for a piece whose series has converged


def limit(node: Node, point: Mapping[Any, Node | None], goal: int = 56) -> acb:
    """Return the value at a point to `goal` bits, or the limit where it is singular there or a coordinate is infinite.

    None stands for ∞. A singular point is approached from above.
    """
    finite = {symbol: value for symbol, value in point.items() if value is not None}
    is_finite = len(finite) == len(point)
    if is_finite:
        try:
            return accurate(node, goal, finite)
        except SingularError:
            pass
    try:
        near, nearer = _approached(node, point, goal, nudged=is_finite)
    except SingularError:
        try:
            near, nearer = _approached(node, point, goal, nudged=True)
        except SingularError:
            raise DoesNotExistError("the formula has no value at this point") from None
    with precision(goal + 64):
        if abs(near - nearer) <= abs(nearer) * arb(2) ** (3 - goal):
            return nearer
        if abs(nearer) < abs(near) * arb(2) ** -20:
            return acb(0)
        if abs(nearer) > abs(near) * 1.25:
            return acb(arb.pos_inf() if nearer.real > 0 else arb.neg_inf())
    raise DoesNotExistError("the formula has no limit at this point")


def _approached(node: Node, point: Mapping[Any, Node | None], goal: int, nudged: bool) -> list[acb]:
    """Return the values at two points ever nearer to this one. Finite coordinates move only if `nudged`."""
    values = []
    for small in (number(2) ** -(4 * goal + 100), number(2) ** -(6 * goal + 150)):
        near = {}
        for count, (symbol, value) in enumerate(point.items(), 1):
            if value is None:
                near[symbol] = 1 / small
            elif nudged:
                # Steps of unlike size keep the point off the lines, such as u = b, on which a formula changes branch.
                near[symbol] = value + small**2 * count
            else:
                near[symbol] = value
        values.append(accurate(node, goal, near))
    return values


def exact_point(values: Mapping[Any, float]) -> dict[Any, Node | None]:
    """Return a point in floats as `limit` takes it: exact numbers, and None for ∞."""
    return {symbol: _exact_coordinate(value) for symbol, value in values.items()}


def _exact_coordinate(value: float) -> Node | None:
    if math.isinf(value):
        return None
    return float_node(value) if value else ZERO


def pointwise(node: Node, inputs: Mapping[Any, np.ndarray], count: int) -> ValuesAndErrors:
    """Return correctly rounded values at `count` points, one at a time. Equal points are computed once."""
    symbols = [symbol for symbol in inputs if symbol in node.free]

    def value_at(row: Iterable[float]) -> float:
        return float(limit(node, exact_point(dict(zip(symbols, row, strict=True)))).real)

    if symbols:
        rows, back = np.unique(np.column_stack([inputs[symbol] for symbol in symbols]), axis=0, return_inverse=True)
        values = np.array([value_at(row) for row in rows])[back.reshape(-1)]
    else:
        values = np.repeat(value_at(()), count)
    return values, np.where(np.isinf(values), 0.0, 2 * UNIT * np.abs(values) + TINY)


def interpolated(exact: Callable[[np.ndarray], np.ndarray], points: np.ndarray) -> ValuesAndErrors:
    """Return a smooth function at many finite points, from its `exact` values at few.

    The range is halved until the function keeps its size within a piece and its Chebyshev series has converged.
    """
    order = np.argsort(points)
    values, errors = np.empty(len(points)), np.empty(len(points))
    pending = [order] if len(points) else []
    while pending:
        places = pending.pop()
        piece = points[places]
        found = _on_one_piece(exact, piece)
        if found is None:
            pending += np.split(places, [np.searchsorted(piece, (piece[0] + piece[-1]) / 2)])
        else:
            values[places], errors[places] = found
    return values, errors


def _on_one_piece(exact: Callable[[np.ndarray], np.ndarray], points: np.ndarray) -> ValuesAndErrors | None:
    """Return the function at rising points from one series, or directly if they are few; None if neither will do."""
    middle, radius = (points[0] + points[-1]) / 2, (points[-1] - points[0]) / 2
    if len(points) <= 2 * _DEGREE or radius <= 1e-9 * abs(middle):
        values = exact(points)
        return values, 2 * UNIT * np.abs(values) + TINY
    nodes = np.clip(middle + radius * np.cos(_ANGLES), points[0], points[-1])
    samples = exact(nodes)
    smallest, largest = np.abs(samples).min(), np.abs(samples).max()
    if largest == 0 or (np.isinf(smallest) and np.all(samples == samples[0])):
        return np.full(len(points), samples[0]), np.full(len(points), TINY)
    if largest <= _LARGEST_RATIO * smallest < math.inf:
        series = np.polynomial.chebyshev.chebfit((nodes - middle) / radius, samples / largest, _DEGREE)
        if np.abs(series[-4:]).max() <= 16 * UNIT:
            values = largest * np.polynomial.chebyshev.chebval((points - middle) / radius, series)
            return values, _INTERPOLATION_ERROR * np.abs(values) + TINY
    return None
