"""expr, subs, diff, radicals and rounded."""

import numpy as np
import pytest
import sympy as sp

import ruinsym as rs
from ruinsym import u
from support.closeness import close

a, beta, lam, c, delta = sp.symbols("a beta lambda c delta")
exponential = rs.CramerLundberg(rs.Exponential(beta), rate=lam, premium=c)
renewal = rs.SparreAndersen(rs.Erlang(3, 3), rs.Erlang(2, 2), premium=c)
UNIT = {"beta": 1, "lambda_": 1}


def test_expr_is_the_textbook_formula_in_the_users_symbols():
    psi = exponential.ruin_probability()
    assert sp.simplify(psi.expr - lam / (c * beta) * sp.exp(-(beta - lam / c) * u)) == 0
    assert psi.conditions == (c > lam / beta,)
    root = exponential.adjustment_coefficient(delta).expr
    assert sp.simplify(exponential.gerber_shiu(delta=delta).expr - (beta - root) / beta * sp.exp(-root * u)) == 0


def test_sympy_works_on_expr_through_complex_roots():
    psi = renewal.ruin_probability()
    point, value, slope = {u: 10, c: 1.2}, psi(10, c=1.2), psi.diff(c)(10, c=1.2)
    assert not psi.expr.has(sp.I)
    assert float(psi.expr.subs(point)) == close(value, rel=1e-13)
    assert float(psi.expr.diff(c).subs(point)) == close(slope, rel=1e-12)
    found = sp.lambdify((u, c), psi.expr)(np.array([10.0]), 1.2)
    assert found.dtype == float
    assert found[0] == close(value, rel=1e-12)
    assert "R_{1}" in sp.latex(psi.expr)


def test_diff_goes_through_the_roots():
    psi, step = renewal.ruin_probability(), sp.Rational(1, 10**12)
    above, below = (psi.evalf(10, c=sp.Rational(6, 5) + d, digits=40) for d in (step, -step))
    assert psi.diff(c)(10, c=1.2) == close(float((above - below) / (2 * step)), rel=1e-12)


@pytest.mark.parametrize("premium", [0.5, 2])
def test_the_derivative_at_delta_zero_is_the_mean_time(premium):
    slope = exponential.gerber_shiu(rs.x, delta).diff(delta)
    wanted = -exponential.moment(time=1, surplus=1)(1, c=premium, **UNIT)
    assert slope(1, c=premium, delta=0, **UNIT) == close(wanted, rel=1e-12)
    assert slope.subs(delta, 0)(1, c=premium, **UNIT) == close(wanted, rel=1e-12)


def test_a_derivative_follows_the_sign_of_the_loading_and_refuses_the_kink():
    slope = exponential.ruin_probability().diff(c)
    np.testing.assert_allclose(slope(0, c=[0.5, 2], **UNIT), [0, -0.25])
    with pytest.raises(rs.DoesNotExistError):
        slope(0, c=1, **UNIT)


def test_a_derivative_where_rates_meet_is_the_limit():
    phi = rs.CramerLundberg(rs.ExponentialMixture([0.5, 0.5], [beta, 1]), premium=2).gerber_shiu(rs.x)
    wanted = (phi(1, beta=1 + 1e-5) - phi(1, beta=1 - 1e-5)) / 2e-5
    assert phi.diff(beta)(1, beta=1) == close(wanted, rel=1e-8)


def test_subs_is_simultaneous_and_takes_expressions():
    psi = exponential.ruin_probability()
    assert psi.subs({beta: lam, lam: beta})(1, beta=1, lambda_=2, c=3) == close(psi(1, beta=2, lambda_=1, c=3))
    loaded = psi.subs(c, (1 + a) * lam / beta).subs(u, 0)
    assert sp.simplify(loaded.expr - 1 / (1 + a)) == 0
    assert float(psi.subs(u=sp.oo, c=2, **UNIT)) == 0


def test_a_parameter_in_the_place_of_a_variable_keeps_its_domain():
    psi = renewal.ruin_probability().subs({c: 1.2, u: 2 * a})
    assert psi(a=5) == close(0.0138794, rel=1e-5)
    for values in (-1, [1, 2, -1]):
        with pytest.raises(ValueError, match="zero or positive"):
            psi(a=values)


def test_radicals_write_out_the_root():
    root = exponential.adjustment_coefficient(delta).radicals().expr
    slope = c * beta - lam - delta
    assert sp.simplify(root - (slope + sp.sqrt(slope**2 + 4 * c * beta * delta)) / (2 * c)) == 0


def test_rounded_keeps_the_digits_and_warns_of_cancellation():
    psi = renewal.ruin_probability().subs(c=1.2)
    assert psi.rounded(8)(3) == close(psi(3), rel=1e-7)
    assert psi.rounded(8).expr.free_symbols == {u}
    nearly_double = rs.CramerLundberg(rs.GeneralizedErlang([1, 2, 3]), rate=192, premium=625).gerber_shiu(
        delta=1183 + 1e-11
    )
    with pytest.warns(rs.AccuracyWarning, match="cancel"):
        nearly_double.rounded(4)


def test_a_parameter_may_not_share_a_name_with_a_variable_of_the_result():
    model = rs.CramerLundberg(rs.Exponential(sp.Symbol("x")), premium=2)
    assert model.gerber_shiu(rs.x)(0, x=1) == close(0.5)
    with pytest.raises(ValueError, match="parameter x"):
        model.surplus_density()
    with pytest.raises(ValueError, match="named c"):
        rs.CramerLundberg(rs.Exponential(c), premium=sp.Symbol("c", positive=True)).ruin_probability()


def test_limits_at_infinity_with_parameters_and_singular_points():
    horizon = rs.CramerLundberg(rs.Exponential(beta), premium=2).finite_time_ruin_probability()
    assert horizon.subs(t=sp.oo)(5, beta=1) == close(np.exp(-2.5) / 2, rel=1e-8)
    assert rs.Brownian(1, 2).finite_time_ruin_probability()(np.inf, 0) == 0


@pytest.mark.parametrize(
    ("formula", "at"),
    [
        (rs.CramerLundberg(rs.Exponential(1), premium=c).ruin_time_density(), (1, 1)),
        (rs.CramerLundberg(rs.Erlang(2, 2), premium=c).optimal_barrier(0.02), ()),
        (rs.DiscreteTime(rs.Poisson(1 / c)).ruin_probability(), (3,)),
    ],
)
def test_a_rounded_numerical_formula_still_takes_its_parameters(formula, at):
    assert formula.rounded(6)(*at, c=2) == close(formula(*at, c=2), rel=1e-5)


def test_a_short_decimal_does_not_lower_the_precision_of_expr():
    psi = rs.CramerLundberg(rs.Exponential(1), loading=0.25).ruin_probability().rounded(10)
    assert float(psi.expr.subs(u, 3)) == close(0.8 * np.exp(-0.6), rel=1e-14)


def test_a_value_that_alternates_has_no_limit():
    deficit = rs.DiscreteTime(rs.Finite({0: 0.4, 4: 0.6}), 2).moment(deficit=1)
    assert deficit([20, 21]).tolist() == close([0, 1])
    for limit in (lambda: deficit([1, np.inf]), lambda: deficit.evalf(sp.oo)):
        with pytest.raises(rs.DoesNotExistError):
            limit()
