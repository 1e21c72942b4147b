"""Panels, the translation operator and transforms, against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from ruinsym.numerics.estimates import DivergenceError
from ruinsym.numerics.inversion.contour import Contour
from ruinsym.numerics.inversion.line_transform import transform_on_line
from ruinsym.numerics.panels.measure import Measure
from ruinsym.numerics.panels.meshing import approximate
from ruinsym.numerics.panels.transform import transform
from ruinsym.numerics.panels.translation import translate
from support.closeness import close

POINTS = np.array([0, 1e-9, 0.3, 2j, 1 + 30j, 1e-3 - 5j, 1e4 + 1e5j])


def gamma(shape):
    marks = shape + math.sqrt(shape) * np.arange(-3, 4)
    return Measure.of_log_density(lambda x: (shape - 1) * np.log(x) - x - math.lgamma(shape), marks)


def lomax(shape):
    return Measure.of_log_density(lambda x: math.log(shape) - (shape + 1) * np.log1p(x), [1])


def assert_honest(found, want, relative, absolute=0.0):
    values, errors = found
    assert np.all(np.abs(values - want) <= errors + 4e-16 * np.abs(want))
    assert np.all(errors <= relative * np.abs(want) + absolute)


@settings(max_examples=8, deadline=None)
@given(st.floats(-2, 2))
def test_gamma_transform_and_tail(exponent):
    shape = 10**exponent
    measure = gamma(shape)
    assert_honest(measure.transform(POINTS), np.exp(-shape * special.log1p(POINTS)), 1e-11, 1e-11)
    z = POINTS[1:]
    assert_honest(measure.tail_transform(z), -special.expm1(-shape * special.log1p(z)) / z, 1e-9, 1e-12)
    x = shape + np.array([0, 1, 30, 400])
    np.testing.assert_allclose(measure.survival(x)[0], special.gammaincc(shape, x), rtol=1e-12)


def test_transform_left_of_the_axis_and_its_derivative():
    assert_honest(gamma(2.5).transform(-0.5 + 1j, 1), -2.5 * (0.5 + 1j) ** -3.5, 1e-10)
    assert gamma(2.5).transform(-1.5)[0] == math.inf


@pytest.mark.parametrize("shape", [1.01, 1.5, 3, 40])
def test_a_power_tail_is_extrapolated(shape):
    assert_honest(lomax(shape).tail_transform(0.0), 1 / (shape - 1), 1e-10)
    x = np.array([0, 1, 1e5])
    assert_honest(lomax(shape).area(x), (1 + x) ** (1 - shape) / (shape - 1), 1e-9)


@pytest.mark.parametrize("shape", [0.5, 1])
def test_an_infinite_integral_is_noticed(shape):
    with pytest.raises(DivergenceError):
        translate(lomax(shape).survival, 0.0)


@pytest.mark.parametrize("rate", [0.0, 0.7, 3 + 40j, 1e6, -0.6])
def test_translation_of_a_density_and_of_atoms(rate):
    x = np.array([0, 0.5, 1, 2.9, 30, 300])
    assert_honest(gamma(1).translated(rate)(x), np.exp(-x) / (1 + rate), 1e-9)
    atoms = Measure.of_atoms(np.array([0.0, 1, 3]), np.array([0.2, 0.3, 0.5]))
    want = sum(mass * (x < at) * np.exp(-rate * np.maximum(at - x, 0)) for at, mass in [(1, 0.3), (3, 0.5)])
    assert_honest(atoms.translated(rate)(x), want, 1e-9, 1e-11)


def test_a_jump_that_nobody_announced_is_found():
    step = approximate(lambda x: (1.0 * (x < 0.9995), 0 * x), np.array([0.0, 1, 2]), 1.0)
    assert_honest(transform(step, 0.0), 0.9995, 1e-12)


def test_the_line_agrees_with_scattered_points():
    function, line = lomax(2).survival, Contour(16.0, 0.0, 512, 38.4)
    want = transform(function.until(32.0), line.points)[0]
    np.testing.assert_allclose(transform_on_line(function, line)[:128], want[:128], atol=1e-14)


def test_very_many_atoms_are_smeared_within_the_stated_error():
    sample = np.random.default_rng(0).lognormal(size=50_000)
    measure = Measure.of_atoms(sample, np.full(sample.size, 1 / sample.size))
    x = np.linspace(0, 20, 400)
    assert np.all(np.abs(measure.survival(x)[0] - measure.survival_at(x)[0]) <= measure.smearing_error(x) + 1e-12)
    area = np.array([np.maximum(sample - point, 0).mean() for point in x])
    assert np.all(np.abs(measure.area(x)[0] - area) <= measure.smearing_error(x, integrated=True) + 1e-12)
    assert measure.smearing_error(x, integrated=True).max() < 1e-6


def test_laws_built_from_others():
    exponential = gamma(1)
    assert exponential.capped(2).mean == close(1 - math.exp(-2), rel=1e-13)
    assert exponential.scaled(3).mean == close(3, rel=1e-13)
    assert lomax(3).residual(4).mean == close(2.5, rel=1e-13)
    assert lomax(3).equilibrium().mean == close(1, rel=1e-13)
    assert Measure.mixed([0.25, 0.75], [exponential.capped(2), lomax(3)]).mean == close(
        0.25 * (1 - math.exp(-2)) + 0.375, rel=1e-13
    )
