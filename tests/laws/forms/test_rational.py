"""Laws with a rational transform, against their definitions and the matrix exponential."""

import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ruinsym as rs
from ruinsym.algebra.balls import to_float
from ruinsym.algebra.graph import number
from ruinsym.laws.law import form_of
from support.closeness import close
from support.law_checks import Reference, check_law, check_value_semantics

a, c, z = sp.symbols("a c z", positive=True)
rates = st.integers(3, 40).map(lambda n: n / 10)


@settings(max_examples=3)
@given(st.integers(1, 12), rates)
def test_erlang(shape, rate):
    law = rs.Erlang(shape, rate)
    check_law(law, Reference(stats.gamma(shape, scale=1 / rate).pdf, shape / rate))
    check_value_semantics(law)


@settings(max_examples=3)
@given(st.lists(st.tuples(st.integers(1, 9), st.integers(1, 3), rates), min_size=2, max_size=4))
def test_mixture_of_erlangs(parts):
    total = sum(weight for weight, _, _ in parts)
    law = rs.Mixture([weight / total for weight, _, _ in parts], [rs.Erlang(k, rate) for _, k, rate in parts])
    check_law(law, Reference(lambda x: sum(w / total * stats.gamma.pdf(x, k, scale=1 / r) for w, k, r in parts)))
    check_value_semantics(law)


@settings(max_examples=3)
@given(st.integers(2, 5), st.integers(0, 1000))
def test_phase_type(size, seed):
    draw = np.random.default_rng(seed)
    matrix = draw.integers(1, 20, (size, size)) / 10 * (1 - np.eye(size))
    exits, initial = draw.integers(1, 20, size) / 10, draw.dirichlet(np.ones(size))
    matrix -= np.diag(matrix.sum(axis=1) + exits)
    values, vectors = np.linalg.eig(matrix)
    coefficients = (initial @ vectors) * np.linalg.solve(vectors, exits)
    law = rs.PhaseType(initial, matrix)
    check_law(law, Reference(lambda x: (np.exp(np.outer(x, values)) @ coefficients).real))
    check_value_semantics(law)


@pytest.mark.parametrize(
    ("law", "pdf"),
    [
        (rs.Exponential(sp.sqrt(2)), stats.expon(scale=2**-0.5).pdf),
        (rs.GeneralizedErlang([1, 2, 2]), lambda x: 4 * np.exp(-x) - 4 * (1 + x) * np.exp(-2 * x)),
        (rs.GeneralizedErlang([1, 1 + 1e-12]), stats.gamma(2).pdf),
        (rs.ExponentialMixture([4, -3], [3, 4]), lambda x: 12 * (np.exp(-3 * x) - np.exp(-4 * x))),
        (rs.FromDensity(2 * sp.exp(-z) * (1 - sp.cos(z)), z), lambda x: 2 * np.exp(-x) * (1 - np.cos(x))),
        (rs.FromTransform((z + 1) / (z + 1) ** 3, z), stats.gamma(2).pdf),
    ],
)
def test_particular_laws(law, pdf):
    check_law(law, Reference(pdf))
    check_value_semantics(law)


def test_transforms_are_in_lowest_terms():
    assert rs.ExponentialMixture([2, -1], [1, 1]).transform == 1 / (rs.xi + 1)
    assert form_of(rs.ExponentialMixture([0, 1], [1, 2])).rational.order == 1
    assert form_of(rs.Mixture([0.5, 0.5], [rs.GeneralizedErlang([1, 2]), rs.Exponential(2)])).rational.order == 1


def test_symbols():
    law = rs.PhaseType([1, 0], sp.Matrix([[-a, a], [0, -c]]))
    assert sp.simplify(law.density - rs.GeneralizedErlang([a, c]).density) == 0
    assert sp.simplify(law.mean - 1 / a - 1 / c) == 0
    assert sp.simplify(rs.ExponentialMixture([a, 1 - a], [1, c]).equilibrium().transform.subs(rs.xi, 0)) == 1
    check_value_semantics(law)


def test_a_tilt_next_to_the_abscissa():
    law = rs.ExponentialMixture([2, -1], [1, 2])
    draws = form_of(law).tilted_sample(np.random.default_rng(0), 40_000, 0.999)
    assert draws.mean() == close(1 / 0.001 + 1 / 1.001, rel=0.025)


def test_high_orders():
    assert rs.Erlang(200, 200).moment(2) == sp.Rational(201, 200)
    betas = np.arange(1, 61)
    law = rs.ExponentialMixture([1 / 60] * 60, betas)
    assert to_float(form_of(law).survival(number(1, 10))) == close(np.exp(-betas / 10).mean(), rel=1e-14)
    assert float(law.equilibrium().mean) == close((1 / betas**2).sum() / (1 / betas).sum(), rel=1e-14)
    chain = rs.PhaseType(np.eye(40)[0], np.diag(betas[:39], 1) - np.diag(betas[:40]))
    assert chain.mean == sp.harmonic(40)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rs.Exponential(0), "rate must be positive"),
        (lambda: rs.Exponential(math.nan), "rate must be a finite"),
        (lambda: rs.GeneralizedErlang([1, -2]), "rates must be positive"),
        (lambda: rs.GeneralizedErlang([]), "rates must not be empty"),
        (lambda: rs.Erlang(2.5, 1), "shape must be an integer.*Gamma"),
        (lambda: rs.Erlang(10**9, 1), "limit of 200"),
        (lambda: rs.GeneralizedErlang([1] * 201), "limit of 200"),
        (lambda: rs.Mixture([0.5, 0.5], [rs.Erlang(150, 1), rs.Erlang(150, 2)]), "limit of 200"),
        (lambda: rs.FromTransform((1 + z) ** -100_000, z), "limit is degree 200"),
        (lambda: rs.ExponentialMixture([0.5, 0.4], [1, 2]), "weights must sum to 1"),
        (lambda: rs.ExponentialMixture([1], [1, 2]), "same length"),
        (lambda: rs.ExponentialMixture([3, -2], [1, 2]), "negative at 0"),
        (lambda: rs.ExponentialMixture([1.000001, -0.000001], [1, 0.999]), "negative at 14"),
        (lambda: rs.FromDensity(sp.exp(-z) * (1 + 1.0001 * sp.cos(z)) / 1.50005, z), "negative at 3.1"),
        (lambda: rs.FromTransform(0.999 / (1 + z) + 0.001 * 1.9801 / ((z + 0.99) ** 2 + 1), z), "negative far out"),
        (lambda: rs.FromDensity(sp.exp(z), z), "decays"),
        (lambda: rs.PhaseType([1, 0], [[-1, 2], [0, -1]]), "row 1.*positive sum"),
        (lambda: rs.PhaseType([1, 0], [[-1, -1], [0, -1]]), "negative entry off the diagonal"),
        (lambda: rs.PhaseType([1, 0], [[-1, 1], [1, -1]]), "no exit"),
        (lambda: rs.PhaseType([1.5, -0.5], [[-1, 1], [0, -1]]), "initial must hold no negative"),
        (lambda: rs.PhaseType([1], [[-1, 1], [0, -1]]), "1 by 1"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(rs.ParameterError, match=message):
        make()


@pytest.mark.parametrize("rate", ["2", True, 1j, None, [1]])
def test_a_rate_of_the_wrong_kind(rate):
    with pytest.raises(TypeError, match="rate"):
        rs.Exponential(rate)
