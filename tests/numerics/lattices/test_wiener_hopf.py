"""The maximum of a random walk, against closed forms."""

import math

import numpy as np
import pytest
from scipy import special

from ruinsym.numerics.lattices.wiener_hopf import WalkMaximum
from ruinsym.numerics.panels.measure import Measure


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
