"""Divided differences of graphs, with repeated points."""

from collections.abc import Sequence

from ruinsym.algebra.calculus import taylor
from ruinsym.algebra.graph import ONE, Node, Symbol, add
from ruinsym.algebra.partial_fractions import Factored
from ruinsym.algebra.variables import dummy


def divided(function: Node, variable: Symbol, points: Sequence[Node]) -> Node:
    """f[p_1, ..., p_n]: the sum of the residues of f/Π(z − p_j), which takes repeated points in its stride."""
    weights = Factored(dummy(), ONE, [(point, -1) for point in points])
    parts = (weights.principal_part(pole, lambda at, n: taylor(function, variable, at, n)) for pole in weights.poles)
    return add(*(part[0] for part in parts))
