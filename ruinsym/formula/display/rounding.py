"""Constants as decimals: one by itself, or all those of a formula."""

from dataclasses import replace

import mpmath
from flint import acb

from ruinsym.algebra.balls import accurate, to_complex, to_mpmath
from ruinsym.algebra.exponentials.readable_form import Arranger
from ruinsym.algebra.graph import HALF, ONE, ZERO, Add, Mul, Named, Node, Number, Pow, Rounded, as_integer, number
from ruinsym.algebra.root_node import rough_root
from ruinsym.algebra.special import Apply, Binder, NotComputableError, opaque_functions_in
from ruinsym.errors import warn_of_accuracy
from ruinsym.formula.result import Result
from ruinsym.numerics.kernels.graph_functions import estimate

_BITS_PER_DIGIT = 3.33
_GUARD_BITS = 10
_NEGLIGIBLE_IMAGINARY = 1e-15  # of the real part
_MOST_DIGITS_LOST = 3  # to cancellation, without a warning
_FLOAT_DIGITS = 15


def decimal_text(node: Node, digits: int) -> str | None:
    """Return a real constant to so many significant digits, or None if it is complex or has no value."""
    try:
        value = accurate(node, int(_BITS_PER_DIGIT * digits) + _GUARD_BITS)
    except ZeroDivisionError:
        return None
    except NotComputableError:
        value = _from_floats(node, digits)
    if value is None or abs(value.imag) > abs(value.real) * _NEGLIGIBLE_IMAGINARY:
        return None
    text = mpmath.libmp.to_str(to_mpmath(value.real), digits, min_fixed=-5, max_fixed=max(digits, 6))
    return text.replace(".0e", "e").removesuffix(".0")


def _from_floats(node: Node, digits: int) -> acb | None:
    """Return the value from a numerical method, which may have the digits although it has no more. Else None."""
    root = rough_root(node)
    if root is not None:
        return root if root.rel_accuracy_bits() > _BITS_PER_DIGIT * digits else None
    try:
        value, error = estimate(node)
    except NotComputableError:
        return None
    return acb(value) if error <= abs(value) * 10.0**-digits else None


def rounded(result: Result, digits: int) -> Result:
    """Return a result, arranged as a reader sees it, with decimals for its constants. Warn if they then cancel."""
    taken = [symbol.name for symbol in result.parameters]
    arranged = Arranger(result.variables, taken, result.case.typical())(result.node)
    node = _Rounder(digits)(arranged)
    if not result.parameters and not opaque_functions_in(node):
        _warn_of_cancellation(result, node, digits)
    return replace(result, node=node, is_arranged=True)


class _Rounder:
    """Replaces each largest constant part of a node by a decimal of so many `digits`."""

    def __init__(self, digits: int) -> None:
        self._digits = digits
        self._done: dict[Node, Node] = {}

    def __call__(self, node: Node) -> Node:
        if node not in self._done:
            self._done[node] = self._with_symbols(node) if node.free else self._constant(node)
        return self._done[node]

    def _with_symbols(self, node: Node) -> Node:
        if type(node) in (Add, Mul):
            neutral = ZERO if type(node) is Add else ONE
            fixed = node.rebuilt([arg for arg in node.args if not arg.free] or [neutral])
            return node.rebuilt([self._constant(fixed), *(self(arg) for arg in node.args if arg.free)])
        if type(node) is Pow:
            base, exponent = node.args
            if as_integer(exponent) is not None or exponent in (HALF, -HALF):
                return self(base) ** exponent
        if not node.args or type(node) in (Apply, Binder):
            return node
        if type(node) is Named:
            return Named(node.label, self(node.args[0]))
        return node.rebuilt(list(map(self, node.args)))

    def _constant(self, node: Node) -> Node:
        text = decimal_text(node, self._digits)
        if text is None:
            return node
        size = text.removeprefix("-")
        value = number(int(size)) if size.isdigit() else Rounded.intern(size, ())
        return -value if text.startswith("-") else value


def _warn_of_cancellation(result: Result, node: Node, digits: int) -> None:
    """Warn if the rounded `node` has lost digits where all variables are 0, which is where terms cancel most."""
    origin: dict[Node, Node] = dict.fromkeys(result.variables, ZERO)
    try:
        exact, loss = to_complex(result.node, origin), to_complex(node - result.node, origin)
    except (NotComputableError, ZeroDivisionError):
        return
    tolerance = 10.0 ** -min(digits - _MOST_DIGITS_LOST, _FLOAT_DIGITS)
    if exact and abs(loss) > abs(exact) * tolerance and type(node) is not Number:
        message = f"terms cancel: rounded to {digits} digits the formula is off by {abs(loss / exact):.1e} at 0"
        warn_of_accuracy(message + "; ask for more digits")
