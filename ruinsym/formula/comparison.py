"""A formula after an edit, held to the formula before it at one point.

Each claim is put as a weighted sum of values that must vanish. Closed forms are summed in ball arithmetic, and all
else in floats with their errors.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import acb, arb

from ruinsym.algebra.balls import ball
from ruinsym.algebra.graph import Symbol, terms_of
from ruinsym.algebra.precision import precision
from ruinsym.algebra.special import opaque_functions_in
from ruinsym.algebra.sympy_bridge.conversion import from_sympy
from ruinsym.formula.report import BALLS, Check, compared
from ruinsym.formula.sample_points import NamedValues
from ruinsym.formula.values.calls import CallRouter
from ruinsym.formula.values.derivable import Derivable

_BITS = 768
_FEWEST_GOOD_BITS = 300  # a ball with fewer lies at or near a point where its expression is singular
_BALL_TOLERANCE = 1e-55
_FLOAT_STEP = sp.Rational(1, 200)  # of a difference quotient, relative to the value of the symbol
_BALL_STEP = _FLOAT_STEP / 2**120


class _WeightedValue(NamedTuple):
    """The value of a `formula` at `inputs`, times a `weight`."""

    weight: sp.Expr
    formula: Derivable
    inputs: NamedValues

    def in_floats(self) -> tuple[float, float]:
        """Return it with its absolute error."""
        router = CallRouter(self.formula)
        arrays = {name: np.array(float(self.inputs[name])) for name in (*router.variables, *router.parameters)}
        value, error = router.estimates(arrays)
        return float(self.weight) * float(value), abs(float(self.weight)) * float(error)


def check_same_value(
    claim: str,
    before: Derivable,
    inputs_before: NamedValues,
    after: Derivable,
    inputs_after: NamedValues,
    tolerance: float = 0.0,
) -> Check:
    """Tell whether two formulas, each at its own inputs, agree within their errors and a relative `tolerance`."""
    edited, others = _WeightedValue(sp.S.One, after, inputs_after), [_WeightedValue(-sp.S.One, before, inputs_before)]
    return _in_balls(claim, edited, others, tolerance) or _in_floats(claim, edited, others, tolerance)


def check_slope(claim: str, before: Derivable, after: Derivable, inputs: NamedValues, name: str) -> Check:
    """Tell whether `after` agrees with a central difference quotient of `before` in the symbol called `name`."""

    def minus_quotient(weight: sp.Expr, relative_step: sp.Expr) -> list[_WeightedValue]:
        step = abs(inputs[name]) * relative_step
        return [
            _WeightedValue(-side * weight / (2 * step), before, {**inputs, name: inputs[name] + side * step})
            for side in (1, -1)
        ]

    slope = _WeightedValue(sp.S.One, after, inputs)
    found = _in_balls(claim, slope, minus_quotient(sp.S.One, _BALL_STEP))
    if found is not None:
        return found
    # Richardson extrapolation. What it changes in the plain quotient is taken for its error.
    plain = minus_quotient(sp.S.One, _FLOAT_STEP)
    better = minus_quotient(sp.Rational(4, 3), _FLOAT_STEP / 2) + minus_quotient(sp.Rational(-1, 3), _FLOAT_STEP)
    doubt = abs(sum(term.in_floats()[0] for term in plain) - sum(term.in_floats()[0] for term in better))
    return _in_floats(claim, slope, better, doubt=doubt)


def _in_balls(
    claim: str, edited: _WeightedValue, others: Sequence[_WeightedValue], tolerance: float = 0.0
) -> Check | None:
    """Return the verdict on the sum, or None unless all terms are closed forms that are regular at their points."""
    values, summands = [], []
    for term in (edited, *others):
        weight, formula, inputs = term
        if opaque_functions_in(formula.result.node) or not all(value.is_finite for value in inputs.values()):
            return None
        exact = {name: from_sympy(value) for name, value in inputs.items()}
        # The edited result is the one on trial. The others are derived for the region in which their points lie.
        region = {Symbol(symbol): exact[name] for name, symbol in formula.symbols.items()}
        node = formula.result.node if term is edited else formula.derived(region).node
        point = {symbol: exact[symbol.name] for symbol in node.free}
        values.append(ball(node * from_sympy(weight), _BITS, point))
        summands += [ball(summand, _BITS, point) for summand in terms_of(node)]
    if not all(map(_is_sharp, values)):
        return None
    with precision(_BITS):
        gap, size = abs(sum(values, acb(0))), sum(map(abs, summands))
        residual = 0.0 if gap.contains(0) else float(gap / size)
    tolerance = max(tolerance, _BALL_TOLERANCE)
    return Check(claim, residual <= tolerance, BALLS, residual, tolerance)


def _is_sharp(value: acb) -> bool:
    return value.is_finite() and value.rad() < arb(2) ** -_FEWEST_GOOD_BITS * (1 + abs(value))


def _in_floats(
    claim: str, edited: _WeightedValue, others: Sequence[_WeightedValue], tolerance: float = 0.0, doubt: float = 0.0
) -> Check:
    """Return the verdict on the sum. The `tolerance` is relative, and the `doubt` is a further absolute error."""
    value, error = edited.in_floats()
    estimates = [term.in_floats() for term in others]
    rest, rest_error = np.sum(estimates, axis=0)
    if value == -rest:
        value = rest = 0.0  # also where both are infinite
    errors = [[error + doubt], [rest_error + tolerance * abs(rest) / 2]]  # `compared` allows twice the errors
    largest = max(abs(term) for term, _ in estimates)
    return compared(claim, np.array([[value], [rest]]), np.array(errors), largest)
