"""The penalty w(x, y) in discrete time, for the surplus x = U(T − 1) before ruin and the deficit y = |U(T)|."""

from __future__ import annotations

from typing import NamedTuple

from ruinsym.algebra.balls import accurate
from ruinsym.algebra.exponentials import sequences
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError
from ruinsym.algebra.graph import Add, Mul, Node, Number, Pow, Symbol, as_integer, number
from ruinsym.algebra.traversal import postorder, substitute
from ruinsym.algebra.variables import X, Y
from ruinsym.errors import ParameterError
from ruinsym.theory.processes.penalty import GivenPenalty

_TRIAL_BITS = 8  # enough to meet a division by 0


class PenaltyTerm(NamedTuple):
    """The term coefficient·x^x_power·x_base^x·y^y_power·y_base^y."""

    x_base: Node
    x_power: int
    y_base: Node
    y_power: int
    coefficient: Node


def one_penalty(penalty: GivenPenalty) -> Node:
    """Return the penalty, or refuse a list of them, since there is one type of claim."""
    if isinstance(penalty, tuple):
        raise ParameterError("penalty must be one function in discrete time; a list belongs to CramerLundberg.pooled")
    return penalty


def exponential_terms(penalty: Node) -> list[PenaltyTerm]:
    """Return the terms whose sum is the penalty. Raises NotExponentialError if it is no such sum."""
    in_x = list(ExponentialPolynomial.of(penalty, X))
    if any(Y in rate.free for rate, _, _ in in_x):
        raise NotExponentialError("an exponent is not linear")
    return [
        PenaltyTerm(sequences.base_of(x_rate), x_power, sequences.base_of(y_rate), y_power, coefficient)
        for x_rate, x_power, in_y in in_x
        for y_rate, y_power, coefficient in ExponentialPolynomial.of(in_y, Y)
    ]


def is_rational_function(penalty: Node) -> bool:
    """Return whether the penalty is made of sums, products and whole powers alone."""
    return all(type(part) in (Add, Mul, Number, Symbol) or is_whole_power(part) for part in postorder(penalty))


def is_whole_power(node: Node) -> bool:
    return type(node) is Pow and as_integer(node.args[1]) is not None


def penalty_at(penalty: Node, x: int, y: int) -> Node:
    """Return w(x, y) at a point where ruin can occur, or refuse a penalty that is not finite there."""
    try:
        value = substitute(penalty, {X: number(x), Y: number(y)})
        if not value.free:
            accurate(value, _TRIAL_BITS)
    except ZeroDivisionError:
        raise not_finite(x, y) from None
    return value


def not_finite(x: int, y: int) -> ParameterError:
    return ParameterError(f"penalty must be finite wherever ruin can occur, but is not at x = {x}, y = {y}")
