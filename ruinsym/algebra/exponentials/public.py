"""The public algebra: SymPy expressions in, SymPy expressions out."""

import math
from collections.abc import Iterable, Sequence

import sympy as sp

from ruinsym import symbols
from ruinsym.algebra.balls import fingerprint, is_zero, modulus, sign
from ruinsym.algebra.case import Case
from ruinsym.algebra.display.decimals import holds_long_floats, in_decimals, with_floats
from ruinsym.algebra.exponentials.close_poles import digits_lost, digits_lost_at
from ruinsym.algebra.exponentials.partial_fractions import Factored
from ruinsym.algebra.exponentials.pieces import Pieces
from ruinsym.algebra.exponentials.polynomial import NotExponentialError
from ruinsym.algebra.exponentials.quadrant_integral import integrate_out
from ruinsym.algebra.exponentials.readable_form import Arranger
from ruinsym.algebra.exponentials.sequences import POLE, coefficient, poles_of
from ruinsym.algebra.exponentials.user_input import (
    HIGHEST_ORDER,
    checked_symbol,
    transform_input,
)
from ruinsym.algebra.float_reading import in_float_range
from ruinsym.algebra.graph import ONE, ZERO, Label, Named, Node, Symbol, exp
from ruinsym.algebra.numbers import brief, exact_expression
from ruinsym.algebra.polynomials import coefficients, degree, quotient
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.roots.polynomial import with_radicals
from ruinsym.algebra.sympy_bridge.cancelling_sum import CancellingSum, CancellingSumInDecimals
from ruinsym.algebra.sympy_bridge.conversion import LARGEST_INLINE, UnsupportedError, from_sympy, to_sympy
from ruinsym.algebra.sympy_bridge.named_values import named_value
from ruinsym.algebra.sympy_bridge.operations import SYMPY_DIGITS
from ruinsym.algebra.traversal import is_open, rewrite
from ruinsym.algebra.variables import dummy
from ruinsym.errors import DoesNotExistError, ParameterError
from ruinsym.hints import Real, Symbolic
from ruinsym.settings import own_settings

_DIGITS_OF_LONG_FLOATS = 30  # where no graph can tell how many are needed
_HARMLESS_LOSS = 7  # digits, at a usual value of the variable
_HARMLESS_LOSS_AMONG_NEIGHBOURS = 4  # digits, on the time scale of two close poles


def _arranged(node: Node, variable: Symbol) -> Node:
    arranger = Arranger([variable], [symbol.name for symbol in node.free], most_leaves=LARGEST_INLINE)
    arranged = rewrite(arranger(node), _without_named_zero, is_open)
    return rewrite(arranged, _with_sign_outside, is_open)


def _with_sign_outside(node: Node) -> Node:
    """Return a root or a constant that would print with a minus sign of its own as minus its opposite."""
    if isinstance(node, Root) and (node.sign if node.free else fingerprint(node).real) < 0:
        return -Root(node.source, node.position, -node.sign, node.label, node.where)
    if type(node) is Named and not node.free and fingerprint(node).real < 0:
        return -Named(node.data, -node.args[0])
    return node


def _without_named_zero(node: Node) -> Node:
    return ZERO if type(node) is Named and not node.free and is_zero(node) else node


def readable(node: Node, variable: Symbol, has_long_floats: bool) -> sp.Expr:
    """Return a function for a user who gets no glossary with it; in decimals if the input `has_long_floats`."""
    arranged = _arranged(node, variable)
    return to_sympy(in_decimals(arranged) if has_long_floats else arranged)


def readable_inverse(
    node: Node, variable: Symbol, poles: Sequence[tuple[Node, int]], places: Iterable[float], has_long_floats: bool
) -> sp.Expr:
    """Return what `readable` does, but held together where the terms of the `poles` would cancel in floats.

    `places` are values of the variable at which a user would expect most digits to be right.
    """
    lost = max(digits_lost(poles, least_scale=1), *(digits_lost_at(node, variable, place) for place in places))
    if lost <= _HARMLESS_LOSS and digits_lost(poles) <= _HARMLESS_LOSS_AMONG_NEIGHBOURS:
        return readable(node, variable, has_long_floats)
    whole = Named(Label("f", "f"), _arranged(node, variable))
    kind = CancellingSumInDecimals if has_long_floats else CancellingSum
    return named_value(whole, SYMPY_DIGITS + math.ceil(lost), kind=kind)


def _usual_times(poles: Sequence[tuple[Node, int]]) -> list[float]:
    """Return 1, and the time in which the fastest of the terms of these poles changes."""
    fastest = max((modulus(fingerprint(pole)) for pole, _ in poles if not pole.free), default=0.0)
    return [1.0, 1 / fastest] if in_float_range(fastest) else [1.0]


@own_settings
def inverse_laplace(expr: Real, xi: Symbolic | None = None, u: Symbolic = symbols.u) -> sp.Expr:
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
    function = transform_input(expr, xi, symbols.xi, u, POLE)
    source, target = function.variable, Symbol(u, True)
    is_long = holds_long_floats(exact_expression(expr, "expr"))
    node, poles = function.inverse_at(target, with_radicals), function.poles
    result = readable_inverse(node, target, poles, _usual_times(poles), is_long)
    if degree(function.top, source) >= function.order:
        polynomial = coefficients(quotient(function.top, function.bottom, source), source)
        for order, factor in enumerate(polynomial):
            spike = sp.DiracDelta(u, order) if order else sp.DiracDelta(u)
            result += readable(factor, target, is_long) * spike
    return result


@own_settings
def inverse_pgf(expr: Real, s: Symbolic | None = None, u: Symbolic = symbols.u) -> sp.Expr:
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
    return readable_inverse(coefficient(function, target), target, poles_of(function), [1.0], is_long)


@own_settings
def divided_difference(expr: Real, variable: Symbolic, points: Iterable[Real]) -> sp.Expr:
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
            if k:
                function = function.diff(variable) / k
            terms.append(to_sympy(weight) * function.subs(variable, point))
    total = sp.Add(*terms)
    if total.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise DoesNotExistError(f"expr is not finite, or not differentiable often enough, at points {brief(values)}")
    return _in_floats(total) if holds_long_floats((exact_expression(expr, "expr"), *values)) else total


def _in_floats(expression: sp.Expr) -> sp.Expr:
    """Return the result of exact work on long floats with decimals in the place of its long fractions."""
    try:
        return to_sympy(in_decimals(from_sympy(expression)))
    except UnsupportedError:
        fractions = filter(holds_long_floats, expression.atoms(sp.Rational))
        return expression.xreplace({part: part.evalf(_DIGITS_OF_LONG_FLOATS) for part in fractions})


@own_settings
def translation(expr: Real | Symbolic, variable: Symbolic, *rates: Real) -> sp.Expr:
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
    pieces = _as_pieces(expression, z)
    if pieces is None:
        return with_floats(_translation_integrals(expression, variable, values))
    points = list(map(from_sympy, values))
    for gap in (point - rate for point in points for rate in pieces.tail.parts):
        if is_zero(gap) or (not gap.free and sign(gap) <= 0):
            raise DoesNotExistError(f"the integral diverges: rates {brief(values)} must exceed the growth of expr")
    if points:
        pieces = pieces.translated(Factored(dummy(), (-ONE) ** len(points), [(point, -1) for point in points]))
    return readable(pieces.at(z), z, holds_long_floats((expression, *values)))


def _as_pieces(expression: sp.Basic, z: Symbol) -> Pieces | None:
    """Return a function of z as Pieces, or None if it is not one, or only under conditions on its symbols."""
    case, step = Case(), dummy()
    try:
        # The weight has the integral 1, so this only finds the pieces.
        pieces = integrate_out(from_sympy(expression, {z.name: z}), exp(-step), z, step, case, lambda _: None)
    except (NotExponentialError, UnsupportedError):
        return None
    return pieces if all(to_sympy(condition.gap).is_positive for condition in case.conditions) else None


def _translation_integrals(expression: sp.Expr, variable: sp.Symbol, rates: Sequence[sp.Expr]) -> sp.Expr:
    for rate in rates:
        shift = sp.Dummy("s")
        integrand = sp.exp(-rate * shift) * expression.subs(variable, variable + shift)
        expression = sp.Integral(integrand, (shift, 0, sp.oo))
    return expression
