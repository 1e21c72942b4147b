"""The value of a formula at one point, to many digits."""

from __future__ import annotations

from collections.abc import Mapping

import mpmath
import numpy as np
import sympy as sp

from ruinsym.algebra.balls import to_mpmath
from ruinsym.algebra.graph import Node, Symbol
from ruinsym.algebra.root_node import roots_in
from ruinsym.algebra.special import NotComputableError, opaque_functions_in
from ruinsym.algebra.sympy_bridge.conversion import from_sympy
from ruinsym.formula.values.calls import CallRouter
from ruinsym.formula.values.derivable import Derivable
from ruinsym.numerics.kernels.ball_fallback import limit

MOST_DIGITS = 2000
_GUARD_BITS = 8


def to_digits(formula: Derivable, inputs: Mapping[str, sp.Expr], digits: int) -> sp.Float:
    """Return the value, to so many correct digits, of a formula that has no parameters left. A variable may be ∞."""
    result = formula.result
    point: dict[Symbol, Node | None] = {}
    for variable in result.variables:
        if inputs[variable.name] is sp.oo:
            result.require_limit(variable)
            point[variable] = None
        else:
            point[variable] = from_sympy(inputs[variable.name])
    if (most := _most_digits(result.node)) < digits:
        raise NotComputableError(f"digits must be at most {most} for a law that is known in floating point alone")
    bits = mpmath.libmp.dps_to_prec(digits)
    try:
        value = limit(result.node, point, bits + _GUARD_BITS).real
    except NotComputableError as failure:
        return _from_plain_call(formula, inputs, digits, failure)
    if not value.is_finite():
        return sp.oo if value > 0 else -sp.oo
    nearest = mpmath.libmp.mpf_pos(to_mpmath(value), bits, "n")
    return sp.Float._new(nearest, bits, zero=False)


def _most_digits(node: Node) -> int:
    """Return the most digits that the numerical functions allow, in a node and in the equations of its roots."""
    equations = (root.source.equation for root in roots_in(node))
    functions = [function for part in (node, *equations) for function in opaque_functions_in(part)]
    return min((function.most_digits or MOST_DIGITS for function in functions), default=MOST_DIGITS)


def _from_plain_call(formula: Derivable, inputs: Mapping[str, sp.Expr], digits: int, failure: Exception) -> sp.Float:
    """Return the value in floats if it has enough digits, as it may where the method has no more. Else raise."""
    router = CallRouter(formula)
    value, error = router.estimates({name: np.array(float(inputs[name])) for name in router.variables})
    if error > abs(value) * 10.0**-digits:
        reached = f"{float(value)!r} ± {float(error):.1e}"
        raise NotComputableError(f"{digits} digits were not reached ({failure}); the value is {reached}") from None
    return sp.Float(float(value), digits)
