"""The results of Li and Garrido (2002), with the corrections of docs/errata.md."""

import math

import numpy as np
import pytest
import sympy as sp

import ruinsym as rs
from support.closeness import close

THETA, V, Q = sp.symbols("theta v q", positive=True)
TABLE = rs.Finite([0.55, 0.2, 0.15, 0.06, 0.04])
LAWS = pytest.mark.parametrize("law", [TABLE, rs.NegativeBinomial(2, 0.25), rs.Poisson(0.7)], ids=repr)
U = np.arange(12)


def masses_of(law, count=12):
    return np.array([float(law.density.subs(rs.x, k)) for k in range(count)])


def test_example_3_gives_a_power_of_the_adjustment_coefficient():
    model = rs.DiscreteTime(rs.Geometric(THETA))
    root = model.adjustment_coefficient(V).expr
    assert sp.simplify(model.gerber_shiu(discount=V).expr / (V * root ** -(rs.u + 1))) == 1
    explicit = model.adjustment_coefficient(V).radicals().expr
    assert sp.simplify(explicit - (1 + sp.sqrt(1 - 4 * THETA * (1 - THETA) * V)) / (2 * THETA)) == 0


def test_example_3_time_of_ruin():
    model, u, n = rs.DiscreteTime(rs.Geometric(THETA)), 2, 5
    law = model.ruin_time_density()
    ways = sp.Rational(u + 1, 2 * n + u - 1) * sp.binomial(2 * n + u - 1, n - 1)
    assert law.is_closed_form
    assert sp.expand(law.subs(u=u, t=n).expr - ways * THETA ** (n + u) * (1 - THETA) ** (n - 1)) == 0
    mean = model.moment(time=1, conditional=True).expr
    assert sp.simplify(mean - 1 - (rs.u + 1) * THETA / (1 - 2 * THETA)) == 0
    assert model.moment(time=2, factorial=True).subs(u=0, theta=sp.Rational(1, 3)).expr == 4


def test_example_1_random_walk():
    model = rs.DiscreteTime(rs.Finite({0: 1 - Q, 2: Q}))
    printed = 1 + (2 * Q * V - 1 - sp.sqrt(1 - 4 * Q * (1 - Q) * V**2)) / 2
    assert model.gerber_shiu(discount=V)(0, q=0.3, v=0.9) == close(float(printed.subs({Q: 0.3, V: 0.9})))
    law = model.ruin_time_density()
    assert law.is_closed_form
    assert [law.subs(u=0, t=t).expr for t in (0, 1, 3, 7)] == [0, Q, 0, 0]
    for n in (1, 2, 5):
        wanted = sp.factorial2(2 * n - 3) / (2 * sp.factorial(n)) * (2 * Q * (1 - Q)) ** n
        assert sp.expand(law.subs(u=0, t=2 * n).expr - wanted) == 0


@pytest.mark.parametrize("at_zero", [True, False])
@pytest.mark.parametrize("law", [rs.Geometric(0.6), rs.Finite({0: 0.6, 4: 0.4}), rs.Finite({2: 0.6, 4: 0.4})], ids=repr)
def test_lagrange_inversion_for_a_larger_premium(law, at_zero):
    model, u, t = rs.DiscreteTime(law, 3, at_zero), U[:5, None], np.arange(14)
    assert model.ruin_time_density().is_closed_form
    sums = np.cumsum(model.ruin_time_density()(u, t), axis=1)
    assert sums == close(model.finite_time_ruin_probability()(u, t), rel=1e-12)


def test_symbolic_formulas_hold_where_they_degenerate():
    phi = rs.DiscreteTime(rs.Geometric(THETA)).gerber_shiu(discount=V)
    assert phi(3, theta=[0, 0.25, 0.5, 0.75], v=1) == close([0, 3.0**-4, 1, 1])
    walk = rs.DiscreteTime(rs.Finite({0: 1 - Q, 2: Q})).gerber_shiu(discount=V)
    assert walk(3, q=[0, 1], v=0.5) == close([0, 0.125])
    psi = rs.DiscreteTime(rs.Poisson(Q)).ruin_probability()
    assert psi(1, q=[0, 0.7, 2]) == close([0, 1 - 0.3 * math.exp(0.7), 1])


@LAWS
def test_section_3_1_moments_and_covariances_at_zero(law):
    model = rs.DiscreteTime(law)
    mu, m2, m3, m4 = (float(law.factorial_moment(k)) for k in (1, 2, 3, 4))

    def given_ruin(**orders):
        return close(model.moment(**orders, conditional=True, factorial=True)(0), rel=1e-11)

    assert model.ruin_probability()(0) == close(mu, rel=1e-13)
    assert m2 / (2 * mu) == given_ruin(deficit=1)
    assert m3 / (3 * mu) == given_ruin(surplus=2)
    assert 1 + m2 / (2 * mu * (1 - mu)) == given_ruin(time=1)
    assert m3 / (6 * mu) + (m4 + 2 * m3) / (12 * mu * (1 - mu)) == given_ruin(time=1, surplus=1, deficit=1)
    together = m3 / (6 * mu) - (m2 / (2 * mu)) ** 2
    assert model.covariance("surplus", "deficit")(0) == close(together, rel=1e-10)
    assert model.covariance("time", "deficit")(0) == close(together / (1 - mu), rel=1e-10)


@LAWS
def test_theorem_6_and_corollary_2(law):
    model, mu, m2 = rs.DiscreteTime(law), float(law.mean), float(law.factorial_moment(2))
    p1 = (1 - np.cumsum(masses_of(law))) / mu
    p2 = (1 - np.cumsum(p1)) * 2 * mu / m2
    psi, time, deficit = model.ruin_probability()(U), model.moment(time=1)(U), model.moment(deficit=1)(U)
    for u in range(1, 9):
        back, weight = slice(u, 0, -1), m2 / (2 * (1 - mu))
        earlier = mu * (time[back] + psi[back] - 1) @ p1[:u] + weight * (psi[back] - 1) @ p2[:u]
        assert time[u] == close(mu + weight + earlier, rel=1e-10)
        assert deficit[u] == close(deficit[0] + mu * deficit[back] @ p1[:u] - m2 / 2 * p2[:u].sum(), rel=1e-10)


@LAWS
@pytest.mark.parametrize(("premium", "at_zero", "v"), [(1, True, 1), (1, False, 0.9), (2, True, 0.9), (2, False, 1)])
def test_renewal_equation_compound_geometric_form_transform_and_asymptotics(law, premium, at_zero, v):
    model, w = rs.DiscreteTime(law, premium, at_zero), rs.x + rs.y + 1
    phi = model.gerber_shiu(w, v)
    g, h = (part(U) for part in model.renewal_equation(w, v))
    assert phi(U) == close(np.convolve(phi(U) * (at_zero <= U), g)[:12] + h, rel=1e-11)

    beta, ladder, total = model.compound_geometric(v)
    assert ladder(U) == close((1 + float(beta)) * g, rel=1e-11)
    plain = model.gerber_shiu(discount=v)
    assert 1 - np.cumsum(total(U)) == close(plain(U + at_zero), abs=1e-13)

    for penalty, function in ((w, phi), (1, plain)):
        series = function(np.arange(80)) @ np.power.outer([0.6, -0.5], np.arange(80)).T
        assert model.gerber_shiu_transform(penalty, v)([0.6, -0.5]) == close(series, rel=1e-11)
    assert model.asymptotic(w, v)(90) == close(phi(90), rel=1e-8)
    assert np.all(model.ruin_probability()(U) <= model.lundberg_bound()(U))


@LAWS
def test_theorem_4_is_dicksons_formula(law):
    model = rs.DiscreteTime(law)
    f, psi = model.joint_density(), model.ruin_probability()
    ratio = [1 - psi(1), 1 - psi(2), psi(1) - psi(3), psi(4) - psi(6)]
    assert f([1, 2, 3, 6], 2, 1) / f(0, 2, 1) == close(np.array(ratio) / (1 - psi(0)), rel=1e-11)


@pytest.mark.parametrize(
    ("law", "premium", "v"),
    [(TABLE, 1, 0.9), (TABLE, 3, 1), (rs.Poisson(2), 3, 0.9), (rs.Finite({1: 0.5, 5: 0.5}), 3, 1)],
    ids=repr,
)
def test_roots_solve_lundbergs_equation(law, premium, v):
    model = rs.DiscreteTime(law, premium)
    equation, (inside, outside) = model.lundberg_equation(v), model.lundberg_roots(v)
    inside, outside = ([complex(root) for root in roots] for roots in (inside, outside))
    assert len(inside) == len(set(inside)) == premium
    assert max(map(abs, inside)) <= 1 <= min(map(abs, outside))
    assert outside[0] == float(model.adjustment_coefficient(v))
    for root in inside + outside:
        assert complex(equation.lhs.subs(rs.s, root)) == close(root**premium, rel=1e-12)


def test_the_discrete_model_tends_to_the_classical_one():
    """Money is counted in units of 1/n, and a period is the time in which one unit of premium comes in."""
    classical = rs.CramerLundberg(rs.Exponential(1), rate=1, premium=1.25).gerber_shiu(rs.y, delta=0.1)(2)
    misses = []
    for n in (10, 100, 1000):
        period, ratio = sp.Rational(4, 5 * n), sp.Rational(n, n + 1)
        model = rs.DiscreteTime(rs.Compound(rs.Binomial(1, period), rs.Geometric(ratio)))
        misses.append(abs(model.gerber_shiu(rs.y / n, 1 / (1 + period / 10))(2 * n) - classical))
    assert misses[2] < 5e-4
    assert [misses[0] / misses[1], misses[1] / misses[2]] == close([10, 10], rel=0.1)
