"""Random expressions, each built twice: as a graph, and in a reference arithmetic that shares no code with graphs."""

import operator
from fractions import Fraction

import sympy as sp
from hypothesis import strategies as st

from ruinsym.algebra.graph import Symbol, number

A, B, C = (Symbol(sp.Symbol(name, positive=True)) for name in "abc")
FRACTIONS = st.builds(Fraction, st.integers(-9, 9), st.integers(1, 4))
POSITIVE = st.builds(Fraction, st.integers(1, 9), st.integers(1, 4))
POINTS = st.fixed_dictionaries({A: POSITIVE, B: POSITIVE, C: POSITIVE})


def node_of(value):
    return number(value.numerator, value.denominator)


def nodes_of(point):
    return {symbol: node_of(value) for symbol, value in point.items()}


def over(top, bottom):
    """A quotient whose denominator cannot vanish."""
    return top / (1 + bottom**2)


def minus_cube(first, second):
    return first - second**3


def trees(operations=(operator.add, operator.sub, operator.mul, over, minus_cube), most_leaves=8):
    """Nested tuples (operation, left, right), with symbols and fractions as leaves."""
    leaves = st.sampled_from([A, B, C]) | FRACTIONS
    return st.recursive(
        leaves, lambda inner: st.tuples(st.sampled_from(operations), inner, inner), max_leaves=most_leaves
    )


def build(tree, leaf):
    if not isinstance(tree, tuple):
        return leaf(tree)
    operation, left, right = tree
    return operation(build(left, leaf), build(right, leaf))


def graph_of(tree):
    return build(tree, lambda leaf: node_of(leaf) if isinstance(leaf, Fraction) else leaf)


def fraction_of(tree, point):
    return build(tree, lambda leaf: point.get(leaf, leaf))
