"""Named laws behind a formula, found from its logarithmic derivative and then confirmed."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import sympy as sp

from ruinsym.algebra.balls import generic_point, is_zero, sign
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import ONE, ZERO, Node, Number, Select, Symbol, call, is_call, number
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.special import NotComputableError
from ruinsym.algebra.sympy_bridge.conversion import from_sympy, to_sympy
from ruinsym.algebra.traversal import postorder, substitute
from ruinsym.algebra.variables import XI, X
from ruinsym.laws.continuous.named import gamma_form
from ruinsym.laws.continuous.named_forms import InverseGaussianForm, LogNormalForm, WeibullForm
from ruinsym.laws.continuous.pareto import LomaxForm, ParetoForm
from ruinsym.laws.forms.form import Form

_LARGEST_FORMULA = 80  # nodes
Guess = Callable[[Node], tuple[Callable[..., Form], Node, Node]]
"""From the logarithmic derivative to a family and its two positive parameters."""


def _tidied(node: Node) -> Node:
    """SymPy simplifies radicals, but rounds powers with long exponents."""
    expression = to_sympy(node)
    return node if expression.has(sp.Float) else from_sympy(expression)


def _at(node: Node, variable: Symbol, point: Node) -> Node:
    value = simplified(substitute(simplified(node), {variable: point}))
    return value if type(value) is Number else _tidied(value)


def _line(node: Node, variable: Symbol) -> tuple[Node, Node]:
    """The intercept and the slope, if it is a line."""
    one, two = (_at(node, variable, number(k)) for k in (1, 2))
    return simplified(2 * one - two), simplified(two - one)


def _gamma_density(g: Node) -> tuple[Callable[..., Form], Node, Node]:
    intercept, slope = _line(g * X, X)
    return gamma_form, intercept + 1, -slope


def _lomax_density(g: Node) -> tuple[Callable[..., Form], Node, Node]:
    intercept, slope = _line(1 / g, X)
    return LomaxForm, intercept / slope, -1 / slope - 1


def _inverse_gaussian_density(g: Node) -> tuple[Callable[..., Form], Node, Node]:
    even = g * X**2 + 3 * X / 2  # λ/2 − λx²/(2μ²)
    slope = _line(even, X)[1] / 3
    half = _at(even, X, ONE) - slope
    return InverseGaussianForm, _tidied(simplified(-half / slope) ** number(1, 2)), 2 * half


def _lognormal_density(g: Node) -> tuple[Callable[..., Form], Node, Node]:
    variance = -1 / _at(differentiate(simplified(g * X), X), X, ONE)
    mu = simplified((_at(g, X, ONE) + 1) * variance)
    return LogNormalForm, call("exp", mu), _tidied(simplified(variance) ** number(1, 2))


def _weibull_density(g: Node) -> tuple[Callable[..., Form], Node, Node]:
    first = simplified(X * differentiate(simplified(g * X), X))  # −k²(x/θ)^k
    k = _at(X * differentiate(first, X) / first, X, ONE)
    return WeibullForm, _tidied((-_at(first, X, ONE) / k**2) ** (-1 / k)), k


def _gamma_transform(g: Node) -> tuple[Callable[..., Form], Node, Node]:
    intercept, slope = _line(1 / g, XI)
    return gamma_form, -1 / slope, intercept / slope


def _inverse_gaussian_transform(g: Node) -> tuple[Callable[..., Form], Node, Node]:
    return InverseGaussianForm, -_at(g, XI, ZERO), 2 / _line(g**-2, XI)[1]


def _confirmed(node: Node, variable: Symbol, guesses: Iterable[Guess]) -> Form | None:
    parts = list(postorder(node))
    if len(parts) > _LARGEST_FORMULA or any(type(part) is Select for part in parts):
        return None
    for guess in guesses:
        try:
            family, *values = guess(simplified(differentiate(node, variable) / node))
            values = [simplified(value) for value in values]
            if any(sign(value, generic_point(value)) <= 0 for value in values):
                continue
            form = family(*values)
            if is_zero(node / (form.density(X) if variable is X else form.transform(XI)) - 1):
                return form
        except (ZeroDivisionError, NotComputableError):
            continue
    return None


def named_by_density(node: Node) -> Form | None:
    guesses = (_gamma_density, _lomax_density, _inverse_gaussian_density, _lognormal_density, _weibull_density)
    return _confirmed(node, X, guesses)


def named_by_transform(node: Node) -> Form | None:
    for part in postorder(node):
        if is_call(part, "expint") and XI not in (scale := simplified(part.args[1] / XI)).free:
            for family in (LomaxForm, ParetoForm):
                form = family(scale, part.args[0] - 1)
                if is_zero(node / form.transform(XI) - 1):
                    return form
    return _confirmed(node, XI, (_gamma_transform, _inverse_gaussian_transform))
