"""Graphs written out for a reader. This module decides order and grouping; a Syntax spells the pieces."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import sympy as sp
from flint import fmpq, fmpz

from ruinsym.algebra.balls import Point, fingerprint, sign
from ruinsym.algebra.decimals import with_decimals
from ruinsym.algebra.graph import (
    HALF,
    ONE,
    ZERO,
    Add,
    Call,
    Label,
    Mul,
    Named,
    Node,
    Number,
    Pow,
    Rounded,
    Select,
    Symbol,
    add,
    as_integer,
    base_and_exponent,
    call,
    factors_of,
    is_call,
    number,
    split_coefficient,
    terms_of,
)
from ruinsym.algebra.names import latex_name
from ruinsym.algebra.numbers import typed_decimal
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.special import Apply, Binder, NotComputableError
from ruinsym.algebra.sympy_bridge.conversion import comparison
from ruinsym.algebra.traversal import is_open, postorder
from ruinsym.formula.display.folding import Fold
from ruinsym.formula.display.plain_syntax import Box, Syntax

_LONGEST_PLAIN = 10**5
_LATE_LETTERS = ("alpha", "beta", "gamma", "delta", "lam", "theta", "mu", "sigma")


class _Product(NamedTuple):
    """A term as sign · above/below · after."""

    negative: bool
    above: list[Node]
    below: list[Node]
    after: list[Node]


def _is_negative(node: Node) -> bool:
    return split_coefficient(node)[0] < 0


def _as_power(whole: fmpz, beside: Sequence[Node]) -> Node:
    """A long integer as a power like those beside it: 20^20 over (20 + ξ)^20."""
    for factor in beside if whole > _LONGEST_PLAIN else ():
        exponent = abs(as_integer(base_and_exponent(factor)[1]) or 1)
        if exponent > 1 and whole.root(exponent) ** exponent == whole:
            return Pow.intern(None, (number(int(whole.root(exponent))), number(exponent)))
    return number(int(whole))


def _typed_text(value: fmpq) -> str | None:
    """A fraction that is long, but exactly a decimal that could have been typed."""
    is_long = value.q > 1000 and value.height_bits() < 1000 and typed_decimal(sp.Rational(int(value.p), int(value.q)))
    return repr(int(value.p) / int(value.q)) if is_long else None


def _polar_part(node: Node) -> tuple[str, Node] | None:
    """e^{Re log z} is |z|, and Im log z is arg z."""
    if is_call(node, "exp") and is_call(node.args[0], "re") and is_call(node.args[0].args[0], "log"):
        return "abs", node.args[0].args[0].args[0]
    return ("arg", node.args[0].args[0]) if is_call(node, "im") and is_call(node.args[0], "log") else None


def _absorbed(factors: list[Node]) -> list[Node]:
    """(a/b)·(a/b)^u as (a/b)^(u + 1)."""
    for factor in factors:
        base, exponent = base_and_exponent(factor)
        if type(base) is Mul and set(base.args) <= set(factors):
            return [base ** (exponent + 1) if other is factor else other for other in factors if other not in base.args]
    return factors


class Printer:
    """`typical` values of the parameters tell which way round a sum reads best. `labels` renames functions."""

    def __init__(
        self, syntax: Syntax, variables: Sequence[Symbol], typical: Point, labels: Mapping[Any, Label] | None = None
    ) -> None:
        self.syntax, self.variables, self.typical = syntax, tuple(dict.fromkeys(variables)), typical
        self._done: dict[tuple[Node, bool], Box] = {}
        self.labels, self.whole_variables = labels or {}, False
        self.decimal_digits: int | None = None  # set where long fractions are to be shown as decimals
        self._products: dict[Node, _Product] = {}

    def __call__(self, node: Node, inline: bool = False) -> Box:
        """`inline` is for exponents, where fractions take a slash."""
        if (node, inline) not in self._done:
            shown = node if self.decimal_digits is None else with_decimals(node, self.decimal_digits)
            self._done[node, inline] = self._box(shown, inline)
        return self._done[node, inline]

    def _box(self, node: Node, inline: bool) -> Box:
        syntax, kind = self.syntax, type(node)
        if kind is Symbol:
            name, is_variable = node.data[0].name, node.data[1]
            return syntax.label(Label(name, latex_name(name))) if is_variable else syntax.symbol(name)
        if kind is Rounded:
            return syntax.decimal(node.data)
        if kind is Number and node.data.q == 1 and node.data >= 0:
            return syntax.decimal(str(node.data))
        if isinstance(node, Root) or kind is Named:
            return syntax.label(node.label if isinstance(node, Root) else node.data)
        if kind is Add:
            return self._sum(node, inline)
        if kind in (Mul, Number) or (kind is Pow and type(node.args[1]) is Number and node.args[1].data < 0):
            return syntax.sum([self._signed(node, inline)])
        if kind is Pow:
            base, exponent = node.args
            if exponent is HALF:
                return syntax.call("sqrt", [self(base, inline)])
            if type(exponent) is Add and all(map(_is_negative, exponent.args)):
                return syntax.power(self(base, inline), syntax.sum([(True, self._exponent(-exponent))]))
            return syntax.power(self(base, inline), self._exponent(exponent))
        if (polar := _polar_part(node)) is not None:
            return syntax.call(polar[0], [self(polar[1], inline)])
        if is_call(node, "exp"):
            return syntax.exponential(self._exponent(node.args[0]))
        if kind is Call:
            return syntax.call(node.data, [self._exponent(arg, inline) for arg in node.args])
        if kind is Apply:
            return syntax.applied(
                syntax.label(self.labels.get(node.data, node.data.label)), [self(arg, True) for arg in node.args]
            )
        if kind is Select and node.args[0] is node.args[1] and node.args[2] is ZERO:
            return syntax.call("max", [self(node.args[1], inline), self(ZERO)])
        if kind is Select:
            return syntax.cases([(self(value, inline), condition) for value, condition in self.branches(node)])
        if kind is Fold:
            return syntax.fold(node.data[0], node.data[1], self(node.args[0], inline))
        assert kind is Binder
        return syntax.binder(
            node.data[0], self(node.args[0]), self(node.data[1]), [self(a, True) for a in node.args[1:]]
        )

    def branches(self, node: Node) -> list[tuple[Node, Box]]:
        """The values of nested Selects, each with its condition; the first that holds counts."""
        found: list[tuple[Node, Box]] = []
        while type(node) is Select:
            left, right = comparison(node.args[0])
            turned = (self._varies(right) and not self._varies(left)) or type(left) is Number
            sides = (right, "<", left) if turned else (left, ">", right)
            if self.whole_variables and left is ONE and right in self.variables:
                when = self.syntax.relation(self(right), "=", self(ZERO))
            else:
                when = self.syntax.relation(self(sides[0]), sides[1], self(sides[2]))
            found.append((node.args[1], when))
            node = node.args[2]
        at_origin = right is ZERO and type(left) is Symbol and left.data[1] and left.sympy.is_nonnegative
        last = self.syntax.relation(self(sides[0]), "=" if at_origin else ">=" if turned else "<=", self(sides[2]))
        return [*found, (node, last if len(found) == 1 else self.syntax.words("otherwise"))]

    def _varies(self, node: Node) -> bool:
        return not node.free.isdisjoint(self.variables)

    def _sum(self, node: Node, inline: bool) -> Box:
        terms = list(node.args)
        denominators = {int(split_coefficient(term)[0].q) for term in terms}
        typed = any(_typed_text(abs(split_coefficient(term)[0])) for term in terms)
        plain = not any(self._product(term * math.lcm(*denominators)).below for term in terms)
        if (
            len(denominators) == 1
            and max(denominators) > 1
            and plain
            and not typed
            and (self._varies(node) or not node.free)
        ):
            (shared,) = denominators
            return self.syntax.fraction([self(node * shared, inline)], [self(ONE * shared)], inline)
        terms.sort(key=lambda term: (self._term_rank(term), self._signed(term, inline)[1].text))
        if not any(map(self._exponents, terms)):
            terms.sort(key=self._reads_negative)
        elif not all(signs := list(map(self._reads_negative, terms))):
            terms.insert(0, terms.pop(signs.index(False)))
        return self.syntax.sum([self._signed(term, inline) for term in terms])

    def _exponents(self, term: Node) -> list[Node]:
        """The logarithms of the factors that are exponential in the variables."""
        pairs = (base_and_exponent(factor) for factor in factors_of(term) if self._varies(factor))
        return [
            base.args[0] if is_call(base, "exp") else exponent * call("log", base)
            for base, exponent in pairs
            if is_call(base, "exp") or self._varies(exponent)
        ]

    def _term_rank(self, term: Node) -> tuple[Any, ...]:
        """Constants, then polynomials, then exponentials: by root, and else the slowest first."""
        if any(type(part) in (Fold, Binder, Apply) for part in postorder(term, is_open)):
            return (5,)
        exponent = add(*self._exponents(term))
        leaves = [
            part
            for part in postorder(term if exponent is ZERO else exponent, is_open)
            if type(part) in (Symbol, Root, Named)
        ]
        ranks = sorted(self._factor_rank(leaf) for leaf in leaves)
        if exponent is ZERO:
            kinds = [3 if leaf in self.variables else 1 if type(leaf) is Symbol else 2 for leaf in leaves]
            powers = [
                e.data
                for base, e in map(base_and_exponent, factors_of(term))
                if base in self.variables and type(e) is Number
            ]
            functions = sorted(factor.data for factor in factors_of(term) if type(factor) is Call)
            return max(kinds, default=0), sum(powers), len(leaves), functions, ranks
        names = [leaf.label if isinstance(leaf, Root) else leaf.data for leaf in leaves if type(leaf) is not Symbol]
        indices = sorted((name.text != "rho", name.index.rjust(4)) for name in names)
        plain = not names and exponent.free <= set(self.variables)
        return 4, not names, indices, -fingerprint(exponent).real if plain else 0.0, ranks

    def _factor_rank(self, factor: Node) -> tuple[Any, ...]:
        base = base_and_exponent(factor)[0]
        if type(base) is Symbol:
            if base.data[1]:
                return 4, base.name != "xi", False, base.name
            return 2, 0, base.name.startswith(_LATE_LETTERS), base.name
        if isinstance(base, Root) or type(base) is Named:
            label = base.label if isinstance(base, Root) else base.data
            return 3, 0, isinstance(base, Root), label.text + label.index.rjust(4)
        kinds = {Number: 0, Rounded: 0, Add: 5 + self._varies(base), Apply: 8, Fold: 10, Binder: 10, Select: 10}
        return kinds.get(type(base), 7 if is_call(base, "exp") else 9 if base.args else 1), 0, False, ""

    def _product(self, term: Node) -> _Product:
        if term not in self._products:
            self._products[term] = self._new_product(term)
        return self._products[term]

    def _new_product(self, term: Node) -> _Product:
        coefficient, rest = split_coefficient(term)
        factors = _absorbed([factor for factor in factors_of(rest) if factor is not ONE])
        # Among many differences, turning some would only hide their pattern.
        few = sum(type(base_and_exponent(factor)[0]) is Add for factor in factors) <= 2
        for position, (base, exponent) in enumerate(map(base_and_exponent, factors)):
            if type(base) is Add and exponent in (ONE, -ONE) and few and self._is_better_turned(base):
                coefficient, factors[position] = -coefficient, (-base) ** exponent
        sums = [k for k, f in enumerate(factors) if type(base_and_exponent(f)[0]) is Add and self._varies(f)]
        for position in sums if len(sums) > 1 else ():
            base, exponent = base_and_exponent(factors[position])
            sizes = {abs(split_coefficient(part)[0]) for part in base.args}
            if len(sizes) == 1 and exponent in (ONE, -ONE):
                size = number(sizes.pop())
                coefficient, factors[position] = coefficient * (size**exponent).data, (base / size) ** exponent
        product = _Product(coefficient < 0, [], [], [])
        factors.sort(key=lambda factor: (self._factor_rank(factor), self(base_and_exponent(factor)[0]).text))
        if (text := _typed_text(abs(coefficient))) is not None:
            product.above.append(Rounded.intern(text, ()))
            coefficient = ONE.data
        for side, whole in ((product.above, abs(coefficient.p)), (product.below, coefficient.q)):
            if whole != 1:
                side.append(_as_power(whole, factors))
        inverted = [f for f in factors if type(e := base_and_exponent(f)[1]) is Number and e.data < 0]
        product.below.extend(factor**-1 for factor in inverted)
        over_variables = any(map(self._varies, inverted))
        on_top = [factor for factor in factors if factor not in inverted]
        if not product.above and on_top and self._is_polynomial(on_top[0]):
            product.above.append(on_top[0])  # rather than a numerator of 1
            factors.remove(on_top[0])
        for factor in factors:
            base = base_and_exponent(factor)[0]
            large = any(type(f) in (Fold, Binder, Select) for term in terms_of(base) for f in factors_of(term))
            if factor not in inverted:
                trails = large or ((self._varies(factor) or is_call(factor, "exp")) and not over_variables)
                (product.after if trails else product.above).append(factor)
        return product

    def _is_polynomial(self, node: Node) -> bool:
        """A sum, or a power of one, that holds no function and no fraction."""
        base = base_and_exponent(node)[0]
        flat = all(type(part) not in (Call, Apply, Binder, Fold) for part in postorder(node, is_open))
        return type(base) is Add and flat and not any(self._product(term).below for term in base.args)

    def _is_better_turned(self, total: Node) -> bool:
        return all(map(self._reads_negative, total.args)) if self._varies(total) else self._looks_negative(total)

    def _reads_negative(self, term: Node) -> bool:
        return self._product(term).negative

    def _signed(self, term: Node, inline: bool) -> tuple[bool, Box]:
        negative, above, below, after = self._product(term)
        if inline or not self.syntax.stacks_fractions:
            above, after = above + after, []
        top, bottom, rest = ([self(factor, inline) for factor in part] for part in (above, below, after))
        front = [self.syntax.fraction(top, bottom, inline)] if bottom else top
        return negative, self.syntax.product(front + rest)

    def _exponent(self, node: Node, inline: bool = True) -> Box:
        """Collected by rate, with the sign of each in front: −(β − λ/c)u and −ρ(x − u)."""
        slopes: dict[Node, Node] = {}
        for term in terms_of(node):
            variable = next((factor for factor in factors_of(term) if factor in self.variables), ONE)
            slopes[variable] = slopes.get(variable, ZERO) + term / variable
        spans: dict[Node, Node] = {}
        for variable in (variable for variable in self.variables if variable in slopes):
            direction = -1 if self._looks_negative(slopes[variable]) else 1
            rate = direction * slopes[variable]
            spans[rate] = spans.get(rate, ZERO) + direction * variable
        signed = []
        for rate, span in spans.items():
            signed += (
                [self._signed(term, inline) for term in terms_of(span)]
                if rate is ONE
                else [self._rate_times(rate, span, inline)]
            )
        signed += [self._signed(term, inline) for term in terms_of(slopes[ONE])] if ONE in slopes else []
        return self.syntax.sum(sorted(signed, key=lambda pair: pair[0])) if spans else self(node, inline)

    def _rate_times(self, rate: Node, span: Node, inline: bool) -> tuple[bool, Box]:
        negative = (all if type(rate) is Number else any)(map(_is_negative, terms_of(span)))
        span = -span if negative else span
        if type(rate) is Add and len(rate.args) > 2:
            rate = simplified(rate)
        elif (divisor := math.gcd(*(int(split_coefficient(t)[0].q) for t in terms_of(rate)))) > 1 and type(rate) is Add:
            rate = Mul.intern(None, (number(1, divisor), rate * divisor))
        # The span stays apart, or a number would be multiplied into it.
        flipped, above, below, after = self._product(rate)
        top, bottom = ([self(factor, inline) for factor in part] for part in ([*above, span, *after], below))
        return negative != flipped, self.syntax.fraction(top, bottom, inline) if bottom else self.syntax.product(top)

    def _looks_negative(self, node: Node) -> bool:
        signs = {_is_negative(term) for term in terms_of(node)}
        if len(signs) == 1 or any(type(part) is Named and part.args[0] is ONE for part in postorder(node)):
            return signs == {True}
        try:
            return sign(node, self.typical) < 0
        except (NotComputableError, ZeroDivisionError):
            return False
