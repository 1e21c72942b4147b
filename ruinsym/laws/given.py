"""Laws given by a formula for their density or their transform."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

import sympy as sp

from ruinsym.algebra.balls import is_zero
from ruinsym.algebra.exponential_polynomial import ExponentialPolynomial, NotExponentialError
from ruinsym.algebra.graph import ONE, ZERO, Node, Number, Select, Symbol, rewrite, substitute
from ruinsym.algebra.numbers import brief, exact_expression
from ruinsym.algebra.operators import checked_symbol, rational_function
from ruinsym.algebra.partial_fractions import RationalFunction
from ruinsym.algebra.polynomials import Expansion, NotRationalError, TooLargeError, degree
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.sympy_bridge import from_sympy, to_sympy
from ruinsym.algebra.variables import XI, X
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.laws.base import Law
from ruinsym.laws.mixture import check_density
from ruinsym.laws.rational_form import POLE, RationalForm
from ruinsym.laws.record import Inputs


class _Given(Law):
    """The variable is bound, so it is no parameter."""

    def _symbols(self) -> set[Any]:
        return {symbol for symbol in super()._symbols() if symbol.name != self.variable.name}

    def _substituted(self, values: Mapping[Any, Any]) -> Self:
        variable = sp.Dummy(self.variable.name + "_")  # the new values may hold a symbol of the same name
        bound = {symbol: variable for symbol in self.expr.free_symbols if symbol.name == self.variable.name}
        return type(self)(
            self.expr.xreplace({old: values[old] for old in self._symbols() if old in values} | bound), variable
        )  # type: ignore[call-arg]


class FromDensity(_Given):
    """The law whose density on `variable` ≥ 0 is the SymPy expression `expr`.

    Sums of powers times exponentials, sines and cosines have a rational transform, and give closed forms.

    >>> z = sp.Symbol("z")
    >>> rs.FromDensity(2 * sp.exp(-z) * (1 - sp.cos(z)), z).mean
    2
    """

    def __init__(self, expr: Any, variable: sp.Symbol) -> None:
        inputs = Inputs()
        expression, node = _read(expr, variable, X)
        try:
            terms = ExponentialPolynomial.of(rewrite(node, _on_positive_axis), X)
            expansion = Expansion(terms.transform(XI))
        except (NotExponentialError, TooLargeError):
            raise NotOfferedError("expr must be a sum of powers times exponentials") from None
        # Multiplying out cancels the imaginary parts of conjugate terms.
        transform = expansion.node(expansion.top) / expansion.node(expansion.bottom)
        form = _checked(rational_function(transform, XI, POLE, "expr"), inputs, "integrate to 1")
        self._define(form, inputs, expr=expression, variable=variable)


class FromTransform(_Given):
    """The law whose Laplace transform E[e^{−ξX}] is the SymPy expression `expr` in `variable`.

    >>> rs.FromTransform(4 / (rs.xi + 2) ** 2, rs.xi).density
    4*x*exp(-2*x)
    """

    def __init__(self, expr: Any, variable: sp.Symbol) -> None:
        inputs = Inputs()
        expression, node = _read(expr, variable, XI)
        try:
            function = rational_function(node, XI, POLE, "expr")
        except NotRationalError:
            raise NotOfferedError("expr must be a rational function") from None
        if degree(function.top, XI) >= function.order:
            raise ParameterError(f"expr must tend to 0 as {variable} grows, got {brief(expr)}")
        self._define(_checked(function, inputs, "be 1 at 0"), inputs, expr=expression, variable=variable)


def _read(expr: Any, variable: sp.Symbol, inner: Symbol) -> tuple[sp.Expr, Node]:
    name = checked_symbol(variable, "variable").name
    expression = exact_expression(expr, "expr")
    if not isinstance(expression, sp.Expr) or expression.has(sp.nan, sp.zoo):
        raise ParameterError(f"expr must be a finite expression in {variable}, got {brief(expr)}")
    return expression, from_sympy(expression, {name: inner})


def _on_positive_axis(node: Node) -> Node:
    if type(node) is Select and node.args[0] in (X, -X):
        return node.args[1 if node.args[0] is X else 2]
    return node


def _checked(function: RationalFunction, inputs: Inputs, normalized: str) -> RationalForm:
    for pole, _ in function.poles:
        inputs.require(ZERO, ">", pole, "expr must describe a density that decays; check the signs of its rates")
    mass = simplified(substitute(function.node, {XI: ZERO}))
    if type(mass) is Number and abs(mass.data - 1) * 10**14 <= 1:
        function.top, mass = function.top / mass, ONE
    elif is_zero(mass - 1):
        mass = ONE
    inputs.require(mass, "==", ONE, f"expr must {normalized}, got {brief(to_sympy(mass))}; divide it by that")
    form = RationalForm(function)
    form.mass = mass
    check_density(form, inputs, "expr")
    return form
