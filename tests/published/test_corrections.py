"""The values behind docs/errata.md.

They were computed without Lundberg's roots: by the matrix-analytic solution for phase-type laws, by linear
differential equations for the barriers, and by quadrature.
"""

import numpy as np
import pytest
import sympy as sp

import ruinsym as rs
from ruinsym import x, xi, y
from support.closeness import close
from support.papers import (
    CLAIMS,
    CLASSICAL,
    DOUBLE_LEFT_ROOT,
    DOUBLE_RIGHT_ROOT,
    EXPONENTIAL,
    THREE_STAGES,
    TWO_STAGES,
    density_of,
    integral,
)

POOLED = rs.CramerLundberg.pooled([(0.52, rs.Exponential(1)), (0.78, rs.Exponential(3))], premium=1.5)
AZCUE_MULER = rs.CramerLundberg(rs.Erlang(2, 1), rate=10, premium=21.4)


def near(value):
    return close(value, rel=6e-6)


def unit_model(premium):
    return rs.CramerLundberg(rs.Exponential(1), premium=premium)


def roots(model, delta):
    return [np.array(side, complex) for side in model.lundberg_roots(delta)]


def recovery_h():
    return CLASSICAL.renewal_equation(sp.exp(-CLASSICAL.lundberg_roots(0.1).rho[0] * y), 0.1).h


def shifted_barrier():
    below = CLASSICAL.exit_below(0.1)
    assert below(2, 5) == close(below(2, 3) + CLASSICAL.exit_above(0.1)(2, 3) * below(3, 5))
    return below(2, 5)


WITNESSES = {
    "3.6, 3.9": (lambda: CLASSICAL.gerber_shiu(delta=0.1)(0), 0.473980),
    "3.18": (lambda: EXPONENTIAL.gerber_shiu(delta=0.1)(2) / 0.1, 0.387509),
    "4.3, 4.5": (lambda: CLASSICAL.asymptotic(delta=0.1)(0), 0.405680),
    "4.29": (lambda: EXPONENTIAL.renewal_equation(y**2, 0.1).h(1), 0.0277542),
    "6.20": (shifted_barrier, 0.0963615),
    "6.21": (lambda: CLASSICAL.exit_above(0.1)(3, 4), 0.862382),
    "6.34": (lambda: CLASSICAL.joint_density(0.1)(2, 2.6, 0.4), 0.0261365),
    "6.35": (lambda: CLASSICAL.joint_density(0.1)(2, 1.2, 0.4), 0.0203109),
    "6.57": (lambda: 1 - CLASSICAL.recovery_value(0.1)(0), 0.567368),
    "6.58": (lambda: CLASSICAL.recovery_value(0.1)(2), 0.107159),
    "6.60": (lambda: float(CLAIMS.transform.subs(xi, 0.7)), 0.721781),
    "6.64": (lambda: integral(lambda z: np.exp(-0.7 * z) * recovery_h()(z)), 0.203753),
    "6.65": (lambda: integral(lambda z: z * np.exp(-0.7 * z) * CLASSICAL.renewal_equation(1, 0.1).g(z)), 0.142905),
    "6.70": (lambda: CLASSICAL.time_in_deficit(0.1)(2), 0.127357),
    "6.76": (lambda: CLASSICAL.upcrossings(0.1)(2, 1.2), 0.407437),
    "after (12)": (lambda: CLASSICAL.joint_density_at_claim(1, 0.1)(1.2, 0) / density_of(CLAIMS)(1.2), 0.282776),
    "Lagrange": (lambda: CLASSICAL.first_passage(0.1)(0, 1.2), 0.858915),
    "Pafumi": (lambda: EXPONENTIAL.capital_injections(0.1)(2), 0.0328483),
    "R.9": (lambda: EXPONENTIAL.capital_injections(0.1).diff("u")(0), -0.410155),
    "R.15": (lambda: POOLED.gerber_shiu([1, 0], 0.1)(0), 0.307673),
    "9.7": (
        lambda: complex(rs.divided_difference(CLAIMS.transform, xi, [0.7, *THREE_STAGES.lundberg_roots(0.1).rho])),
        -0.0115165,
    ),
    "Ng, before (4)": (lambda: density_of(TWO_STAGES.waits.equilibrium())(0.5), 0.797601),
    "Ng, after (7)": (lambda: float(TWO_STAGES.lundberg_equation(0.1).lhs.subs(xi, 0.02)), 1.05570),
}


@pytest.mark.parametrize("place", WITNESSES)
def test_corrected_formulas(place):
    compute, value = WITNESSES[place]
    assert compute() == near(value)


def test_the_faulty_identity_for_a_finite_lower_barrier_gives_another_number():
    above = CLASSICAL.exit_above(0.1)
    assert CLASSICAL.exit_below(0.1)(2, 3) * above(1, 4) + above(2, 3) == near(0.874492)


def test_a_stationary_point_need_not_be_the_best_barrier():
    value = AZCUE_MULER.dividends(0.1)
    assert value(0, [0, 1.76628, 10.3423]) == close([2.1188, 1.6966, 1.8832], abs=5e-5)
    assert value.diff("b")(0, [1.76628, 10.3423]) == close([0, 0], abs=1e-5)
    assert float(AZCUE_MULER.optimal_barrier(0.1)) == 0


def test_the_best_barrier_can_depend_on_the_surplus():
    assert [float(AZCUE_MULER.optimal_barrier(0.1, u=start)) for start in (3.132, 3.134)] == [0, near(10.3423)]
    assert AZCUE_MULER.dividends(0.1)(5, [10.3423, 0]) == close([7.2451, 7.1188], abs=5e-5)


def test_the_best_barrier_can_be_zero_or_missing():
    assert float(unit_model(1.2).optimal_barrier(0.2)) == 0
    assert unit_model(1.2).dividends()(0, [1, 5, 10]) == close([1.2 * np.exp(b / 6) for b in (1, 5, 10)])
    with pytest.raises(rs.DoesNotExistError, match="without end"):
        unit_model(1.2).optimal_barrier(0)


def test_no_discount_under_positive_loading():
    assert [model.ruin_probability()(0) for model in (TWO_STAGES, THREE_STAGES)] == near([0.410026, 0.364268])
    force = sp.Symbol("delta")
    assert TWO_STAGES.gerber_shiu(delta=force)(0, delta=[0, 1e-9]) == near([0.410026, 0.410026])


def test_no_discount_at_zero_loading():
    model = unit_model(1)
    assert (model.ruin_probability().expr, model.scale_function().expr) == (1, rs.u + 1)
    assert (model.exit_above()(2, 3), model.dividends()(2, 3)) == close((0.75, 3))
    assert model.joint_density()(2, [0.5, 3], 1) == close([0.5 * np.exp(-1.5), 3 * np.exp(-4)])
    with pytest.raises(rs.DoesNotExistError, match="infinite"):
        model.moment(time=1)


def test_negative_loading():
    model = unit_model(0.8)
    assert tuple(model.lundberg_roots()) == ((sp.Rational(1, 4),), (0,))
    assert (model.recovery_value()(0), model.ruin_probability()(0), model.moment(time=1)(2)) == near((0.8, 1, 15))
    assert model.joint_density()(0, 1, 2) == close(np.exp(-0.25 - 3) / 0.8)  # (R.1)
    for first_wait in (None, "stationary"):
        renewal = rs.SparreAndersen(CLAIMS, TWO_STAGES.waits, premium=0.6, first_wait=first_wait)
        density = renewal.deficit_density()
        assert [integral(lambda z, start=start, f=density: f(start, z)) for start in (0, 2)] == close([1, 1])


def test_a_repeated_root_on_the_left():
    assert DOUBLE_LEFT_ROOT.lundberg_roots(1183).R.count(sp.Rational(13, 5)) == 2
    assert DOUBLE_LEFT_ROOT.recovery_value(1183)(1) == near(0.0222177)
    assert DOUBLE_LEFT_ROOT.gerber_shiu(1, 1183)(1) == near(0.0854060)


def test_a_repeated_root_on_the_right():
    assert roots(DOUBLE_RIGHT_ROOT, 25)[0] == near([3.85294, 5, 5])
    assert DOUBLE_RIGHT_ROOT.joint_density(25)(0, 1.2, 0.3) / np.exp(-1.5) == near(0.00219301)


def test_complex_roots():
    assert np.sort(roots(THREE_STAGES, 0.1)[0][1:]) == near([3.80515 - 1.43442j, 3.80515 + 1.43442j])
    model = rs.CramerLundberg(rs.Erlang(3, 3), premium=1.5)
    assert np.sort(roots(model, 0.1)[1][1:]) == near([3.89386 - 1.27092j, 3.89386 + 1.27092j])
    assert not model.gerber_shiu(delta=0.1).expr.has(sp.I)


def test_equal_rates_add_no_root():
    model = rs.CramerLundberg(rs.ExponentialMixture([0.3, 0.7], [2, 2]), rate=1.3, premium=1.5)
    assert roots(model, 0.1)[1] == close(roots(EXPONENTIAL, 0.1)[1])


def test_a_penalty_in_the_surplus_adds_poles():
    assert CLASSICAL.gerber_shiu(y * sp.exp(-0.3 * x), 0.1)(2) == near(0.0617956)
    on_root = CLASSICAL.lundberg_roots(0.1).R[1] - 1
    exact, nearby = (CLASSICAL.gerber_shiu(y * sp.exp(-rate * x), 0.1)(2) for rate in (on_root, 1.582298))
    assert exact == near(nearby)


def test_a_growing_penalty_sets_the_rate_of_decay():
    penalty = y * sp.exp(0.6 * x)
    leading = CLASSICAL.asymptotic(penalty, 0.1)
    assert leading(1) / leading(0) == close(np.exp(-0.4))
    assert leading(200) == close(CLASSICAL.gerber_shiu(penalty, 0.1)(200), rel=1e-12)


def test_paths_without_a_claim_count():
    assert 1 - CLASSICAL.finite_time_ruin_probability()(0, 2) == near(0.555162)
    at_zero, crossings = CLASSICAL.recovery_value(0.1)(0), CLASSICAL.upcrossings(0.1)
    assert crossings(1, [1, 1 + 1e-12]) == close(np.array([at_zero, 1]) / (1 - at_zero))


def test_the_density_jumps_where_the_surplus_is_the_initial_one():
    below, on, above = CLASSICAL.surplus_density(0.1)(2, [2 - 1e-12, 2, 2 + 1e-12])
    assert on == close(below)
    assert above - on == close(1.3 / 1.5 * float(CLAIMS.survival.subs(x, 2)))  # (3.27)
