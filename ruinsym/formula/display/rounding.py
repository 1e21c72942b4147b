"""Formulas with decimal coefficients."""

from dataclasses import replace

import mpmath
from flint import acb

from ruinsym.algebra.balls import accurate, to_complex, to_mpmath
from ruinsym.algebra.exponentials.readable_form import Arranger
from ruinsym.algebra.graph import (
    ONE,
    ZERO,
    Add,
    Mul,
    Named,
    Node,
    Number,
    Pow,
    Rounded,
    as_integer,
    number,
)
from ruinsym.algebra.root_node import rough_root
from ruinsym.algebra.special import Apply, Binder, NotComputableError, opaque_functions_in
from ruinsym.errors import warn_of_accuracy
from ruinsym.formula.result import Result
from ruinsym.numerics.kernels.graph_functions import estimate


def decimal_text(node: Node, digits: int) -> str | None:
    """A real constant to so many digits; None if it is complex or has no value."""
    try:
        value = accurate(node, int(3.33 * digits) + 10)
    except ZeroDivisionError:
        return None
    except NotComputableError:
        if (value := _from_floats(node, digits)) is None:
            return None
    if abs(value.imag) > abs(value.real) * 1e-15:
        return None
    text = mpmath.libmp.to_str(to_mpmath(value.real), digits, min_fixed=-5, max_fixed=max(digits, 6))
    return text.replace(".0e", "e").removesuffix(".0")


def _from_floats(node: Node, digits: int) -> acb | None:
    """A numerical method may have the digits although it has no more."""
    if (root := rough_root(node)) is not None:
        return root if root.rel_accuracy_bits() > 3.33 * digits else None
    try:
        value, error = estimate(node)
    except NotComputableError:
        return None
    return acb(value) if error <= abs(value) * 10.0**-digits else None


def rounded(result: Result, digits: int) -> Result:
    done: dict[Node, Node] = {}

    def constant(node: Node) -> Node:
        text = decimal_text(node, digits)
        if text is None:
            return node
        magnitude = text.removeprefix("-")
        value = number(int(magnitude)) if magnitude.isdigit() else Rounded.intern(magnitude, ())
        return -value if text.startswith("-") else value

    def visit(node: Node) -> Node:
        if node not in done:
            done[node] = visit_new(node)
        return done[node]

    def visit_new(node: Node) -> Node:
        if not node.free:
            return constant(node)
        if type(node) in (Add, Mul):
            fixed = node.rebuilt([arg for arg in node.args if not arg.free] or [ZERO if type(node) is Add else ONE])
            return node.rebuilt([constant(fixed), *(visit(arg) for arg in node.args if arg.free)])
        if type(node) is Pow and (
            as_integer(node.args[1]) is not None or node.args[1] in (number(1, 2), number(-1, 2))
        ):
            return visit(node.args[0]) ** node.args[1]
        if not node.args or type(node) in (Apply, Binder):
            return node
        return (
            Named(node.data, visit(node.args[0])) if type(node) is Named else node.rebuilt(list(map(visit, node.args)))
        )

    names = [symbol.name for symbol in result.parameters]
    node = visit(Arranger(result.variables, names, result.case.typical())(result.node))
    if not result.parameters and not opaque_functions_in(node):
        _warn_of_cancellation(result, node, digits)
    return replace(result, node=node, is_arranged=True)


def _warn_of_cancellation(result: Result, node: Node, digits: int) -> None:
    origin: dict[Node, Node] = dict.fromkeys(result.variables, ZERO)
    try:
        exact, loss = to_complex(result.node, origin), to_complex(node - result.node, origin)
    except (NotComputableError, ZeroDivisionError):
        return
    if exact and abs(loss) > abs(exact) * 10.0 ** max(3 - digits, -15) and type(node) is not Number:
        message = f"terms cancel: rounded to {digits} digits the formula is off by {abs(loss / exact):.1e} at 0"
        warn_of_accuracy(message + "; ask for more digits")
