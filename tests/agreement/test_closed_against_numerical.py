"""The numerical solver against closed forms, published values, and itself at higher precision."""

import functools
import math
import pickle
import warnings

import mpmath
import numpy as np
import pytest
import sympy as sp

import ruinsym as rs
from ruinsym import x, y
from ruinsym.algebra.exponentials.polynomial import NotExponentialError
from ruinsym.theory.solvers import choice as solvers
from support.closeness import close
from support.quantities import QUANTITIES

MIXED, ERLANG = rs.ExponentialMixture([0.4, 0.6], [1, 3]), rs.Erlang(2, 3)
MODELS = {
    "classical": rs.CramerLundberg(MIXED, rate=1.3, premium=1.5),
    "diffusion": rs.CramerLundberg(ERLANG, rate=1.3, premium=1.5, volatility=0.7),
    "certain": rs.CramerLundberg(ERLANG, premium=0.5),
    "renewal": rs.SparreAndersen(MIXED, rs.GeneralizedErlang([3, 4, 5]), premium=1.5),
    "stationary": rs.SparreAndersen(ERLANG, MIXED, premium=2, first_wait="stationary"),
    "delayed": rs.SparreAndersen(MIXED, rs.Erlang(2, 2), premium=1.5, first_wait=rs.Constant(0.5)),
    "pooled": rs.CramerLundberg.pooled([(1, rs.Exponential(1)), (2, ERLANG)], loading=0.2),
}
ANY_MODEL = {
    "phi": lambda m: m.gerber_shiu(x * y**2, 0.1),
    "transform": lambda m: m.gerber_shiu_transform(y, 0.1),
    "g": lambda m: m.renewal_equation(delta=0.1).g,
    "asymptote": lambda m: m.asymptotic(x, 0.1),
    "time": lambda m: m.moment(time=1),
}
NO_FIRST_WAIT = {
    "slope": lambda m: m.gerber_shiu(sp.cos(y), 0.1).diff(rs.u),
    "surplus": lambda m: m.surplus_density(0.1),
    "deficit": lambda m: m.deficit_density(),
    "injections": lambda m: m.capital_injections(0.1),
}
POISSON = {
    "by claim": lambda m: m.ruin_by_claim(),
    "second moment": lambda m: m.moment(time=2, deficit=1, delta=0.1),
    "barrier": lambda m: m.optimal_barrier(0.02),
}
HARD_ARGUMENTS = ANY_MODEL | NO_FIRST_WAIT | POISSON
CASES = [
    *((model, name) for model in MODELS for name in ANY_MODEL),
    *((model, name) for model in ("diffusion", "certain", "renewal") for name in NO_FIRST_WAIT),
    *((model, name) for model in ("classical", "diffusion") for name in POISSON),
    ("stationary", "deficit"),
]
POINTS = np.array([0, 0.7, 3, 20]), np.array([0.3, 2, 1, 25]), np.array([1, 0, 0.4, 3])


def refuse(lundberg):
    raise NotExponentialError


def assert_within_error(formula, points, want, rtol=1e-8):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rs.AccuracyWarning)
        values, errors = formula(*points), formula.error(*points)
    assert np.all(np.abs(values - want) <= errors + 1e-14 * np.abs(want))
    assert np.all(errors <= rtol * np.abs(want) + 1e-10)


def assert_numbers_agree(make, monkeypatch, points=POINTS):
    """Make a formula, and then again without the solver for closed forms."""
    closed = make()
    points = points[: len(closed.variables)]
    want = closed(*points)
    monkeypatch.setattr(solvers, "closed_solver", refuse)
    assert_within_error(make(), points, want, 1e-7)


@pytest.mark.parametrize("model", ["classical", "diffusion"])
@pytest.mark.parametrize("name", QUANTITIES)
def test_every_quantity_agrees_with_its_closed_form(name, model, monkeypatch):
    make = functools.partial(QUANTITIES[name], MODELS[model], 0.1)
    try:
        is_transform = make().variables == (rs.xi,)
    except (rs.NotOfferedError, rs.DoesNotExistError) as refusal:
        assert model == "diffusion", refusal
        return
    assert_numbers_agree(make, monkeypatch, [POINTS[1]] if is_transform else POINTS)  # ξ = 0 may be a pole


@pytest.mark.parametrize(("model", "quantity"), CASES)
def test_numbers_agree_with_the_closed_form(model, quantity, monkeypatch):
    assert_numbers_agree(lambda: HARD_ARGUMENTS[quantity](MODELS[model]), monkeypatch)


@pytest.mark.parametrize(
    ("claims", "u", "want"),
    [  # Bromwich inversion of the Pollaczek-Khinchine transform at 50 digits
        (rs.Gamma(0.1, 0.1), 1000, 8.9603534418506263e-8),
        (rs.Lomax(2, 1), 1000, 0.01134433713064556),
        (rs.LogNormal(-0.5, 1), 100, 0.0019138342085592495),
        (rs.Weibull(0.5, 1), 10, 0.75074349253119133),
        (rs.InverseGaussian(1, 0.5), 100, 0.0025725132035918771),
    ],
)
def test_reference_values(claims, u, want):
    psi = rs.CramerLundberg(claims, loading=0.1).ruin_probability()
    assert not psi.is_closed_form
    assert psi.expr.has(sp.InverseLaplaceTransform)
    assert_within_error(psi, [u], want)
    assert psi(np.inf) == 0


def random_case(generator):
    def draw(low, high):
        return float(f"{math.exp(generator.uniform(math.log(low), math.log(high))):.3g}")

    scale = draw(1e-3, 1e3)
    claims = [
        rs.Gamma(draw(0.05, 40) + 2**-10, draw(0.5, 2) / scale),
        rs.Lomax(2 + draw(0.05, 20), scale),
        rs.InverseGaussian(scale, scale * draw(0.05, 50)),
    ][generator.integers(3)]
    loading, kind = draw(0.003, 10) * generator.choice([1, 1, -0.05]), generator.integers(4)
    if kind < 2:
        model = rs.CramerLundberg(claims, loading=loading, volatility=int(kind) * draw(0.1, 3) * scale)
    else:
        waits = [rs.Erlang(3, 2), MIXED][generator.integers(2)]
        model = rs.SparreAndersen(claims, waits, loading=loading, first_wait=[None, "stationary"][kind - 2])
    phi = model.gerber_shiu(
        [1, y, sp.exp(-y / scale)][generator.integers(3)], [0, draw(1e-4, 3)][generator.integers(2)]
    )
    return phi, float(claims.mean) * draw(1e-3, 300)


@pytest.mark.parametrize("seed", range(24))
def test_the_error_is_honest(seed):
    phi, u = random_case(np.random.default_rng(seed))
    assert_within_error(phi, [u], float(phi.evalf(u, digits=18)), 1e-6)


def test_the_stationary_transform_holds_where_ruin_is_certain():
    phi = rs.SparreAndersen(rs.Gamma(1.5, 1), ERLANG, loading=-0.2, first_wait="stationary").gerber_shiu(y)
    for u in (0, 2):
        assert_within_error(phi, [u], float(phi.evalf(u, digits=18)))


def test_thirty_digits_against_talbots_method():
    psi = rs.CramerLundberg(rs.Gamma(2.5, 2.5), premium=1.25).ruin_probability()
    with mpmath.workdps(50):
        want = mpmath.invertlaplace(lambda z: 1 / z - 0.25 / (1.25 * z - 1 + (1 + z / 2.5) ** -2.5), 3, method="talbot")
        assert abs(mpmath.mpf(psi.evalf(3, digits=30)) - want) < 1e-30


def test_digits_follow_the_ripple_of_a_narrow_law():
    psi = rs.CramerLundberg(rs.Gamma(1000.5, 1000), loading=0.05).ruin_probability()
    assert_within_error(psi, [30.2], float(psi.evalf(30.2, digits=18)))


def test_a_light_tail_keeps_its_relative_accuracy():
    model = rs.CramerLundberg(rs.Gamma(2.5, 2.5), loading=0.1)
    assert model.ruin_probability()(1500) == close(model.asymptotic()(1500), rel=1e-9)


def test_constant_claims_on_and_between_the_kinks():
    def want(u):  # the waiting time of an M/D/1 queue
        return 1 - 0.2 * sum(
            (0.8 * (k - u)) ** k / math.factorial(k) * math.exp(0.8 * (u - k)) for k in range(int(u) + 1)
        )

    u = np.array([0, 0.5, 1, 1.001, 2, 2.5])
    assert_within_error(
        rs.CramerLundberg(rs.Constant(1), loading=0.25).ruin_probability(), [u], list(map(want, u)), 1e-6
    )


def test_the_kink_of_a_uniform_law():
    psi = rs.CramerLundberg(rs.Uniform(0, 2), loading=0.4).ruin_probability()
    # Up to the kink, 1 − ψ solves f'' = (f' − f/2)/c with f(0) = 1 − 1/c and f'(0) = f(0)/c.
    a = 1 / 2.8
    b = math.sqrt(a - a * a)
    assert_within_error(psi, [2], 1 - (1 - 2 * a) * math.exp(2 * a) * (math.cos(2 * b) + a / b * math.sin(2 * b)))


def test_symbols_get_values_on_both_sides_of_zero_loading():
    c = sp.Symbol("c", positive=True)
    psi = pickle.loads(pickle.dumps(rs.CramerLundberg(rs.Lomax(2, 1), premium=c).ruin_probability()))
    assert psi(1, c=[0.9, 1.1]) == close([1, 0.85014494338556873], rel=1e-10)


def test_dividends_far_out_do_not_overflow():
    model = rs.CramerLundberg(rs.Lomax(3, 2), loading=0.5)
    assert model.dividends(0.01)(1e5, 1e5) == close(1 / float(model.lundberg_roots(0.01).rho[0]), rel=1e-8)


@pytest.mark.parametrize("claims", [ERLANG, rs.Gamma(0.5, 1)])
def test_with_a_diffusion_the_best_barrier_at_zero_is_that_for_a_small_surplus(claims):
    model = rs.CramerLundberg(claims, loading=0.5, volatility=0.5)
    best, b = float(model.optimal_barrier(0.02)), np.linspace(0.01, 12, 1200)
    assert best == close(b[np.argmax(model.dividends(0.02)(1e-3, b))], abs=0.01)


def test_unspecified_claims_have_dividends_and_injections():
    p = rs.Generic("p")
    for quantity, point in (("dividends", (1, 2)), ("capital_injections", (1,))):
        written = getattr(rs.CramerLundberg(p, premium=2, volatility=1), quantity)(0.1)
        want = getattr(rs.CramerLundberg(ERLANG, premium=2, volatility=1), quantity)(0.1)(*point)
        assert "p_hat" in str(written)
        assert written.subs({p: ERLANG})(*point) == want


@pytest.mark.parametrize("quantity", ["adjustment_coefficient", "lundberg_bound", "asymptotic"])
@pytest.mark.parametrize("claims", [rs.Lomax(30, 1), rs.LogNormal(0, 0.1), rs.Weibull(0.9, 1)])
def test_a_heavy_tail_is_explained(quantity, claims):
    with pytest.raises(rs.DoesNotExistError, match="heavy tail"):
        getattr(rs.CramerLundberg(claims, loading=0.1), quantity)()


def test_a_light_tail_may_have_no_root_either():
    model = rs.CramerLundberg(rs.InverseGaussian(1, 0.5), loading=5)
    with pytest.raises(rs.DoesNotExistError, match="no adjustment coefficient"):
        model.adjustment_coefficient()
    psi = model.ruin_probability()
    assert psi(100) == close(float(psi.evalf(100, digits=18)), rel=1e-8)


@pytest.mark.parametrize("orders", [{"time": 1}, {"deficit": 1}, {"surplus": 1}])
def test_infinite_moments_are_refused(orders):
    with pytest.raises(rs.DoesNotExistError, match="infinite"):
        rs.CramerLundberg(rs.Lomax(2, 1), loading=0.1).moment(**orders)


@pytest.mark.parametrize("claims", [rs.Lomax(1.5, 1), rs.Gamma(0.3, 2), rs.Empirical([0, 1, 1, 2.5, 13])])
def test_bounds_enclose_and_tighten(claims):
    model, u = rs.CramerLundberg(claims, loading=0.2), np.array([0, 0.1, 1.7, 30, 300])
    psi, widths = model.ruin_probability()(u), []
    for cells in (256, 4096):
        lower, upper = (bound(u) for bound in model.ruin_probability_bounds(cells))
        assert np.all((lower <= psi + 1e-14) & (psi <= upper + 1e-14))
        widths.append((upper - lower).max())
    assert widths[1] < widths[0] / 10


def test_bounds_are_for_the_classical_model():
    with pytest.raises(rs.NotOfferedError, match="CramerLundberg"):
        MODELS["renewal"].ruin_probability_bounds()


def test_certain_ruin_is_its_own_asymptote():
    assert rs.CramerLundberg(rs.Lomax(0.5, 1), premium=2).asymptotic().expr == 1
