"""The law given by a formula for its generating function, and the families of other libraries that are read so."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import sympy as sp
from flint import arb

from ruinsym.algebra.balls import fingerprint, is_zero, modulus
from ruinsym.algebra.exponentials.partial_fractions import RationalFunction
from ruinsym.algebra.exponentials.sequences import POLE, poles_of
from ruinsym.algebra.exponentials.user_input import HIGHEST_ORDER
from ruinsym.algebra.graph import ONE, Node
from ruinsym.algebra.numbers import brief, float_node
from ruinsym.algebra.polynomials import NotRationalError, TooLargeError
from ruinsym.algebra.power_series import series
from ruinsym.algebra.precision import precision
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import S
from ruinsym.errors import ParameterError
from ruinsym.hints import Real, Symbolic
from ruinsym.laws.counterparts import Shifted, scipy_family, sympy_count
from ruinsym.laws.formula_law import FormulaLaw, read_formula
from ruinsym.laws.integer_forms.derived import modulus_squared, rational_integer_form
from ruinsym.laws.integer_forms.form import IntegerForm
from ruinsym.laws.law import Law
from ruinsym.laws.parameters import Inputs
from ruinsym.numerics.search import last_true
from ruinsym.symbols import s

_CHECKED = 512  # masses
_BITS = 2048
_ROUNDED_MASS = 1e-14  # the miss of the mass 1 that float constants explain
_LARGEST_RADIUS = 2**40  # a larger one counts as infinite


class FromPGF(FormulaLaw):
    """The law on 0, 1, 2, ... whose generating function E[s^X] is the SymPy expression `expr` in `variable`.

    A rational function gives closed forms. The first 512 masses are checked at once, and later ones when used.

    >>> rs.FromPGF(1 - sp.log(2 - rs.s) / sp.log(2), rs.s).mean
    1/log(2)
    """

    def __init__(self, expr: Symbolic | Real, variable: Symbolic) -> None:
        inputs = Inputs()
        expression, node = read_formula(expr, variable, S)
        try:
            function = RationalFunction.of(node, S, POLE, HIGHEST_ORDER)
            node = function.node
        except (NotRationalError, TooLargeError):
            function = None
        total = _total(node, inputs, expr)
        if node.free - {S}:
            inputs.needs_validation = True
            smallest = 0
        else:
            smallest = _smallest_value(node / total, expr)
        if function is None:
            form: IntegerForm = GeneratingFunctionForm(node / total, smallest)
        else:
            for pole, _ in poles_of(function):
                message = f"expr must have no pole with |{variable}| ≤ 1, got {brief(expr)}"
                inputs.require(modulus_squared(pole), ">", ONE, message)
            form = rational_integer_form(RationalFunction(S, function.top / total, function.factors.items(), POLE))
        self._define(form, inputs, expr=expression, variable=variable)


def _total(node: Node, inputs: Inputs, expr: object) -> Node:
    """The value at 1, which may miss 1 by rounding alone."""
    try:
        total = simplified(substitute(node, {S: ONE}))
    except ZeroDivisionError:
        raise ParameterError(f"expr must be 1 at 1, and not 0/0 there, got {brief(expr)}") from None
    if is_zero(total - 1):
        return ONE
    if total.free or not modulus(fingerprint(total) - 1) <= _ROUNDED_MASS:
        inputs.require(total, "==", ONE, f"expr must be 1 at 1, got {brief(to_sympy(total))}; divide it by that")
    return total


def _smallest_value(node: Node, expr: object) -> int:
    """The smallest value that has a mass. The first masses are checked on the way."""
    masses = series(node, S, arb(0), arb(1), _CHECKED, _BITS)
    if not masses[0].is_finite():
        raise ParameterError(f"expr must have a real power series about 0, got {brief(expr)}")
    if negative := [k for k, mass in enumerate(masses) if mass < 0]:
        raise ParameterError(f"expr must have no negative coefficient, but that of power {negative[0]} is negative")
    positive = [k for k, mass in enumerate(masses) if mass > 0]
    if not positive:
        raise ParameterError(f"expr must have a mass on one of the values below {_CHECKED}; use Compound to shift it")
    return positive[0]


class GeneratingFunctionForm(IntegerForm):
    """The law whose generating function is the graph `node` in S, which is not rational or is too large for that."""

    def __init__(self, node: Node, smallest: int) -> None:
        self.node, self.smallest = node, smallest

    def transform(self, xi: Node) -> Node:
        return substitute(self.node, {S: xi})

    def margins(self, s: Node) -> list[Node]:
        radius = None if self.node.free - {S} else self._radius
        return [] if radius is None else [float_node(radius) - s]

    @cached_property
    def _radius(self) -> float | None:
        """The radius of convergence, or None where it is infinite.

        Inside the circle the function and its slope are real, and above their partial sums.
        """
        masses = np.array(series(self.node, S, arb(0), arb(1), _CHECKED, _BITS), object)

        def converges(point: float) -> bool:
            terms = masses * np.array([arb(point) ** k for k in range(_CHECKED)], object)
            value, slope = series(self.node, S, arb(point), arb(point), 2, 256)
            short = value < terms.sum() or slope < (terms * np.arange(_CHECKED).astype(object)).sum()
            return value.is_finite() and slope.is_finite() and not short

        with precision(_BITS):
            low = 1.0
            while converges(2 * low):
                low *= 2
                if low > _LARGEST_RADIUS:
                    return None
            return last_true(converges, low, 2 * low, halvings=50)[0]


def _logarithmic(p: sp.Expr) -> Law:
    """The law with masses in proportion to p^k/k, for k = 1, 2, ..."""
    return FromPGF(sp.log(1 - p * s) / sp.log(1 - p), s)


@scipy_family("logser")
def _from_scipy_logarithmic(p: sp.Expr, loc: sp.Expr) -> Shifted:
    return Shifted(_logarithmic(p), loc)


@sympy_count("Logarithmic")
def _from_sympy_logarithmic(p: sp.Expr) -> Shifted:
    return Shifted(_logarithmic(p))


@sympy_count("Hermite")
def _from_sympy_hermite(singles: sp.Expr, pairs: sp.Expr) -> Shifted:
    return Shifted(FromPGF(sp.exp(singles * (s - 1) + pairs * (s**2 - 1)), s))
