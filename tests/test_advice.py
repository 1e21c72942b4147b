"""Advice in an error or a warning works: each row meets a message, and then does each thing that it says."""

import math
import warnings
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
import sympy.stats as ss
from scipy import stats

import ruinsym as rs
from ruinsym import Brownian, Empirical, Erlang, Exponential, Finite, Gamma, Lomax, s, u, x, xi, y
from ruinsym import CramerLundberg as CL
from ruinsym import DiscreteTime as DT
from ruinsym import SparreAndersen as SA

a, c, z = sp.symbols("a c z")
E1, P = Exponential(1), rs.Generic("p")
PLAIN, FAIR, SYMBOLIC = (CL(E1, premium=premium) for premium in (2, 1, c))
DIFFUSING, FAIR_DIFFUSING = (CL(E1, premium=premium, volatility=1) for premium in (2, 1))
RENEWAL, GAMMA_WAITS = SA(E1, Erlang(2, 2), premium=2), SA(E1, Gamma(1.5, 1.5), premium=2)
GAMMA, HEAVY, NO_MEAN = CL(Gamma(1.5, 1.5), premium=2), CL(Lomax(3, 2), loading=0.2), CL(Lomax(0.9, 1), premium=2)
NONE_RATIONAL = SA(Gamma(1.5, 1.5), Gamma(1.5, 1.5), premium=2)
GENERIC, CLOCKED = CL(P, premium=2), SA(E1, rs.Constant(1), premium=2)
WALK, FAIR_WALK = DT(Finite([0.6, 0, 0.4])), DT(Finite([0.5, 0, 0.5]))
EVEN_WALK = DT(Finite({0: 0.4, 4: 0.6}), premium=2)
NEARLY_DOUBLE = CL(rs.GeneralizedErlang([1, 2, 3]), rate=192, premium=625)
STEEP, EDGES = stats.rdist(0.3, loc=1), np.linspace(0, 2, 21)
ROW, FEW = np.array([0.1, 0.2, 0.3]), {"paths": 200, "seed": 1}


def psi(model=PLAIN):
    return model.ruin_probability()


def psi_for(claims):
    return psi(CL(claims, loading=1))


def for_ever(model=PLAIN, **options):
    return model.simulate(1, **FEW, **options)


# The words of the advice, a call that meets them, and calls that follow them.
ADVICE = [
    # Numbers and laws
    ("pass sympy.Symbol", lambda: Exponential("a"), lambda: Exponential(sp.Symbol("a"))),
    ("with fractions.Fraction", lambda: Erlang("2", "1/3"), lambda: Erlang(Fraction("2"), Fraction("1/3"))),
    ("Gamma takes any positive shape", lambda: Erlang(2.5, 1), lambda: Gamma(2.5, 1).mean),
    ("Gamma takes any positive shape", lambda: Erlang(a, 1), lambda: Gamma(a, 1).mean),
    ("Gamma takes any positive shape", lambda: Erlang(5000, 1), lambda: psi_for(Gamma(5000, 1))(0)),
    ("call it with its parameters", lambda: psi_for(Exponential), lambda: psi_for(Exponential(1))),
    (r"pass Empirical\(sample\)", lambda: psi_for([1, 2.5]), lambda: psi_for(Empirical([1, 2.5]))(1)),
    ("in discrete time Finite", lambda: DT([0, 0, 2]), lambda: psi(DT(Finite({0: 2 / 3, 2: 1 / 3})))(1)),
    ("whole-number data go in Finite", lambda: DT(E1), lambda: DT(Finite({0: 0.6, 2: 0.4})), lambda: psi_for(E1)),
    (
        "Poisson, Binomial and NegativeBinomial are the usual counts",
        lambda: rs.Compound(E1, rs.Poisson(1)),
        lambda: rs.Compound(rs.Binomial(2, 0.5), rs.Poisson(1)).mean,
    ),
    (
        "a Poisson number of other sizes is CramerLundberg",
        lambda: rs.Compound(rs.Poisson(2), E1),
        lambda: psi(CL(E1, rate=2, premium=3))(1),
    ),
    (
        "tabulate it as Finite.* generating function to FromPGF",
        lambda: DT(stats.zipf(9), premium=2),
        lambda: psi(DT(Finite({k: stats.zipf(9).pmf(k) for k in range(1, 60)}), premium=2))(1),
        lambda: psi(DT(rs.FromPGF(-sp.log(1 - s / 2) / sp.log(2), s), premium=2))(1),
    ),
    (
        "tabulate the law as Finite.* or in continuous time as Empirical",
        lambda: psi_for(stats.poisson(1, loc=900)),
        lambda: psi(DT(Finite({900 + k: stats.poisson(1).pmf(k) for k in range(30)}), premium=902))(1),
        lambda: psi_for(Empirical(900 + np.arange(30), stats.poisson(1).pmf(np.arange(30))))(0),
    ),
    (
        "tabulate it, as in scipy.stats.rv_histogram",
        lambda: psi_for(STEEP),
        lambda: psi_for(stats.rv_histogram((np.diff(STEEP.cdf(EDGES)), EDGES), density=False))(0),
    ),
    (r"use Empirical\(values, weights", lambda: Finite({0.5: 0.5, 2: 0.5}), lambda: Empirical([0.5, 2], [0.5, 0.5])),
    ("divide them by their sum", lambda: Finite([1, 2]), lambda: Finite([1 / 3, 2 / 3])),
    ("divide them by their sum", lambda: Finite(ROW**0.5), lambda: Finite(ROW**0.5 / sum(ROW**0.5))),
    ("divide it by that", lambda: rs.FromDensity(2 * sp.exp(-x), x), lambda: rs.FromDensity(sp.exp(-x), x)),
    ("divide it by that", lambda: rs.FromPGF(1 + s, s), lambda: rs.FromPGF((1 + s) / 2, s)),
    (
        "compressed",
        lambda: Empirical(np.ma.masked_less(ROW, 0.2)),
        lambda: Empirical(np.ma.masked_less(ROW, 0.2).compressed()),
    ),
    ("pass a single column", lambda: Empirical(np.ones((3, 2))), lambda: Empirical(np.ones((3, 2))[:, 0])),
    ("drop them", lambda: Empirical([1, math.nan]), lambda: Empirical([1])),
    ("rename it", lambda: Exponential(sp.Symbol("x")).density, lambda: Exponential(a).density),
    ("rename it", lambda: Exponential(sp.Symbol("xi")).transform, lambda: Exponential(a).transform),
    ("give a a value", lambda: Exponential(a).sample(2), lambda: E1.sample(2)),
    ("one at a time", lambda: psi_for(stats.expon(scale=[1, 2])), lambda: psi_for(stats.expon(scale=2))),
    (
        "floc=0",
        lambda: psi_for(stats.expon(-1)),
        lambda: psi_for(stats.expon(*stats.expon.fit(ROW, floc=0))),
    ),
    ("truncate it", lambda: psi_for(stats.norm(1)), lambda: psi_for(stats.truncnorm(-1, np.inf, 1))),
    (
        "pass its density to FromDensity",
        lambda: psi_for(ss.Exponential("X", 1) ** 2),
        lambda: rs.FromDensity(sp.exp(-sp.sqrt(x)) / (2 * sp.sqrt(x)), x),
    ),
    (
        "use Compound to shift it",
        lambda: rs.FromPGF(s**900 * sp.exp(s - 1), s),
        lambda: rs.Compound(Finite({900: 1}), rs.FromPGF(s * sp.exp((s - 1) / 900), s)).mean,
    ),
    (
        "pass another symbol as u",
        lambda: rs.inverse_laplace(1 / (xi + u)),
        lambda: rs.inverse_laplace(1 / (xi + u), xi, z),
    ),
    ("the transform as xi", lambda: rs.inverse_laplace(1 / (s + 1)), lambda: rs.inverse_laplace(1 / (s + 1), xi=s)),
    ("by a power of s", lambda: rs.inverse_pgf(1 / s), lambda: rs.inverse_pgf(s / s)),
    (
        "else use FromDensity or Mixture",
        lambda: rs.FromTransform((sp.exp(-xi) / sp.sqrt(1 + xi) + 1 / (1 + xi)) / 2, xi),
        lambda: rs.Mixture([0.5, 0.5], [rs.FromTransform(sp.exp(-xi) / sp.sqrt(1 + xi), xi), E1]).mean,
    ),
    # Models and their quantities
    (
        "give one a finite mean",
        lambda: psi(SA(Lomax(0.9, 1), Lomax(0.8, 1), premium=1)),
        lambda: psi(SA(Lomax(0.9, 1), E1, premium=1))(1),
    ),
    (
        "the unit of money",
        lambda: DT(Finite({0: 0.5, 2: 0.5}), premium=1.5),
        lambda: DT(Finite({0: 0.5, 4: 0.5}), premium=3),
    ),
    (
        "for all x, y > 0",
        lambda: PLAIN.gerber_shiu(lambda x, y: np.sqrt(y - 1))(1),
        lambda: PLAIN.gerber_shiu(lambda x, y: np.sqrt(y))(1),
    ),
    ("give premium", lambda: CL(Lomax(0.9, 1), loading=1).premium, lambda: psi(NO_MEAN)(1)),
    ("some positive values", lambda: psi(SA(E1, rs.Constant(0), premium=1)), lambda: psi(CLOCKED)),
    ("rename it", lambda: psi(CL(E1, premium=sp.Symbol("u"))), lambda: psi(SYMBOLIC)),
    (
        "the same assumptions, or rename one",
        lambda: psi(CL(Exponential(sp.Symbol("c", positive=True)), premium=c)),
        lambda: psi(CL(Exponential(c), premium=c)),
        lambda: psi(CL(Exponential(a), premium=c)),
    ),
    ("with cos and sin", lambda: PLAIN.gerber_shiu(sp.exp(sp.I * y)), lambda: PLAIN.gerber_shiu(sp.cos(y))(1)),
    ("give one function", lambda: PLAIN.gerber_shiu([1, y]), lambda: PLAIN.gerber_shiu(y)),
    (
        "a list belongs to CramerLundberg.pooled",
        lambda: WALK.gerber_shiu([1, y]),
        lambda: CL.pooled([(1, E1), (1, Exponential(2))], premium=2).gerber_shiu([1, y])(1),
    ),
    (
        "lower it or cap it",
        lambda: HEAVY.gerber_shiu(y**3),
        lambda: HEAVY.gerber_shiu(y)(1),
        lambda: HEAVY.gerber_shiu(sp.Min(y**3, 8))(1),
    ),
    (
        "exactly as fast .* lower its rate or cap it",
        lambda: CL(rs.InverseGaussian(1, 2), premium=2).gerber_shiu(sp.exp(y)),
        lambda: CL(rs.InverseGaussian(1, 2), premium=2).gerber_shiu(sp.exp(y / 2))(1),
        lambda: CL(rs.InverseGaussian(1, 2), premium=2).gerber_shiu(sp.Min(sp.exp(y), 8))(1),
    ),
    ("moment with delta > 0", lambda: FAIR.moment(time=1), lambda: FAIR.moment(time=1, delta=0.1)(1)),
    ("moment with delta > 0", lambda: FAIR.covariance("time", "time"), lambda: FAIR.moment(time=2, delta=0.1)(1)),
    (
        "moment with discount < 1",
        lambda: FAIR_WALK.covariance("time", "time"),
        lambda: FAIR_WALK.moment(time=2, discount=0.9)(1),
    ),
    ("use discount < 1", lambda: FAIR_WALK.compound_geometric(), lambda: FAIR_WALK.compound_geometric(0.9)),
    ("models with claims do", lambda: Brownian(1, 1).deficit_density(), lambda: DIFFUSING.deficit_density()(1, 1)),
    ("use delta > 0", lambda: FAIR.time_in_deficit(), lambda: FAIR.time_in_deficit(0.1)(1)),
    ("use delta > 0", lambda: FAIR.upcrossings(), lambda: FAIR.upcrossings(0.1)(1, 2)),
    ("use delta > 0", lambda: FAIR.optimal_barrier(0), lambda: FAIR.optimal_barrier(0.1)()),
    ("use delta > 0", lambda: PLAIN.optimal_barrier(0), lambda: PLAIN.optimal_barrier(0.1)()),
    ("with claims and no volatility", lambda: Brownian(1, 1).upcrossings(), lambda: PLAIN.upcrossings()(1, 2)),
    (
        "use delta > 0 or a count",
        lambda: FAIR.capital_injections(),
        lambda: FAIR.capital_injections(0.1)(1),
        lambda: FAIR.capital_injections(count=2)(1),
    ),
    ("use delta > 0$", lambda: FAIR_DIFFUSING.capital_injections(), lambda: FAIR_DIFFUSING.capital_injections(0.1)(1)),
    (
        "use count=oo$",
        lambda: Brownian(1, 1).capital_injections(count=2),
        lambda: Brownian(1, 1).capital_injections()(1),
    ),
    (
        "use count=oo and delta > 0$",
        lambda: FAIR_DIFFUSING.capital_injections(count=2),
        lambda: FAIR_DIFFUSING.capital_injections(0.1, sp.oo)(1),
    ),
    (
        "CramerLundberg and Brownian offer it",
        lambda: RENEWAL.dividends(0.1),
        lambda: PLAIN.dividends(0.1)(1, 2),
        lambda: Brownian(1, 1).dividends(0.1)(1, 2),
    ),
    (
        "without volatility",
        lambda: DIFFUSING.ruin_probability_bounds(),
        lambda: PLAIN.ruin_probability_bounds(16)[0](1),
    ),
    ("without volatility", lambda: DIFFUSING.lagrange_series(2, 1), lambda: PLAIN.lagrange_series(2, 1)()),
    (
        "without volatility offers joint_density_at_claim",
        lambda: GAMMA.ruin_at_claim(2),
        lambda: GAMMA.joint_density_at_claim(2)(1, 1),
    ),
    ("deficit_density and other", lambda: GAMMA_WAITS.surplus_density(), lambda: GAMMA_WAITS.deficit_density()(1, 1)),
    (
        "use gerber_shiu",
        lambda: SA(rs.Constant(1), Erlang(2, 2), premium=2, first_wait=E1).deficit_density()(1, 0.5),
        lambda: SA(rs.Constant(1), Erlang(2, 2), premium=2, first_wait=E1).gerber_shiu(y)(1),
    ),
    (
        "Erlang mixture, or use simulate",
        lambda: NONE_RATIONAL.gerber_shiu(y),
        lambda: GAMMA_WAITS.gerber_shiu(y)(1),
        lambda: for_ever(NONE_RATIONAL).gerber_shiu(y),
    ),
    (
        "approximate one of them .* or use simulate",
        lambda: NONE_RATIONAL.finite_time_ruin_probability(),
        lambda: GAMMA_WAITS.finite_time_ruin_probability()(1, 1),
        lambda: NONE_RATIONAL.simulate(1, 1, **FEW).ruin_probability(),
    ),
    ("use finite_time_ruin", lambda: CLOCKED.ruin_time_density(), lambda: CLOCKED.finite_time_ruin_probability()(1, 2)),
    (
        "diffusion_approximation, and for heavy tails subexponential_asymptote",
        lambda: RENEWAL.de_vylder_approximation(),
        lambda: RENEWAL.diffusion_approximation()(1),
        lambda: SA(Lomax(3, 2), Erlang(2, 2), premium=2).subexponential_asymptote()(1),
    ),
    (
        "deficit_density and other",
        lambda: SA(E1, rs.PhaseType([0.8], [[-1]]), premium=2).surplus_density(),
        lambda: SA(E1, rs.PhaseType([0.8], [[-1]]), premium=2).deficit_density()(1, 1),
    ),
    (
        "divide the claims and the premium by 1000000",
        lambda: DT(Finite({0: 0.7, 2 * 10**6: 0.3}), premium=10**6).lundberg_roots(),
        lambda: DT(Finite({0: 0.7, 2: 0.3})).lundberg_roots(),
    ),
    ("use asymptotic", lambda: PLAIN.subexponential_asymptote(), lambda: PLAIN.asymptotic()(1)),
    # Formulas and plots
    (
        "for a symbol use subs, and for a complex number expr",
        lambda: psi()(z),
        lambda: psi().subs(u=z)(z=1),
        lambda: psi().expr.subs(u, 1j),
    ),
    ("use subs instead", lambda: psi().evalf(z), lambda: psi().subs(u=z)),
    ("here or with subs", lambda: psi(SYMBOLIC)(1), lambda: psi(SYMBOLIC)(1, c=2), lambda: psi(SYMBOLIC).subs(c=2)(1)),
    ("add c to the symbols, or", lambda: psi(SYMBOLIC).lambdify(u), lambda: psi(SYMBOLIC).lambdify(u, c)(1, 2)),
    ("parameters go by name", lambda: psi(SYMBOLIC)(1, 2), lambda: psi(SYMBOLIC)(1, c=2)),
    (r"use \[:, None\]", lambda: psi(SYMBOLIC)(ROW, c=[2, 3]), lambda: psi(SYMBOLIC)(ROW[:, None], c=[2, 3])),
    ("substitute a law", lambda: psi(GENERIC)(1), lambda: psi(GENERIC).subs(P, E1)(1)),
    (
        "take large values of u",
        lambda: EVEN_WALK.gerber_shiu(y)(np.inf),
        lambda: EVEN_WALK.gerber_shiu(y)([1000, 1001]),
    ),
    ("ask for fewer digits", lambda: psi(GAMMA).evalf(1, digits=1500), lambda: psi(GAMMA).evalf(1, digits=20)),
    (
        "ask for more digits",
        lambda: NEARLY_DOUBLE.gerber_shiu(delta=1183 + 1e-11).rounded(4),
        lambda: NEARLY_DOUBLE.gerber_shiu(delta=1183 + 1e-11).rounded(30),
    ),
    (
        "give the parameters values first",
        lambda: CL(Gamma(1.5, 1.5), premium=c).lundberg_bound().to_python(),
        lambda: CL(Gamma(1.5, 1.5), premium=c).lundberg_bound().subs(c=2).to_python(),
    ),
    ("take differences", lambda: psi(WALK).diff(u), lambda: np.diff(psi(WALK)([1, 2]))),
    ("before diff", lambda: psi(SYMBOLIC).diff(c)(1, c=1), lambda: psi(SYMBOLIC).subs(c=1).diff(u)(1)),
    ("use lambdify", lambda: psi(GAMMA).to_python(), lambda: psi(GAMMA).lambdify()(1)),
    ("give c a value", lambda: SYMBOLIC.lundberg_roots().plot(), lambda: PLAIN.lundberg_roots().plot()),
    (
        "a range",
        lambda: SYMBOLIC.adjustment_coefficient().plot(c=2),
        lambda: SYMBOLIC.adjustment_coefficient().plot(c=(2, 3)),
    ),
    ("give the others a value", lambda: PLAIN.joint_density().plot(), lambda: PLAIN.joint_density().plot(1)),
    ("or use a list", lambda: psi().plot((1, 2, 3)), lambda: psi().plot([1, 2, 3])),
    # Decisions and estimation
    (
        "give the symbols values",
        lambda: SYMBOLIC.required_capital(0.1, 5),
        lambda: PLAIN.required_capital(0.1, 5),
    ),
    (
        "give the symbols values",
        lambda: CL(Erlang(2, 2), premium=c).required_capital(0.1),
        lambda: CL(Erlang(2, 2), premium=2).required_capital(0.1),
    ),
    (
        "give a finite horizon, or raise the premium",
        lambda: FAIR.required_capital(0.1),
        lambda: FAIR.required_capital(0.1, 2),
        lambda: PLAIN.required_capital(0.1),
    ),
    ("give a finite horizon, or", lambda: NO_MEAN.required_capital(0.5), lambda: NO_MEAN.required_capital(0.5, 0.1)),
    ("give a finite horizon", lambda: NO_MEAN.required_premium(0.5, 1), lambda: NO_MEAN.required_premium(0.5, 1, 0.1)),
    (
        "give a positive u",
        lambda: Brownian(1, 1).required_premium(0.1, 0),
        lambda: Brownian(1, 1).required_premium(0.1, 1),
    ),
    (
        "give a positive u",
        lambda: DIFFUSING.optimal_retention("quota_share", 1.5, 0),
        lambda: DIFFUSING.optimal_retention("quota_share", 1.5, 1),
    ),
    (
        "give u to compare",
        lambda: HEAVY.optimal_retention("quota_share", 0.3),
        lambda: HEAVY.optimal_retention("quota_share", 0.3, 5),
    ),
    (
        "leave u out",
        lambda: PLAIN.optimal_retention("quota_share", 1.5, 1e5),
        lambda: PLAIN.optimal_retention("quota_share", 1.5),
    ),
    (
        "raise the retention, or lower",
        lambda: PLAIN.quota_share(0.1, 2),
        lambda: PLAIN.quota_share(0.9, 2),
        lambda: PLAIN.quota_share(0.1, 1),
    ),
    (
        "take a quota_share",
        lambda: CL(P, loading=1).excess_of_loss(1, 2),
        lambda: psi(CL(P, loading=1).quota_share(0.9, 2)),
    ),
    ("loading in place of", lambda: GENERIC.quota_share(0.9, 2), lambda: CL(P, loading=1).quota_share(0.9, 2)),
    (
        r"as Empirical\(sample\)",
        lambda: PLAIN.bootstrap_interval(1),
        lambda: CL(Empirical(ROW), premium=2).bootstrap_interval(0.1, resamples=40),
    ),
    (
        "a sample of the retained amounts",
        lambda: CL(Empirical(ROW), premium=2).quota_share(0.5, 0).bootstrap_interval(0.1),
        lambda: CL(Empirical(ROW / 2), premium=1.9).bootstrap_interval(0.1, resamples=40),
    ),
    (
        "np.repeat",
        lambda: CL(Empirical(ROW, [1, 2, 3]), premium=2).bootstrap_interval(0.1),
        lambda: CL(Empirical(np.repeat(ROW, [1, 2, 3])), premium=2).bootstrap_interval(0.1, resamples=40),
    ),
    ("ask for a higher", lambda: HEAVY.required_capital(1e-200), lambda: HEAVY.required_capital(0.01)),
    (
        "give resamples",
        lambda: SA(E1, Empirical([1, 2]), premium=2).bootstrap_interval(1, 0.5),
        lambda: SA(E1, Empirical([1, 2]), premium=2).bootstrap_interval(1, 0.5, 3),
    ),
    # Simulation
    ("give c a value", lambda: for_ever(SYMBOLIC), for_ever),
    ("give a a value", lambda: for_ever().gerber_shiu(a * y), lambda: for_ever().gerber_shiu(2 * y)),
    (
        "for estimates use simulate",
        lambda: PLAIN.sample_paths(1, 1, paths=20000),
        lambda: PLAIN.simulate(1, 1, paths=20000),
    ),
    ("simulate again", lambda: for_ever(delta=1).ruin_probability(), lambda: for_ever(delta=0).ruin_probability()),
    (
        "Give a finite horizon, or a positive delta",
        lambda: for_ever(HEAVY),
        lambda: for_ever(HEAVY, horizon=2).ruin_probability(),
        lambda: for_ever(HEAVY, delta=0.5).gerber_shiu(),
    ),
    ("a discount below 1", lambda: for_ever(FAIR_WALK), lambda: for_ever(FAIR_WALK, discount=0.5).gerber_shiu()),
    ("leave tilt out, and give", lambda: for_ever(HEAVY, tilt=True), lambda: for_ever(HEAVY, horizon=2)),
    ("a shorter horizon", lambda: for_ever(HEAVY, horizon=1e12), lambda: for_ever(HEAVY, horizon=2)),
    (
        "take more, or for a light tail tilt=True",
        lambda: PLAIN.simulate(30, 50, tilt=False, **FEW).moment(time=1, conditional=True),
        lambda: PLAIN.simulate(30, 50, tilt=True, **FEW).moment(time=1, conditional=True),
    ),
    (
        "cap the penalty, or take a lower power",
        lambda: HEAVY.simulate(1, 20, paths=3000, seed=1).gerber_shiu(y**4),
        lambda: HEAVY.simulate(1, 20, paths=3000, seed=1).gerber_shiu(sp.Min(y**4, 9)),
        lambda: HEAVY.simulate(1, 20, paths=3000, seed=1).gerber_shiu(y**0.5),
    ),
]


@pytest.mark.parametrize("row", ADVICE, ids=[row[0] for row in ADVICE])
def test_the_advice_works(row):
    words, refused, *remedies = row
    with warnings.catch_warnings(action="error", category=rs.AccuracyWarning):
        with pytest.raises((ValueError, TypeError, rs.AccuracyWarning), match=words):
            refused()
        for remedy in remedies:
            found = remedy()
            assert not isinstance(found, float) or math.isfinite(found)
