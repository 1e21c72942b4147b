"""Results as SymPy objects."""

import sympy as sp

from ruinsym.algebra.arrangement import Arranger
from ruinsym.algebra.sympy_bridge import LARGEST_INLINE, to_sympy
from ruinsym.formula.result import Result

_RELATIONS = {">": sp.Gt, ">=": sp.Ge, "==": sp.Eq}


def sympy_expression(result: Result) -> sp.Expr:
    if result.is_arranged:
        return to_sympy(result.node)
    names = [symbol.name for symbol in result.parameters]
    return to_sympy(Arranger(result.variables, names, result.case.typical(), LARGEST_INLINE)(result.node))


def sympy_conditions(result: Result) -> tuple[sp.Basic, ...]:
    stated = (condition for condition in result.conditions if condition.is_stated)
    relations = (_RELATIONS[c.relation](to_sympy(c.left), to_sympy(c.right), evaluate=False) for c in stated)
    return tuple(dict.fromkeys(relations))
