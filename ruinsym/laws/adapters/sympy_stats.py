"""Random variables of sympy.stats, and expressions factor·X + shift in one of them."""

from __future__ import annotations

from typing import Any, NamedTuple

import sympy as sp
from flint import arb
from sympy.stats.rv import RandomSymbol

from ruinsym.algebra.balls import at_balls
from ruinsym.algebra.numbers import brief, exact_expression
from ruinsym.algebra.precision import precision
from ruinsym.algebra.special import NotComputableError
from ruinsym.algebra.sympy_bridge.conversion import from_sympy
from ruinsym.algebra.variables import X
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.laws.adapters.support import NEGLIGIBLE_MASS, NO_COUNTERPART, moved
from ruinsym.laws.continuous.constant import Constant
from ruinsym.laws.continuous.from_density import FromDensity
from ruinsym.laws.counterparts import sympy_affine, sympy_count, sympy_family
from ruinsym.laws.forms.branches import find_kinks
from ruinsym.laws.forms.expectations import piecewise_integral
from ruinsym.laws.integer.finite import Finite
from ruinsym.laws.law import Law
from ruinsym.laws.mixture import Mixture

_THROUGH_SCIPY = ("BetaNoncentral", "ChiNoncentral", "UniformSum", "VonMises")


class _Affine(NamedTuple):
    """factor·X + shift, where X has SymPy's `distribution` of the named `family`."""

    distribution: Any
    family: str
    factor: sp.Expr
    shift: sp.Expr

    @property
    def symbols(self) -> set[sp.Symbol]:
        return self.distribution.free_symbols | self.factor.free_symbols | self.shift.free_symbols


def from_sympy_stats(value: sp.Expr, name: str) -> Law | None:
    """The law of an expression, or None if it holds no random variable. Errors call it by `name`."""
    variables = value.atoms(RandomSymbol)
    if not variables:
        return None
    variable = variables.pop()
    affine = _as_affine(value, variable, name, is_alone=not variables)
    if reader := sympy_affine.by_family.get(affine.family):
        law = reader(affine.factor, affine.shift, *affine.distribution.args)
        if law is not None:
            return law
    if variable.pspace.is_Finite:
        return _finite(affine, name)
    return _continuous(affine, value, name) if variable.pspace.is_Continuous else _on_integers(affine, name)


def _as_affine(value: sp.Expr, variable: RandomSymbol, name: str, is_alone: bool) -> _Affine:
    """The expression as a line in its one variable. Of the exponential of a normal variable, the exponent is taken."""
    z = sp.Dummy("z")
    distribution, written = getattr(variable.pspace, "distribution", None), value.xreplace({variable: z})
    family = type(distribution).__name__.removesuffix("Distribution")
    if family == "Normal" and isinstance(written, sp.exp):
        family, written = "exp(Normal)", written.args[0]
    line = exact_expression(written, name)
    factor, shift = line.diff(z), line.subs(z, 0)
    if not is_alone or distribution is None or distribution.atoms(RandomSymbol) or factor.has(z):
        raise NotOfferedError(
            f"{name} must be a·X + b for one random variable X with fixed parameters, got {brief(value)}; "
            "pass its density to FromDensity"
        )
    return _Affine(exact_expression(distribution, name), family, factor, shift)


def _continuous(affine: _Affine, value: sp.Expr, name: str) -> Law:
    """A built-in law if one has registered for the family, and else a law through SciPy or from the density."""
    distribution, family, factor, shift = affine
    if family in sympy_family.by_family and shift == 0 and not factor.is_negative:
        return sympy_family.by_family[family](*distribution.args).scaled(factor)
    if family in _THROUGH_SCIPY and factor.is_positive and not affine.symbols:
        from ruinsym.laws.adapters.scipy_stand_ins import STAND_INS  # SciPy is slow to import
        from ruinsym.laws.adapters.scipy_stats import from_scipy

        frozen = STAND_INS[family](*map(float, distribution.args), loc=float(shift), scale=float(factor))
        return from_scipy(frozen, name)
    return _by_density(affine, value, name)


def _support(affine: _Affine) -> tuple[sp.Expr, sp.Expr]:
    """The ends of the range of X. SymPy states the whole half-line for three families that do not fill it."""
    if affine.family in ("Davis", "Frechet"):
        return affine.distribution.args[-1], sp.oo
    if affine.family == "Kumaraswamy":
        return sp.S.Zero, sp.S.One
    return affine.distribution.set.inf, affine.distribution.set.sup


def _new_symbol(taken: set[sp.Symbol]) -> sp.Symbol:
    """The first of z, zz, zzz, ... that is not the name of a parameter."""
    name = "z"
    while any(symbol.name == name for symbol in taken):
        name += "z"
    return sp.Symbol(name, positive=True)


def _by_density(affine: _Affine, value: sp.Expr, name: str) -> Law:
    """The law from SymPy's density, cut to its range."""
    distribution, _, factor, shift = affine
    low, high = (factor * end + shift for end in _support(affine))
    size = factor
    if factor.is_negative:
        low, high, size = high, low, -factor
    z = _new_symbol(affine.symbols)

    def density(point: sp.Expr) -> sp.Expr:
        return _without_beta(distribution.pdf((point - shift) / factor)) / size

    if low.is_extended_negative or low.has(sp.oo, -sp.oo):
        if not (high.is_extended_positive and _mass_below_zero(density(-z), z, -low) < NEGLIGIBLE_MASS):
            raise ParameterError(f"{name} must have no mass below 0, but {brief(value)} reaches down to {low}")
        low = sp.S.Zero
    inside = z > low if high.has(sp.oo) else sp.And(z > low, z < high)
    return FromDensity(sp.Piecewise((density(z), inside), (0, True)), z)


def _without_beta(expression: sp.Expr) -> sp.Expr:
    """The expression in gamma functions, for beta functions and for the Catalan numbers that SymPy makes of some."""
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


def _finite(affine: _Affine, name: str) -> Law:
    """The law of a variable with finitely many values, from the table of its masses."""
    distribution, _, factor, shift = affine
    if not isinstance(distribution.dict, dict | sp.Dict):
        raise NotOfferedError(f"{name} must have a known number of values; give its parameters values")
    masses = {factor * value + shift: _simple_mass(mass) for value, mass in distribution.dict.items()}
    if negative := [position for position in masses if position.is_negative]:
        raise ParameterError(f"{name} must have no mass below 0, but takes the value {negative[0]}")
    if all(position.is_Integer for position in masses):
        return Finite({int(position): mass for position, mass in masses.items()})
    return Mixture(list(masses.values()), list(map(Constant, masses)))


def _simple_mass(mass: sp.Expr) -> sp.Expr:
    """The mass, with any ratio of beta functions written out, which shows that it is rational."""
    return sp.gammasimp(_without_beta(mass)) if mass.has(sp.beta, sp.catalan) else mass


def _on_integers(affine: _Affine, name: str) -> Law:
    """The law of a variable with infinitely many whole values, if a built-in law has registered for its family."""
    distribution, family, factor, shift = affine
    if family not in sympy_count.by_family:
        raise NotOfferedError(f"{name} is a {family} law on the integers that {NO_COUNTERPART}")
    count, start = sympy_count.by_family[family](*distribution.args)
    return moved(count, factor, shift + factor * start, name)
