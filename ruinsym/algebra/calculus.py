"""Derivatives and Taylor coefficients of graphs.

A Series lists Taylor coefficients, lowest power first. It may be shorter than the `count` asked for where the rest is
0; `taylor` and `series_quotient` fill theirs up.
"""

import itertools
from collections.abc import Sequence

from ruinsym.algebra.balls import is_zero
from ruinsym.algebra.functions import FUNCTIONS
from ruinsym.algebra.graph import (
    ONE,
    ZERO,
    Add,
    Call,
    Mul,
    Named,
    Node,
    Pow,
    Select,
    Symbol,
    add,
    as_integer,
    base_and_exponent,
    call,
    exp,
    is_call,
    mul,
    select,
)
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.special import Apply, NotComputableError
from ruinsym.algebra.traversal import postorder, substitute

Series = list[Node]
_SHORT_PRODUCT = 4  # longer ones are differentiated logarithmically, which keeps them linear in size


def differentiate(root: Node, symbol: Symbol) -> Node:
    """Return the derivative. Roots are differentiated implicitly, and a Select branch by branch."""
    slopes: dict[Node, Node] = {}
    implicit: dict[Node, Node] = {}  # for each RootSet, the slope of a root as a function of that root
    for node in postorder(root, lambda node: symbol in node.free):
        if symbol not in node.free:
            slopes[node] = ZERO
        elif node is symbol:
            slopes[node] = ONE
        elif isinstance(node, Root):
            source = node.source
            if source not in implicit:
                equation = source.equation
                implicit[source] = -differentiate(equation, symbol) / differentiate(equation, source.variable)
            slopes[node] = node.sign * substitute(implicit[source], {source.variable: node.sign * node})
        else:
            slopes[node] = _chain_rule(node, [slopes[arg] for arg in node.args], symbol)
    return slopes[root]


def _chain_rule(node: Node, slopes: list[Node], symbol: Symbol) -> Node:
    """Return the derivative of a node from the `slopes` of its children."""
    kind, args = type(node), node.args
    varying = [position for position, slope in enumerate(slopes) if slope is not ZERO]
    if kind is Add:
        return add(*slopes)
    if kind is Mul:
        if len(varying) > _SHORT_PRODUCT:
            return node * add(*(slopes[i] / args[i] for i in varying))
        return add(*(mul(slopes[i], *args[:i], *args[i + 1 :]) for i in varying))
    if kind is Pow:
        base, exponent = args
        through_exponent = node * call("log", base) * slopes[1] if 1 in varying else ZERO
        through_base = exponent * base ** (exponent - 1) * slopes[0] if 0 in varying else ZERO
        return through_exponent + through_base
    if kind is Select:
        return select(args[0], *slopes[1:])
    if kind is Named:
        return slopes[0]
    if kind is Call and node.data in ("re", "im"):
        return call(node.data, slopes[0])
    if kind is Call and (slope := FUNCTIONS[node.data].slope) and set(varying) <= {len(args) - 1}:
        return slope(*args) * slopes[-1]
    if kind is Apply and symbol not in node.data.parameters:
        return add(*(node.data.derivative(i, args) * slopes[i] for i in varying))
    raise NotComputableError(f"the derivative in {symbol.name} has no closed form")


def taylor(root: Node, variable: Symbol, point: Node, count: int) -> Series:
    """Return the first `count` Taylor coefficients at a point where every part of the expression is regular."""
    if count <= 1:
        return [substitute(root, {variable: point})][:count]
    return _filled(_TaylorExpander(variable, point, count).expand(root), count)


def _filled(series: Series, count: int) -> Series:
    return series + [ZERO] * (count - len(series))


class _TaylorExpander:
    """Expands the parts of one graph about one point, each of them once."""

    def __init__(self, variable: Symbol, point: Node, count: int) -> None:
        self.variable, self.point, self.count = variable, point, count
        self._done: dict[Node, Series] = {variable: [point, ONE]}

    def expand(self, node: Node) -> Series:
        if node not in self._done:
            self._done[node] = self._varying(node) if self.variable in node.free else [node]
        return self._done[node]

    def _varying(self, node: Node) -> Series:
        if type(node) is Add:
            parts = [self.expand(arg) for arg in node.args]
            return [add(*same_power) for same_power in itertools.zip_longest(*parts, fillvalue=ZERO)]
        if type(node) is Mul:
            return self._product(node.args)
        if type(node) is Pow and self.variable not in node.args[1].free:
            return series_power(self.expand(node.args[0]), node.args[1], self.count)
        if is_call(node, "exp"):
            inner = self.expand(node.args[0])
            return _exponential_series(exp(inner[0]), [k * c for k, c in enumerate(inner)], self.count)
        return self._by_derivatives(node)

    def _by_derivatives(self, node: Node) -> Series:
        series = [substitute(node, {self.variable: self.point})]
        for k in range(1, self.count):
            node = differentiate(node, self.variable) / k
            series.append(substitute(node, {self.variable: self.point}))
        return series

    def _product(self, factors: Sequence[Node]) -> Series:
        product = [mul(*(factor for factor in factors if self.variable not in factor.free))]
        varying = [factor for factor in factors if self.variable in factor.free]
        linear = [factor for factor in varying if self._is_linear_power(factor)]
        if len(linear) > 1:
            product = self._linear_powers(product[0], linear)
            taken = set(linear)
            varying = [factor for factor in varying if factor not in taken]
        for factor in varying:
            product = series_product(product, self.expand(factor), self.count)
        return product

    def _is_linear_power(self, factor: Node) -> bool:
        """Whether a factor is (a + b·h)^e with a ≠ 0, where h is the distance from the point."""
        base, exponent = base_and_exponent(factor)
        if self.variable in exponent.free:
            return False
        series = self.expand(base)
        return len(series) == 2 and not is_zero(series[0])

    def _linear_powers(self, constant: Node, factors: Sequence[Node]) -> Series:
        """Return the series of constant·Π (a + b·h)^e through its logarithm: m factors cost m terms a coefficient."""
        powers = [(*self.expand(base), exponent) for base, exponent in map(base_and_exponent, factors)]
        power_sums = [add(*(-e * (-b / a) ** k for a, b, e in powers)) for k in range(self.count)]
        lead = mul(constant, *(a**e for a, _, e in powers))
        return [lead * c for c in _exponential_series(ONE, power_sums, self.count)]


def _exponential_series(value: Node, weighted: Series, count: int) -> Series:
    """Return the series of exp(f) from its `value` and the `weighted` coefficients k·f_k of f."""
    series = [value]
    for n in range(1, count):
        series.append(add(*(weighted[k] * series[n - k] for k in range(1, min(n + 1, len(weighted))))) / n)
    return series


def series_product(first: Series, second: Series, count: int) -> Series:
    return [
        add(*(first[k] * second[n - k] for k in range(max(0, n - len(second) + 1), min(n + 1, len(first)))))
        for n in range(min(count, len(first) + len(second) - 1))
    ]


def series_power(base: Series, exponent: Node, count: int) -> Series:
    """Return the series of a power. The base may start with 0 only if the exponent is a positive integer."""
    whole = as_integer(exponent)
    if whole is not None and whole > 0:
        count = min(count, whole * (len(base) - 1) + 1)
    if len(base) == 2:
        return _binomial_series(base[0], base[1], exponent, count)
    if whole is not None and whole > 0:
        series = base
        for _ in range(whole - 1):
            series = series_product(series, base, count)
        return series
    # The recurrence compares coefficients in f·g' = exponent·f'·g, where g is the power of f.
    series = [base[0] ** exponent]
    for n in range(1, count):
        terms = (((exponent + 1) * k - n) * base[k] * series[n - k] for k in range(1, min(n + 1, len(base))))
        series.append(add(*terms) / (n * base[0]))
    return series


def _binomial_series(constant: Node, slope: Node, exponent: Node, count: int) -> Series:
    series, choose = [], ONE
    for k in range(count):
        series.append(choose * constant ** (exponent - k) * slope**k)
        choose = choose * (exponent - k) / (k + 1)
    return series


def series_quotient(top: Series, bottom: Series, count: int) -> Series:
    return _filled(series_product(top, series_power(bottom, -ONE, count), count), count)
