"""Laws that are easy to misread: with narrow peaks, gaps or poles, or with only some of SciPy's functions."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from sympy import stats as symbolic

import ruinsym as rs
from ruinsym.laws.adapters import scipy_functions
from ruinsym.laws.as_law import as_law
from ruinsym.laws.law import form_of
from support.closeness import close

z, TENTH = sp.Symbol("z", positive=True), sp.Rational(1, 10)


def subclass(low=0, high=np.inf, **functions):
    def method(function):
        return lambda self, x: function(x)

    methods = {f"_{name}": method(function) for name, function in functions.items()}
    return type("Own", (stats.rv_continuous,), methods)(a=low, b=high)


def check_mean(claims, mean, rel=1e-11):
    premium = float(f"{2 * mean:.2g}")
    model = rs.CramerLundberg(claims, premium=premium)
    assert model.ruin_probability()(0) == close(mean / premium, rel=rel)
    assert float(model.claims.mean) == close(mean, rel=rel)


def test_a_subclass_with_a_cdf_alone():
    model = rs.CramerLundberg(subclass(cdf=lambda x: 1 - np.exp(-x)), premium=2)
    assert model.ruin_probability()(5) == close(math.exp(-2.5) / 2, rel=1e-11)
    assert float(model.adjustment_coefficient()) == close(0.5, rel=1e-10)


@pytest.mark.filterwarnings("ignore::ruinsym.AccuracyWarning")
@pytest.mark.parametrize("function", ["cdf", "sf", "pdf"])
@pytest.mark.parametrize(
    "original", [stats.gamma(0.5, scale=1e-5), stats.lomax(1.5), stats.lognorm(1, scale=1e6)], ids=lambda d: d.dist.name
)
def test_one_function_is_enough_and_the_error_is_honest(original, function):
    claims, u = subclass(**{function: getattr(original, function)}), 3 * original.mean()
    found, exact = (rs.CramerLundberg(law, premium=u / 2).ruin_probability() for law in (claims, original))
    assert abs(found(u) - exact(u)) <= found.error(u) < (1e-6 if function == "cdf" else 1e-11)


@pytest.mark.parametrize("function", ["cdf", "sf", "pdf"])
def test_an_infinite_mean_is_noticed_in_any_function(function):
    with pytest.raises(rs.DoesNotExistError, match="mean is infinite"):
        _ = as_law(subclass(**{function: getattr(stats.lomax(1), function)}), "claims").mean


@pytest.mark.parametrize("names", [["pdf"], ["cdf"], ["pdf", "cdf"]], ids="+".join)
def test_a_narrow_peak_far_out(names):
    def mixed(name):
        return lambda x: 0.999 * getattr(stats.expon, name)(x) + 0.001 * getattr(stats.norm, name)(x, 777, 0.05)

    check_mean(subclass(**{name: mixed(name) for name in names}), 0.999 + 0.777)


def test_a_jump_of_the_cdf_keeps_its_mass():
    check_mean(subclass(cdf=lambda x: np.where(x < 2, 1 - np.exp(-x), 1)), 1 - math.exp(-2))
    check_mean(subclass(sf=lambda x: np.where(x < 1e8, 1 / (1 + x), 0)), math.log1p(1e8))


def test_a_large_atom_at_zero():
    check_mean(subclass(cdf=lambda x: 1 - 0.01 * np.exp(-x)), 0.01)


@pytest.mark.parametrize(("function", "end"), [("pdf", 100), ("cdf", 100), ("sf", 1e13)])
def test_an_end_that_is_not_declared_is_no_heavy_tail(function, end):
    check_mean(subclass(**{function: getattr(stats.truncpareto(0.5, end), function)}), math.sqrt(end))


def test_a_function_of_one_number_at_a_time():
    check_mean(subclass(0, 1, pdf=lambda x: 2 * x if x > 0 else 0), 2 / 3)


def test_a_slow_function_is_given_up(monkeypatch):
    monkeypatch.setattr(scipy_functions, "time", SimpleNamespace(thread_time=itertools.count(step=10).__next__))
    with pytest.raises(rs.NotOfferedError, match="rv_histogram"):
        _ = as_law(subclass(cdf=stats.expon.cdf), "claims").mean


def test_a_histogram_of_too_many_bins_is_refused():
    with pytest.raises(rs.NotOfferedError, match="Empirical"):
        as_law(stats.rv_histogram((np.ones(50_001), np.arange(50_002))), "claims")


def test_a_histogram_with_gaps():
    check_mean(stats.rv_histogram(([90, 0, 9, 0, 1], [0, 10, 500, 501, 1000, 1100]), density=False), 60.045)


def test_histograms_of_many_bins():
    counts, edges = np.histogram(np.random.default_rng(0).lognormal(0, 1, 20_000), 300)
    histogram = stats.rv_histogram((counts, edges), density=False)
    mean = np.average(edges[1:] + edges[:-1], weights=counts) / 2
    check_mean(histogram(loc=0.1, scale=3.3), 0.1 + 3.3 * mean)
    check_mean(subclass(*histogram.support(), pdf=histogram.pdf, cdf=histogram.cdf), mean)


@pytest.mark.parametrize(
    ("functions", "message"),
    [
        ({"pdf": stats.expon.pdf, "cdf": stats.expon(scale=2).cdf}, "disagree"),
        ({"pdf": lambda x: np.exp(-2 * x)}, "integrate to 1, but 0.5"),
        ({"cdf": lambda x: (1 - np.exp(-x)) / 2}, "rise from 0 to 1"),
        ({"cdf": lambda x: x}, "rise from 0 to 1"),
        ({"cdf": lambda x: np.where(x < 3, 1 - np.exp(-x), np.nan)}, "rise from 0 to 1"),
        ({"cdf": np.ones_like}, "rise from 0 to 1"),
        ({"cdf": stats.expon.cdf, "sf": stats.expon(scale=2).sf}, "sf and the cdf"),
        ({"pdf": stats.expon.pdf, "logpdf": stats.expon(scale=2).logpdf}, "pdf and the logpdf"),
        ({"ppf": stats.expon.ppf}, "define one"),
    ],
)
def test_what_is_no_law_is_refused(functions, message):
    with pytest.raises(ValueError, match=message):
        rs.CramerLundberg(subclass(**functions), premium=9).ruin_probability()(0)


def test_a_stated_mean_that_is_not_met_warns():
    class Mistaken(stats.rv_continuous):
        def _pdf(self, x):
            return np.exp(-x)

        def _stats(self):
            return 2, None, None, None

    with pytest.warns(rs.AccuracyWarning, match="states the mean 2"):
        assert float(as_law(Mistaken(a=0), "claims").mean) == close(1)


@pytest.mark.parametrize(
    ("claims", "mean"),
    [
        (stats.truncate(stats.Normal(mu=1, sigma=2), lb=0), stats.truncnorm(-0.5, np.inf, 1, 2).mean()),
        (abs(stats.Normal(mu=1, sigma=2)), stats.foldnorm(0.5, scale=2).mean()),
        (stats.Normal() ** 2, 1),
        (1 / stats.Uniform(a=1, b=2), math.log(2)),
        (stats.order_statistic(stats.Uniform(a=0, b=1), r=2, n=5), 1 / 3),
        (stats.truncnorm(-100 / 11, np.inf, loc=100, scale=11), 100),
        (symbolic.Uniform("X", 0.3 - 0.1 - 0.2, 1), 0.5),
        (symbolic.Beta("X", 0.5, 1.5), 0.25),
        (stats.expon(loc=-1e-15), 1),
        (stats.gamma(100, loc=-1), 99),
        (stats.beta(0.1, 0.1), 0.5),
        (stats.beta(2, 0.2, loc=0.3, scale=7.7), 7.3),
        (stats.gengamma(0.3, 1, loc=5), 5.3),
        (subclass(1, 3, pdf=lambda x: 1 / np.pi / np.sqrt((x - 1) * (3 - x))), 2),
    ],
    ids=lambda value: type(value).__name__,
)
def test_transformed_variables_lower_ends_and_poles(claims, mean):
    check_mean(claims, mean)


@pytest.mark.parametrize(
    "claims",
    [stats.norm(3000, 100), stats.Normal(mu=3000, sigma=100)],
    ids=["frozen", "variable"],
)
def test_a_normal_law_far_from_zero(claims):
    r = float(rs.CramerLundberg(claims, loading=0.2).adjustment_coefficient())
    assert r == close(1.1791952e-4, rel=1e-7)
    assert math.expm1(3000 * r + (100 * r) ** 2 / 2) == close(3600 * r, rel=1e-12)


@pytest.mark.parametrize(
    "claims",
    [stats.norm(8), stats.Normal(mu=8, sigma=1), symbolic.Normal("X", 8, 1)],
    ids=["frozen", "variable", "sympy"],
)
def test_a_little_more_mass_below_zero_is_refused(claims):
    with pytest.raises(rs.ParameterError, match="no mass below 0"):
        as_law(claims, "claims")


@pytest.mark.parametrize(
    ("density", "inside", "mean"),
    [
        (TENTH * (1 - z) ** (TENTH - 1), z < 1, 1 / 1.1),
        (1 / (2 * sp.sqrt(z - 1)), (z > 1) & (z < 2), 4 / 3),
        (1 / (4 * sp.sqrt(abs(z - 1))), z < 2, 1),
    ],
)
def test_a_formula_with_a_pole(density, inside, mean):
    check_mean(rs.FromDensity(sp.Piecewise((density, inside), (0, True)), z), mean)


def test_a_formula_with_a_narrow_peak():
    peak = sp.exp(-((z - 100 * sp.pi) ** 2) / TENTH) / sp.sqrt(sp.pi * TENTH)
    assert form_of(rs.FromDensity((99 * sp.exp(-z) + peak) / 100, z)).measure.mean == close(0.99 + math.pi, rel=1e-12)


def test_a_transform_with_a_narrow_peak_is_refused():
    with pytest.raises(rs.NotOfferedError, match="narrow peaks"):
        rs.FromTransform(9 * TENTH / sp.sqrt(1 + z) + TENTH * (1 + z) ** -sp.Rational(203, 2), z)
