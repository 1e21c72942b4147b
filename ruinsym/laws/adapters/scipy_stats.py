"""Distributions of scipy.stats: frozen ones, and the random variables of SciPy 1.15 and later."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp
from scipy import stats

from ruinsym.algebra.decimals import with_floats
from ruinsym.algebra.float_reading import ROUNDING
from ruinsym.algebra.numbers import brief, exact
from ruinsym.algebra.sympy_bridge.conversion import from_sympy
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.laws.adapters.counts import logarithmic, moved
from ruinsym.laws.adapters.scipy_form import MeasuredForm
from ruinsym.laws.adapters.scipy_functions import SciPyFunctions
from ruinsym.laws.as_law import NEGLIGIBLE_MASS
from ruinsym.laws.continuous.empirical import Empirical
from ruinsym.laws.continuous.exponential import Exponential
from ruinsym.laws.continuous.named import Gamma, InverseGaussian, LogNormal, Lomax, Pareto, Uniform, Weibull
from ruinsym.laws.forms.derived import ShiftedForm
from ruinsym.laws.forms.form import Form
from ruinsym.laws.integer.named import Binomial, Finite, Geometric, NegativeBinomial, Poisson
from ruinsym.laws.law import Law, form_of
from ruinsym.laws.mixture import Mixture
from ruinsym.laws.parameters import Inputs

_MOST_VALUES = 100_000


def _rate(scale: sp.Expr) -> sp.Expr:
    """SciPy takes scale=1/3 where the rate 3 is meant."""
    short = float(f"{1 / float(scale):.12g}")
    return exact(short, "scale") if 1 / short == float(scale) else 1 / with_floats(scale)


def _logarithm(scale: sp.Expr) -> sp.Expr:
    """SciPy takes scale=exp(mu)."""
    short = float(f"{math.log(scale):.12g}")
    return exact(short, "scale") if abs(math.exp(short) / float(scale) - 1) < 3e-16 else sp.log(with_floats(scale))


_CONTINUOUS: dict[str, Callable[..., Law | None]] = {
    "chi2": lambda scale, df: Gamma(df / 2, _rate(scale) / 2),
    "erlang": lambda scale, a: Gamma(a, _rate(scale)),
    "expon": lambda scale: Exponential(_rate(scale)),
    "gamma": lambda scale, a: Gamma(a, _rate(scale)),
    "genpareto": lambda scale, c: (
        Lomax(_rate(c), scale * _rate(c)) if c > 0 else None if c else Exponential(_rate(scale))
    ),
    "gibrat": lambda scale: LogNormal(_logarithm(scale), 1),
    "invgauss": lambda scale, mu: InverseGaussian(mu * scale, scale),
    "lognorm": lambda scale, s: LogNormal(_logarithm(scale), s),
    "lomax": lambda scale, c: Lomax(c, scale),
    "rayleigh": lambda scale: Weibull(2, scale * sp.sqrt(2)),
    "wald": lambda scale: InverseGaussian(scale, scale),
    "weibull_min": lambda scale, c: Weibull(c, scale),
}
_BUILT_IN = (*_CONTINUOUS, "uniform", "pareto")
_DISCRETE: dict[str, Callable[..., Law]] = {
    "bernoulli": lambda p: Binomial(1, p),
    "binom": Binomial,
    "geom": lambda p: Geometric(1 - p),
    "logser": logarithmic,
    "nbinom": lambda n, p: NegativeBinomial(n, 1 - p),
    "planck": lambda rate: Geometric(sp.exp(-rate)),
    "poisson": Poisson,
}


@dataclass(frozen=True, repr=False)
class Member:
    """A member of one of SciPy's own families. Unlike a frozen distribution, it is compared by value."""

    family: str
    shapes: tuple[float, ...]
    loc: float = 0.0
    scale: float = 1.0

    def frozen(self) -> Any:
        family = getattr(stats, self.family)
        return family(*self.shapes, self.loc, *([self.scale] if isinstance(family, stats.rv_continuous) else []))

    def __repr__(self) -> str:
        arguments = [*map(repr, self.shapes), f"loc={self.loc!r}", f"scale={self.scale!r}"]
        return f"scipy.stats.{self.family}({', '.join(arguments)})"


def from_scipy(value: Any, name: str) -> Law:
    if isinstance(value, stats.rv_continuous | stats.rv_discrete):
        if value.numargs:
            raise TypeError(f"{name} must be a frozen distribution: call {value.name}({value.shapes}) with values")
        value = value.freeze()
    if not hasattr(value, "support"):
        raise TypeError(f"{name} must be a distribution of one variable, got {brief(value)}")
    if isinstance(value, stats.Mixture):
        return Mixture(value.weights.tolist(), [from_scipy(part, name) for part in value.components])
    with np.errstate(all="ignore"):
        low, high = value.support()
    if np.ndim(low):
        raise ParameterError(f"{name} must have scalar parameters, got the shape {np.shape(low)}; pass one at a time")
    member = _frozen_member(value) if hasattr(value, "dist") else _member(value)
    if np.isnan(low):
        raise ParameterError(f"{name} has parameters that SciPy rejects: {brief(member or value)}")
    discrete = isinstance(getattr(value, "dist", None), stats.rv_discrete) or any(
        kind.__name__ == "DiscreteDistribution" for kind in type(value).__mro__
    )
    if low < 0 and not _is_negligible_below_zero(value, low, discrete):
        raise ParameterError(
            f"{name} must have no mass below 0, but {brief(member or value)} reaches down to {low:.6g}; "
            "fit it with floc=0, or truncate it"
        )
    if discrete:
        return _discrete(value, member, low, high, name)
    if member is not None and low < 0 and -low <= ROUNDING * member.scale and member.family in _BUILT_IN:
        member = replace(member, loc=member.loc - float(low))
    law, shift = _built_in(member)
    return law if law is not None and shift == 0 else _FromSciPy(member or value)


def _is_negligible_below_zero(value: Any, low: float, discrete: bool) -> bool:
    """Whether the mass below 0 is too small for a float to show, or the lower end is 0 but for rounding."""
    if discrete:
        return bool(float(low).is_integer() and value.cdf(-1) < NEGLIGIBLE_MASS)
    functions = SciPyFunctions(value)
    if functions.mass_below_zero() < NEGLIGIBLE_MASS:
        return True
    if functions.has_survival:
        return bool(functions.survival(np.array(-low / ROUNDING)) > 0.01)
    return bool(value.cdf(-low / ROUNDING) < 0.99) if low > -math.inf else False


def _own_family(family: Any) -> str | None:
    """The name, unless this is a subclass or has a support of its own."""
    own = getattr(stats, str(getattr(family, "name", "")), None)
    return family.name if type(own) is type(family) and (own.a, own.b) == (family.a, family.b) else None  # type: ignore[union-attr]


def _frozen_member(frozen: Any) -> Member | None:
    if (family := _own_family(frozen.dist)) is None:
        return None
    names = (frozen.dist.shapes or "").replace(",", " ").split()
    given = {"loc": 0, "scale": 1} | dict(zip([*names, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    if any(np.ndim(number) for number in given.values()):
        return None
    *shapes, loc, scale = (float(given[key]) for key in (*names, "loc", "scale"))
    return Member(family, tuple(shapes), loc, scale)


def _member(variable: Any) -> Member | None:
    """SciPy has no public way to take these apart. What is not understood is computed from its density instead."""
    kind, inner = type(variable).__name__, getattr(variable, "_dist", None)
    if kind == "Uniform":
        low, high = (exact(end, "the end of a range") for end in variable.support())
        return Member("uniform", (), float(low), float(high - low))
    if kind == "Binomial":
        return Member("binom", (float(variable.n), float(variable.p)))
    if kind == "ShiftedScaledDistribution" and variable.scale > 0 and (member := _member(inner)):
        loc, scale = float(variable.loc), float(variable.scale)
        return replace(member, loc=member.loc * scale + loc, scale=member.scale * scale)
    if getattr(variable, "_g", None) is np.exp and type(inner).__name__ in ("Normal", "StandardNormal"):
        return Member("lognorm", (float(inner.standard_deviation()),), 0.0, math.exp(inner.mean()))  # type: ignore[union-attr]
    for formula in ("_pdf_formula", "_pmf_formula"):  # make_distribution borrows them from the family
        owner = getattr(getattr(variable, formula, None), "__self__", None)
        if isinstance(owner, stats.rv_continuous | stats.rv_discrete) and (family := _own_family(owner)):
            names = (owner.shapes or "").replace(",", " ").split()
            return Member(family, tuple(float(getattr(variable, name)) for name in names))
    return None


def _built_in(member: Member | None) -> tuple[Law | None, Any]:
    """The law, and the shift that is left over."""
    if member is None or member.family not in _BUILT_IN or member.frozen().support()[0] < 0:
        return None, 0
    *shapes, loc, scale = (exact(number, member.family) for number in (*member.shapes, member.loc, member.scale))
    if member.family == "uniform":
        return Uniform(loc, loc + scale), 0
    if member.family == "pareto":
        return (Lomax(shapes[0], scale), loc + scale) if loc else (Pareto(shapes[0], scale), 0)
    return _CONTINUOUS[member.family](scale, *shapes), loc


def _discrete(value: Any, member: Member | None, low: float, high: float, name: str) -> Law:
    is_short = high - low < _MOST_VALUES
    if member is not None and member.family in _DISCRETE and low >= 0 and not (member.loc and is_short):
        count = _DISCRETE[member.family](*(exact(shape, member.family) for shape in member.shapes))
        start = 1 if member.family == "geom" else 0
        return moved(count, sp.S.One, exact(member.loc + start, "loc"), name)
    if (listed := getattr(getattr(value, "dist", None), "xk", None)) is not None:
        points, masses = listed + (low - listed[0]), value.dist.pk
    elif is_short:
        points, masses = low + np.arange(round(high - low) + 1), _masses(value, low, high, name)
    else:
        raise NotOfferedError(f"{name} is a law on the integers that has no counterpart; use Finite or FromPGF")
    points, masses = points[points >= 0], masses[points >= 0]
    if np.any(points % 1):
        return Empirical(points, weights=masses)
    return Finite(dict(zip(map(int, points), masses.tolist(), strict=True)))


def _masses(value: Any, low: float, high: float, name: str) -> np.ndarray:
    """The masses at low, low + 1, ..., high, which may miss the sum 1 by rounding alone."""
    try:
        masses = value.pmf(low + np.arange(round(high - low) + 1))
    except RecursionError:  # SciPy derives each of the two from the other
        raise NotOfferedError(f"{name} has no pmf or cdf of its own; define one of them") from None
    if not abs(masses.sum() - 1) < 1e-8:
        raise ParameterError(f"the masses of {name} must sum to 1, got {masses.sum():.9g}; check its pmf and support")
    return masses / masses.sum()


class _FromSciPy(Law):
    """A continuous distribution that is no built-in law, or one that is shifted."""

    def __init__(self, distribution: Any) -> None:
        member = distribution if isinstance(distribution, Member) else None
        law, shift = _built_in(member)
        form: Form
        if law is None:
            form = MeasuredForm(member.frozen() if member else distribution)
        else:
            form = ShiftedForm(form_of(law), from_sympy(shift))
        self._define(form, Inputs(), distribution=distribution)

    def __repr__(self) -> str:
        return repr(self.distribution)
