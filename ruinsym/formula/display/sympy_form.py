"""Results, equations and conditions as SymPy objects."""

import cmath
from typing import Any

import sympy as sp

from ruinsym.algebra.balls import FIRST_BITS, Point, ball
from ruinsym.algebra.case import Case
from ruinsym.algebra.display.decimals import in_decimals
from ruinsym.algebra.display.distinct_names import Names
from ruinsym.algebra.graph import Node
from ruinsym.algebra.root_node import roots_in
from ruinsym.algebra.special import Apply
from ruinsym.algebra.sympy_bridge.conversion import LARGEST_INLINE, to_sympy
from ruinsym.algebra.sympy_bridge.lambdifying import Lambdified
from ruinsym.algebra.sympy_bridge.named_values import NamedValue
from ruinsym.algebra.traversal import is_open, rewrite, substitute
from ruinsym.formula.display.naming import Arranged, condition_sides, stated_conditions
from ruinsym.formula.result import Result

_RELATIONS = {">": sp.Gt, ">=": sp.Ge, "==": sp.Eq}


class _RealPart:
    """What the code from `sympy.lambdify` calls for `real_part`."""

    def __call__(self, value: Any) -> Any:
        return value.real

    in_math = in_mpmath = __call__
    exp = staticmethod(cmath.exp)

    def in_sympy(self, value: Any) -> sp.Expr:
        return real_part(value)


class real_part(Lambdified, sp.Function):
    """The real part of a sum of conjugate terms, whose imaginary part is only rounding.

    It stays as it is written, where SymPy's `re` would multiply out.
    """

    is_extended_real = True
    _imp_ = _RealPart()

    @classmethod
    def eval(cls, value: sp.Expr) -> sp.Expr | None:
        is_plain = not value.has(NamedValue) and (value.is_number or value.is_extended_real)
        return sp.re(value) if is_plain else None

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return self.args[0].evalf(prec // 3 + 1).as_real_imag()[0] if self.is_number else None

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return real_part(self.args[0].diff(symbol))

    # The argument is real but for rounding, so its expansions and limits are those of the whole.
    def _eval_nseries(self, x: sp.Symbol, n: Any, logx: Any = None, cdir: int = 0) -> sp.Expr:
        return self.args[0]._eval_nseries(x, n=n, logx=logx, cdir=cdir)

    def _eval_as_leading_term(self, x: sp.Symbol, logx: Any = None, cdir: int = 0) -> sp.Expr:
        return self.args[0].as_leading_term(x, logx=logx, cdir=cdir)

    def _eval_rewrite_as_tractable(self, value: sp.Expr, **hints: Any) -> sp.Expr:
        return value

    def _arguments_in_math(self) -> tuple[Any, ...]:
        """The exponential of `math` takes no complex number, so the code calls that of `_RealPart`."""
        return (self.args[0].replace(sp.exp, sp.Function("real_part.exp")),)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"\operatorname{{Re}}\left({printer._print(self.args[0])}\right)"
        return text if exp is None else f"{{{text}}}^{{{exp}}}"


def _has_complex_terms(node: Node, typical: Point) -> bool:
    """Whether a root that depends on parameters is complex at their `typical` values."""
    try:
        return any(root.free and not ball(root, FIRST_BITS, typical).imag.contains(0) for root in roots_in(node))
    except (ValueError, ZeroDivisionError):
        return False


def sympy_form(node: Node, case: Case, names: Names | None = None) -> sp.Expr:
    """Return a node that was derived in `case`: exact, or in decimals if it follows from a long float."""
    if case.has_long_floats:
        node = in_decimals(rewrite(node, _defined, is_open), case.typical())
    return to_sympy(node, names)


def _defined(node: Node) -> Node:
    """Return a function as its definition, which is what SymPy gets, and any other node as it is."""
    if type(node) is not Apply or node.function.definition is None:
        return node
    definition = rewrite(node.function.definition, _defined, is_open)
    return substitute(definition, dict(zip(node.function.formals, node.args, strict=True)))


def sympy_equation(sides: tuple[Node, Node], case: Case) -> sp.Eq:
    """Return an equation with its two sides as they are."""
    return sp.Eq(*(sympy_form(side, case) for side in sides), evaluate=False)


def sympy_expression(result: Result) -> sp.Expr:
    """Return `Formula.expr`: the result with names for its roots and its long constants."""
    arranged = Arranged([result], LARGEST_INLINE)
    node, typical = arranged.bodies[0], arranged.typical
    expression = sympy_form(node, result.case, arranged.names)
    return real_part(expression) if result.is_closed_form and _has_complex_terms(node, typical) else expression


def sympy_conditions(result: Result) -> tuple[sp.Basic, ...]:
    """Return `Formula.conditions`: the relations that a reader needs to be told, each once."""
    names = Names([result.node, *condition_sides([result])], [symbol.name for symbol in result.parameters])
    relations = []
    for condition in stated_conditions([result]):
        sides = (sympy_form(side, result.case, names) for side in (condition.left, condition.right))
        relations.append(_RELATIONS[condition.relation](*sides, evaluate=False))
    return tuple(dict.fromkeys(relations))
