"""Graphs written out for a reader. This module decides order and grouping; a Syntax spells the pieces."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ruinsym.algebra.balls import Point, sign
from ruinsym.algebra.graph import (
    HALF,
    ONE,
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
    base_and_exponent,
    factors_of,
    is_call,
    postorder,
    split_coefficient,
    terms_of,
)
from ruinsym.algebra.names import latex_name
from ruinsym.algebra.roots import Root
from ruinsym.algebra.special import Apply, Binder, NotComputableError
from ruinsym.algebra.sympy_bridge import comparison
from ruinsym.formula.folding import Fold
from ruinsym.formula.syntax import Box, Syntax

_LATE_LETTERS = ("alpha", "beta", "gamma", "delta", "lam", "theta", "mu", "sigma")


class _Product(NamedTuple):
    """A term as sign · above/below · after."""

    negative: bool
    above: list[Node]
    below: list[Node]
    after: list[Node]


def _is_negative(node: Node) -> bool:
    return split_coefficient(node)[0] < 0


class Printer:
    """`typical` values of the parameters tell which way round a sum reads best."""

    def __init__(self, syntax: Syntax, variables: Sequence[Symbol], typical: Point) -> None:
        self.syntax, self.variables, self.typical = syntax, tuple(variables), typical
        self._done: dict[tuple[Node, bool], Box] = {}

    def __call__(self, node: Node, inline: bool = False) -> Box:
        """`inline` is for exponents, where fractions take a slash."""
        if (node, inline) not in self._done:
            self._done[node, inline] = self._box(node, inline)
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
            return syntax.power(self(base, inline), self._exponent(exponent))
        if is_call(node, "exp"):
            return syntax.exponential(self._exponent(node.args[0]))
        if kind is Call:
            return syntax.call(node.data, [self._exponent(arg, inline) for arg in node.args])
        if kind is Apply:
            return syntax.applied(syntax.label(node.data.label), [self(arg, True) for arg in node.args])
        if kind is Select:
            return syntax.cases([(self(value, inline), condition) for value, condition in self.branches(node)])
        if kind is Fold:
            return syntax.fold(*node.data, self(node.args[0], inline))
        assert kind is Binder
        return syntax.binder(
            node.data[0], self(node.args[0]), self(node.data[1]), [self(a, True) for a in node.args[1:]]
        )

    def branches(self, node: Node) -> list[tuple[Node, Box]]:
        """The values of nested Selects, each with its condition; the first that holds counts."""
        found: list[tuple[Node, Box]] = []
        while type(node) is Select:
            left, right = comparison(node.args[0])
            turned = self._varies(right) and not self._varies(left)
            sides = (right, "<", left) if turned else (left, ">", right)
            found.append((node.args[1], self.syntax.relation(self(sides[0]), sides[1], self(sides[2]))))
            node = node.args[2]
        last = self.syntax.relation(self(sides[0]), ">=" if turned else "<=", self(sides[2]))
        return [*found, (node, last if len(found) == 1 else self.syntax.words("otherwise"))]

    def _varies(self, node: Node) -> bool:
        return not node.free.isdisjoint(self.variables)

    def _sum(self, node: Node, inline: bool) -> Box:
        terms = list(node.args)
        denominators = {int(split_coefficient(term)[0].q) for term in terms}
        plain = not any(self._product(term * math.lcm(*denominators)).below for term in terms)
        if len(denominators) == 1 and denominators != {1} and plain and (self._varies(node) or not node.free):
            (shared,) = denominators
            return self.syntax.fraction([self(node * shared, inline)], [self(ONE * shared)], inline)
        if not any(is_call(factor, "exp") for term in terms for factor in factors_of(term)):
            terms.sort(key=lambda term: (_is_negative(term), self._term_rank(term)))
        elif _is_negative(terms[0]) and not all(map(_is_negative, terms)):
            terms.insert(0, terms.pop([_is_negative(term) for term in terms].index(False)))
        return self.syntax.sum([self._signed(term, inline) for term in terms])

    def _term_rank(self, term: Node) -> tuple[Any, ...]:
        leaves = [
            part
            for part in postorder(term, lambda part: type(part) is not Named)
            if type(part) in (Symbol, Root, Named)
        ]
        if any(type(part) in (Fold, Binder, Apply) for part in postorder(term)):
            return (4,)
        kinds = [3 if leaf in self.variables else 1 if type(leaf) is Symbol else 2 for leaf in leaves]
        return max(kinds, default=0), len(leaves), sorted(self._factor_rank(leaf) for leaf in leaves)

    def _factor_rank(self, factor: Node) -> tuple[Any, ...]:
        base = base_and_exponent(factor)[0]
        if type(base) is Symbol:
            order = self.variables.index(base) + 1 if base in self.variables else 0
            return 4 if order else 2, order, base.name.startswith(_LATE_LETTERS), base.name
        if isinstance(base, Root) or type(base) is Named:
            label = base.label if isinstance(base, Root) else base.data
            return 3, 0, isinstance(base, Root), label.text + label.index.rjust(4)
        kinds = {Number: 0, Rounded: 0, Add: 5 + self._varies(base), Apply: 8, Fold: 10, Binder: 10, Select: 10}
        return kinds.get(type(base), 7 if is_call(base, "exp") else 9 if base.args else 1), 0, False, ""

    def _product(self, term: Node) -> _Product:
        coefficient, rest = split_coefficient(term)
        product = _Product(coefficient < 0, [], [], [])
        if abs(coefficient.p) != 1:
            product.above.append(ONE * int(abs(coefficient.p)))
        if coefficient.q != 1:
            product.below.append(ONE * int(coefficient.q))
        factors = sorted((factor for factor in factors_of(rest) if factor is not ONE), key=self._factor_rank)
        inverted = [f for f in factors if type(e := base_and_exponent(f)[1]) is Number and e.data < 0]
        product.below.extend(factor**-1 for factor in inverted)
        over_variables = any(map(self._varies, inverted))
        for factor in factors:
            large = type(base_and_exponent(factor)[0]) in (Fold, Binder, Select)
            if factor not in inverted:
                trails = large or ((self._varies(factor) or is_call(factor, "exp")) and not over_variables)
                (product.after if trails else product.above).append(factor)
        return product

    def _signed(self, term: Node, inline: bool) -> tuple[bool, Box]:
        negative, above, below, after = self._product(term)
        if inline or not self.syntax.stacks_fractions:
            above, after = above + after, []
        top, bottom, rest = ([self(factor, inline) for factor in part] for part in (above, below, after))
        front = [self.syntax.fraction(top, bottom, inline)] if bottom else top
        return negative, self.syntax.product(front + rest)

    def _exponent(self, node: Node, inline: bool = True) -> Box:
        """Collected by variable, with the sign of each rate in front: −(β − λ/c)u."""
        slopes: dict[Node, list[Node]] = {}
        for term in terms_of(node):
            variable = next((factor for factor in factors_of(term) if factor in self.variables), ONE)
            slopes.setdefault(variable, []).append(term / variable)
        if all(len(parts) == 1 for variable, parts in slopes.items() if variable is not ONE):
            return self(node, inline)
        signed = []
        for variable in (v for v in (*self.variables, ONE) if v in slopes):
            if variable is ONE or len(slopes[variable]) == 1:
                signed += [self._signed(part * variable, inline) for part in slopes[variable]]
            else:
                slope = add(*slopes[variable])
                negative = self._looks_negative(slope)
                signed.append(
                    (negative, self.syntax.product([self(-slope if negative else slope, inline), self(variable)]))
                )
        return self.syntax.sum(sorted(signed, key=lambda pair: pair[0]))

    def _looks_negative(self, node: Node) -> bool:
        signs = {_is_negative(term) for term in terms_of(node)}
        if len(signs) == 1 or any(type(part) is Named and part.args[0] is ONE for part in postorder(node)):
            return signs == {True}
        try:
            return sign(node, self.typical) < 0
        except (NotComputableError, ZeroDivisionError):
            return False
