"""Results in whole variables, and their values as fractions where these are rational."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from flint import fmpq

from ruinsym.algebra.balls import ball
from ruinsym.algebra.graph import Label, Node, Number, Symbol, as_integer, number, postorder, rewrite
from ruinsym.algebra.precision import precision
from ruinsym.algebra.roots import Root
from ruinsym.algebra.special import Apply, NotComputableError, specials_in
from ruinsym.formula.result import ANY, Result
from ruinsym.numerics.arithmetic import Tabulated
from ruinsym.theory.discrete.process import Process

_MOST_BITS = 2**17


def result(
    name: Label,
    variables: tuple[Symbol, ...],
    node: Node,
    process: Process,
    range: tuple[float, float] = ANY,
    growth: int = 0,
) -> Result:
    """`growth` is positive if the values are known to be rational: it bounds their bits for each unit of u."""
    exact = partial(_as_fraction, growth=growth)
    return Result(name, variables, node, process.case, range, whole_variables=True, exact=exact)


def _as_fraction(node: Node, arguments: Sequence[int], growth: int) -> Node:
    """The value without symbols at whole arguments. It stays as it is if it is irrational or too long."""

    def tabulated(part: Node) -> Node:
        if type(part) is not Apply or not isinstance(part.data, Tabulated):
            return part
        wholes = [whole for arg in part.args if (whole := as_integer(arg)) is not None]
        return part.data.exact(*wholes) if len(wholes) == len(part.args) else part

    try:
        node = rewrite(node, tabulated)
    except (NotComputableError, ValueError):
        return node
    bits = 2 * growth * (sum(arguments) + 8) + 256
    if not growth or bits > _MOST_BITS or specials_in(node) or not any(isinstance(p, Root) for p in postorder(node)):
        return node
    return _recognized(node, bits) or node


def _recognized(node: Node, bits: int) -> Number | None:
    """The one fraction with a denominator well below 2^{bits/2} that agrees with the node to so many bits."""
    value = ball(node, 2 * bits).real
    with precision(2 * bits):
        if not value.is_finite() or not value.rad() * number(2).data ** bits < 1:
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
