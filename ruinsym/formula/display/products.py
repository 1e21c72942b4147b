"""A term split into its sign and the factors that stand above, below and after a fraction bar."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy as sp
from flint import fmpq, fmpz

from ruinsym.algebra.graph import (
    ONE,
    Add,
    Call,
    Mul,
    Node,
    Number,
    Pow,
    Rounded,
    Select,
    as_integer,
    base_and_exponent,
    factors_of,
    is_call,
    number,
    split_coefficient,
    terms_of,
)
from ruinsym.algebra.numbers import typed_decimal
from ruinsym.algebra.special import Apply, Binder
from ruinsym.algebra.traversal import is_open, postorder
from ruinsym.formula.display.folding import Fold
from ruinsym.formula.display.ordering import ReadingOrder

_LARGEST_PLAIN = 10**5  # a larger integer is written as a power if it can be
_LARGEST_PLAIN_DENOMINATOR = 1000  # a fraction over more is written as a decimal if it can be
_FLOAT_RANGE_BITS = 1000  # a fraction of shorter integers neither overflows nor underflows as a float
_MOST_TURNED = 2  # among more differences, turning some round would only hide their pattern


class SplitTerm(NamedTuple):
    """A term as ± above/below · after, where each part is a list of factors."""

    is_negative: bool
    above: list[Node]
    below: list[Node]
    after: list[Node]


class TermSplitter:
    """Splits terms, and remembers them. Factors that the `order` does not tell apart are sorted by their `text`."""

    def __init__(self, order: ReadingOrder, text: Callable[[Node], str]) -> None:
        self._order, self._text = order, text
        self._done: dict[Node, SplitTerm] = {}

    def __call__(self, term: Node) -> SplitTerm:
        if term not in self._done:
            self._done[term] = self._split(term)
        return self._done[term]

    def reads_negative(self, term: Node) -> bool:
        """Whether a term is written with a minus in front."""
        return self(term).is_negative

    def _split(self, term: Node) -> SplitTerm:
        coefficient, rest = split_coefficient(term)
        factors = _with_base_absorbed([factor for factor in factors_of(rest) if factor is not ONE])
        coefficient *= self._turn_differences(factors)
        coefficient *= self._take_out_common_sizes(factors)
        factors.sort(key=lambda factor: (self._order.factor_rank(factor), self._text(_base(factor))))

        above, below = _coefficient_factors(abs(coefficient), factors)
        inverted = [factor for factor in factors if has_negative_power(factor)]
        upright = [factor for factor in factors if factor not in inverted]
        below += [factor**-1 for factor in inverted]
        if not above and upright and self._is_polynomial(upright[0]):
            above.append(upright.pop(0))  # rather than a numerator of 1
        has_variable_below = any(map(self._order.varies, inverted))
        after = []
        for factor in upright:
            is_function = self._order.varies(factor) or is_call(factor, "exp")
            if _is_large(factor) or (is_function and not has_variable_below):
                after.append(factor)
            else:
                above.append(factor)
        return SplitTerm(coefficient < 0, above, below, after)

    def _turn_differences(self, factors: list[Node]) -> int:
        """Replace a − b by b − a in the list where that reads better. Return the sign that makes up for it."""
        sign = 1
        if sum(type(_base(factor)) is Add for factor in factors) <= _MOST_TURNED:
            for position, factor in enumerate(factors):
                base, exponent = base_and_exponent(factor)
                if type(base) is Add and exponent in (ONE, -ONE) and self._is_better_turned(base):
                    factors[position] = (-base) ** exponent
                    sign = -sign
        return sign

    def _is_better_turned(self, total: Node) -> bool:
        if self._order.varies(total):
            return all(map(self.reads_negative, total.args))
        return self._order.looks_negative(total)

    def _take_out_common_sizes(self, factors: list[Node]) -> fmpq:
        """Replace 2u − 2x by u − x in a list with several sums of variables. Return the number taken out."""
        sums = [k for k, factor in enumerate(factors) if type(_base(factor)) is Add and self._order.varies(factor)]
        taken_out = fmpq(1)
        if len(sums) > 1:
            for position in sums:
                base, exponent = base_and_exponent(factors[position])
                sizes = {abs(split_coefficient(term)[0]) for term in base.args}
                if len(sizes) == 1 and exponent in (ONE, -ONE):
                    size = number(sizes.pop())
                    factors[position] = (base / size) ** exponent
                    taken_out *= (size**exponent).data
        return taken_out

    def _is_polynomial(self, factor: Node) -> bool:
        """Whether a factor is a sum, or a power of one, that holds no function and no fraction."""
        base = _base(factor)
        if type(base) is not Add:
            return False
        has_function = any(type(part) in (Call, Apply, Binder, Fold) for part in postorder(factor, is_open))
        return not has_function and not any(self(term).below for term in base.args)


def has_negative_power(factor: Node) -> bool:
    """Whether a factor belongs below a fraction bar."""
    _, exponent = base_and_exponent(factor)
    return type(exponent) is Number and exponent.data < 0


def typed_text(value: fmpq) -> str | None:
    """Return a long fraction as a decimal if it is exactly one that could have been typed, and else None."""
    if value.q <= _LARGEST_PLAIN_DENOMINATOR or value.height_bits() >= _FLOAT_RANGE_BITS:
        return None
    numerator, denominator = int(value.p), int(value.q)
    return repr(numerator / denominator) if typed_decimal(sp.Rational(numerator, denominator)) else None


def _base(factor: Node) -> Node:
    return base_and_exponent(factor)[0]


def _is_large(factor: Node) -> bool:
    """Whether a factor is or adds up a Σ, a Π, an integral or cases, which would look cramped in a numerator."""
    return any(type(part) in (Fold, Binder, Select) for term in terms_of(_base(factor)) for part in factors_of(term))


def _with_base_absorbed(factors: list[Node]) -> list[Node]:
    """Return the factors with (a/b)·(a/b)^u as (a/b)^(u + 1)."""
    for factor in factors:
        base, exponent = base_and_exponent(factor)
        if type(base) is Mul and set(base.args) <= set(factors):
            return [base ** (exponent + 1) if other is factor else other for other in factors if other not in base.args]
    return factors


def _coefficient_factors(size: fmpq, beside: Sequence[Node]) -> tuple[list[Node], list[Node]]:
    """Return what a positive coefficient puts above and below the fraction bar. A 1 is left out."""
    text = typed_text(size)
    if text is not None:
        return [Rounded.intern(text, ())], []
    above = [] if size.p == 1 else [_as_power(size.p, beside)]
    below = [] if size.q == 1 else [_as_power(size.q, beside)]
    return above, below


def _as_power(whole: fmpz, beside: Sequence[Node]) -> Node:
    """Return a long integer as a power like those beside it, if it is one: 20^20 over (20 + ξ)^20."""
    if whole > _LARGEST_PLAIN:
        for factor in beside:
            exponent = abs(as_integer(base_and_exponent(factor)[1]) or 1)
            if exponent > 1 and whole.root(exponent) ** exponent == whole:
                return Pow.intern(None, (number(int(whole.root(exponent))), number(exponent)))
    return number(int(whole))
