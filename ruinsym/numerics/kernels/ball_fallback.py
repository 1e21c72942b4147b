"""Values from ball arithmetic, for the points at which float64 cancels, overflows or divides 0 by 0."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from flint import acb, arb

from ruinsym.algebra.balls import SingularError, accurate
from ruinsym.algebra.graph import ZERO, Node, number
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.precision import precision
from ruinsym.errors import DoesNotExistError
from ruinsym.numerics.estimates import TINY, UNIT

_DEGREE = 24
_ANGLES = np.pi * np.arange(_DEGREE + 1) / _DEGREE
_INTERPOLATION_ERROR = 2e-13


def limit(node: Node, point: Mapping[Any, Node | None], goal: int = 56) -> acb:
    """The value at a point, or the limit where it is singular there or a coordinate is None, which means ∞."""
    finite = {symbol: value for symbol, value in point.items() if value is not None}
    if len(finite) == len(point):
        try:
            return accurate(node, goal, finite)
        except SingularError:
            pass
    try:
        values = _approached(node, point, goal, nudged=len(finite) == len(point))
    except SingularError:
        try:
            values = _approached(node, point, goal, nudged=True)
        except SingularError:
            raise DoesNotExistError("the formula has no value at this point") from None
    first, second = values
    with precision(goal + 64):
        if abs(first - second) <= abs(second) * arb(2) ** (3 - goal):
            return second
        if abs(second) < abs(first) * arb(2) ** -20:
            return acb(0)
        if abs(second) > abs(first) * 1.25:
            return acb(arb.pos_inf() if second.real > 0 else arb.neg_inf())
    raise DoesNotExistError("the formula has no limit at this point")


def _approached(node: Node, point: Mapping[Any, Node | None], goal: int, nudged: bool) -> list[acb]:
    """The values at two points ever nearer to this one. Finite coordinates move only if `nudged`."""
    values = []
    for small in (number(2) ** -(4 * goal + 100), number(2) ** -(6 * goal + 150)):
        # Steps of unlike size keep the point off the lines, such as u = b, on which a formula changes branch.
        near = {
            symbol: 1 / small if value is None else value + small**2 * (k + 1) * nudged
            for k, (symbol, value) in enumerate(point.items())
        }
        values.append(accurate(node, goal, near))
    return values


def exact_point(values: Mapping[Any, float]) -> dict[Any, Node | None]:
    return {s: None if math.isinf(v) else float_node(v) if v else ZERO for s, v in values.items()}


def pointwise(node: Node, inputs: Mapping[Any, np.ndarray], count: int) -> tuple[np.ndarray, np.ndarray]:
    """Correctly rounded values, one at a time; equal points are computed once."""
    symbols = [symbol for symbol in inputs if symbol in node.free]
    rows, back = np.unique(
        np.reshape([inputs[s] for s in symbols], (len(symbols), count)).T, axis=0, return_inverse=True
    )
    values = np.array([float(limit(node, exact_point(dict(zip(symbols, row, strict=True)))).real) for row in rows])
    values = values[back.reshape(-1)] if symbols else np.repeat(float(limit(node, {}).real), count)
    return values, np.where(np.isinf(values), 0.0, 2 * UNIT * np.abs(values) + TINY)


def interpolated(exact: Callable[[np.ndarray], np.ndarray], points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A smooth function at many finite points, from its `exact` values at few.

    The range is halved until the function keeps its size within a piece and its Chebyshev series has converged.
    """
    order = np.argsort(points)
    ordered, values, errors = points[order], np.empty(len(points)), np.empty(len(points))
    pending = [(0, len(points))] if len(points) else []
    while pending:
        start, stop = pending.pop()
        block, places = ordered[start:stop], order[start:stop]
        middle, radius = (block[0] + block[-1]) / 2, (block[-1] - block[0]) / 2
        if len(block) <= 2 * _DEGREE or radius <= 1e-9 * abs(middle):
            values[places] = exact(block)
            errors[places] = 2 * UNIT * np.abs(values[places]) + TINY
            continue
        nodes = np.clip(middle + radius * np.cos(_ANGLES), block[0], block[-1])
        samples = exact(nodes)
        smallest, largest = np.abs(samples).min(), np.abs(samples).max()
        if largest == 0 or (np.isinf(smallest) and np.all(samples == samples[0])):
            values[places], errors[places] = samples[0], TINY
            continue
        if largest <= 16 * smallest < math.inf:
            series = np.polynomial.chebyshev.chebfit((nodes - middle) / radius, samples / largest, _DEGREE)
            if np.abs(series[-4:]).max() <= 16 * UNIT:
                values[places] = largest * np.polynomial.chebyshev.chebval((block - middle) / radius, series)
                errors[places] = _INTERPOLATION_ERROR * np.abs(values[places]) + TINY
                continue
        split = start + int(np.searchsorted(block, middle))
        pending += [(start, split), (split, stop)]
    return values, errors
