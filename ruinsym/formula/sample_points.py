"""Generic values of parameters and variables, at which `verify` tries what it cannot prove."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Mapping

import sympy as sp

from ruinsym.algebra.balls import generic_value, to_float
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.case import Case, Condition
from ruinsym.algebra.graph import Node, Symbol, number
from ruinsym.algebra.special import NotComputableError
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.algebra.traversal import substitute
from ruinsym.formula.result import Result, is_signed
from ruinsym.formula.values.derivable import Derivable

NamedValues = Mapping[str, sp.Expr]  # exact values of variables and parameters, by name

_MODERATE_OCTAVES = 3  # a value within so many doublings or halvings of 1 is left as it is
_MODERATING_ROUNDS = 5  # how often the number of octaves of another value may be halved
_MOST_HALVINGS = 12  # of the parameters that an equality ties together


def sample_inputs(formula: Derivable) -> dict[str, sp.Expr]:
    """Return generic values for all the parameters and variables of a formula, by name."""
    result = formula.result
    point = sample_point(result, [Symbol(symbol) for symbol in formula.symbols.values()])
    for position, variable in enumerate(result.variables):
        is_whole = result.whole_variables and not is_signed(variable)
        point[variable] = number(2 + position) if is_whole else generic_value(variable) / 2
    return {symbol.name: to_sympy(value) for symbol, value in point.items()}


def sample_point(result: Result, symbols: Iterable[Symbol]) -> dict[Symbol, Node]:
    """Return generic values of parameters at which the conditions of a result hold, equalities included."""
    conditions = result.conditions
    typical = Case(conditions=conditions).typical() if result.domain else result.case.typical()
    wanted = {*symbols}.union(*(condition.gap.free for condition in conditions))
    inequalities = [condition for condition in conditions if condition.relation != "=="]
    point = _moderated({symbol: typical[symbol] for symbol in wanted}, inequalities)
    return _meeting_equalities(point, conditions)


def _moderated(point: dict[Symbol, Node], conditions: list[Condition]) -> dict[Symbol, Node]:
    """Return the point drawn towards 1 as far as the conditions allow: extreme values leave nothing to compare."""
    for symbol in sorted(point, key=lambda symbol: symbol.name) * _MODERATING_ROUNDS:
        _, octaves = math.frexp(to_float(point[symbol]))
        if abs(octaves) > _MODERATE_OCTAVES:
            trial = {**point, symbol: point[symbol] / number(2) ** (octaves // 2)}
            with contextlib.suppress(NotComputableError, ZeroDivisionError):
                if all(condition.holds(trial) for condition in conditions):
                    point = trial
    return point


def _meeting_equalities(point: dict[Symbol, Node], conditions: list[Condition]) -> dict[Symbol, Node]:
    """Return the point with each equality solved for one of its symbols, by a Newton step that is exact if linear.

    The other symbols are halved until the inequalities hold too, as for weights that must add up to 1.
    """
    gaps = [condition.gap for condition in conditions if condition.relation == "==" and condition.gap.free]
    if not gaps:
        return point
    tied = frozenset().union(*(gap.free for gap in gaps))
    for halvings in range(_MOST_HALVINGS):
        trial = {symbol: value / 2**halvings if symbol in tied else value for symbol, value in point.items()}
        for gap in gaps:
            symbol = max(gap.free, key=lambda symbol: symbol.name)
            trial[symbol] -= substitute(gap / differentiate(gap, symbol), trial)
        if all(condition.holds(trial) for condition in conditions):
            return trial
    raise NotComputableError("no values of the parameters were found that meet the conditions")
