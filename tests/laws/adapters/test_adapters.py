"""Laws from scipy.stats and sympy.stats, against what those libraries themselves compute."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from sympy import stats as symbolic

import ruinsym as rs
from ruinsym.algebra.balls import to_float
from ruinsym.algebra.graph import number
from ruinsym.laws.as_law import as_law
from ruinsym.laws.counterparts import scipy_family
from ruinsym.laws.law import form_of
from support.closeness import close
from support.law_checks import Reference, check_law

GAMMA = stats.make_distribution(stats.gamma)(a=2.5)
QUARTER, a = sp.Rational(1, 4), sp.Symbol("a", positive=True)


@pytest.mark.parametrize(
    ("foreign", "law"),
    [
        (stats.expon, rs.Exponential(1)),
        (stats.expon(scale=1 / 3), rs.Exponential(3)),
        (stats.gamma(a=2.5, scale=4), rs.Gamma(2.5, 0.25)),
        (stats.erlang(3, 0, 0.5), rs.Gamma(3, 2)),
        (stats.chi2(3), rs.Gamma(1.5, 0.5)),
        (stats.invgauss(0.5, scale=4), rs.InverseGaussian(2, 4)),
        (stats.wald(scale=2), rs.InverseGaussian(2, 2)),
        (stats.lognorm(2, scale=np.exp(-0.5)), rs.LogNormal(-0.5, 2)),
        (stats.gibrat(), rs.LogNormal(0, 1)),
        (stats.weibull_min(0.5, scale=3), rs.Weibull(0.5, 3)),
        (stats.rayleigh(scale=3), rs.Weibull(2, 3 * sp.sqrt(2))),
        (stats.lomax(3, scale=2), rs.Lomax(3, 2)),
        (stats.pareto(3, scale=2), rs.Pareto(3, 2)),
        (stats.pareto(3, loc=-2, scale=2), rs.Lomax(3, 2)),
        (stats.genpareto(0.25, scale=2), rs.Lomax(4, 8)),
        (stats.genpareto(0, scale=2), rs.Exponential(0.5)),
        (stats.uniform(1, 2), rs.Uniform(1, 3)),
        (stats.geom(0.25, loc=-1), rs.Geometric(0.75)),
        (stats.nbinom(2.5, 0.25), rs.NegativeBinomial(2.5, 0.75)),
        (stats.poisson(2), rs.Poisson(2)),
        (stats.binom(3, 0.2), rs.Binomial(3, 0.2)),
        (stats.bernoulli(0.2), rs.Binomial(1, 0.2)),
        (stats.randint(1, 3), rs.Finite([0, 0.5, 0.5])),
        (stats.rv_discrete(values=([0, 2], [0.3, 0.7])), rs.Finite([0.3, 0, 0.7])),
        (4 * GAMMA, rs.Gamma(2.5, 0.25)),
        (stats.Uniform(a=0.1, b=0.3), rs.Uniform(0.1, 0.3)),
        (stats.exp(stats.Normal(mu=1, sigma=2)), rs.LogNormal(1, 2)),
        (
            stats.Mixture([GAMMA, GAMMA / 2], weights=[0.25, 0.75]),
            rs.Mixture([0.25, 0.75], [rs.Gamma(2.5, k) for k in (1, 2)]),
        ),
    ],
)
def test_scipy_members_are_recognised(foreign, law):
    assert as_law(foreign, "claims") == law
    assert float(law.mean) == close(foreign.mean(), rel=1e-12)
    assert float(law.moment(2) - law.mean**2) == close((getattr(foreign, "var", None) or foreign.variance)())


@pytest.mark.parametrize(
    ("foreign", "abscissa"),
    [
        (stats.gamma(2.5, loc=1, scale=2), 0.5),
        (stats.pareto(4, loc=0.5), 0),
        (stats.burr12(2, 3), 0),
        (stats.exponweib(2, 0.9), 0),
        (stats.fatiguelife(1), 0.5),
        (stats.halfnorm(), None),
        (stats.beta(2, 3, scale=4), None),
        (stats.truncate(GAMMA, ub=3), None),
    ],
)
def test_other_scipy_distributions(foreign, abscissa):
    law = as_law(foreign, "claims")
    check_law(law, Reference(foreign.pdf, cuts=[end for end in foreign.support() if 0 < end < np.inf]))
    found = form_of(law).abscissa
    assert (found and to_float(found)) == abscissa
    if hasattr(foreign, "dist"):
        assert pickle.loads(pickle.dumps(law)) == law == as_law(eval(repr(law), {"scipy": sys.modules["scipy"]}), "law")


@pytest.mark.parametrize("foreign", [stats.pearson3(4, 1, 2), stats.pearson3(2.5, 4, 5), stats.pearson3(1, 5, 2)])
def test_a_pearson_law_starts_where_its_density_does(foreign):
    assert rs.CramerLundberg(foreign, premium=10).ruin_probability()(0) == close(foreign.mean() / 10, rel=1e-12)
    assert float(as_law(foreign, "claims").moment(2)) == close(foreign.moment(2), rel=1e-12)


def test_a_second_reader_of_a_family_is_refused():
    with pytest.raises(ValueError, match=r"gamma has a reader in ruinsym\.laws"):
        scipy_family("gamma")(lambda *parameters: None)


def test_a_subclass_is_not_taken_for_its_namesake():
    class Rising(stats.rv_continuous):
        def _pdf(self, x):
            return 2 * x

    assert float(as_law(Rising(a=0, b=1, name="uniform"), "claims").mean) == close(2 / 3)


def test_an_infinite_mean_is_noticed():
    with pytest.raises(rs.DoesNotExistError, match="mean is infinite"):
        _ = as_law(stats.invgamma(1), "claims").mean


@pytest.mark.parametrize("foreign", [stats.geom(0.25), symbolic.Geometric("N", QUARTER)])
def test_their_geometric_laws_count_from_one(foreign):
    assert sp.simplify(as_law(foreign, "claims").transform - rs.s / (4 - 3 * rs.s)) == 0


@pytest.mark.parametrize(
    ("variable", "law"),
    [
        (symbolic.Exponential("X", a), rs.Exponential(a)),
        (symbolic.Gamma("X", 2.5, 4), rs.Gamma(2.5, 0.25)),
        (symbolic.Erlang("X", 3, 2), rs.Gamma(3, 2)),
        (symbolic.ChiSquared("X", 3), rs.Gamma(1.5, 0.5)),
        (symbolic.GaussianInverse("X", 2, 3), rs.InverseGaussian(2, 3)),
        (symbolic.LogNormal("X", 1, 2), rs.LogNormal(1, 2)),
        (symbolic.Weibull("X", 2, 3), rs.Weibull(3, 2)),
        (symbolic.Rayleigh("X", 3), rs.Weibull(2, 3 * sp.sqrt(2))),
        (symbolic.Lomax("X", 3, 2), rs.Lomax(3, 2)),
        (symbolic.Pareto("X", 2, 3), rs.Pareto(3, 2)),
        (symbolic.Uniform("X", 1, 5), rs.Uniform(1, 5)),
        (symbolic.Poisson("N", 2), rs.Poisson(2)),
        (symbolic.Binomial("N", 5, QUARTER), rs.Binomial(5, 0.25)),
        (symbolic.NegativeBinomial("N", 2, QUARTER), None),
        (symbolic.Die("N"), None),
        (symbolic.Beta("X", 2, 3), None),
        (symbolic.LogLogistic("X", 1, 3), None),
    ],
    ids=lambda value: type(getattr(getattr(value, "pspace", None), "distribution", None)).__name__,
)
def test_sympy_variables(variable, law):
    found, point = as_law(variable, "claims"), 3 if law or "N" in str(variable) else QUARTER
    assert law in (found, None)
    want = variable.pspace.distribution(point) if not variable.pspace.is_Finite else symbolic.density(variable).dict[3]
    assert float(found.density.subs({rs.x: point, a: 2})) == close(float(sp.sympify(want).subs(a, 2)))


def test_expressions_in_a_sympy_variable():
    exponential = symbolic.Exponential("X", 4)
    assert as_law(2 * exponential, "claims") == rs.Exponential(2)
    assert as_law(exponential + 1, "claims").transform == 4 * sp.exp(-rs.xi) / (rs.xi + 4)
    assert as_law(sp.exp(symbolic.Normal("Y", 1, 2)), "claims") == rs.LogNormal(1, 2)
    assert to_float(form_of(as_law(symbolic.Die("N") / 2, "claims")).survival(number(1))) == close(2 / 3)


@pytest.mark.parametrize(
    ("value", "error", "message"),
    [
        (stats.norm(5), rs.ParameterError, "claims must have no mass below 0"),
        (stats.gamma(2, loc=-0.01), rs.ParameterError, "floc=0"),
        (stats.Normal(), rs.ParameterError, "no mass below 0"),
        (symbolic.Normal("X", 5, 1), rs.ParameterError, "no mass below 0"),
        (symbolic.Die("N") - 2, rs.ParameterError, "no mass below 0"),
        (stats.gamma(-1), rs.ParameterError, "SciPy rejects"),
        (stats.gamma([1, 2]), rs.ParameterError, "scalar parameters"),
        (stats.gamma, TypeError, "frozen"),
        (stats.zipf(3), rs.NotOfferedError, "Finite.*FromPGF"),
        (symbolic.Exponential("X", 1) ** 2, rs.NotOfferedError, "FromDensity"),
        (rs.Exponential, TypeError, "call it"),
        ([1, 2], TypeError, "Empirical"),
        (a, TypeError, "claims must be a law"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_refusals(value, error, message):
    with pytest.raises(error, match=message):
        as_law(value, "claims")


def test_neither_library_is_imported_unasked():
    code = "import sys, ruinsym as rs; rs.Mixture([1], [rs.Lomax(3, 1)]); "
    code += "print({'scipy', 'sympy.stats'} & {*sys.modules})"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "set()\n"


def test_a_law_known_in_floats_agrees_with_its_exact_twin():
    measured, exact = (rs.CramerLundberg(law, loading=0.25) for law in (stats.gengamma(2.5, 1), rs.Gamma(2.5, 1)))
    assert float(measured.adjustment_coefficient()) == close(float(exact.adjustment_coefficient()), rel=1e-11)
    assert measured.ruin_probability()(3) == close(exact.ruin_probability()(3), rel=1e-11)
    with pytest.raises(rs.NotOfferedError):
        measured.ruin_probability().evalf(3, digits=30)


@pytest.mark.filterwarnings("ignore::ruinsym.AccuracyWarning")
@pytest.mark.parametrize("loading", [1e-7, 1e-9])
def test_a_law_in_floats_at_a_loading_that_hides_its_root(loading):
    claims = stats.halfnorm()
    psi, u = rs.CramerLundberg(claims, loading=loading).ruin_probability(), 0.1 / loading
    heavy_traffic = np.exp(-2 * loading * claims.mean() / claims.moment(2) * u)
    assert abs(psi(u) - heavy_traffic) <= psi.error(u) + loading
    assert psi(u) == close(heavy_traffic, rel=1e-4)


def test_a_law_in_floats_claims_no_more_digits_than_it_has():
    psi = rs.CramerLundberg(stats.fisk(5), premium=2).diffusion_approximation()
    mean, square = (k * sp.pi / 5 / sp.sin(k * sp.pi / 5) for k in (1, 2))
    assert abs(psi.evalf(1, digits=12) - sp.exp(-2 * (2 - mean) / square).evalf(20)) < 1e-12
    with pytest.raises(rs.NotOfferedError, match="at most 13"):
        psi.evalf(1, digits=20)


def test_constants_of_a_law_in_floats_are_numbers():
    z = sp.Symbol("z")
    rough, exact = (
        rs.CramerLundberg(law, premium=1.1, volatility=0.5)
        for law in (stats.beta(2, 2), rs.FromDensity(sp.Piecewise((6 * z * (1 - z), z < 1), (0, True)), z))
    )
    for value in (
        lambda model: float(model.lundberg_roots(0.25).rho[0]),
        lambda model: model.de_vylder_approximation()(1),
        lambda model: model.excess_of_loss(0.8, 0.3).de_vylder_approximation()(1),
    ):
        assert value(rough) == close(value(exact), rel=1e-10)


def test_moments_of_laws_derived_from_one_in_floats():
    half, law = stats.halfnorm(), as_law(stats.halfnorm(), "claims")
    excess = half.expect(lambda x: x - 1, lb=1)
    assert float(law.capped(1).mean) == close(half.mean() - excess, rel=1e-11)
    assert float(law.residual(1).mean) == close(excess / half.sf(1), rel=1e-11)
    # A moment with few digits, here 2.7, must not be taken for a rough one.
    assert float(as_law(stats.beta(2, 2, scale=3), "claims").scaled(1.5).moment(2)) == close(6.075, rel=1e-13)
