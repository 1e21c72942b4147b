"""Graphs with their kinks made smooth, so that the value at one point speaks for all points.

max(a − 2, 0) and floor(a/2) vanish for every a near 1, and yet they are not 0. A test at one point sees that only if
each such part is replaced by a symbol of its own. What vanishes after that vanishes whichever branches are taken.
A kink that hides in a radical, as in √(a² − 4a + 4), is not found.
"""

from collections import defaultdict

from ruinsym.algebra.graph import Call, Node, Select
from ruinsym.algebra.root_node import Root, RootSet
from ruinsym.algebra.traversal import rewrite
from ruinsym.algebra.variables import dummy

_STEP_FUNCTIONS = ("floor", "dirac")


def without_kinks(root: Node) -> Node:
    """Return the graph with new symbols for its kinks and steps, also in the equations of its roots.

    A graph that has none comes back as it is.
    """
    variables = {symbol for symbol in root.free if symbol.is_variable}
    stand_ins: dict[Node, Node] = defaultdict(dummy)
    weights: dict[Node, Node] = defaultdict(dummy)  # one for each test
    sources: dict[RootSet, RootSet] = {}

    def smoothed(graph: Node) -> Node:
        return rewrite(graph, smoothed_part, lambda part: part.free)

    def smoothed_part(part: Node) -> Node:
        if not part.free:
            return part
        if isinstance(part, Root):
            return Root(smoothed_source(part.source), *part.data[1:])
        if type(part) is Call and part.data in _STEP_FUNCTIONS:
            return stand_ins[part]
        if type(part) is not Select or not part.args[0].free:
            return part
        if part.free.isdisjoint(variables):
            return stand_ins[part]  # it acts as a parameter, and a positive one keeps the equations of roots valid
        test, if_positive, otherwise = part.args
        return otherwise + weights[test] * (if_positive - otherwise)

    def smoothed_source(source: RootSet) -> RootSet:
        if source not in sources:
            sources[source] = RootSet(smoothed(source.equation), *source.data[1:])
        return sources[source]

    return smoothed(root)
