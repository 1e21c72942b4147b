"""Results in whole variables, and their values as fractions where these are rational."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

from flint import fmpq

from ruinsym.algebra.balls import ball
from ruinsym.algebra.graph import Label, Node, Number, Select, Symbol, as_integer, is_call, number, select
from ruinsym.algebra.precision import precision
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.special import Apply, opaque_functions_in
from ruinsym.algebra.traversal import postorder, rewrite
from ruinsym.algebra.variables import U
from ruinsym.formula.result import ANY, Result
from ruinsym.numerics.lattices.number_types import Tabulated
from ruinsym.theory.discrete.process import DiscreteProcess

_MOST_BITS = 2**18


def result(
    name: Label,
    variables: tuple[Symbol, ...],
    node: Node,
    process: DiscreteProcess,
    range: tuple[float, float] = ANY,
    growth: int = 0,
    persists: bool = False,
) -> Result:
    """`growth` is positive if the values are known to be rational: it bounds their bits for each unit of u.

    The result `persists` if it need not die out as u grows.
    """
    exact = partial(_as_fraction, growth=growth)
    if type(node) is Select and node.args[0] is U and not node.args[2].free:
        node = select(U, node.args[1], exact(node.args[2], [0]) if growth else node.args[2])
    period = process.period if persists and U in node.free else None
    return Result(name, variables, node, process.case, range, whole_variables=True, exact=exact, period=period)


def _as_fraction(node: Node, arguments: Sequence[int], growth: int) -> Node:
    """The value without symbols at whole arguments. It stays as it is if it is irrational or too long."""

    def written_out(part: Node) -> Node:
        wholes = [whole for arg in part.args if (whole := as_integer(arg)) is not None and whole >= 0]
        if len(wholes) < len(part.args):
            return part
        if is_call(part, "binomial") and wholes[0] < _MOST_BITS:
            return number(math.comb(*wholes))
        return part.data.exact(*wholes) if type(part) is Apply and isinstance(part.data, Tabulated) else part

    try:
        node = rewrite(node, written_out)
    except ValueError:
        return node
    bits = 2 * growth * (sum(arguments) + 8) + 256
    if (
        not growth
        or bits > _MOST_BITS
        or opaque_functions_in(node)
        or not any(isinstance(p, Root) for p in postorder(node))
    ):
        return node
    return _recognized(node, bits) or node


def _recognized(node: Node, bits: int) -> Number | None:
    """The one fraction with a denominator well below 2^{bits/2} that agrees with the node to so many bits."""
    value = ball(node, 2 * bits).real
    with precision(2 * bits):
        if not value.is_finite() or not value.rad() * number(2).data ** (3 * bits // 2) < 1:
            return None
        middle, slack = value.mid().fmpq(), 2 * value.rad().fmpq()
    top, bottom = middle.p, middle.q
    before, convergent = (0, 1), (1, 0)
    while bottom:
        whole, top, bottom = top // bottom, bottom, top % bottom
        before, convergent = convergent, (whole * convergent[0] + before[0], whole * convergent[1] + before[1])
        if convergent[1].bit_length() > bits // 2 - 64:
            return None
        if bottom.bit_length() < top.bit_length() - 64 or not bottom:  # the next denominator would be far larger
            candidate = fmpq(*convergent)
            if abs(candidate - middle) <= slack:
                return number(candidate)
    return None
