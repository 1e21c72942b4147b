"""Graphs as functions of arrays that give values and errors. They differ in what they do where floats fail.

| Function | Points | Where floats fail |
|---|---|---|
| `array_function` | Any shape, several variables | Nothing: the error is large, or the value is not finite |
| `complex_function` | Flat and complex | Balls, where the value is NaN |
| `graph_density` | Any shape, real | Balls, unless 11 digits are sure; NaN where there is no real value |
| `graph_curve` | Flat, from 0 up to and including ∞ | All that `Evaluator` does: 12 digits, and limits |

`estimate` serves a graph without variables. For values with no errors at all, see `bare.bare_function`.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence

import numpy as np
from flint import acb

from ruinsym.algebra.balls import FIRST_BITS, at_balls, ball
from ruinsym.algebra.graph import IMAGINARY, Node, Symbol, number
from ruinsym.algebra.precision import precision
from ruinsym.algebra.special import NotComputableError
from ruinsym.numerics.estimates import EPSILON, UNIT, Curve, ValuesAndErrors
from ruinsym.numerics.kernels.evaluator import UNDERFLOW, Evaluator
from ruinsym.numerics.kernels.plan import Plan

_DENSITY_TOLERANCE = 1e-11
_DENSITY_BITS = 256


def array_function(node: Node, variables: Sequence[Symbol]) -> Callable[..., ValuesAndErrors]:
    """Return a graph as a function of exact arrays, one for each variable, in floats alone.

    The function returns new arrays of the arguments' common shape: the values, complex if an argument is, and their
    bounds.
    """
    plan = Plan([node], variables)

    def function(*arrays: np.ndarray) -> ValuesAndErrors:
        ((values, errors),) = plan.run({symbol: (array, 0.0) for symbol, array in zip(variables, arrays, strict=True)})
        shape = np.broadcast(*arrays).shape
        return np.full(shape, values, np.result_type(values, *arrays)), np.full(shape, errors, float)

    return function


def estimate(node: Node) -> tuple[complex, float]:
    """Return the value and the error of a node without symbols, also where it has no ball."""
    ((value, error),) = Plan([node], ()).run({})
    return complex(value), float(error)


def real_estimate(node: Node) -> float:
    """Return the real part of the value of a node without symbols."""
    return estimate(node)[0].real


def exact_node(z: acb) -> Node:
    """Return the midpoint of a ball as an exact number."""
    return number(z.real.mid().fmpq()) + IMAGINARY * number(z.imag.mid().fmpq())


def complex_function(node: Node, variable: Symbol) -> Callable[[np.ndarray], ValuesAndErrors]:
    """Return a graph as a complex function of a flat array. Where floats give NaN, balls take over."""
    plan = Plan([node], [variable])

    def function(z: np.ndarray) -> ValuesAndErrors:
        values, errors = _in_complex_floats(plan, variable, z)
        for place in np.flatnonzero(np.isnan(values) & np.isfinite(z)):
            with contextlib.suppress(NotComputableError):
                value = ball(node, FIRST_BITS, {variable: exact_node(acb(complex(z[place])))})
                values[place] = complex(value)
                # Python's own abs may raise OverflowError for a complex NaN, after an unrelated overflow.
                errors[place] = float(value.rad()) + 2 * UNIT * np.abs(values[place])
        return values, errors

    return function


def graph_curve(node: Node, variable: Symbol) -> Curve:
    """Return a graph as a function of a flat array of points in [0, ∞], with the accuracy of `Evaluator`."""
    return Evaluator(node, [variable]).estimate


def graph_density(node: Node, variable: Symbol) -> Callable[[np.ndarray], ValuesAndErrors]:
    """Return a graph as a real function of an array. Where floats overflow or cancel, balls take over.

    A value that is not real is NaN.
    """
    plan = Plan([node], [variable])

    def density(x: np.ndarray) -> ValuesAndErrors:
        values, errors = _in_complex_floats(plan, variable, x)
        with np.errstate(invalid="ignore"), precision(_DENSITY_BITS):
            is_good = (errors <= _DENSITY_TOLERANCE * np.abs(values) + UNDERFLOW) & ~np.isinf(values)
            for place in zip(*np.nonzero(~is_good), strict=True):
                value = at_balls(node, {variable: acb(float(x[place]))})
                values[place] = complex(value) if value.is_finite() else math.nan
                errors[place] = float(value.rad()) + EPSILON * abs(values[place])
            return np.where(np.abs(values.imag) > errors, np.nan, values.real), errors

    return density


def _in_complex_floats(plan: Plan, variable: Symbol, points: np.ndarray) -> ValuesAndErrors:
    """Return the one output of a plan at exact points, as new arrays of their shape."""
    ((values, errors),) = plan.run({variable: (points, 0.0)})
    return np.full(points.shape, values, complex), np.full(points.shape, errors, float)
