"""Laplace inversion to many digits."""

import pytest
from flint import arb

from ruinsym.algebra.precision import precision
from ruinsym.numerics.inversion.euler_balls import invert


@pytest.mark.parametrize("bits", [128, 256])
def test_many_digits(bits):
    with precision(bits):
        value = invert(lambda z: 1 / (z + 1).sqrt(), arb(70), arb(1))
        assert value.overlaps((-arb(70)).exp() / (70 * arb.pi()).sqrt())
        assert value.rel_accuracy_bits() > bits - 16
