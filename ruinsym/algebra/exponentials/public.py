"""The public algebra: SymPy expressions in, SymPy expressions out."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import sympy as sp

from ruinsym import symbols
from ruinsym.algebra.balls import fingerprint, is_zero, sign
from ruinsym.algebra.case import Case
from ruinsym.algebra.decimals import holds_long_floats, in_decimals, with_floats
from ruinsym.algebra.exponentials.close_poles import digits_lost, without_rounding
from ruinsym.algebra.exponentials.partial_fractions import Factored, RationalFunction
from ruinsym.algebra.exponentials.polynomial import NotExponentialError
from ruinsym.algebra.exponentials.quadrant_integral import integrate_out
from ruinsym.algebra.exponentials.readable_form import Arranger
from ruinsym.algebra.exponentials.sequences import POLE, coefficient, poles_of
from ruinsym.algebra.graph import ONE, Label, Named, Node, Symbol, exp
from ruinsym.algebra.numbers import brief, exact_expression
from ruinsym.algebra.polynomials import NotRationalError, TooLargeError, coefficients, degree, quotient
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.roots.polynomial import with_radicals
from ruinsym.algebra.sympy_bridge.conversion import LARGEST_INLINE, UnsupportedError, from_sympy, to_sympy
from ruinsym.algebra.sympy_bridge.named_values import FLOAT_DIGITS, CancellingSum, named_value
from ruinsym.algebra.traversal import is_open, rewrite
from ruinsym.algebra.variables import dummy
from ruinsym.errors import DoesNotExistError, ParameterError
from ruinsym.settings import own_settings

HIGHEST_ORDER = 200
_HARMLESS_LOSS, _HARMLESS_LOSS_AT_1 = 4, 7  # digits: on the time scale of the poles, and where the variable is 1


def checked_symbol(value: Any, name: str) -> sp.Symbol:
    if not isinstance(value, sp.Symbol):
        raise TypeError(f"{name} must be a SymPy Symbol, got {brief(value)}")
    return value


def rational_input(expr: Any, variable: Symbol, letter: Label, name: str = "expr") -> RationalFunction:
    """A user's rational function of `variable`, in lowest terms. Raises NotRationalError if it is none."""
    expression = exact_expression(expr, name)
    if expression.has(sp.nan, sp.oo, -sp.oo, sp.zoo):
        raise ParameterError(f"{name} must be finite, got {brief(expr)}")
    try:
        node = from_sympy(expression, {variable.name: variable})
    except UnsupportedError as error:
        raise NotRationalError(str(error)) from None
    return rational_function(node, variable, letter, name)


def rational_function(node: Node, variable: Symbol, letter: Label, name: str) -> RationalFunction:
    try:
        return RationalFunction.of(node, variable, letter, HIGHEST_ORDER)
    except TooLargeError:
        raise ParameterError(
            f"{name} is too large to bring to lowest terms: the limit is degree {HIGHEST_ORDER}, and less with many "
            "symbols; give some of them values"
        ) from None


def _arranged(node: Node, variable: Symbol) -> Node:
    arranger = Arranger([variable], [symbol.name for symbol in node.free], most_leaves=LARGEST_INLINE)
    return rewrite(arranger(node), _with_sign_outside, is_open)


def _with_sign_outside(node: Node) -> Node:
    """A root or a constant that would print with a minus sign of its own, as minus its opposite."""
    if isinstance(node, Root) and (node.sign if node.free else fingerprint(node).real) < 0:
        return -Root(node.source, node.position, -node.sign, node.label, node.where)
    if type(node) is Named and not node.free and fingerprint(node).real < 0:
        return -Named(node.data, -node.args[0])
    return node


def readable(node: Node, variable: Symbol, has_long_floats: bool) -> sp.Expr:
    """A function of `variable` for a user who gets no glossary with it; in decimals if the input `has_long_floats`."""
    arranged = _arranged(node, variable)
    return to_sympy(in_decimals(arranged) if has_long_floats else arranged)


def readable_inverse(node: Node, variable: Symbol, poles: Sequence[tuple[Node, int]], has_long_floats: bool) -> sp.Expr:
    """`readable`, but held together where the terms of close `poles` would cancel in floating point."""
    lost, lost_at_1 = digits_lost(poles), digits_lost(poles, least_scale=1)
    if lost <= _HARMLESS_LOSS and lost_at_1 <= _HARMLESS_LOSS_AT_1:
        return readable(node, variable, has_long_floats)
    whole = Named(Label("f", "f"), _arranged(node, variable))
    return named_value(whole, FLOAT_DIGITS + math.ceil(lost_at_1), kind=CancellingSum)


def transform_input(expr: Any, given: Any, default: sp.Symbol, u: Any, letter: Label) -> RationalFunction:
    """A transform that is to be inverted into a function of `u`. Its variable is `given`, or else `default`."""
    variable = default if given is None else checked_symbol(given, default.name)
    source, target = Symbol(variable, True), checked_symbol(u, "u")
    present = sorted(symbol.name for symbol in exact_expression(expr, "expr").free_symbols)
    if given is None and present and variable.name not in present:
        raise ParameterError(
            f"expr holds {', '.join(present)} but not {variable}; pass the variable of the transform as {variable}"
        )
    try:
        function = rational_input(expr, source, letter)
        if isinstance(expr, sp.Basic) and expr.has(sp.Float):
            # Rounding splits a multiple pole into close ones.
            tidy = rational_input(without_rounding(expr), source, letter)
            function = min(function, tidy, key=lambda f: sum(degree(factor, source) for factor in f.factors))
    except NotRationalError:
        raise ParameterError(f"expr must be a rational function of {variable}, got {brief(expr)}") from None
    if any(symbol.name == target.name for symbol in function.node.free - {source}):
        raise ParameterError(f"expr already holds {u}; pass another symbol as u")
    return function


@own_settings
def inverse_laplace(expr: Any, xi: sp.Symbol | None = None, u: sp.Symbol = symbols.u) -> sp.Expr:
    """The function f of `u` ≥ 0 whose Laplace transform ∫ e^{−ξu} f(u) du is the rational function `expr` of `xi`.

    `xi` is `ruinsym.xi` unless given. It is Heaviside's expansion, with repeated and complex poles. Poles are written
    out where they are rational or, without symbols, quadratic. The others are exact too, and print as decimals or,
    with symbols, as RootOf. Poles that differ as expressions count as distinct, and close ones keep their accuracy.
    A polynomial part gives DiracDelta and its derivatives.

    >>> rs.inverse_laplace(1 / (rs.xi + 2) ** 2, rs.xi, rs.u)
    u*exp(-2*u)
    >>> rs.inverse_laplace(1 / (rs.xi**2 + 2 * rs.xi + 5), rs.xi, rs.u)
    exp(-u)*sin(2*u)/2
    """
    function = transform_input(expr, xi, symbols.xi, u, Label("r", "r"))
    source, target = function.variable, Symbol(u, True)
    is_long = holds_long_floats(exact_expression(expr, "expr"))
    result = readable_inverse(function.inverse_at(target, with_radicals), target, function.poles, is_long)
    if degree(function.top, source) >= function.order:
        polynomial = coefficients(quotient(function.top, function.bottom, source), source)
        for order, factor in enumerate(polynomial):
            spike = sp.DiracDelta(u, order) if order else sp.DiracDelta(u)
            result += readable(factor, target, is_long) * spike
    return result


@own_settings
def inverse_pgf(expr: Any, s: sp.Symbol | None = None, u: sp.Symbol = symbols.u) -> sp.Expr:
    """The sequence f(`u`), u = 0, 1, ..., whose generating function Σ s^u f(u) is the rational function `expr` of `s`.

    `s` is `ruinsym.s` unless given. Repeated poles give powers of u, and complex ones cos and sin. Poles are shown
    as by `inverse_laplace`. A polynomial part gives a Piecewise.

    >>> rs.inverse_pgf(1 / (1 - 3 * rs.s) ** 2, rs.s, rs.u)
    3**u*(u + 1)
    >>> [rs.inverse_pgf(rs.s**3 / (2 - rs.s)).subs(rs.u, n) for n in range(5)]
    [0, 0, 0, 1/2, 1/4]
    """
    function = transform_input(expr, s, symbols.s, u, POLE)
    source, target = function.variable, Symbol(u, True)
    if source in function.factors:
        name = source.name
        raise ParameterError(f"expr must be finite at {name} = 0, got {brief(expr)}; multiply it by a power of {name}")
    is_long = holds_long_floats(exact_expression(expr, "expr"))
    return readable_inverse(coefficient(function, target), target, poles_of(function), is_long)


@own_settings
def divided_difference(expr: Any, variable: sp.Symbol, points: Iterable[Any]) -> sp.Expr:
    """The divided difference f[p_1, ..., p_n] of `expr` in `variable` at `points`.

    For distinct points it is Σ_j f(p_j)/Π_{k≠j}(p_j − p_k); a repeated point brings in derivatives (Gerber and
    Shiu, Sparre Andersen paper, (5.2) and (5.3)).

    >>> z, a = sp.symbols("z a")
    >>> rs.divided_difference(sp.exp(z), z, [a, a, a])
    exp(a)/2
    >>> rs.divided_difference(z**3, z, [1, 2, 4])
    7
    """
    checked_symbol(variable, "variable")
    if not isinstance(points, Iterable) or isinstance(points, str):
        raise TypeError(f"points must be a list of numbers or expressions, got {brief(points)}")
    values = [exact_expression(point, "points") for point in points]
    if not 0 < len(values) <= HIGHEST_ORDER:
        raise ParameterError(f"points must hold from 1 to {HIGHEST_ORDER} values, got {len(values)}")
    nodes = [from_sympy(value) for value in values]
    weights = Factored(dummy(), ONE, [(node, -1) for node in nodes])
    terms = []
    for pole in weights.poles:
        # SymPy differentiates here, so that `expr` may hold any function, even an undefined one.
        function, point = exact_expression(expr, "expr"), values[nodes.index(pole)]
        for k, weight in enumerate(weights.principal_part(pole)):
            function = function.diff(variable) / k if k else function
            terms.append(to_sympy(weight) * function.subs(variable, point))
    total = sp.Add(*terms)
    if total.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise DoesNotExistError(f"expr is not finite, or not differentiable often enough, at points {brief(values)}")
    return _in_floats(total) if holds_long_floats((exact_expression(expr, "expr"), *values)) else total


def _in_floats(expression: sp.Expr) -> sp.Expr:
    """The result of exact work on long floats, with decimals where it holds only functions that graphs have."""
    try:
        return to_sympy(in_decimals(from_sympy(expression)))
    except UnsupportedError:
        return expression.xreplace({n: n.evalf(30) for n in expression.atoms(sp.Rational) if holds_long_floats(n)})


@own_settings
def translation(expr: Any, variable: sp.Symbol, *rates: Any) -> sp.Expr:
    """Dickson and Hipp's operator (T_ρ f)(z) = ∫_0^∞ e^{−ρs} f(z + s) ds on `expr`, once for each of `rates`.

    Sums of powers times exponentials in `variable`, also in pieces, give a closed form; anything else gives an
    unevaluated integral. With symbols, convergence is assumed (Gerber and Shiu, Sparre Andersen paper, (8.3)).

    >>> z, beta, rho = sp.symbols("z beta rho", positive=True)
    >>> rs.translation(sp.exp(-beta * z), z, rho)
    exp(-beta*z)/(beta + rho)
    """
    z = Symbol(checked_symbol(variable, "variable"), True)
    expression = exact_expression(expr, "expr")
    values = [exact_expression(rate, "rates") for rate in rates]
    if any(value.has(variable, sp.nan, sp.oo, -sp.oo) for value in values):
        raise ParameterError(f"rates must be finite and free of {variable}, got {brief(values)}")
    case, step = Case(), dummy()
    try:
        pieces = integrate_out(from_sympy(expression, {z.name: z}), exp(-step), z, step, case, lambda _: None)
    except (NotExponentialError, UnsupportedError):
        pieces = None
    if pieces is None or any(to_sympy(condition.gap).is_positive is not True for condition in case.conditions):
        for value in values:
            shift = sp.Dummy("s")
            integrand = sp.exp(-value * shift) * expression.subs(variable, variable + shift)
            expression = sp.Integral(integrand, (shift, 0, sp.oo))
        return with_floats(expression)
    points = list(map(from_sympy, values))
    for gap in (point - rate for point in points for rate in pieces.tail.parts):
        if is_zero(gap) or (not gap.free and sign(gap) <= 0):
            raise DoesNotExistError(f"the integral diverges: rates {brief(values)} must exceed the growth of expr")
    if points:
        pieces = pieces.translated(Factored(dummy(), (-ONE) ** len(points), [(point, -1) for point in points]))
    return readable(pieces.at(z), z, holds_long_floats((expression, *values)))
