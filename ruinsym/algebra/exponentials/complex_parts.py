"""Complex constants and rates in a result: noticing them, and splitting them into real and imaginary parts."""

import math
from collections.abc import Sequence

import sympy as sp

from ruinsym.algebra.balls import fingerprint, has_imaginary_part, is_complex
from ruinsym.algebra.graph import IMAGINARY, Node, Pow, Select, as_integer, call, is_call
from ruinsym.algebra.root_node import Root, roots_in
from ruinsym.algebra.special import Apply
from ruinsym.algebra.sympy_bridge.conversion import UnsupportedError, from_sympy, to_sympy
from ruinsym.algebra.traversal import is_open, postorder, tree_size

MOST_EXPLICIT_LEAVES = 400  # SymPy takes too long to split a larger expression


def _is_radical(node: Node) -> bool:
    return type(node) is Pow and as_integer(node.args[1]) is None


def has_surds(node: Node) -> bool:
    """Whether a node is a constant that holds a power whose exponent is not whole."""
    return not node.free and any(map(_is_radical, postorder(node)))


def looks_complex(node: Node) -> bool:
    """Whether a reader would see i, a complex root or a complex radical in the node, whatever its value is."""

    def is_source(part: Node) -> bool:
        if part is IMAGINARY:
            return True
        return not part.free and (_is_radical(part) or isinstance(part, Root)) and is_complex(part)

    return any(map(is_source, postorder(node, is_open)))


def turn(rates: Sequence[Node]) -> int:
    """Return the sense in which an exponential with these rates turns: ±1, or 0 if it is real.

    A power of a negative base counts as real, and so does a rate that holds a root with parameters.
    """
    for rate in rates:
        if not any(root.free for root in roots_in(rate)):
            value = fingerprint(rate)
            alternates = math.isclose(abs(value.imag), math.pi) and any(is_call(p, "log") for p in postorder(rate))
            if has_imaginary_part(value) and not alternates:
                return 1 if value.imag > 0 else -1
    return 0


def explicit_parts(node: Node) -> tuple[Node, Node]:
    """Return the real and imaginary parts of a node with real symbols and no roots, written out if it is short."""
    unevaluated = call("re", node), call("im", node)
    if tree_size(node) > MOST_EXPLICIT_LEAVES or any(type(part) in (Apply, Select) for part in postorder(node)):
        return unevaluated
    expression = to_sympy(node)
    stand_ins = {symbol: sp.Dummy(symbol.name, real=True) for symbol in expression.free_symbols}
    back = {stand_in: symbol for symbol, stand_in in stand_ins.items()}
    parts = [sp.expand(part) for part in expression.xreplace(stand_ins).as_real_imag()]
    if not stand_ins:
        parts = [sp.expand(sp.radsimp(part)) for part in parts]
    symbols = {symbol.name: symbol for symbol in node.free}
    try:
        real, imaginary = (from_sympy(part.xreplace(back), symbols) for part in parts)
    except UnsupportedError:
        return unevaluated
    return real, imaginary
