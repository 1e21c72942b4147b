"""Graphs as functions of arrays."""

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
from ruinsym.numerics.estimates import EPSILON, UNIT, Curve, Estimate
from ruinsym.numerics.kernels.evaluator import Evaluator
from ruinsym.numerics.kernels.plan import Plan


def array_function(node: Node, variables: Sequence[Symbol]) -> Callable[..., Estimate]:
    """A graph as a function of exact arrays, one for each variable, in floats alone.

    It returns new arrays of the arguments' common shape: the values, complex if an argument is, and their bounds.
    """
    plan = Plan([node], variables)

    def function(*arrays: np.ndarray) -> Estimate:
        ((values, errors),) = plan.run({symbol: (array, 0.0) for symbol, array in zip(variables, arrays, strict=True)})
        shape = np.broadcast(*arrays).shape
        return np.full(shape, values, np.result_type(values, *arrays)), np.full(shape, errors, float)

    return function


def estimate(node: Node) -> tuple[complex, float]:
    """The value and the error of a node without symbols, also where it has no ball."""
    ((value, error),) = Plan([node], ()).run({})
    return complex(value), float(error)


def real_estimate(node: Node) -> float:
    return estimate(node)[0].real


def exact_node(z: acb) -> Node:
    """The midpoint."""
    return number(z.real.mid().fmpq()) + IMAGINARY * number(z.imag.mid().fmpq())


def complex_function(node: Node, variable: Symbol) -> Callable[[np.ndarray], Estimate]:
    """In floats, and in balls at the points where those fail."""
    plan = Plan([node], [variable])

    def function(z: np.ndarray) -> Estimate:
        ((found, bounds),) = plan.run({variable: (z, 0.0)})
        values, errors = found + np.zeros(z.shape, complex), bounds + np.zeros(z.shape)
        for place in np.flatnonzero(np.isnan(values) & np.isfinite(z)):
            with contextlib.suppress(NotComputableError):
                value = ball(node, FIRST_BITS, {variable: exact_node(acb(complex(z[place])))})
                values[place] = complex(value)
                # Python's own abs may raise OverflowError for a complex NaN, after an unrelated overflow.
                errors[place] = float(value.rad()) + 2 * UNIT * np.abs(values[place])
        return values, errors

    return function


def graph_curve(node: Node, variable: Symbol) -> Curve:
    """A graph in one variable. This curve takes infinity too."""
    evaluator = Evaluator(node, [variable])

    def curve(x: np.ndarray) -> Estimate:
        values, errors = evaluator([x], len(x), bool(np.isfinite(x).all()), True)
        assert errors is not None
        return values, errors

    return curve


def graph_density(node: Node, variable: Symbol) -> Callable[[np.ndarray], Estimate]:
    """Where floats overflow or cancel, balls take over. A value that is not real is NaN."""
    plan = Plan([node], [variable])

    def density(x: np.ndarray) -> Estimate:
        ((found, bounds),) = plan.run({variable: (x, 0.0)})
        values, errors = np.array(np.broadcast_to(found, x.shape), complex), np.array(np.broadcast_to(bounds, x.shape))
        with np.errstate(invalid="ignore"), precision(256):
            for place in zip(*np.nonzero(~(errors <= 1e-11 * np.abs(values) + 1e-300) | np.isinf(values)), strict=True):
                value = at_balls(node, {variable: acb(float(x[place]))})
                values[place] = complex(value) if value.is_finite() else math.nan
                errors[place] = float(value.rad()) + EPSILON * abs(values[place])
            return np.where(np.abs(values.imag) > errors, np.nan, values.real), errors

    return density
