"""Results in whole variables, and their values as fractions where these are rational.

A closed form is written in roots that are seldom rational, even where its value is. That value is then recognized from
its digits, which takes a bound on the length of its denominator.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial

from flint import fmpq

from ruinsym.algebra.balls import ball
from ruinsym.algebra.graph import (
    ONE,
    Add,
    Label,
    Mul,
    Node,
    Number,
    Pow,
    Select,
    Symbol,
    as_integer,
    is_call,
    number,
    select,
)
from ruinsym.algebra.polynomials import coefficients
from ruinsym.algebra.precision import precision
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.special import Apply, opaque_functions_in
from ruinsym.algebra.traversal import postorder, rewrite
from ruinsym.algebra.variables import S, U, X, Y
from ruinsym.formula.result import ANY, Result
from ruinsym.numerics.lattices.number_types import Tabulated
from ruinsym.theory.discrete.lundberg import DiscreteLundberg
from ruinsym.theory.discrete.penalty import is_whole_power
from ruinsym.theory.discrete.process import DiscreteProcess

_MOST_BITS = 2**18
_SPARE_LEVELS, _SPARE_BITS = 8, 256  # for the length that a fraction has already at u = 0
_EVIDENCE_BITS = 64  # a fraction must fit by so many bits better than chance would have it


def discrete_result(
    name: Label,
    variables: tuple[Symbol, ...],
    node: Node,
    process: DiscreteProcess,
    range: tuple[float, float] = ANY,
    bits: int = 0,
    persists: bool = False,
) -> Result:
    """Return the result of a quantity in discrete time.

    `bits` comes from `bits_per_level`. The result `persists` if it need not die out as u grows.
    """
    exact = partial(_as_fraction, bits_per_level=bits)
    if bits and type(node) is Select and node.args[0] is U and not node.args[2].free:
        _, above_zero, at_zero = node.args
        fraction = exact(at_zero, [0])
        if fraction is not at_zero:
            process.trace.conclude(Result(name, variables, node, process.case, whole_variables=True))
            process.tell("The value at 0 is rational, and is recognized from its digits.")
            node = select(U, above_zero, fraction)
    period = process.period if persists and U in node.free else None
    return Result(name, variables, node, process.case, range, whole_variables=True, exact=exact, period=period)


def bits_per_level(lundberg: DiscreteLundberg, penalty: Node = ONE, order: int = 0) -> int:
    """Return a generous bound on the bits that a value gains with each unit of u, if the values are rational; else 0.

    They are if the input is, and every root ρ_j too, since the renewal equation then runs in fractions. A moment of a
    higher `order` gains more.
    """
    claims = lundberg.process.claims
    if not lundberg.has_closed_form or not claims.is_exact:
        return 0
    inside, _ = lundberg.roots
    if any(type(rho) is not Number for rho in inside):
        return 0
    parts = list(postorder([penalty, lundberg.discount, *inside]))
    if not all(map(_keeps_fractions, parts)):
        return 0
    assert claims.generating is not None
    parts += [*coefficients(claims.generating.top, S), *coefficients(claims.generating.bottom, S)]
    numbers = [part.data for part in parts if type(part) is Number]
    denominator = math.lcm(*(int(value.q) for value in numbers))
    magnitude = 1 + sum(abs(int(value.ceil())) for value in numbers)
    return 3 * (order + 1) * (denominator * magnitude).bit_length()


def _keeps_fractions(part: Node) -> bool:
    """Return whether a part of a penalty is rational at whole x and y, if its own parts are."""
    if type(part) is Pow:
        return is_whole_power(part) or part.args[1] in (X, Y, -X, -Y)
    return type(part) in (Add, Mul, Number, Select) or part in (X, Y)


def _as_fraction(node: Node, arguments: Sequence[int], bits_per_level: int) -> Node:
    """Return a value at whole arguments as a fraction. It stays as it is if it is irrational or too long."""
    try:
        node = rewrite(node, _written_out)
    except ValueError:
        return node
    bits = 2 * bits_per_level * (sum(arguments) + _SPARE_LEVELS) + _SPARE_BITS
    if not bits_per_level or bits > _MOST_BITS or opaque_functions_in(node):
        return node
    has_roots = any(isinstance(part, Root) for part in postorder(node))
    fraction = _recognized(node, bits) if has_roots else None
    return node if fraction is None else fraction


def _written_out(part: Node) -> Node:
    """Return a binomial coefficient or a tabulated function at whole arguments as a number, and other parts as is."""
    wholes = [whole for whole in map(as_integer, part.args) if whole is not None and whole >= 0]
    if len(wholes) < len(part.args):
        return part
    if is_call(part, "binomial") and wholes[0] < _MOST_BITS:
        return number(math.comb(*wholes))
    if type(part) is Apply and isinstance(part.function, Tabulated):
        return part.function.exact(*wholes)
    return part


def _recognized(node: Node, bits: int) -> Number | None:
    """Return the one fraction with a denominator well below 2^{bits/2} that agrees with the node to so many bits."""
    value = ball(node, 2 * bits).real
    with precision(2 * bits):
        if not value.is_finite() or not value.rad() * number(2).data ** (3 * bits // 2) < 1:
            return None
        middle, slack = value.mid().fmpq(), 2 * value.rad().fmpq()
    for candidate in _close_convergents(middle, bits // 2 - _EVIDENCE_BITS):
        if abs(candidate - middle) <= slack:
            return number(candidate)
    return None


def _close_convergents(value: fmpq, most_bits: int) -> Iterator[fmpq]:
    """Yield the convergents of a continued fraction that have a short denominator, and a far larger one after them."""
    top, bottom = value.p, value.q
    (p_before, q_before), (p, q) = (0, 1), (1, 0)
    while bottom:
        whole, top, bottom = top // bottom, bottom, top % bottom
        p_before, p = p, whole * p + p_before
        q_before, q = q, whole * q + q_before
        if q.bit_length() > most_bits:
            return
        if not bottom or bottom.bit_length() < top.bit_length() - _EVIDENCE_BITS:
            yield fmpq(p, q)
