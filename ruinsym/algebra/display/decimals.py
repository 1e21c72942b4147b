"""Long fractions shown as decimals.

A long float such as a fitted value is exact inside, so all that follows from it is a fraction of dozens of digits.
`with_decimals` turns those back into what the user would recognize. It is for display: values never go through it.
"""

import contextlib
from fractions import Fraction
from typing import TypeVar, cast

import sympy as sp
from flint import arb, fmpq
from mpmath import libmp

from ruinsym.algebra.balls import Point, accurate, ball, generic_point, to_float, to_mpmath
from ruinsym.algebra.float_reading import FLOAT_BITS, in_float_range, is_from_long_float, is_long_float
from ruinsym.algebra.graph import (
    IMAGINARY,
    ONE,
    Add,
    Call,
    Mul,
    Node,
    Number,
    Pow,
    Rounded,
    base_and_exponent,
    factors_of,
    mul,
    number,
    split_coefficient,
)
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.special import NotComputableError
from ruinsym.algebra.traversal import is_open, postorder, rewrite

Input = TypeVar("Input")
FLOAT_DIGITS = 17  # as many as tell any two floats apart
_MOST_DIGITS = 8 * FLOAT_DIGITS
_LONG_BITS = 34  # ten digits
_CHECKING_BITS = 1024
_TOLERATED_LOSS = 1e-13  # the relative change of a value that showing it in decimals may make
_BITS_PER_DIGIT = 4
_PLAIN_KINDS = (Number, Add, Mul, Pow, Call)


def holds_long_floats(value: object) -> bool:
    """Whether an exact input, or a tuple of them, holds a long float or a number made from one.

    Laws and samples answer by their attribute `_has_long_floats`.
    """
    if isinstance(value, tuple):
        return any(map(holds_long_floats, value))
    if isinstance(value, sp.Rational):
        return is_from_long_float(Fraction(value.p, value.q))
    if isinstance(value, sp.Basic):
        return any(map(holds_long_floats, value.atoms(sp.Rational)))
    return getattr(value, "_has_long_floats", False)


def with_floats(value: Input) -> Input:
    """Return an exact input with each long float as a Float again, so that what is computed from it is one too."""
    if isinstance(value, tuple):
        return cast("Input", tuple(map(with_floats, value)))
    if not isinstance(value, sp.Basic):
        return value
    floats = (part for part in value.atoms(sp.Rational) if is_long_float(Fraction(part.p, part.q)))
    return value.xreplace({part: sp.Float(part.p / part.q, precision=FLOAT_BITS) for part in floats})


def in_floats(parameter: sp.Expr) -> sp.Expr:
    """Return a parameter that was computed from long floats, with each long fraction in it rounded to a float."""
    fractions = filter(holds_long_floats, parameter.atoms(sp.Rational))
    return parameter.xreplace({part: sp.Float(part, precision=FLOAT_BITS) for part in fractions})


def as_precise_as(value: Node, *inputs: Node) -> Node:
    """Return a parameter that was computed from `inputs`, rounded to a float if one of them is a long float."""
    numbers = (node.data for node in inputs if type(node) is Number)
    if value.free or not any(is_long_float(Fraction(int(n.p), int(n.q))) for n in numbers):
        return value
    return float_node(to_float(value))


def with_decimals(node: Node, digits: int = FLOAT_DIGITS) -> Node:
    """Return the node with each constant that holds a long fraction as one decimal. Named parts stay as they are."""
    if not _has_long_number(node):
        return node
    done: dict[Node, Node] = {}

    def visit(part: Node) -> Node:
        if part not in done:
            done[part] = visit_new(part)
        return done[part]

    def visit_new(part: Node) -> Node:
        if not is_open(part) or not _has_long_number(part):
            return part
        if _is_plain_constant(part) and (decimal := _decimal(part, digits)) is not None:
            return decimal
        children = list(part.args)
        if type(part) in (Add, Mul):  # several constants become one decimal
            constants = [child for child in children if _is_plain_constant(child)]
            if 1 < len(constants) < len(children):
                children = [part.rebuilt(constants), *(child for child in children if child not in constants)]
        return part.rebuilt([visit(child) for child in children])

    return visit(rewrite(node, _with_scaled_sums, is_open))


def in_decimals(node: Node, typical: Point | None = None) -> Node:
    """Return what `with_decimals` does, with as many digits as the node needs at the parameters `typical`."""
    return with_decimals(node, digits_needed(node, typical))


def digits_needed(node: Node, typical: Point | None = None) -> int:
    """Return the digits at which `with_decimals` keeps the value to about a float's; more where terms cancel."""
    point = dict(generic_point(node))
    if typical is not None:
        point |= {symbol: typical[symbol] for symbol in point if not symbol.is_variable}
    digits = FLOAT_DIGITS
    with contextlib.suppress(NotComputableError, ZeroDivisionError):
        while digits < _MOST_DIGITS and (shown := with_decimals(node, digits)) is not node:
            value, loss = (abs(ball(part, _CHECKING_BITS, point)) for part in (node, shown - node))
            if not loss > value * arb(_TOLERATED_LOSS):
                break
            digits *= 2
    return digits


def _has_long_number(node: Node) -> bool:
    return any(type(part) is Number and part.data.height_bits() > _LONG_BITS for part in postorder(node, is_open))


def _is_plain_constant(node: Node) -> bool:
    """Whether a node is made of numbers and known functions alone, without i, roots or names."""
    return not node.free and all(type(part) in _PLAIN_KINDS and part is not IMAGINARY for part in postorder(node))


def _decimal(constant: Node, digits: int) -> Node | None:
    """Return a real constant as a decimal with its sign in front, or None if it is complex or infinite."""
    try:
        value = accurate(constant, _BITS_PER_DIGIT * digits)
    except (NotComputableError, ZeroDivisionError):
        return None
    if not value.imag.contains(0):
        return None
    is_negative, *magnitude = to_mpmath(value.real)
    size = (0, *magnitude)
    nearest = libmp.to_float(size, rnd=libmp.round_nearest)
    is_float = digits == FLOAT_DIGITS and in_float_range(nearest)
    text = repr(nearest) if is_float else libmp.to_str(size, digits)
    return (-1 if is_negative else 1) * Rounded.intern(text, ())


def _with_scaled_sums(node: Node) -> Node:
    """Clearing denominators leaves sums such as 6324555320336759·c − 10¹⁶ in a product; this scales them back."""
    if type(node) not in (Mul, Pow):
        return node
    factors = []
    for factor in factors_of(node):
        base, exponent = base_and_exponent(factor)
        if type(base) is Add and type(exponent) is Number and not _is_plain_constant(base):
            scale = number(_natural_scale(base))
            factors += [scale**exponent, (base / scale) ** exponent]
        else:
            factors.append(factor)
    return mul(*factors)


def _natural_scale(total: Node) -> fmpq:
    """Return what to take out of a sum: 1 if some coefficient is short, else that of the term of highest degree."""
    terms = [split_coefficient(term) for term in total.args]
    if any(coefficient.height_bits() <= _LONG_BITS for coefficient, _ in terms):
        return ONE.data
    _, size = max((_degree(monomial), abs(coefficient)) for coefficient, monomial in terms)
    return size


def _degree(monomial: Node) -> int:
    exponents = (base_and_exponent(factor)[1] for factor in factors_of(monomial) if factor is not ONE)
    return sum(int(exponent.data.floor()) if type(exponent) is Number else 1 for exponent in exponents)
