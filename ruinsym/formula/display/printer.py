"""Graphs written out for a reader. The printer decides order and grouping, and a Syntax spells the pieces."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from ruinsym.algebra.balls import Point
from ruinsym.algebra.display.decimals import with_decimals
from ruinsym.algebra.display.names import latex_name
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
    factors_of,
    is_call,
    number,
    split_coefficient,
    terms_of,
)
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.special import Apply, Binder, OpaqueFunction
from ruinsym.algebra.sympy_bridge.conversion import comparison
from ruinsym.formula.display.folding import Fold
from ruinsym.formula.display.ordering import ReadingOrder, has_minus
from ruinsym.formula.display.plain_syntax import Box, SignedBox, Syntax
from ruinsym.formula.display.products import TermSplitter, has_negative_power, typed_text


class Printer:
    """Turns nodes into boxes of one `syntax`, and remembers them.

    `typical` values of the parameters tell which way round a sum reads best, and `labels` renames functions. With
    `decimal_digits`, long fractions are shown as decimals of so many digits.
    """

    def __init__(
        self,
        syntax: Syntax,
        variables: Sequence[Symbol],
        typical: Point,
        labels: Mapping[OpaqueFunction, Label] | None = None,
        whole_variables: bool = False,
        decimal_digits: int | None = None,
    ) -> None:
        self.syntax = syntax
        self._variables = tuple(dict.fromkeys(variables))
        self._labels = labels or {}
        self._whole_variables = whole_variables
        self._decimal_digits = decimal_digits
        self._order = ReadingOrder(self._variables, typical)
        self._split = TermSplitter(self._order, lambda node: self(node).text)
        self._done: dict[tuple[Node, bool], Box] = {}

    def __call__(self, node: Node, inline: bool = False) -> Box:
        """Return the node as it is written. `inline` is for exponents and arguments, where fractions take a slash."""
        if (node, inline) not in self._done:
            shown = node if self._decimal_digits is None else with_decimals(node, self._decimal_digits)
            self._done[node, inline] = self._box(shown, inline)
        return self._done[node, inline]

    def _box(self, node: Node, inline: bool) -> Box:
        syntax = self.syntax
        if type(node) is Symbol:
            name = node.name
            return syntax.label(Label(name, latex_name(name))) if node.is_variable else syntax.symbol(name)
        if type(node) is Rounded:
            return syntax.decimal(node.data)
        if type(node) is Number and node.data.q == 1 and node.data >= 0:
            return syntax.decimal(str(node.data))
        if isinstance(node, Root | Named):
            return syntax.label(node.label)
        if type(node) is Add:
            return self._sum(node, inline)
        if type(node) in (Mul, Number) or has_negative_power(node):
            return syntax.sum([self._signed(node, inline)])
        if type(node) is Pow:
            return self._power(node, inline)
        if type(node) is Call:
            return self._call(node, inline)
        if type(node) is Apply:
            label = self._labels.get(node.function, node.function.label)
            return syntax.applied(syntax.label(label), [self(argument, inline=True) for argument in node.args])
        if type(node) is Select:
            return self._cases(node, inline)
        if type(node) is Fold:
            return syntax.fold(node.is_sum, node.over, self(node.args[0], inline))
        assert type(node) is Binder
        body, *bounds = node.args
        return syntax.binder(node.kind, self(body), self(node.variable), [self(bound, inline=True) for bound in bounds])

    def _power(self, node: Pow, inline: bool) -> Box:
        syntax = self.syntax
        base, exponent = node.args
        if exponent is HALF:
            return syntax.call("sqrt", [self(base, inline)])
        if type(exponent) is Add and all(map(has_minus, exponent.args)):
            return syntax.power(self(base, inline), syntax.negated(self._by_rate(-exponent)))
        return syntax.power(self(base, inline), self._by_rate(exponent))

    def _call(self, node: Call, inline: bool) -> Box:
        # The graph has no modulus and no argument: it holds |z| as e^{Re log z}, and arg z as Im log z.
        if (z := _inside_calls(node, "exp", "re", "log")) is not None:
            return self.syntax.call("abs", [self(z, inline)])
        if (z := _inside_calls(node, "im", "log")) is not None:
            return self.syntax.call("arg", [self(z, inline)])
        if is_call(node, "exp"):
            return self.syntax.exponential(self._by_rate(node.args[0]))
        return self.syntax.call(node.data, [self._by_rate(argument, inline) for argument in node.args])

    def _cases(self, node: Select, inline: bool) -> Box:
        test, if_positive, otherwise = node.args
        if test is if_positive and otherwise is ZERO:
            return self.syntax.call("max", [self(if_positive, inline), self(ZERO)])
        return self.syntax.cases([(self(value, inline), when) for value, when in self.branches(node)])

    def branches(self, node: Node) -> list[tuple[Node, Box]]:
        """Return the values of nested Selects, each with its condition. The first that holds counts."""
        found: list[tuple[Node, Box]] = []
        while type(node) is Select:
            test, value, node = node.args
            found.append((value, self._is_positive(test)))
        last = self._is_not_positive(test) if len(found) == 1 else self.syntax.words("otherwise")
        return [*found, (node, last)]

    def _is_positive(self, test: Node) -> Box:
        """Write test > 0 as a comparison of two sides."""
        left, right = comparison(test)
        if self._whole_variables and left is ONE and right in self._variables:
            return self._relation(right, "=", ZERO)
        return self._relation(right, "<", left) if self._leads(right, left) else self._relation(left, ">", right)

    def _is_not_positive(self, test: Node) -> Box:
        """Write test ≤ 0 as a comparison of two sides."""
        left, right = comparison(test)
        if right is ZERO and type(left) is Symbol and left.is_variable and left.sympy.is_nonnegative:
            return self._relation(left, "=", ZERO)
        return self._relation(right, ">=", left) if self._leads(right, left) else self._relation(left, "<=", right)

    def _leads(self, side: Node, other: Node) -> bool:
        """Whether a side of a comparison should stand before the other, as in u < b and c < 1."""
        return (self._order.varies(side) and not self._order.varies(other)) or type(other) is Number

    def _relation(self, left: Node, relation: str, right: Node) -> Box:
        return self.syntax.relation(self(left), relation, self(right))

    def _sum(self, node: Add, inline: bool) -> Box:
        denominator = self._shared_denominator(node)
        if denominator > 1:
            return self.syntax.fraction([self(node * denominator, inline)], [self(number(denominator))], inline)
        terms = sorted(node.args, key=lambda term: (self._order.term_rank(term), self._signed(term, inline)[1].text))
        positive = [term for term in terms if not self._split.reads_negative(term)]
        # Exponentials stay in the order of their rates, but the sum should not start with a minus.
        leading = positive[:1] if any(map(self._order.exponents, terms)) else positive
        return self.syntax.sum([self._signed(term, inline) for term in dict.fromkeys([*leading, *terms])])

    def _shared_denominator(self, node: Add) -> int:
        """Return the integer to write the whole sum over, as in (24a + b)/35, or 1 if that would not read better."""
        coefficients = [split_coefficient(term)[0] for term in node.args]
        denominator, *others = {int(coefficient.q) for coefficient in coefficients}
        is_in_parameters_alone = node.free and not self._order.varies(node)
        if others or denominator == 1 or is_in_parameters_alone:
            return 1
        has_decimal = any(typed_text(abs(coefficient)) for coefficient in coefficients)
        if has_decimal or any(self._split(term * denominator).below for term in node.args):
            return 1
        return denominator

    def _signed(self, term: Node, inline: bool) -> SignedBox:
        """Return whether a term has a minus, and the rest of it."""
        is_negative, above, below, after = self._split(term)
        if inline or not self.syntax.stacks_fractions:
            above, after = above + after, []
        top, bottom = self._boxes(above, inline), self._boxes(below, inline)
        front = [self.syntax.fraction(top, bottom, inline)] if bottom else top
        return is_negative, self.syntax.product(front + self._boxes(after, inline))

    def _boxes(self, nodes: Sequence[Node], inline: bool) -> list[Box]:
        return [self(node, inline) for node in nodes]

    def _by_rate(self, node: Node, inline: bool = True) -> Box:
        """Write an exponent collected by rate, with the sign of each in front: −(β − λ/c)u and −ρ(x − u)."""
        slopes: dict[Node, Node] = {}  # the factor of each variable, and under ONE what is left
        for term in terms_of(node):
            variable = next((factor for factor in factors_of(term) if factor in self._variables), ONE)
            slopes[variable] = slopes.get(variable, ZERO) + term / variable
        spans: dict[Node, Node] = {}  # the sum of ± variables that each positive rate multiplies
        for variable in self._variables:
            if variable in slopes:
                direction = -1 if self._order.looks_negative(slopes[variable]) else 1
                rate = direction * slopes[variable]
                spans[rate] = spans.get(rate, ZERO) + direction * variable
        if not spans:
            return self(node, inline)
        terms = []
        for rate, span in spans.items():
            if rate is ONE:
                terms += [self._signed(term, inline) for term in terms_of(span)]
            else:
                terms.append(self._rate_times(rate, span, inline))
        if ONE in slopes:
            terms += [self._signed(term, inline) for term in terms_of(slopes[ONE])]
        return self.syntax.sum(sorted(terms, key=lambda term: term[0]))  # those with a minus last

    def _rate_times(self, rate: Node, span: Node, inline: bool) -> SignedBox:
        """Write rate·span as one term. The span stays a factor of its own, or a number would be multiplied into it."""
        minuses = [has_minus(term) for term in terms_of(span)]
        is_turned = all(minuses) if type(rate) is Number else any(minuses)
        if is_turned:
            span = -span
        is_negative, above, below, after = self._split(_as_one_term(rate))
        top, bottom = self._boxes([*above, span, *after], inline), self._boxes(below, inline)
        box = self.syntax.fraction(top, bottom, inline) if bottom else self.syntax.product(top)
        return is_turned != is_negative, box


def _as_one_term(rate: Node) -> Node:
    """Return a rate that is a sum in a shorter form: simplified if it is long, and else over its common divisor."""
    if type(rate) is not Add:
        return rate
    if len(rate.args) > 2:
        return simplified(rate)
    divisor = math.gcd(*(int(split_coefficient(term)[0].q) for term in rate.args))
    return Mul.intern(None, (number(1, divisor), rate * divisor)) if divisor > 1 else rate


def _inside_calls(node: Node, *names: str) -> Node | None:
    """Return z if the node is f(g(...(z))) for the functions of these names, and else None."""
    for name in names:
        if not is_call(node, name):
            return None
        node = node.args[0]
    return node
