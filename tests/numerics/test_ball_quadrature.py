"""The double-exponential rule, against closed forms."""

from flint import arb

from ruinsym.algebra.precision import precision
from ruinsym.numerics.ball_quadrature import integral


def test_a_pole_at_zero_and_a_power_tail():
    with precision(160):
        found = integral(lambda x: 1 / (x.sqrt() * (1 + x)), [arb(0), arb(1)], endless=True)
        assert found.real.overlaps(arb.pi())
        assert found.rad() < 1e-30
