"""The witnesses in docs/errata.md for Li and Garrido (2002): each formula as printed, and as corrected."""

import math

import numpy as np
import pytest
import sympy as sp

import ruinsym as rs
from support.closeness import close

P = np.array([0.55, 0.2, 0.15, 0.06, 0.04])
LAW = rs.Finite(P)
A, G = rs.DiscreteTime(LAW), rs.DiscreteTime(rs.Geometric(sp.Rational(1, 3)))
V, THETA, MU, TAILS = 0.9, 1 / 3, 0.84, 1 - np.cumsum(P)
MU_2 = float(LAW.factorial_moment(2))
P_1, P_2 = TAILS / MU, (1 - np.cumsum(TAILS / MU)) * 2 * MU / MU_2


def rho():
    return float(A.lundberg_roots(V).rho[0])


def differs(printed, corrected, true, witness):
    assert corrected == close(true, rel=1e-11)
    assert (printed, true) == close(witness, abs=1e-6)


def test_the_factor_2_in_examples_2_and_3():
    n, law = 2, G.ruin_time_density()
    printed = 2**n * THETA**n * (1 - THETA) ** (n - 1) / math.factorial(n)
    differs(printed, printed / 2, law(0, 2), (4 / 27, 2 / 27))
    b_1 = 2**2 * THETA**2 * (1 - THETA) / math.factorial(2)
    differs(2 * THETA * b_1, THETA * b_1, law(1, 2), (8 / 81, 4 / 81))


def test_equation_22():
    start, first = A.gerber_shiu(discount=V)(0), V * TAILS[0] / rho()
    differs(start - first, start / rho() - first, A.renewal_equation(discount=V).h(1), (0.075375, 0.309757))


def test_g_and_the_starting_value_without_discount():
    g = A.renewal_equation().g
    differs(P_1[0], MU * P_1[0], g(0), (0.535714, 0.45))
    differs((MU - g(0)) / (1 - g(1)), (MU - g(0)) / (1 - g(0)), A.ruin_probability()(1), (0.52, 0.709091))


def test_equation_29():
    s, r = 0.5, rho()
    pgf = P @ s ** np.arange(5)
    printed, corrected = (
        (V - r) / (1 - r)
        + s * (V * (1 - r) * pgf + sign * r * (1 - s) + V * (r - s)) / ((1 - r) * (1 - s) * (V * pgf - s))
        for sign in (1, -1)
    )
    differs(printed, corrected, A.gerber_shiu_transform(discount=V)(s), (22.037519, 0.968801))


def test_example_3():
    s, R, D, k = 0.5, 2.0, 1 / 9, np.arange(60)
    bottom = R * (1 - s * THETA)
    differs(s * THETA / bottom, (1 - THETA) / bottom, G.renewal_equation().g(k) @ s**k, (0.1, 0.4))
    first = R**-2 * (1 + 2 / R * (1 - THETA) / D**0.5)
    assert [first, 3] == close([G.moment(time=1)(1), G.moment(time=1, conditional=True)(1)])
    second = 2 * (1 - THETA) / D**0.5 + 2 * (1 - THETA) ** 2 / (R * D) + 2 * THETA * (1 - THETA) ** 2 / D**1.5
    differs(second / R, second / R**2, G.moment(time=2, factorial=True)(0), (8, 4))


def test_theorem_5():
    n = np.arange(1, 400)
    printed, corrected = ((1 - MU) * MU**n @ tail for tail in ((1 - P_1[0]) ** n, 1 - P_1[0] ** n))
    differs(printed, corrected, A.ruin_probability()(1), (0.102295, 0.709091))


@pytest.mark.parametrize(
    ("orders", "u", "v", "weights", "witness"),
    [
        ({"deficit": 1}, 1, 1, MU_2 / 2 * P_2, (1.107273, 0.327273)),
        ({"deficit": 1}, 1, V, MU_2 / 2 * P_2, (1.015420, 0.224253)),
        ({"surplus": 1}, 2, 1, np.arange(5) * TAILS, (1.552893, 1.052893)),
        ({"surplus": 1}, 2, V, np.arange(5) * TAILS, (0.906232, 0.554782)),
    ],
)
def test_corollaries_2_and_3(orders, u, v, weights, witness):
    f, z, r = A.moment(**orders, discount=v), np.arange(u), rho() if v < 1 else 1.0
    earlier, last = f(u - z) @ A.renewal_equation(discount=v).g(z), v * r ** (z - u) @ weights[:u]
    differs(f(0) + earlier + last, f(0) / r**u + earlier - last, f(u), witness)


def test_steps_inside_proofs():
    r = rho()
    scaled = A.gerber_shiu(discount=V)([1, 2]) * r ** np.arange(1, 3)
    printed, corrected = (
        (scaled[0] * (r / V - P[0]) - r * scaled[0] * P[1] + sign * r**2 * TAILS[1]) / P[0] for sign in (1, -1)
    )
    differs(printed, corrected, scaled[1] - scaled[0], (0.310770, -0.172504))

    k = np.maximum(np.arange(5) - 1, 0)
    differs(
        P @ (k**2 + k) / MU_2, P @ (k**2 - k) / MU_2, float(LAW.equilibrium(2).survival.subs(rs.x, 0)), (1, 0.315789)
    )
    differs(MU_2 / (2 * MU), MU_2 / 2, A.moment(deficit=1)(0), (0.678571, 0.57))
    printed = V * MU_2 / (2 * MU) * r ** np.arange(5) @ P_2
    differs(printed, MU * printed, A.moment(deficit=1, discount=V)(0), (0.550006, 0.462005))

    v = sp.Symbol("v", positive=True)
    true = float(A.lundberg_roots(v).rho[0].diff(v, 2).subs(v, 1))
    printed, corrected = ((MU_2 + MU + sign * MU - 2 * MU**2) / (1 - MU) ** 3 for sign in (-1, 1))
    differs(printed, corrected, true, (-66.210938, 343.945313))
