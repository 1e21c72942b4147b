"""The named functions that a graph may call, each in SymPy, in ball arithmetic and in NumPy."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from flint import acb, arb

from ruinsym.algebra.graph import HALF, PI, ZERO, Node, call, exp
from ruinsym.late_imports import imported


class KnownFunction(NamedTuple):
    """One function in each arithmetic, with its derivative as a graph if it has one."""

    sympy: Callable[..., Any]
    ball: Callable[..., acb]
    floats: Callable[..., Any]
    slope: Callable[..., Node] | None = None  # in the last argument


def _scipy_special() -> Any:
    return imported("scipy.special")


def _erf_slope(z: Node) -> Node:
    return 2 * exp(-(z**2)) / PI**HALF


def _binomial(n: acb, k: acb) -> acb:
    return (n + 1).gamma() * (k + 1).rgamma() * (n - k + 1).rgamma()


def _dirac(z: acb) -> acb:
    return acb(arb.pos_inf()) if z.contains(0) else acb(0)


def _only_in_balls(*arguments: Any) -> Any:
    """Return NaN everywhere, which sends a kernel to ball arithmetic."""
    return np.full(np.broadcast(*arguments).shape, np.nan)


FUNCTIONS = {
    "pi": KnownFunction(lambda: sp.pi, acb.pi, lambda: np.pi),
    "i": KnownFunction(lambda: sp.I, lambda: acb(0, 1), lambda: 1j),
    "oo": KnownFunction(lambda: sp.oo, lambda: acb(arb.pos_inf()), lambda: np.inf),
    "exp": KnownFunction(sp.exp, acb.exp, np.exp, exp),
    "log": KnownFunction(sp.log, acb.log, np.log, lambda z: 1 / z),
    "cos": KnownFunction(sp.cos, acb.cos, np.cos, lambda z: -call("sin", z)),
    "sin": KnownFunction(sp.sin, acb.sin, np.sin, lambda z: call("cos", z)),
    "re": KnownFunction(sp.re, lambda z: acb(z.real), np.real),
    "im": KnownFunction(sp.im, lambda z: acb(z.imag), np.imag),
    "floor": KnownFunction(sp.floor, lambda z: acb(z.real.floor()), np.floor, lambda z: ZERO),
    "dirac": KnownFunction(sp.DiracDelta, _dirac, lambda z: np.where(z == 0, np.inf, 0.0), lambda z: ZERO),
    "gamma": KnownFunction(sp.gamma, acb.gamma, lambda z: _scipy_special().gamma(z)),
    "binomial": KnownFunction(sp.binomial, _binomial, _only_in_balls),
    "erf": KnownFunction(sp.erf, acb.erf, lambda z: _scipy_special().erf(z), _erf_slope),
    "erfc": KnownFunction(sp.erfc, acb.erfc, lambda z: _scipy_special().erfc(z), lambda z: -_erf_slope(z)),
    "uppergamma": KnownFunction(
        sp.uppergamma,
        lambda a, z: z.gamma_upper(a),
        lambda a, z: _scipy_special().gammaincc(a, z) * _scipy_special().gamma(a),
        lambda a, z: -(z ** (a - 1)) * exp(-z),
    ),
    "lowergamma": KnownFunction(
        sp.lowergamma,
        lambda a, z: z.gamma_lower(a),
        lambda a, z: _scipy_special().gammainc(a, z) * _scipy_special().gamma(a),
        lambda a, z: z ** (a - 1) * exp(-z),
    ),
    "expint": KnownFunction(
        sp.expint, lambda n, z: z.expint(n), _only_in_balls, lambda n, z: -call("expint", n - 1, z)
    ),
}
