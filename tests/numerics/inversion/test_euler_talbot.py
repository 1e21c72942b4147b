"""Densities from their transforms, against closed forms."""

import numpy as np
from scipy import stats

from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import exp, number
from ruinsym.algebra.variables import XI
from ruinsym.numerics.inversion.euler_talbot import inverted_density


def test_a_gamma_density_keeps_its_digits_in_the_tail():
    transform, x = (1 + XI) ** (number(-5) / 2), np.array([1e-3, 0.5, 4.0, 200.0])
    values, errors = inverted_density([transform, differentiate(transform, XI)], XI, 1.0)(x)
    want = stats.gamma(2.5).pdf(x)
    assert np.all(np.abs(values - want) <= errors)
    assert np.all(errors < 1e-8 * want)


def test_a_jump_shows_in_the_error_near_it():
    x = np.array([0.1, 0.98])
    values, errors = inverted_density([(1 - exp(-XI)) / XI], XI, 0.0)(x)
    assert abs(values[0] - 1) <= errors[0] < 1e-6
    assert errors[1] > 1e-3
