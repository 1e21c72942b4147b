"""Random variables of sympy.stats."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp
from sympy.stats.rv import RandomSymbol

from ruinsym.algebra.numbers import brief
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.laws.atoms import Constant
from ruinsym.laws.base import Law
from ruinsym.laws.derived import scaled
from ruinsym.laws.foreign_counts import shifted_geometric
from ruinsym.laws.given import FromDensity
from ruinsym.laws.integer import Binomial, Finite, NegativeBinomial, Poisson
from ruinsym.laws.mixture import Mixture
from ruinsym.laws.named import Gamma, InverseGaussian, LogNormal, Lomax, Pareto, Uniform, Weibull
from ruinsym.laws.rational import Exponential

_CONTINUOUS: dict[str, Callable[..., Law]] = {
    "ChiSquared": lambda k: Gamma(k / 2, sp.S.Half),
    "Exponential": Exponential,
    "Gamma": lambda k, theta: Gamma(k, 1 / theta),  # Erlang is one, too
    "GaussianInverse": InverseGaussian,
    "LogNormal": LogNormal,
    "Lomax": Lomax,
    "Pareto": lambda xm, alpha: Pareto(alpha, xm),
    "Rayleigh": lambda sigma: Weibull(2, sigma * sp.sqrt(2)),
    "Uniform": Uniform,
    "Weibull": lambda alpha, beta: Weibull(beta, alpha),
}


def from_sympy_stats(value: sp.Expr, name: str) -> Law | None:
    """None if there is no random variable in the expression."""
    variables = value.atoms(RandomSymbol)
    if not variables:
        return None
    variable, z = variables.pop(), sp.Dummy("z")
    distribution, written = getattr(variable.pspace, "distribution", None), value.xreplace({variable: z})
    kind = type(distribution).__name__.removesuffix("Distribution")
    lognormal = kind == "Normal" and isinstance(written, sp.exp)
    line = written.args[0] if lognormal else written
    factor, shift = line.diff(z), line.subs(z, 0)
    if variables or distribution is None or distribution.atoms(RandomSymbol) or factor.has(z):
        raise NotOfferedError(
            f"{name} must be a·X + b for one random variable X with fixed parameters, got {brief(value)}; "
            "pass its density to FromDensity"
        )
    assert distribution is not None
    if lognormal:
        return LogNormal(factor * distribution.mean + shift, abs(factor) * distribution.std)
    if variable.pspace.is_Finite:
        return _finite(distribution, kind, factor, shift, name)
    if not variable.pspace.is_Continuous:
        return _on_integers(distribution, kind, factor, shift, name)
    if kind == "Uniform":
        ends = [factor * end + shift for end in distribution.args]
        return Uniform(*(ends[::-1] if factor.is_negative else ends))
    if kind in _CONTINUOUS and shift == 0 and not factor.is_negative:
        return scaled(_CONTINUOUS[kind](*distribution.args), factor)
    return _by_density(distribution, factor, shift, value, name)


def _by_density(distribution: Any, factor: sp.Expr, shift: sp.Expr, value: sp.Expr, name: str) -> Law:
    low, high = (factor * end + shift for end in (distribution.set.inf, distribution.set.sup))
    low, high, size = (high, low, -factor) if factor.is_negative else (low, high, factor)
    if low.is_extended_negative or low.has(sp.oo, -sp.oo):
        raise ParameterError(f"{name} must have no mass below 0, but {brief(value)} reaches down to {low}")
    taken = {symbol.name for symbol in distribution.free_symbols | factor.free_symbols | shift.free_symbols}
    z = sp.Symbol(next(letter for n in range(1, 99) if (letter := "z" * n) not in taken), positive=True)
    density = distribution.pdf((z - shift) / factor).replace(sp.beta, lambda *a: sp.beta(*a).rewrite(sp.gamma)) / size
    inside = sp.And(z > low, *([] if high.has(sp.oo) else [z < high]))
    return FromDensity(sp.Piecewise((density, inside), (0, True)), z)


def _finite(distribution: Any, kind: str, factor: sp.Expr, shift: sp.Expr, name: str) -> Law:
    if kind == "Binomial" and (factor, shift, *distribution.args[2:]) == (1, 0, 1, 0):
        return Binomial(*distribution.args[:2])
    if not isinstance(distribution.dict, dict | sp.Dict):
        raise NotOfferedError(f"{name} must have a known number of values; give its parameters values")
    masses = {factor * position + shift: mass for position, mass in distribution.dict.items()}
    if negative := [position for position in masses if position.is_negative]:
        raise ParameterError(f"{name} must have no mass below 0, but takes the value {negative[0]}")
    if all(position.is_Integer for position in masses):
        return Finite({int(position): mass for position, mass in masses.items()})
    return Mixture(list(masses.values()), list(map(Constant, masses)))


def _on_integers(distribution: Any, kind: str, factor: sp.Expr, shift: sp.Expr, name: str) -> Law:
    if kind == "Geometric" and factor == 1:  # it counts from 1
        return shifted_geometric(1 - distribution.p, shift + 1, name)
    if kind == "Poisson" and (factor, shift) == (1, 0):
        return Poisson(*distribution.args)
    if kind == "NegativeBinomial" and (factor, shift) == (1, 0):
        # Whether p is the ratio or 1 − ratio depends on the version of SymPy.
        probe = type(distribution)(1, sp.Rational(1, 3))
        is_ratio = probe.pdf(1) / probe.pdf(0) == sp.Rational(1, 3)
        return NegativeBinomial(distribution.r, distribution.p if is_ratio else 1 - distribution.p)
    raise NotOfferedError(f"{name} is a {kind} law on the integers that has no counterpart; use Finite or FromPGF")
