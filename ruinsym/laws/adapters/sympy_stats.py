"""Random variables of sympy.stats."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp
from flint import arb
from sympy.stats.rv import RandomSymbol

from ruinsym.algebra.balls import at_balls
from ruinsym.algebra.float_reading import ROUNDING
from ruinsym.algebra.numbers import brief, exact_expression
from ruinsym.algebra.precision import precision
from ruinsym.algebra.special import NotComputableError
from ruinsym.algebra.sympy_bridge.conversion import from_sympy
from ruinsym.algebra.variables import X
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.laws.adapters.counts import logarithmic, moved
from ruinsym.laws.as_law import NEGLIGIBLE_MASS, as_law
from ruinsym.laws.continuous.constant import Constant
from ruinsym.laws.continuous.exponential import Exponential
from ruinsym.laws.continuous.from_formula import FromDensity
from ruinsym.laws.continuous.named import Gamma, InverseGaussian, LogNormal, Lomax, Pareto, Uniform, Weibull
from ruinsym.laws.derived import scaled
from ruinsym.laws.forms.from_density import find_kinks
from ruinsym.laws.forms.integrals import piecewise_integral
from ruinsym.laws.integer.from_pgf import FromPGF
from ruinsym.laws.integer.named import Binomial, Finite, Geometric, NegativeBinomial, Poisson
from ruinsym.laws.law import Law
from ruinsym.laws.mixture import Mixture
from ruinsym.symbols import s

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
_THROUGH_SCIPY = ("BetaNoncentral", "ChiNoncentral", "UniformSum", "VonMises")


def from_sympy_stats(value: sp.Expr, name: str) -> Law | None:
    """None if there is no random variable in the expression."""
    variables = value.atoms(RandomSymbol)
    if not variables:
        return None
    variable, z = variables.pop(), sp.Dummy("z")
    distribution, written = getattr(variable.pspace, "distribution", None), value.xreplace({variable: z})
    kind = type(distribution).__name__.removesuffix("Distribution")
    lognormal = kind == "Normal" and isinstance(written, sp.exp)
    line = exact_expression(written.args[0] if lognormal else written, name)
    factor, shift = line.diff(z), line.subs(z, 0)
    if variables or distribution is None or distribution.atoms(RandomSymbol) or factor.has(z):
        raise NotOfferedError(
            f"{name} must be a·X + b for one random variable X with fixed parameters, got {brief(value)}; "
            "pass its density to FromDensity"
        )
    assert distribution is not None
    distribution = exact_expression(distribution, name)
    if lognormal:
        return LogNormal(factor * distribution.mean + shift, abs(factor) * distribution.std)
    if variable.pspace.is_Finite:
        return _finite(distribution, kind, factor, shift, name)
    if not variable.pspace.is_Continuous:
        return _on_integers(distribution, kind, factor, shift, name)
    if kind == "Uniform":
        ends = [factor * end + shift for end in distribution.args]
        low, high = ends[::-1] if factor.is_negative else ends
        is_rounded_zero = low.is_negative and (low + ROUNDING * high).is_positive
        return Uniform(0 if is_rounded_zero else low, high)
    if kind in _CONTINUOUS and shift == 0 and not factor.is_negative:
        return scaled(_CONTINUOUS[kind](*distribution.args), factor)
    if kind in _THROUGH_SCIPY and factor.is_positive and not (distribution.free_symbols or line.free_symbols - {z}):
        from ruinsym.laws.adapters.scipy_counterparts import COUNTERPARTS  # SciPy is slow to import

        return as_law(COUNTERPARTS[kind](*map(float, distribution.args), loc=float(shift), scale=float(factor)), name)
    return _by_density(distribution, factor, shift, value, name)


def _support(distribution: Any) -> tuple[sp.Expr, sp.Expr]:
    """SymPy states the whole half-line for three families that do not fill it."""
    kind = type(distribution).__name__.removesuffix("Distribution")
    if kind in ("Davis", "Frechet"):
        return distribution.args[-1], sp.oo
    if kind == "Kumaraswamy":
        return sp.S.Zero, sp.S.One
    return distribution.set.inf, distribution.set.sup


def _by_density(distribution: Any, factor: sp.Expr, shift: sp.Expr, value: sp.Expr, name: str) -> Law:
    low, high = (factor * end + shift for end in _support(distribution))
    low, high, size = (high, low, -factor) if factor.is_negative else (low, high, factor)
    taken = {symbol.name for symbol in distribution.free_symbols | factor.free_symbols | shift.free_symbols}
    z = sp.Symbol(next(letter for n in range(1, 99) if (letter := "z" * n) not in taken), positive=True)

    def density(point: sp.Expr) -> sp.Expr:
        return _without_beta(distribution.pdf((point - shift) / factor)) / size

    if low.is_extended_negative or low.has(sp.oo, -sp.oo):
        if not (high.is_extended_positive and _mass_below_zero(density(-z), z, -low) < NEGLIGIBLE_MASS):
            raise ParameterError(f"{name} must have no mass below 0, but {brief(value)} reaches down to {low}")
        low = sp.S.Zero
    inside = sp.And(z > low, *([] if high.has(sp.oo) else [z < high]))
    return FromDensity(sp.Piecewise((density(z), inside), (0, True)), z)


def _without_beta(expression: sp.Expr) -> sp.Expr:
    """SymPy turns some values of the beta function into Catalan numbers. Both are written in gamma functions."""
    expression = expression.rewrite(sp.catalan, sp.gamma)
    return expression.replace(sp.beta, lambda a, b: sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b))


def _mass_below_zero(mirrored: sp.Expr, z: sp.Symbol, depth: sp.Expr) -> float:
    """The integral of the density at −z, up to `depth`. It is 1 where it cannot be told, as with symbols."""
    if (mirrored.free_symbols | depth.free_symbols) - {z}:
        return 1.0
    try:
        node = from_sympy(exact_expression(mirrored, "the density"), {z.name: X})
        with precision(40):
            stop = None if depth is sp.oo else arb(float(depth))
            mass = piecewise_integral(lambda x: at_balls(node, {X: x}), arb(0), stop, find_kinks(node))
    except (NotOfferedError, NotComputableError):
        return 1.0
    return float(mass.abs_upper())


def _finite(distribution: Any, kind: str, factor: sp.Expr, shift: sp.Expr, name: str) -> Law:
    if kind == "Binomial" and (factor, shift, *distribution.args[2:]) == (1, 0, 1, 0):
        return Binomial(*distribution.args[:2])
    if not isinstance(distribution.dict, dict | sp.Dict):
        raise NotOfferedError(f"{name} must have a known number of values; give its parameters values")
    masses = {factor * value + shift: _simple_mass(mass) for value, mass in distribution.dict.items()}
    if negative := [position for position in masses if position.is_negative]:
        raise ParameterError(f"{name} must have no mass below 0, but takes the value {negative[0]}")
    if all(position.is_Integer for position in masses):
        return Finite({int(position): mass for position, mass in masses.items()})
    return Mixture(list(masses.values()), list(map(Constant, masses)))


def _simple_mass(mass: sp.Expr) -> sp.Expr:
    """Ratios of beta functions are rational, which shows once they are written out."""
    return sp.gammasimp(_without_beta(mass)) if mass.has(sp.beta, sp.catalan) else mass


def _on_integers(distribution: Any, kind: str, factor: sp.Expr, shift: sp.Expr, name: str) -> Law:
    count: Law
    if kind == "Geometric":  # it counts from 1
        count, shift = Geometric(1 - distribution.p), shift + factor
    elif kind == "FlorySchulz":
        count, shift = NegativeBinomial(2, 1 - distribution.a), shift + factor
    elif kind == "Poisson":
        count = Poisson(*distribution.args)
    elif kind == "Logarithmic":
        count = logarithmic(distribution.p)
    elif kind == "Hermite":
        count = FromPGF(sp.exp(distribution.a1 * (s - 1) + distribution.a2 * (s**2 - 1)), s)
    elif kind == "NegativeBinomial":
        # Whether p is the ratio or 1 − ratio depends on the version of SymPy.
        probe = type(distribution)(1, sp.Rational(1, 3))
        is_ratio = probe.pdf(1) / probe.pdf(0) == sp.Rational(1, 3)
        count = NegativeBinomial(distribution.r, distribution.p if is_ratio else 1 - distribution.p)
    else:
        raise NotOfferedError(f"{name} is a {kind} law on the integers that has no counterpart; use Finite or FromPGF")
    return moved(count, factor, shift, name)
