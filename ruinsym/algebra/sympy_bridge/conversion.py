"""Conversion between graphs and SymPy, where roots and named constants become functions of their parameters.

Code outside this package takes `to_sympy` and `from_sympy` from here.
"""

from typing import Any

from ruinsym.algebra.display.distinct_names import Names
from ruinsym.algebra.graph import Node
from ruinsym.algebra.sympy_bridge.named_values import named_value, with_named_values
from ruinsym.algebra.sympy_bridge.operations import LARGEST_INLINE, SYMPY_DIGITS, comparison, converted
from ruinsym.algebra.sympy_bridge.reading import UnsupportedError, from_sympy

__all__ = ["LARGEST_INLINE", "UnsupportedError", "comparison", "from_sympy", "to_sympy"]


def to_sympy(root: Node, names: Names | None = None) -> Any:
    """The graph as a SymPy expression, in which roots and named constants stay exact.

    They print under `names` if those are given, and else as what they are.
    """
    if names is None:
        return with_named_values(root, SYMPY_DIGITS)
    return converted(root, lambda node: named_value(names(node), None), names.functions)
