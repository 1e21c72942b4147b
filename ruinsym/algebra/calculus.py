"""Derivatives and Taylor coefficients of graphs."""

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
    """The derivative. Roots are differentiated implicitly, and a Select branch by branch."""
    slopes: dict[Node, Node] = {}
    implicit: dict[Node, Node] = {}
    for node in postorder(root, lambda node: symbol in node.free):
        if symbol not in node.free:
            slopes[node] = ZERO
        elif isinstance(node, Root):
            source = node.source
            if source not in implicit:
                equation = source.equation
                implicit[source] = -differentiate(equation, symbol) / differentiate(equation, source.variable)
            slopes[node] = node.sign * substitute(implicit[source], {source.variable: node.sign * node})
        else:
            slopes[node] = ONE if node is symbol else _chain_rule(node, [slopes[arg] for arg in node.args], symbol)
    return slopes[root]


def _chain_rule(node: Node, slopes: list[Node], symbol: Symbol) -> Node:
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
        return through_exponent + (exponent * base ** (exponent - 1) * slopes[0] if 0 in varying else ZERO)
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
    """The first `count` Taylor coefficients at a point where every part of the expression is regular."""
    if count <= 1:
        return [substitute(root, {variable: point})][:count]
    done: dict[Node, Series] = {variable: [point, ONE]}

    def expand(node: Node) -> Series:
        if node not in done:
            done[node] = [node] if variable not in node.free else expand_varying(node)
        return done[node]

    def expand_varying(node: Node) -> Series:
        if type(node) is Add:
            parts = [expand(arg) for arg in node.args]
            return [add(*(part[k] for part in parts if k < len(part))) for k in range(max(map(len, parts)))]
        if type(node) is Mul:
            return expand_product(node.args)
        if type(node) is Pow and variable not in node.args[1].free:
            return series_power(expand(node.args[0]), node.args[1], count)
        if is_call(node, "exp"):
            inner = expand(node.args[0])
            return _exponential_series(exp(inner[0]), [k * c for k, c in enumerate(inner)], count)
        series = []
        for k in range(count):
            node = differentiate(node, variable) / k if k else node
            series.append(substitute(node, {variable: point}))
        return series

    def expand_product(factors: Sequence[Node]) -> Series:
        powers = {factor: base_and_exponent(factor) for factor in factors if variable in factor.free}
        linear = {
            factor: (series, exponent)
            for factor, (base, exponent) in powers.items()
            if variable not in exponent.free and len(series := expand(base)) == 2 and not is_zero(series[0])
        }
        product = [mul(*(factor for factor in factors if factor not in powers))]
        if len(linear) > 1:
            # Through power sums, so that m linear factors cost m terms a coefficient.
            sums = [add(*(-e * (-b / a) ** k for (a, b), e in linear.values())) for k in range(count)]
            lead = mul(product[0], *(a**e for (a, _), e in linear.values()))
            product = [lead * c for c in _exponential_series(ONE, sums, count)]
            powers = {factor: value for factor, value in powers.items() if factor not in linear}
        for factor in powers:
            product = series_product(product, expand(factor), count)
        return product

    series = expand(root)
    return series + [ZERO] * (count - len(series))


def _exponential_series(value: Node, weighted: Series, count: int) -> Series:
    """The series of exp(f), from its value and the coefficients k·f_k."""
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
    whole = as_integer(exponent)
    if whole is not None and whole > 0:
        count = min(count, whole * (len(base) - 1) + 1)
    if len(base) == 2:
        series, choose = [], ONE
        for k in range(count):
            series.append(choose * base[0] ** (exponent - k) * base[1] ** k)
            choose = choose * (exponent - k) / (k + 1)
        return series
    if whole is not None and whole > 0:
        series = base
        for _ in range(whole - 1):
            series = series_product(series, base, count)
        return series
    series = [base[0] ** exponent]
    for n in range(1, count):
        terms = (((exponent + 1) * k - n) * base[k] * series[n - k] for k in range(1, min(n + 1, len(base))))
        series.append(add(*terms) / (n * base[0]))
    return series


def series_quotient(top: Series, bottom: Series, count: int) -> Series:
    series = series_product(top, series_power(bottom, -ONE, count), count)
    return series + [ZERO] * (count - len(series))
