"""The course of `Formula.verify`: the recipe checks the unedited result, and then each edit checks itself."""

from __future__ import annotations

from itertools import pairwise

import sympy as sp

from ruinsym.algebra.balls import Point, to_float
from ruinsym.algebra.graph import Symbol
from ruinsym.algebra.special import NotComputableError
from ruinsym.algebra.sympy_bridge.conversion import from_sympy, to_sympy
from ruinsym.formula.recipes import Edited, Recipe
from ruinsym.formula.report import ALGEBRA, BALLS, Check, Verification
from ruinsym.formula.result import Result
from ruinsym.formula.sample_points import NamedValues, sample_inputs, sample_point


def verified(formula: Edited) -> Verification:
    """Return the report on a formula. If something cannot be computed, it holds the reason in place of the checks."""
    remarks: list[str] = []
    try:
        if any(not isinstance(symbol, sp.Symbol) for symbol in formula.recipe.symbols):
            raise NotComputableError("a Generic law has no values to check with; substitute a law for it first")
        stages = formula.stages()
        result, point = _unedited_result(stages[0], formula)
        checks = _recipe_checks(formula.recipe, result, point)
        if point and any(check.method not in (ALGEBRA, "") for check in checks):
            values = sorted(f"{symbol.name} = {to_float(value, {}):.6g}" for symbol, value in point.items())
            remarks.append(f"Checks that are not exact took generic values near {', '.join(values)}.")
        checks = checks + [_edit_check(before, after) for before, after in pairwise(stages)]
    except NotComputableError as reason:
        checks = [Check(str(reason), None)]
    return Verification(checks, remarks)


def _unedited_result(unedited: Edited, formula: Edited) -> tuple[Result, Point]:
    """Return the result that the edits of a formula started from, and values of the parameters at which it holds.

    Values that the edits put in may lie in another region than the one that a derivation prefers.
    """
    result = unedited.result
    symbols = [Symbol(symbol) for symbol in formula.recipe.symbols]
    if formula.edits and symbols:
        inputs: NamedValues = sample_inputs(formula)
        for substitution in reversed(formula.substitutions):
            inputs = substitution.inputs_before(inputs)
        if all(symbol.name in inputs and inputs[symbol.name].is_finite for symbol in symbols):
            point = {symbol: from_sympy(inputs[symbol.name]) for symbol in symbols}
            there = formula.recipe.derive(point)
            if there.node is not result.node and all(condition.holds(point) for condition in there.conditions):
                return there, point
    return result, sample_point(result, symbols)


def _recipe_checks(recipe: Recipe, result: Result, point: Point) -> list[Check]:
    try:
        return recipe.checks(result, point)
    except NotComputableError:
        if not point:
            raise
        # Without a closed form the parameters need values before there is anything to evaluate.
        recipe = recipe.substituted({symbol.sympy: to_sympy(value) for symbol, value in point.items()})
        checks = recipe.checks(recipe.derive(), {})
        # What is exact at one point proves nothing about the others.
        return [check._replace(method=BALLS) if check.method == ALGEBRA else check for check in checks]


def _edit_check(before: Edited, after: Edited) -> Check:
    inputs = sample_inputs(before) | sample_inputs(after)
    return after.edits[-1].check(before, after, inputs)
