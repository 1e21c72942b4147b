"""Every family of SciPy and SymPy on the half-line has ψ(0) = λp₁/c, with a mean that ruinsym had no part in."""

import math
from itertools import pairwise

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, special, stats
from scipy.stats._distr_params import distcont
from sympy import stats as symbolic

import ruinsym as rs
from ruinsym.laws.as_law import as_law
from support.closeness import close

# SciPy's own examples, but with smaller samples where its formulas are slow.
SHAPES = dict(distcont) | {"ksone": (6,), "kstwo": (3,), "kappa4": (1, 0.5)}
del SHAPES["studentized_range"]  # each of its values is a double integral, which makes 12 s in all
INFINITE_MEAN = {"alpha", "foldcauchy", "halfcauchy", "kappa3", "levy"}
HALF = sp.Rational(1, 2)


def check_mean(claims, mean, rel=1e-9):
    premium = float(f"{2 * mean:.2g}")
    assert rs.CramerLundberg(claims, premium=premium).ruin_probability()(0) == close(mean / premium, rel=rel)


def integral(function, *cuts):
    return sum(integrate.quad(function, *piece, epsabs=1e-13, full_output=True)[0] for piece in pairwise(cuts))


@pytest.mark.parametrize("name", [name for name in SHAPES if getattr(stats, name).support(*SHAPES[name])[0] > -np.inf])
def test_scipy_families(name):
    family, shapes = getattr(stats, name), SHAPES[name]
    claims = family(*shapes, loc=max(-family.support(*shapes)[0], 0))
    if name in INFINITE_MEAN:
        with pytest.raises(rs.DoesNotExistError, match="mean is infinite"):
            _ = as_law(claims, "claims").mean
    elif name in ("ksone", "kstwo"):  # SciPy's quadrature for the mean steps over their kinks
        check_mean(claims, integral(claims.sf, *np.linspace(0, 1, 7)))
    elif name in ("kappa4", "recipinvgauss"):  # and for these it is slow
        check_mean(claims, integral(claims.sf, *claims.support()))
    else:
        check_mean(claims, claims.mean())


SYMPY_MEANS = [
    ("Arcsin", (1, 3), 2),
    ("Benini", (2, 1, 1), 1 + math.sqrt(math.pi) / 2 * special.erfcx(0.5)),
    ("Beta", (0.5, 0.3), 0.625),
    ("BetaNoncentral", (2, 3, 1), sum(stats.poisson.pmf(k, 0.5) * (2 + k) / (5 + k) for k in range(30))),
    ("BetaPrime", (2, 3), 1),
    ("BoundedPareto", (2, 1, 5), 5 / 3),
    ("Chi", (3,), math.sqrt(8 / math.pi)),
    ("ChiNoncentral", (2, 1), stats.rice(1).mean()),
    ("ChiSquared", (3,), 3),
    ("Dagum", (2, 3, 1), stats.burr(3, 2).mean()),
    ("Davis", (1, 4, 1), 1 + special.zeta(3) / special.zeta(4) / 3),
    ("Erlang", (3, 2), 1.5),
    ("Exponential", (4,), 0.25),
    ("ExponentialPower", (100, 2, 3), 100),
    ("FDistribution", (3, 7), 1.4),
    ("Frechet", (3, 1, 1), 1 + math.gamma(2 / 3)),
    ("Gamma", (2.5, 2), 5),
    ("GammaInverse", (3, 2), 1),
    ("GaussianInverse", (2, 3), 2),
    ("Gompertz", (1, 2), math.exp(2) * special.exp1(2)),
    ("Gumbel", (1, 10), 10 + np.euler_gamma),
    ("Kumaraswamy", (2, HALF), math.pi / 4),
    ("Laplace", (100, 1), 100),
    ("Logistic", (100, 1), 100),
    ("LogitNormal", (0, 1), 0.5),
    ("LogLogistic", (1, 3), stats.fisk(3).mean()),
    ("LogNormal", (0, 1), math.exp(0.5)),
    ("Lomax", (3, 2), 1),
    ("Maxwell", (2,), math.sqrt(32 / math.pi)),
    ("Moyal", (20, 1), stats.moyal(20).mean()),
    ("Nakagami", (2, 4), stats.nakagami(2, scale=2).mean()),
    ("Normal", (3000, 100), 3000),
    ("Pareto", (2, 3), 3),
    ("PowerFunction", (HALF, 1, 3), 5 / 3),
    ("QuadraticU", (1, 3), 2),
    ("RaisedCosine", (2, 1), 2),
    ("Rayleigh", (2,), math.sqrt(2 * math.pi)),
    ("Reciprocal", (1, 3), 2 / math.log(3)),
    ("ShiftedGompertz", (1, 2), integral(lambda x: 1 + math.expm1(-x) * math.exp(-2 * math.exp(-x)), 0, 50)),
    ("Trapezoidal", (0, 1, 2, 4), 1.8),
    ("Triangular", (0, 3, 1), 4 / 3),
    ("Uniform", (1, 2), 1.5),
    ("UniformSum", (3,), 1.5),
    ("VonMises", (1, 2), integral(lambda x: x * stats.vonmises.pdf(x, 2, 1), 0, 2 * math.pi)),
    ("Weibull", (2, HALF), 4),
]


@pytest.mark.parametrize(("name", "parameters", "mean"), SYMPY_MEANS, ids=[case[0] for case in SYMPY_MEANS])
def test_sympy_families(name, parameters, mean):
    check_mean(getattr(symbolic, name)("X", *parameters), mean, rel=1e-11)


@pytest.mark.parametrize(
    ("variable", "twin"),
    [
        (symbolic.BetaBinomial("N", 3, 1, 5), stats.betabinom(3, 1, 5)),
        (symbolic.BetaBinomial("N", 3, 0.5, 1.3), stats.betabinom(3, 0.5, 1.3)),
        (symbolic.Hypergeometric("N", 10, 5, 3), stats.hypergeom(10, 5, 3)),
        (symbolic.Bernoulli("N", 0.3), stats.bernoulli(0.3)),
        (symbolic.Binomial("N", 3, 0.3) + 1, stats.binom(3, 0.3, loc=1)),
        (symbolic.DiscreteUniform("N", [1, 2, 3]), stats.randint(1, 4)),
        (symbolic.FiniteRV("N", {1: 0.1, 2: 0.9}), stats.bernoulli(0.9, loc=1)),
        ((symbolic.Rademacher("N") + 1) / 2, stats.bernoulli(0.5)),
        (symbolic.IdealSoliton("N", 2), stats.randint(1, 3)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_finite_sympy_families(variable, twin):
    masses = [float(mass) for mass in as_law(variable, "claims").masses]
    assert masses == close(twin.pmf(range(twin.support()[1] + 1)).tolist(), rel=1e-13)


@pytest.mark.parametrize(
    ("claims", "mean"),
    [
        (stats.poisson(3, loc=1), 4),
        (stats.geom(0.5, loc=2), 4),
        (stats.logser(0.5), 1 / math.log(2)),
        (stats.planck(0.5), 1 / math.expm1(0.5)),
        (stats.rv_discrete(values=([0.5, 2.25], [0.2, 0.8])), 1.9),
        (2 * symbolic.Poisson("N", 2), 4),
        (3 * symbolic.Geometric("N", HALF / 2) - 1, 11),
        (symbolic.Logarithmic("N", HALF), 1 / math.log(2)),
        (symbolic.Hermite("N", 1, 3), 7),
        (symbolic.FlorySchulz("N", HALF / 2), 7),
    ],
    ids=lambda value: type(value).__name__,
)
def test_discrete_laws_that_are_moved_or_endless(claims, mean):
    assert float(as_law(claims, "claims").mean) == close(mean, rel=1e-13)


@pytest.mark.parametrize(
    ("function", "message"), [("_pmf", "must sum to 1, got 1.2"), ("_sf", "no pmf or cdf of its own")]
)
def test_a_discrete_subclass_that_is_no_law_is_refused(function, message):
    claims = type("Own", (stats.rv_discrete,), {function: lambda self, k: k / 5})(a=0, b=3)
    with pytest.raises(ValueError, match=message):
        as_law(claims, "claims")
