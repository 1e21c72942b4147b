"""Long Taylor series of graphs in ball arithmetic, whose exponents neither overflow nor underflow."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import acb, acb_poly, arb, arb_series, ctx, fmpq_poly

from ruinsym.algebra.balls import ball
from ruinsym.algebra.graph import (
    Add,
    Call,
    Label,
    Mul,
    Node,
    Pow,
    Symbol,
    as_integer,
    whole_exponent,
)
from ruinsym.algebra.precision import precision
from ruinsym.algebra.special import Apply, NotComputableError, OpaqueFunction
from ruinsym.algebra.traversal import postorder
from ruinsym.algebra.variables import S

_SPARE_TERMS = 8  # a quotient of two series that vanish at 0 is shorter than they are
_ERROR_PER_TERM = 2.0**-51  # relative, in Horner's scheme
_SERIES_METHODS = ("exp", "log", "cos", "sin", "erf", "erfc", "gamma")  # the functions that arb_series has as methods


class LongPolynomial(OpaqueFunction):
    """A polynomial with too many rational coefficients to show."""

    def __init__(self, label: Label, polynomial: fmpq_poly) -> None:
        super().__init__(label, (S,))
        self.polynomial = polynomial

    def floats(self, *arguments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        weights = np.array([float(c) for c in self.polynomial.coeffs()[::-1]])
        errors = np.polyval(abs(weights), abs(arguments[0])) * len(weights) * _ERROR_PER_TERM
        return np.polyval(weights, arguments[0]), errors

    def ball(self, *arguments: acb) -> acb:
        return acb_poly(self.polynomial)(arguments[0])

    def derivative(self, position: int, arguments: tuple[Node, ...]) -> Node:
        return Apply(LongPolynomial(self.label.primed(), self.polynomial.derivative()), *arguments)


def series(root: Node, variable: Symbol, centre: arb, scale: arb, count: int, bits: int) -> list[arb]:
    """Return `count` coefficients in z of a real expression at `variable` = centre + scale·z; NaN if singular."""
    with precision(bits):
        before, ctx.cap = ctx.cap, count + _SPARE_TERMS  # global like the precision, and under the same lock
        try:
            found = _expanded(root, variable, arb_series([centre, scale]), bits)
            values = found.coeffs()[:count] if found.prec >= count else [arb.nan()]
        except (ZeroDivisionError, ValueError) as error:
            if isinstance(error, NotComputableError):
                raise
            values = [arb.nan()]
        finally:
            ctx.cap = before
        return values + [arb(0)] * (count - len(values))


def _expanded(root: Node, variable: Symbol, argument: arb_series, bits: int) -> arb_series:
    """Return the series of a graph whose variable is the series `argument`."""
    done: dict[Node, arb_series] = {variable: argument}

    def expand(node: Node) -> arb_series:
        if node not in done:
            done[node] = operation(node) if variable in node.free else arb_series([ball(node, bits).real])
        return done[node]

    def operation(node: Node) -> arb_series:
        if type(node) is Add:
            return sum(map(expand, node.args), arb_series([]))
        if type(node) is Mul:
            # Dividing once, at the end, lets the zeros of the top and the bottom cancel.
            below = [arg for arg in node.args if whole_exponent(arg) < 0]
            top = math.prod((expand(arg) for arg in node.args if arg not in below), start=arb_series([1]))
            return top / math.prod((expand(arg**-1) for arg in below), start=arb_series([1])) if below else top
        if type(node) is Pow:
            base, whole = expand(node.args[0]), as_integer(node.args[1])
            if whole is None:
                return (base.log() * expand(node.args[1])).exp()
            return _power(base if whole > 0 else base.inv(), abs(whole))
        if type(node) is Call and node.data in _SERIES_METHODS:
            return getattr(expand(node.args[0]), node.data)()
        if type(node) is Apply and isinstance(node.data, LongPolynomial):
            return _composed(node.data.polynomial.coeffs(), expand(node.args[0]))
        raise NotComputableError("a power series is offered for powers, exp, log, cos, sin, erf and gamma")

    # Children come first, which keeps the recursion shallow. A product takes its own factors apart.
    for node in postorder(root, lambda node: variable in node.free and type(node) is not Mul):
        expand(node)
    return done[root]


def _power(base: arb_series, exponent: int) -> arb_series:
    """Return a positive power by repeated squaring."""
    if exponent == 1:
        return base
    half = _power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


def _composed(weights: Sequence[Any], inner: arb_series) -> arb_series:
    """Return Σ weights[k]·inner^k by Estrin's scheme, in which few of the products are long."""
    parts = [arb_series([weight]) for weight in weights]
    while len(parts) > 1:
        parts = [parts[k] + parts[k + 1] * inner if k + 1 < len(parts) else parts[k] for k in range(0, len(parts), 2)]
        inner = inner * inner
    return parts[0] if parts else arb_series([])
