"""What becomes of a root when its parameters get values: it may turn rational, meet another root or be lost."""

from __future__ import annotations

from flint import acb, fmpq_poly

from ruinsym.algebra.balls import FIRST_BITS, ball, generic_point, is_zero, located
from ruinsym.algebra.calculus import Series, differentiate, taylor
from ruinsym.algebra.graph import ONE, ZERO, Node, Number, Symbol, number
from ruinsym.algebra.polynomials import degree, exact_polynomial, from_coefficients
from ruinsym.algebra.precision import precision
from ruinsym.algebra.root_node import Root, RootSet, Unsolvable, roots_in
from ruinsym.algebra.roots.isolation import PolynomialFinder, deflated_coefficients, is_polynomial
from ruinsym.algebra.roots.polynomial import UNNAMED
from ruinsym.algebra.special import Apply
from ruinsym.algebra.traversal import rewrite, substitute

_SAMPLES = 12  # generic points at which a root must have a value to be taken for it


def with_values(node: Node, values: dict[Node, Node]) -> Node:
    """Substitute values, but raise ZeroDivisionError where a root goes to ∞, since the others then change places."""
    for source in {root.source for root in roots_in(node) if root.free}:
        if is_polynomial(source):
            equation, z = source.substituted(values).equation, source.variable
            exact = exact_polynomial(equation, z)
            new_degree = degree(equation, z) if exact is None else exact.degree()
            if new_degree < degree(source.equation, z):
                raise ZeroDivisionError("an equation loses a root at these values; call the formula itself")
    return substitute(node, values)


def _reduced_equation(source: RootSet) -> Node:
    """The equation without the roots that its finder leaves out."""
    if not is_polynomial(source) or not source.finder.removed:
        return source.equation
    return from_coefficients(deflated_coefficients(source), source.variable)


def plain_value(root: Root) -> Node | None:
    """Return a root without parameters as a fraction or, if multiple, as a node that its twins share; else None."""
    source = root.source
    if root.free or not is_polynomial(source):
        return None
    exact = exact_polynomial(source.equation, source.variable)
    if exact is None:
        return None
    _, factors = fmpq_poly(source.finder.deflated(exact.coeffs())).factor()
    for factor, multiplicity in factors:
        if factor.degree() == 1:
            candidates: list[Node] = [number(-factor[0] / factor[1])]
        elif multiplicity > 1:
            equation = from_coefficients(factor.coeffs(), source.variable)
            twins = RootSet(equation, source.variable, PolynomialFinder(), (equation, ZERO))
            candidates = [Root(twins, position, 1, UNNAMED) for position in range(factor.degree())]
        else:
            continue
        for candidate in candidates:
            if is_zero(root.sign * candidate - root):
                return root.sign * candidate
    return None


def may_equal(root: Root, value: Node) -> bool:
    """Whether `value` solves the equation, and the root is a first ρ or has that value at every sample point.

    ρ and R are the two roots of Lundberg's equation that meet at zero loading. Without discounting one of them is 0, or
    1 in discrete time. With the usual positive loading it is ρ.
    """
    source = root.source
    if root.label.index not in ("", "1"):
        return False
    residual = substitute(_reduced_equation(source), {source.variable: root.sign * value})
    if type(source.finder) is Unsolvable:  # the transform of any law is 1 at 0, and its generating function at 1
        residual = rewrite(residual, lambda part: ONE if type(part) is Apply and part.args == (value,) else part)
    if not is_zero(residual):
        return False
    if root.label.text.startswith("rho"):
        return True
    return is_polynomial(source) and all(
        ball(root - value, FIRST_BITS, generic_point(root, attempt)).contains(0) for attempt in range(_SAMPLES)
    )


def root_series(root: Root, x: Symbol, count: int) -> Series | None:
    """Return Taylor coefficients at 0 in the root's only symbol, or None unless it is simple and rational there."""
    source, z = root.source, root.source.variable
    try:
        start = with_values(root, {x: ZERO})
    except ZeroDivisionError:
        return None
    assert isinstance(start, Root)
    value = plain_value(start)
    if value is None or type(value) is not Number or not _keeps_its_place(start):
        return None
    equation, series = _reduced_equation(source), [root.sign * value]
    slope = substitute(differentiate(equation, z), {z: series[0], x: ZERO})
    for k in range(1, count):  # each coefficient is what clears the equation's residual at its order
        residual = substitute(equation, {z: from_coefficients(series, x)})
        series.append(-taylor(residual, x, ZERO, k + 1)[k] / slope)
    return [root.sign * coefficient for coefficient in series]


def _keeps_its_place(root: Root) -> bool:
    """Whether no other root ties with this one. Roots are known by their order, so a tie may make one jump."""
    values: list[acb] = located(root.source, FIRST_BITS)
    with precision(FIRST_BITS):
        keys = [abs(value) if root.source.finder.by_modulus else value.real for value in values]
        return sum(key.overlaps(keys[root.position]) for key in keys) == 1
