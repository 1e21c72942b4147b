"""From a polynomial to its roots as nodes: plain values where it splits, root nodes where it does not."""

import math
from collections.abc import Callable

from flint import fmpq_poly

from ruinsym.algebra.balls import FIRST_BITS, Point, ball, generic_point, is_zero, located, sign
from ruinsym.algebra.graph import HALF, ZERO, Label, Node, Number, Symbol
from ruinsym.algebra.polynomials import (
    Expansion,
    TooLargeError,
    coefficients,
    degree,
    exact_polynomial,
    from_coefficients,
)
from ruinsym.algebra.precision import precision
from ruinsym.algebra.root_node import Root, RootSet
from ruinsym.algebra.roots.isolation import (
    PolynomialFinder,
    deflated_coefficients,
    is_polynomial,
    order_key,
    root_count,
)
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.traversal import rewrite, substitute

UNNAMED = Label("r", "r")  # until `name_roots` gives a root its name
_LARGEST_TRIAL_DIVISOR = 999


def irreducible_factors(polynomial: Node, variable: Symbol, finder: PolynomialFinder) -> list[tuple[Node, int]]:
    """The factors that hold the variable, with multiplicities, once the finder's removed roots are divided out."""
    exact = exact_polynomial(polynomial, variable)
    if exact is not None:
        _, factors = fmpq_poly(finder.deflated(exact.coeffs())).factor()
        return [(from_coefficients(factor.coeffs(), variable), int(k)) for factor, k in factors]
    expansion = Expansion(polynomial)
    if finder.removed:
        rest = finder.deflated(coefficients(expansion.node(expansion.top), variable))
        expansion = Expansion(from_coefficients(rest, variable))
    _, irreducible = expansion.factors(expansion.top)
    return [(factor, k) for factor, k in irreducible if variable in factor.free]


def roots_of_factor(
    factor: Node, variable: Symbol, finder: PolynomialFinder, statement: tuple[Node, Node] | None = None
) -> list[Node]:
    """The roots of a polynomial that is not to be factored further, with multiplicity, in the finder's order."""
    count = degree(factor, variable) - len(finder.removed)
    if count == 1 and not finder.removed:
        constant, slope = coefficients(factor, variable)
        return [simplified(-constant / slope)]
    source = RootSet(factor, variable, finder, statement or (factor, ZERO))
    positions = list(range(count))
    if not source.free and exact_polynomial(factor, variable) is None:
        values = located(source, FIRST_BITS)  # irrational coefficients can hide a multiple root from factoring
        positions = [next(k for k, other in enumerate(values) if other.overlaps(value)) for value in values]
    return [Root(source, position, 1, UNNAMED) for position in positions]


def find_roots(
    polynomial: Node,
    variable: Symbol,
    finder: PolynomialFinder = PolynomialFinder(),  # noqa: B008 (a tuple)
    statement: tuple[Node, Node] | None = None,
    typical: Callable[[], Point] | None = None,
) -> list[Node]:
    """Return all roots but the finder's removed ones, with multiplicity, in the finder's order.

    Where a polynomial with parameters splits, the roots of its factors are ordered at the point `typical()`.
    `statement` is the equation as a reader is to see it.
    """
    try:
        factors = irreducible_factors(polynomial, variable, finder)
    except TooLargeError:
        return roots_of_factor(polynomial, variable, finder, statement)
    if len(factors) == 1 and factors[0][1] == 1 and degree(factors[0][0], variable) > 1:
        # As written, the equation is far better conditioned than when multiplied out.
        return roots_of_factor(polynomial, variable, finder, statement)
    plain = finder._replace(removed=())
    roots: list[Node] = []
    for factor, multiplicity in factors:
        for root in roots_of_factor(factor, variable, plain, statement):
            roots += [root] * multiplicity
    if len(factors) > 1:
        point = typical() if typical and polynomial.free - {variable} else generic_point(polynomial)
        key = order_key(finder.by_modulus)
        with precision(2 * FIRST_BITS):
            roots.sort(key=lambda root: key(ball(root, FIRST_BITS, point)))
    return roots


def with_radicals(node: Node, typical: Point | None = None) -> Node:
    """Write out the roots of quadratics. Which sign a root takes is read off at the point `typical`."""

    def write_out(part: Node) -> Node:
        if not (isinstance(part, Root) and is_polynomial(part.source) and root_count(part.source) == 2):
            return part
        point = generic_point(part) if typical is None else {symbol: typical[symbol] for symbol in part.free}
        return _by_quadratic_formula(part, point)

    return rewrite(node, write_out)


def _by_quadratic_formula(root: Root, point: dict[Symbol, Node]) -> Node:
    c, b, a = deflated_coefficients(root.source)
    c, b, a = (simplified(sign(a, point) * part) for part in (c, b, a))
    if all(type(part) is Number for part in (c, b, a)):
        common = math.lcm(*(int(part.data.q) for part in (c, b, a)))
        c, b, a = c * common, b * common, a * common
    scale, spread = _square_factor(b**2 - 4 * a * c)
    upper, lower = ((root.sign * (direction * scale * spread**HALF - b)) / (2 * a) for direction in (1, -1))
    return upper if is_zero(substitute(upper - root, point)) else lower


def _square_factor(node: Node) -> tuple[int, Node]:
    """Return (a, rest) with node = a²·rest, as far as small divisors of an integer show."""
    scale = 1
    if type(node) is Number and node.data.q == 1:
        for divisor in range(2, _LARGEST_TRIAL_DIVISOR + 1):
            while node.data.p % divisor**2 == 0 and node is not ZERO:
                node, scale = node / divisor**2, scale * divisor
    return scale, node
