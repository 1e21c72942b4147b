"""The named functions that a graph may call, each in SymPy, in ball arithmetic and in NumPy."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from flint import acb, arb

from ruinsym.algebra.graph import HALF, PI, ZERO, Node, call, exp
from ruinsym.late_imports import imported


class Function(NamedTuple):
    sympy: Callable[..., Any]
    ball: Callable[..., acb]
    floats: Callable[..., Any]
    slope: Callable[..., Node] | None = None  # in the last argument


def _scipy() -> Any:
    return imported("scipy.special")


def _bell(z: Node) -> Node:
    return 2 * exp(-(z**2)) / PI**HALF


def _binomial(n: acb, k: acb) -> acb:
    return (n + 1).gamma() * (k + 1).rgamma() * (n - k + 1).rgamma()


def _spike(z: acb) -> acb:
    return acb(arb.pos_inf()) if z.contains(0) else acb(0)


def _only_in_balls(*arguments: Any) -> Any:
    """NaN sends a kernel to ball arithmetic."""
    return np.full(np.broadcast(*arguments).shape, np.nan)


FUNCTIONS = {
    "pi": Function(lambda: sp.pi, acb.pi, lambda: np.pi),
    "i": Function(lambda: sp.I, lambda: acb(0, 1), lambda: 1j),
    "oo": Function(lambda: sp.oo, lambda: acb(arb.pos_inf()), lambda: np.inf),
    "exp": Function(sp.exp, acb.exp, np.exp, exp),
    "log": Function(sp.log, acb.log, np.log, lambda z: 1 / z),
    "cos": Function(sp.cos, acb.cos, np.cos, lambda z: -call("sin", z)),
    "sin": Function(sp.sin, acb.sin, np.sin, lambda z: call("cos", z)),
    "re": Function(sp.re, lambda z: acb(z.real), np.real),
    "im": Function(sp.im, lambda z: acb(z.imag), np.imag),
    "floor": Function(sp.floor, lambda z: acb(z.real.floor()), np.floor, lambda z: ZERO),
    "dirac": Function(sp.DiracDelta, _spike, lambda z: np.where(z == 0, np.inf, 0.0), lambda z: ZERO),
    "gamma": Function(sp.gamma, acb.gamma, lambda z: _scipy().gamma(z)),
    "binomial": Function(sp.binomial, _binomial, _only_in_balls),
    "erf": Function(sp.erf, acb.erf, lambda z: _scipy().erf(z), _bell),
    "erfc": Function(sp.erfc, acb.erfc, lambda z: _scipy().erfc(z), lambda z: -_bell(z)),
    "uppergamma": Function(
        sp.uppergamma,
        lambda a, z: z.gamma_upper(a),
        lambda a, z: _scipy().gammaincc(a, z) * _scipy().gamma(a),
        lambda a, z: -(z ** (a - 1)) * exp(-z),
    ),
    "lowergamma": Function(
        sp.lowergamma,
        lambda a, z: z.gamma_lower(a),
        lambda a, z: _scipy().gammainc(a, z) * _scipy().gamma(a),
        lambda a, z: z ** (a - 1) * exp(-z),
    ),
    "expint": Function(sp.expint, lambda n, z: z.expint(n), _only_in_balls, lambda n, z: -call("expint", n - 1, z)),
}
