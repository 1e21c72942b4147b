"""Laplace inversion by FFT, against known inverses."""

import numpy as np
import pytest
from scipy import special

from ruinsym.numerics.inversion.fourier import Inversion, LineValues

T = np.geomspace(1e-3, 300, 2000)


def inversion(function):
    return Inversion(lambda line: LineValues(values := function(line.points), 1e-14 * np.abs(values)), 0.1)


@pytest.mark.parametrize(
    ("function", "inverse"),
    [
        (lambda z: 1 / (z + 1), lambda t: np.exp(-t)),
        (lambda z: 1 / (z + np.sqrt(z)), lambda t: special.erfcx(np.sqrt(t))),
        (lambda z: z**-3, lambda t: t**2 / 2),
        (lambda z: 1 / z + 10 / ((z + 0.05) ** 2 + 100), lambda t: 1 + np.exp(-t / 20) * np.sin(10 * t)),
    ],
)
def test_smooth_inverses(function, inverse):
    values, errors = inversion(function)(T)
    assert np.all(np.abs(values - inverse(T)) <= errors)
    assert np.all(errors <= 1e-10 * np.maximum(inverse(T), 1))


def test_a_kink_shows_in_the_error_near_it_only():
    t = np.append(np.linspace(0.5, 2, 3001), 1.3)
    values, errors = inversion(lambda z: -np.expm1(-1.3 * z) / z**2)(t)
    assert np.all(np.abs(values - np.minimum(t, 1.3)) <= errors)
    assert errors[np.abs(t - 1.3) > 0.02].max() < 1e-11


def test_a_value_does_not_depend_on_the_other_points():
    alone = inversion(lambda z: 1 / (z + np.sqrt(z)))(T[1500:1501])[0]
    assert alone == inversion(lambda z: 1 / (z + np.sqrt(z)))(T)[0][1500]
