"""What an exported formula needs against rounding: nothing, or a guard that carries error bounds along with it."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Sequence

import numpy as np

from ruinsym.algebra.balls import generic_value, is_zero, to_complex
from ruinsym.algebra.graph import ZERO, Add, Mul, Node, Select, Symbol, is_call, mul, select
from ruinsym.algebra.traversal import postorder, substitute
from ruinsym.errors import NotOfferedError
from ruinsym.formula.result import Result, is_signed
from ruinsym.numerics.kernels.graph_functions import array_function

USE_LAMBDIFY = "use lambdify, which changes to higher precision where it must"

_SAFE_ERROR = 1e-11  # relative; a formula that keeps to it at all trial points goes without a guard
_WORST_ERROR = 1e-9  # relative; the guard refuses a value beyond it
_UNDERFLOW = 1e-290
# Trial points, in units of the scale on which the formula decays.
_TRIED_RANGE = (1e-12, 1e3)
_USUAL_RANGE = (1e-3, 10)
_POINTS_ON_A_LINE = 600
_POINTS_ON_AN_AXIS = 12  # of a grid in several variables
_SLOWEST_RATE = 1e-250


def needs_guard(node: Node, result: Result) -> bool:
    """Whether the `node` of a result may lose digits in float64. Raise if it does so nearly everywhere.

    Only a formula without parameters can be tried in advance. It passes if it is a smooth function of one variable
    that keeps its sign, and its digits at all trial points.
    """
    variables = result.variables
    if result.parameters:
        return True
    if not variables:
        return False
    scale = _decay_scale(node, variables)
    columns = _trial_points(scale, len(variables), result.whole_variables)
    values, errors = array_function(node, variables)(*columns)
    values = values.real
    low, high = _USUAL_RANGE
    is_usual = ((columns >= low * scale) & (columns <= high * scale)).all(axis=0)
    if is_usual.any() and _is_within(_WORST_ERROR, values, errors)[is_usual].mean() < 0.5:
        raise NotOfferedError(f"the terms of the formula cancel beyond what float64 holds; {USE_LAMBDIFY}")
    is_on_half_line = len(variables) == 1 and variables[0] in node.free and not is_signed(variables[0])
    has_cases = any(type(part) is Select for part in postorder(node))
    keeps_sign = np.isfinite(values).all() and (values.min() >= 0 or values.max() <= 0)
    return not (is_on_half_line and not has_cases and keeps_sign and _is_within(_SAFE_ERROR, values, errors).all())


def _decay_scale(node: Node, variables: Sequence[Symbol]) -> float:
    """Return about how far the variables must go for the slowest exponential in a node to change."""
    point = {variable: generic_value(variable) for variable in variables}
    exponents = [part.args[0] for part in postorder(node) if is_call(part, "exp") and part.free]
    slowest = min((abs(to_complex(exponent, point)) for exponent in exponents), default=1.0)
    return 1 / max(slowest, _SLOWEST_RATE)


def _trial_points(scale: float, dimension: int, are_whole: bool) -> np.ndarray:
    """Return a logarithmic grid that includes 0, with a row for each variable."""
    count = _POINTS_ON_A_LINE if dimension == 1 else _POINTS_ON_AN_AXIS
    line = np.concatenate([[0.0], np.geomspace(*_TRIED_RANGE, count)]) * scale
    if are_whole:
        line = np.floor(line)
    return np.array(list(itertools.product(line, repeat=dimension))).T


def _is_within(relative_error: float, values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return errors <= relative_error * np.abs(values) + _UNDERFLOW


def with_exact_zeros(node: Node, variables: Sequence[Symbol]) -> Node:
    """Return a node with a branch that is exactly 0 for each variable at whose 0 its terms cancel altogether.

    The guard would otherwise refuse the value there as inaccurate.
    """
    parts = list(postorder(node, lambda part: not part.free.isdisjoint(variables)))
    if any(type(part) is Select or is_call(part, "floor") for part in parts):
        # The test for 0 sees one branch only, so each branch is taken by itself.
        if type(node) is Select:
            test, *branches = node.args
            return select(test, *(with_exact_zeros(branch, variables) for branch in branches))
        if type(node) is Mul:
            return mul(*(with_exact_zeros(factor, variables) for factor in node.args))
        return node
    if not any(type(part) is Add for part in parts):
        return node
    guarded = node
    for variable in variables:
        with contextlib.suppress(ZeroDivisionError):
            if variable in node.free and not is_signed(variable) and is_zero(substitute(node, {variable: ZERO})):
                guarded = select(variable, guarded, 0)
    return guarded
