"""A small volatility beside claims with a very light tail, against quadrature and an exact series."""

import warnings

import mpmath
import numpy as np
import pytest
from scipy import integrate, optimize, stats

import ruinsym as rs
from support.closeness import close

PREMIUM, POINTS = 2.0, [1e-6, 0.5, 1.0, 1.9, 4.0]


@pytest.mark.parametrize("volatility", [0.1, 1e-3])
@pytest.mark.parametrize("delta", [0, 0.1])
@pytest.mark.parametrize(
    ("claims", "law"),
    [
        (rs.Weibull(2, 1), stats.weibull_min(2)),
        (rs.Uniform(0, 2), stats.uniform(0, 2)),
        (stats.halfnorm(), stats.halfnorm()),
    ],
)
def test_g_and_h_are_their_integrals(claims, law, delta, volatility):
    diffusion, end = volatility**2 / 2, min(law.support()[1], 12)
    nodes, weights = np.polynomial.legendre.leggauss(80)

    def ahead(function, rate, start):
        half = max(end - start, 0) / 2
        return half * weights @ (np.exp(-rate * half * (nodes + 1)) * function(start + half * (nodes + 1)))

    def lundberg(s):
        return diffusion * s**2 + PREMIUM * s - 1 - delta + ahead(law.pdf, s, 0)

    rho = optimize.brentq(lundberg, 1e-3, 1, xtol=1e-16) if delta else 0.0
    rate = rho + PREMIUM / diffusion

    def behind(function, u):
        low, high = max(u - end, 0) * rate, min(u * rate, 40)
        total = integrate.fixed_quad(
            np.vectorize(lambda s: np.exp(-s) * ahead(function, rho, u - s / rate)), low, high, n=40
        )
        return total[0] / (rate * diffusion) if low < high else 0.0

    equation = rs.CramerLundberg(claims, premium=PREMIUM, volatility=volatility).renewal_equation(delta=delta)
    assert equation.g(POINTS) == close([behind(law.pdf, u) for u in POINTS], rel=1e-9, abs=1e-100)
    assert equation.h(POINTS) == close([behind(law.sf, u) + np.exp(-rate * u) for u in POINTS], rel=1e-9, abs=1e-100)


def test_a_weibull_tail_does_not_blow_up():
    equation = rs.CramerLundberg(rs.Weibull(2, 1), loading=0.2, volatility=0.1).renewal_equation()
    assert (equation.h(1), equation.g(1)) == close((0.1327244211, 0.3491908), rel=1e-7)


def scale_for_unit_claims(u, volatility, order):
    """The transform of W is the sum of (−e^{−s})^k/(Ds² + cs − 1)^{k+1}, and each term has two residues."""
    with mpmath.workdps(60):
        diffusion = mpmath.mpf(volatility) ** 2 / 2
        roots = [(side * mpmath.sqrt(PREMIUM**2 + 4 * diffusion) - PREMIUM) / (2 * diffusion) for side in (1, -1)]

        def residue(k, root, other):
            def regular(s):
                return s**order * mpmath.exp(s * (mpmath.mpf(u) - k)) / (diffusion * (s - other)) ** (k + 1)

            return (-1) ** k * mpmath.diff(regular, root, k) / mpmath.factorial(k)

        return float(sum(residue(k, *roots) + residue(k, *roots[::-1]) for k in range(int(u) + 1)))


@pytest.mark.parametrize("volatility", [2, 0.1, 1e-3])
def test_the_scale_function_keeps_its_digits_beside_an_atom(volatility):
    scale = rs.CramerLundberg(rs.Constant(1), premium=PREMIUM, volatility=volatility).scale_function()
    points = np.array([1e-6, 0.5, 0.99, 0.9999, 1, 1.000001, 1.01, 1.7])
    apart = np.abs(points - 1) > 1e-3
    for order in (0, 1):
        want = np.array([scale_for_unit_claims(u, volatility, order) for u in points])
        formula = scale.diff(rs.u, order)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rs.AccuracyWarning)
            assert np.all(np.abs(formula(points) - want) <= np.minimum(formula.error(points), 1e-5))
        assert formula(points[apart]) == close(want[apart], rel=1e-7)


def test_the_density_of_the_deficit_has_the_mass_of_ruin_by_a_claim():
    model = rs.CramerLundberg(rs.Constant(1), premium=PREMIUM, volatility=1e-3)
    nodes, weights = np.polynomial.legendre.leggauss(4)
    deficits = np.concatenate([0.15 * (nodes + 1), 0.3 + 0.35 * (nodes + 1)])
    mass = model.deficit_density()(0.7, deficits) @ np.concatenate([0.15 * weights, 0.35 * weights])
    assert mass == close(model.ruin_by_claim()(0.7), rel=1e-5)
