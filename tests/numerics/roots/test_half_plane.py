"""Zeros in a half-plane, and the Wiener-Hopf factorization."""

import math

import numpy as np
import pytest
from scipy import special

from ruinsym.numerics.lattices.wiener_hopf import WalkMaximum
from ruinsym.numerics.panels.measure import Measure
from ruinsym.numerics.roots.half_plane import Balance, half_plane_zeros
from ruinsym.numerics.search import real_zero


def test_real_zero_with_an_infinite_end():
    root, error = real_zero(lambda x: (math.inf if x >= 1 else 1 / (1 - x) - 1000, 1e-13), 0.0, 5.0)
    assert abs(root - 0.999) <= error < 1e-14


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


def atoms(positions, masses):
    return Measure.of_atoms(np.array(positions, float), np.array(masses, float))


def test_exponential_rises_and_constant_falls():
    rate = 1 + special.lambertw(-1.25 * math.exp(-1.25)).real / 1.25
    x = np.array([0, 0.01, 1, 3.3])
    values, errors = WalkMaximum(Measure.of_log_density(lambda x: -x, [1]), atoms([1.25], [1]), 0.25)(x)
    assert np.all(np.abs(values - (1 - rate) * np.exp(-rate * x)) <= errors)
    assert np.all(errors < 1e-4 * values)


def test_heavy_rises_and_exponential_falls():
    rises = Measure.of_log_density(lambda x: -3 * np.log1p(x), [1])
    falls = Measure.of_log_density(lambda x: -x / 1.1, [1])
    # Bromwich inversion of the Pollaczek-Khinchine transform at 50 digits.
    want = [1 / 1.1, 0.85014494338556873, 0.16485914089398189]
    values, errors = WalkMaximum(rises, falls, 0.1)(np.array([0.0, 1, 100]))
    assert np.all(np.abs(values - want) <= errors)
    assert errors.max() < 1e-4


@pytest.mark.parametrize(("span", "width"), [(0.1, 1e-8), (0.0, 0.3)])
def test_the_simple_random_walk(span, width):
    x = np.array([0, 0.05, 0.1, 0.3, 0.95])
    values, errors = WalkMaximum(atoms([0.1, 0.3], [0.6, 0.4]), atoms([0.2], [1]), 0.02, span)(x)
    assert np.all(np.abs(values - (2 / 3) ** np.array([1, 1, 2, 4, 10])) <= errors)
    assert errors.max() < width
