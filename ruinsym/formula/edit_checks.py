"""Checks that `diff`, `subs`, `radicals` and `rounded` did to a formula what they say, at a generic point."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp
from flint import acb, arb

from ruinsym.algebra.balls import ball, generic_value
from ruinsym.algebra.graph import Node, Symbol, number, terms_of
from ruinsym.algebra.precision import precision
from ruinsym.algebra.special import opaque_functions_in
from ruinsym.algebra.sympy_bridge.conversion import from_sympy, to_sympy
from ruinsym.formula.recipes import Edited
from ruinsym.formula.report import BALLS, Check, compared, sample_point
from ruinsym.formula.values.calls import CallRouter

_BITS, _STEP, _CLOSE = 768, sp.Rational(1, 2**120), 1e-55
Inputs = Mapping[str, sp.Expr]


def sample_inputs(state: Edited) -> dict[str, sp.Expr]:
    result = state.result
    point = sample_point(result, [Symbol(symbol) for symbol in state.symbols.values()])
    point |= {
        v: number(2 + k) if result.whole_variables and v.name != "s" else generic_value(v) / 2
        for k, v in enumerate(result.variables)
    }
    return {symbol.name: to_sympy(value) for symbol, value in point.items()}


def earlier_inputs(edit: Any, inputs: Inputs) -> Inputs:
    """Where the formula before an edit must be taken to match the one after it."""
    if edit.kind != "subs":
        return inputs
    return {**inputs, **{name: v.xreplace({s: inputs[s.name] for s in v.free_symbols}) for name, v in edit.data}}


def check_last_edit(after: Edited) -> Check:
    before, edit = Edited(after.recipe, after.edits[:-1]), after.edits[-1]
    inputs = {**sample_inputs(before), **sample_inputs(after)}
    if edit.kind == "diff":
        return _check_slope(before, after, inputs, edit.data)
    condition = {
        "subs": "the substitution gives the value of the formula before it",
        "radicals": "the radicals give the value of the roots",
        "rounded": f"the decimals give the value of the formula before them, to about {edit.data} digits",
    }[edit.kind]
    slack = 10.0 ** (2 - min(edit.data, 50)) if edit.kind == "rounded" else 0.0
    terms = [(1, after, inputs), (-1, before, earlier_inputs(edit, inputs))]
    return _in_balls(condition, terms, slack) or _in_floats(condition, terms, slack)


def _check_slope(before: Edited, after: Edited, inputs: Inputs, name: str) -> Check:
    condition = f"the derivative in {name} matches a difference quotient"

    def quotient(weight: Any, step: sp.Expr) -> list[Any]:
        return [(-side * weight / (2 * step), before, {**inputs, name: inputs[name] + side * step}) for side in (1, -1)]

    step = abs(inputs[name]) / 200
    fine = [*quotient(sp.Rational(4, 3), step / 2), *quotient(sp.Rational(-1, 3), step)]
    found = _in_balls(condition, [(1, after, inputs), *quotient(1, step * _STEP)], 0.0)
    if found is None:
        coarse, better = (sum(_floats(*term)[0] for term in terms) for terms in (quotient(1, step), fine))
        found = _in_floats(condition, [(1, after, inputs), *fine], 0.0, abs(coarse - better))
    return found


def _in_balls(condition: str, terms: list[Any], slack: float) -> Check | None:
    """The first term is the edited formula. None unless all are closed forms that are regular at their points."""
    values, parts = [], []
    for weight, state, inputs in terms:
        if opaque_functions_in(state.result.node) or not all(value.is_finite for value in inputs.values()):
            return None
        exact = {name: from_sympy(value) for name, value in inputs.items()}
        region = {Symbol(symbol): exact[name] for name, symbol in state.symbols.items()}
        node: Node = state.result.node if state is terms[0][1] else state.derived(region).node
        point = {symbol: exact[symbol.name] for symbol in node.free}
        values.append(ball(node * from_sympy(sp.S(weight)), _BITS, point))
        parts += [ball(term, _BITS, point) for term in terms_of(node)]
    if not all(value.is_finite() and value.rad() < arb(2) ** -300 * (1 + abs(value)) for value in values):
        return None
    with precision(_BITS):
        gap, size = abs(sum(values, acb(0))), sum(map(abs, parts))
        residual = 0.0 if gap.contains(0) else float(gap / size)
    return Check(condition, residual <= max(slack, _CLOSE), BALLS, residual, max(slack, _CLOSE))


def _floats(weight: Any, state: Edited, inputs: Inputs) -> tuple[float, float]:
    caller = CallRouter(state)
    value, error = caller.values({name: np.array(float(inputs[name])) for name in (*caller.names, *caller.parameters)})
    return float(weight) * float(value), abs(float(weight)) * float(error)


def _in_floats(condition: str, terms: list[Any], slack: float, doubt: float = 0.0) -> Check:
    (value, error), *others = (_floats(*term) for term in terms)
    other, noise = np.sum(others, axis=0)
    if value == -other:
        value = other = 0.0  # also where both are infinite
    errors = [[error + doubt], [noise + slack * abs(other) / 2]]
    return compared(condition, np.array([[value], [other]]), np.array(errors), max(abs(value) for value, _ in others))
