"""Zeros in a half-plane, against closed forms."""

import math

import numpy as np
import pytest
from scipy import special

from ruinsym.numerics.roots.half_plane import Balance, half_plane_zeros


@pytest.mark.parametrize(("order", "delay"), [(2, 0.5), (7, 0.9), (60, 0.8), (3, 30.0)])
def test_zeros_given_by_lamberts_function(order, delay):
    def factor(z):
        values = 0.9 * np.exp(-delay * z)
        return values, 1e-16 * np.abs(values) * (1 + np.abs(delay * z))

    # (1 - z / n)^n = gain exp(-delay z)
    unity = 0.9 ** (1 / order) * np.exp(2j * np.pi * np.arange(order) / order)
    want = order * (1 + special.lambertw(-delay * unity * math.exp(-delay)) / delay)
    balance = Balance(np.full(order, float(order)), factor)
    roots, errors = half_plane_zeros(balance, want[0].real, 1e-14)
    assert len(roots) == order
    assert np.abs(roots[:, None] - want).min(axis=0).max() < 1e-12 * order
    assert errors.max() < 1e-10


def test_a_double_zero_is_counted_twice():
    # (1 - z/3)(1 - z/7)(1 - z/12) at 25 - 7 z, against 1 / (1 + z), has the roots 3.85294..., 5 and 5.
    poles = np.array([28, 32, 37]) / 7

    def factor(z):
        return 3 * 7 * 12 / (28 * 32 * 37) / (1 + z), np.full(z.shape, 1e-17)

    roots, errors = half_plane_zeros(Balance(poles, factor), 3.8529424, 1e-6)
    assert np.all(np.abs(roots[1:] - 5) <= errors[1:])
    assert errors[1:].max() < 1e-6
