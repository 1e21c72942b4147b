"""Values to many digits."""

from __future__ import annotations

from collections.abc import Mapping

import mpmath
import numpy as np
import sympy as sp

from ruinsym.algebra.balls import to_mpmath
from ruinsym.algebra.graph import Node
from ruinsym.algebra.root_node import roots_in
from ruinsym.algebra.special import NotComputableError, opaque_functions_in
from ruinsym.algebra.sympy_bridge.conversion import from_sympy
from ruinsym.formula.recipes import Edited
from ruinsym.formula.values.calls import CallRouter
from ruinsym.numerics.kernels.ball_fallback import limit

MOST_DIGITS = 2000


def _most_digits(node: Node) -> int:
    equations = (root.source.equation for root in roots_in(node))
    specials = [special for part in (node, *equations) for special in opaque_functions_in(part)]
    return min((special.most_digits or MOST_DIGITS for special in specials), default=MOST_DIGITS)


def to_digits(state: Edited, inputs: Mapping[str, sp.Expr], digits: int) -> sp.Float:
    """`state` has no parameters left."""
    result = state.result
    point = {v: None if inputs[v.name] is sp.oo else from_sympy(inputs[v.name]) for v in result.variables}
    for variable in (variable for variable, value in point.items() if value is None):
        result.require_limit(variable)
    bits = mpmath.libmp.dps_to_prec(digits)
    if (most := _most_digits(result.node)) < digits:
        raise NotComputableError(f"digits must be at most {most} for a law that is known in floating point alone")
    try:
        value = limit(result.node, point, bits + 8).real
    except NotComputableError as failure:
        # A plain call may have enough digits, even where the method has no more.
        found, error = CallRouter(state).values({v.name: np.array(float(inputs[v.name])) for v in result.variables})
        if error > abs(found) * 10.0**-digits:
            reached = f"{float(found)!r} ± {float(error):.1e}"
            raise NotComputableError(f"{digits} digits were not reached ({failure}); the value is {reached}") from None
        return sp.Float(float(found), digits)
    if not value.is_finite():
        return sp.oo if value > 0 else -sp.oo
    return sp.Float._new(mpmath.libmp.mpf_pos(to_mpmath(value), bits, "n"), bits, zero=False)
