"""The operations of graphs as those of SymPy. Roots and named constants are left to the caller."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from ruinsym.algebra import graph
from ruinsym.algebra.display.names import label_text
from ruinsym.algebra.functions import FUNCTIONS
from ruinsym.algebra.graph import Label, Named, Node
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.special import Apply, Binder
from ruinsym.algebra.traversal import is_open, postorder, substitute

LARGEST_INLINE = 600  # leaves; a larger constant goes to SymPy as a named value
SYMPY_DIGITS = 15  # what SymPy shows of a float
_GAMMA_LIKE = ("gamma", "uppergamma", "lowergamma", "expint")
_LARGEST_EVALUATED_ORDER = 19  # SymPy may write out such a function at a whole first argument up to this
_SHORT_NUMERATOR, _SHORT_DENOMINATOR = 10**4, 12  # an exponent beyond these goes to SymPy as a Float
_EXPONENT_DIGITS = 30
_RANGES = {"integral": sp.Integral, "sum": sp.Sum, "product": sp.Product}


class SumOfCoefficients(sp.Sum):
    """A sum whose terms hold coefficients of a series, which SymPy knows as derivatives of a symbolic order.

    SymPy cannot sum those, but takes very long to find that out. Its printers try it on every constant, to order the
    terms, so this one does not pass for a number.
    """

    is_number = False


class InverseLaplaceTransform(sp.InverseLaplaceTransform):
    """An inverse transform at a point that is no symbol, such as u − z. SymPy's own takes that point for one."""

    @property
    def free_symbols(self) -> set[sp.Basic]:
        return (self.function.free_symbols - {self.function_variable}) | self.transform_variable.free_symbols


def converted(root: Node, named: Callable[[Node], sp.Expr], labels: Mapping[Any, Label]) -> Any:
    """Return the graph in SymPy. `named` converts its roots and named constants; `labels` renames its functions."""
    nodes = list(postorder(root, is_open))
    # SymPy computes at a Float's own precision, so a short decimal gets that of the longest, and at least a float's.
    digits = max([SYMPY_DIGITS, *(_digits_in(node.data) for node in nodes if type(node) is graph.Rounded)])
    done: dict[Node, Any] = {}
    for node in nodes:
        if isinstance(node, Root | Named):
            done[node] = named(node)
        elif type(node) is graph.Rounded:
            done[node] = sp.Float(node.data, digits)
        elif type(node) is Apply and (function := node.data).definition is not None:
            opened = substitute(function.definition, dict(zip(function.formals, node.args, strict=True)))
            done[node] = converted(opened, named, labels)
        elif type(node) is Apply:
            name = label_text(labels.get(node.data, node.data.label))
            done[node] = sp.Function(name)(*(done[arg] for arg in node.args)) if node.args else sp.Symbol(name)
        elif type(node) is graph.Select:
            sides = (converted(side, named, labels) for side in comparison(node.args[0]))
            done[node] = sp.Piecewise((done[node.args[1]], sp.Gt(*sides)), (done[node.args[2]], True))
        else:
            done[node] = _sympy_operation(node, [done[arg] for arg in node.args])
    return done[root]


def _sympy_operation(node: Node, args: list[Any]) -> Any:
    """Return one operation in SymPy, given its children there."""
    match type(node):
        case graph.Number:
            return sp.Rational(int(node.data.p), int(node.data.q))
        case graph.Symbol:
            return node.data[0]
        case graph.Add:
            return sp.Add(*args)
        case graph.Mul:
            return sp.Mul(*args)
        case graph.Pow:
            return sp.Pow(args[0], _harmless(args[1]))
        case graph.Call if node.data in _GAMMA_LIKE and _is_costly_order(args[0]):
            return FUNCTIONS[node.data].sympy(_harmless(args[0]), *args[1:], evaluate=False)
        case graph.Call:
            return FUNCTIONS[node.data].sympy(*args)
    assert type(node) is Binder
    return _sympy_binder(node.kind, node.variable.sympy, args)


def _sympy_binder(kind: str, variable: sp.Symbol, args: list[Any]) -> Any:
    """Return a Binder as SymPy's unevaluated operation, given its children in SymPy."""
    body, *rest = args
    if kind == "inverse_laplace":
        transform = sp.InverseLaplaceTransform if rest[0].is_Symbol else InverseLaplaceTransform
        return transform(body, variable, rest[0], None)
    if kind == "coefficient":
        return sp.Subs(sp.Derivative(body, (variable, rest[0])), variable, 0) / sp.factorial(rest[0])
    if kind == "argmax":
        return sp.Function("argmax")(sp.Lambda(variable, body))
    if kind == "limit":
        return sp.Limit(body, variable, rest[0])
    if kind == "derivative":
        slope = sp.Derivative(body, variable)
        return slope if rest[0] == variable else sp.Subs(slope, variable, rest[0])
    if kind == "sum" and body.has(sp.Derivative):
        return SumOfCoefficients(body, (variable, *rest))
    return _RANGES[kind](body, (variable, *rest))


def _digits_in(decimal: str) -> int:
    mantissa, _, _ = decimal.partition("e")
    return len(re.sub(r"\D", "", mantissa).lstrip("0"))


def _is_costly_order(order: sp.Expr) -> bool:
    """Whether SymPy might write out a gamma function of this order at great length."""
    return order.is_Rational and not (order.is_Integer and abs(order) <= _LARGEST_EVALUATED_ORDER)


def _harmless(exponent: Any) -> Any:
    """Return a long fraction as a Float. SymPy would multiply out a power or a gamma function at it for minutes."""
    is_long = exponent.is_Rational and (exponent.q > _SHORT_DENOMINATOR or abs(exponent.p) > _SHORT_NUMERATOR)
    return sp.Float(exponent, _EXPONENT_DIGITS) if is_long else exponent


def comparison(test: Node) -> tuple[Node, Node]:
    """Return (left, right) with `test` = left − right, and no minus sign on either side."""
    left = graph.add(*(term for term in graph.terms_of(test) if graph.split_coefficient(term)[0] > 0))
    return left, left - test
