"""The operations of graphs as those of SymPy, and back. Roots and named constants are left to the caller."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp
from flint import fmpq

from ruinsym.algebra import graph
from ruinsym.algebra.functions import FUNCTIONS
from ruinsym.algebra.graph import ONE, ZERO, Label, Named, Node, Symbol, call, select
from ruinsym.algebra.names import label_text
from ruinsym.algebra.numbers import brief
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.special import Apply, Binder
from ruinsym.algebra.traversal import is_open, postorder, substitute
from ruinsym.errors import ParameterError

LARGEST_INLINE = 600
_BY_SYMPY_CLASS = {function.sympy: name for name, function in FUNCTIONS.items()}
_GAMMA_LIKE = ("gamma", "uppergamma", "lowergamma", "expint")


class UnsupportedError(ParameterError):
    """A SymPy expression holds a function that graphs do not have."""


class GraphFunction(sp.Function):
    """A SymPy function that stands for a graph."""

    def graph(self, variables: Mapping[str, Symbol] | None = None) -> Node:
        """The graph at the function's arguments, with `variables` as in `from_sympy`."""
        raise NotImplementedError


def converted(root: Node, named: Callable[[Node], sp.Expr], labels: Mapping[Any, Label]) -> Any:
    """The graph in SymPy. `named` converts its roots and named constants, and `labels` renames its functions."""
    nodes = list(postorder(root, is_open))
    # SymPy computes at a Float's own precision, so a short decimal gets that of the longest, and at least a float's.
    texts = [node.data.split("e")[0] for node in nodes if type(node) is graph.Rounded]
    digits = max([15, *(len(re.sub(r"\D", "", text).lstrip("0")) for text in texts)])
    done: dict[Node, Any] = {}
    for node in nodes:
        if isinstance(node, Root | Named):
            done[node] = named(node)
        elif type(node) is graph.Rounded:
            done[node] = sp.Float(node.data, digits)
        elif type(node) is Apply and (special := node.data).definition is not None:
            opened = substitute(special.definition, dict(zip(special.formals, node.args, strict=True)))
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
        case graph.Call if (
            node.data in _GAMMA_LIKE and args[0].is_Rational and not (args[0].is_Integer and abs(args[0]) < 20)
        ):
            return FUNCTIONS[node.data].sympy(_harmless(args[0]), *args[1:], evaluate=False)
        case graph.Call:
            return FUNCTIONS[node.data].sympy(*args)
    assert type(node) is Binder
    kind, variable = node.data[0], node.data[1].sympy
    if kind == "inverse_laplace":
        return sp.InverseLaplaceTransform(args[0], variable, args[1], None)
    if kind == "coefficient":
        return sp.Subs(sp.Derivative(args[0], (variable, args[1])), variable, 0) / sp.factorial(args[1])
    if kind == "argmax":
        return sp.Function("argmax")(sp.Lambda(variable, args[0]))
    if kind == "limit":
        return sp.Limit(args[0], variable, args[1])
    if kind == "derivative":
        slope = sp.Derivative(args[0], variable)
        return slope if args[1] == variable else sp.Subs(slope, variable, args[1])
    return {"integral": sp.Integral, "sum": sp.Sum, "product": sp.Product}[kind](args[0], (variable, *args[1:]))


def _harmless(exponent: Any) -> Any:
    """SymPy would multiply out a power or a gamma function at a long fraction, for minutes."""
    is_long = exponent.is_Rational and (exponent.q > 12 or abs(exponent.p) > 10**4)
    return sp.Float(exponent, 30) if is_long else exponent


def comparison(test: Node) -> tuple[Node, Node]:
    """`test` as left − right, with no minus sign on either side."""
    left = graph.add(*(term for term in graph.terms_of(test) if graph.split_coefficient(term)[0] > 0))
    return left, left - test


def from_sympy(expression: Any, variables: Mapping[str, Symbol] | None = None) -> Node:
    """The graph of an exact SymPy expression. Symbols named in `variables` become those; a condition is 1 or 0."""
    done: dict[Any, Node] = {}

    def convert(part: Any) -> Node:
        if part not in done:
            done[part] = convert_new(part)
        return done[part]

    def branch(condition: Any, yes: Node, no: Node) -> Node:
        if condition in (sp.true, sp.false):
            return yes if condition else no
        if isinstance(condition, sp.Eq | sp.Ne):
            yes, no = (yes, no) if isinstance(condition, sp.Eq) else (no, yes)
            gap = convert(condition.lhs) - convert(condition.rhs)
            return select(gap, no, select(-gap, no, yes))
        if isinstance(condition, sp.Rel):
            gap = convert(condition.gts) - convert(condition.lts)
            return select(gap, yes, no) if condition.rel_op in ("<", ">") else select(-gap, no, yes)
        if isinstance(condition, sp.And | sp.Or):
            rest = branch(condition.func(*condition.args[1:]), yes, no)
            return branch(condition.args[0], *((rest, no) if isinstance(condition, sp.And) else (yes, rest)))
        if isinstance(condition, sp.Not):
            return branch(condition.args[0], no, yes)
        if isinstance(condition, sp.ITE):
            return branch(condition.args[0], *(branch(arg, yes, no) for arg in condition.args[1:]))
        raise UnsupportedError(f"the condition {brief(condition)} is not supported; write it with < and >")

    def convert_new(part: Any) -> Node:
        if part.is_Rational:
            return graph.number(fmpq(part.p, part.q))
        if part.is_Symbol:
            return (variables or {}).get(part.name) or Symbol(part)
        if isinstance(part, GraphFunction):
            return part.graph(variables)
        if isinstance(part, sp.logic.boolalg.Boolean):
            return branch(part, ONE, ZERO)
        if isinstance(part, sp.Piecewise):
            result: Node = ZERO
            for value, condition in reversed(part.args):
                result = branch(condition, convert(value), result)
            return result
        constants = {sp.pi: graph.PI, sp.I: graph.IMAGINARY, sp.E: graph.exp(1), sp.oo: call("oo")}
        if part in constants:
            return constants[part]
        if isinstance(part, sp.sinh | sp.cosh | sp.tanh):
            return convert(part.rewrite(sp.exp))
        if part.func not in _BY_SYMPY_CLASS and part.func not in _OPERATIONS:
            raise UnsupportedError(f"{brief(part)} is not supported here; use exp, log, powers, Min, Max or Piecewise")
        args = [convert(arg) for arg in part.args]
        return _OPERATIONS[part.func](*args) if part.func in _OPERATIONS else call(_BY_SYMPY_CLASS[part.func], *args)

    return convert(expression)


def _largest(first: Node, *others: Node) -> Node:
    for other in others:
        first = select(other - first, other, first)
    return first


_OPERATIONS: dict[Any, Any] = {
    sp.Add: graph.add,
    sp.Mul: graph.mul,
    sp.Pow: graph.power,
    sp.Max: _largest,
    sp.Min: lambda *args: -_largest(*(-arg for arg in args)),
    sp.Abs: lambda z: select(z, z, -z),
    sp.sign: lambda z: select(z, 1, select(-z, -1, 0)),
    sp.Heaviside: lambda z, at_zero: select(z, 1, select(-z, 0, at_zero)),
    sp.factorial: lambda n: call("gamma", n + 1),
    sp.ceiling: lambda z: -call("floor", -z),
}
