"""Results as SymPy objects."""

from typing import Any

import sympy as sp

from ruinsym.algebra.arrangement import Arranger, roots_in
from ruinsym.algebra.balls import FIRST_BITS, Point, ball
from ruinsym.algebra.graph import Node
from ruinsym.algebra.sympy_bridge import LARGEST_INLINE, NamedValue, to_sympy
from ruinsym.formula.result import Result

_RELATIONS = {">": sp.Gt, ">=": sp.Ge, "==": sp.Eq}


class real_part(sp.Function):
    """Drops the rounding that is left of the imaginary parts of conjugate terms. SymPy's `re` would multiply out."""

    is_extended_real = True

    @classmethod
    def eval(cls, value: sp.Expr) -> sp.Expr | None:
        return None if value.has(NamedValue) else sp.re(value)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return self.args[0].evalf(prec // 3 + 1).as_real_imag()[0] if self.is_number else None

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return real_part(self.args[0].diff(symbol))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"\operatorname{{Re}}\left({printer._print(self.args[0])}\right)"
        return text if exp is None else f"{{{text}}}^{{{exp}}}"

    @staticmethod
    def _imp_(value: Any) -> Any:
        """What sympy.lambdify calls."""
        return value.real


def _has_complex_terms(node: Node, typical: Point) -> bool:
    try:
        return any(root.free and not ball(root, FIRST_BITS, typical).imag.contains(0) for root in roots_in(node))
    except (ValueError, ZeroDivisionError):
        return False


def sympy_expression(result: Result) -> sp.Expr:
    node, typical = result.node, result.case.typical()
    if not result.is_arranged:
        node = Arranger(result.variables, [symbol.name for symbol in result.parameters], typical, LARGEST_INLINE)(node)
    expression = to_sympy(node)
    return real_part(expression) if result.is_closed_form and _has_complex_terms(node, typical) else expression


def sympy_conditions(result: Result) -> tuple[sp.Basic, ...]:
    stated = (condition for condition in result.conditions if condition.is_stated)
    relations = (_RELATIONS[c.relation](to_sympy(c.left), to_sympy(c.right), evaluate=False) for c in stated)
    return tuple(dict.fromkeys(relations))
