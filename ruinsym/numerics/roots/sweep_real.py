"""The real root that a HalfPlane finds, at many parameter values at once."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ruinsym.algebra.graph import Node
from ruinsym.algebra.root_node import RootSet
from ruinsym.numerics.estimates import UNIT, Estimate
from ruinsym.numerics.kernels.plan import Plan
from ruinsym.numerics.roots.finder import HalfPlane

_HALVINGS = 64  # of the logarithm of the bracket
_SPAN = 1e-60


def is_lone_real_root(source: RootSet) -> bool:
    finder = source.finder
    return type(finder) is HalfPlane and len(finder.poles) < 2 and not finder.has_zero


def lone_real_root(source: RootSet, inputs: Mapping[Node, Estimate]) -> Estimate:
    """One row of roots, by bisection. The error is infinite unless the equation clearly changes sign across it."""
    finder, count = source.finder, len(next(iter(inputs.values()))[0])
    plan = Plan([source.equation], {*inputs, source.variable})

    def equation(s: np.ndarray) -> Estimate:
        ((value, noise),) = plan.run({**inputs, source.variable: (finder.side * s, 0.0)})
        return np.real(value), noise

    bound = finder.poles[0] if finder.poles else finder.end
    end: Any = np.inf if bound is None else Plan([bound], inputs).run(inputs)[0][0]
    with np.errstate(all="ignore"):
        end = np.broadcast_to(np.real(end), count)
        high = np.where(np.isinf(end), _SPAN**-0.5, end)
        low = high * _SPAN
        for _ in range(_HALVINGS):
            middle = np.sqrt(low * high)
            value, noise = equation(middle)
            # Near 0 the equation is positive, but may be lost in its rounding errors.
            below = np.isfinite(value) & (value > -noise)
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        errors = np.full(count, np.inf)
        for width in UNIT * 2.0 ** np.arange(14, 1, -1):
            (before, early), (after, late) = equation(low * (1 - width)), equation(low * (1 + width))
            errors = np.where((before > early) & (after < -late) & (low * (1 + width) < end), width * low, errors)
    return finder.side * low[None] + 0j, errors[None]
