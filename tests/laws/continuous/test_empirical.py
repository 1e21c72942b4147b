"""Constant and Empirical."""

import math
import pickle
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import ruinsym as rs
from ruinsym.algebra.balls import ball, to_float
from ruinsym.algebra.graph import ONE, Symbol, exp, number
from ruinsym.algebra.traversal import substitute
from ruinsym.laws.forms.derived import capped
from ruinsym.laws.law import form_of
from support.closeness import close
from support.law_checks import Reference, check_law, check_value_semantics, transform_values


def reference(sample):
    values, counts = np.unique(sample, return_counts=True)
    return Reference(np.zeros_like, atoms=zip(values, counts / len(sample), strict=True))


@settings(max_examples=6)
@given(st.sampled_from([1, 5, 200]), st.integers(0, 1000))
def test_empirical(size, seed):
    sample = np.append(np.random.default_rng(seed).integers(0, 60, size) / 8, [0, 1])
    law = rs.Empirical(sample)
    check_law(law, reference(sample), tolerance=1e-13)
    check_value_semantics(law)
    assert to_float(form_of(law).transform(ONE)) == close(np.exp(-sample).mean(), rel=1e-14)


def test_constant():
    check_law(rs.Constant(1.5), reference([1.5]))
    check_value_semantics(rs.Constant(sp.Symbol("a")))


def test_every_container_gives_the_same_law():
    values = [2, 0.1, 1.2, 2]
    samples = [
        tuple(values),
        np.array(values[::-1]),
        np.array(values, np.float32),
        pd.Series(values, index=[7, 3, 1, 0]),
        pd.Series(values, dtype="Float64"),
        [Decimal(2), Fraction(1, 10), sp.Rational(6, 5), np.int8(2)],
    ]
    assert {rs.Empirical(sample) for sample in samples} == {rs.Empirical(values)}
    assert rs.Empirical(values).mean == sp.Rational(53, 40)


def test_exact_values_stay_exact():
    law = rs.Empirical([Fraction(1, 3), sp.sqrt(2)])
    assert law.mean == sp.Rational(1, 6) + sp.sqrt(2) / 2
    check_value_semantics(law)


def test_the_sample_is_copied():
    sample = np.arange(100.0)
    law = rs.Empirical(sample)
    sample[:] = 0
    assert law.mean == sp.Rational(99, 2)


def test_a_million_observations():
    sample = np.random.default_rng(0).lognormal(size=10**6)
    tracemalloc.start()
    law = rs.Empirical(sample)
    form = form_of(law)
    values = transform_values(form, [0.5, 1.0, 2.0])[0]
    area = form.measure.area(1.0)[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 300e6
    assert values[1] == close(np.exp(-sample).mean(), rel=1e-13)
    assert area == close(np.maximum(sample - 1, 0).mean(), rel=1e-7)
    assert len(form.atoms) == len(capped(form, ONE).atoms) + (sample > 1).sum() - 1
    assert pickle.loads(pickle.dumps(law)) == law != rs.Empirical(sample[1:])
    assert len(repr(law)) < 100


@pytest.mark.parametrize(
    ("sample", "error", "message"),
    [
        ([], rs.ParameterError, "empty"),
        (pd.Series([], dtype=float), rs.ParameterError, "empty"),
        ([1, math.nan], rs.ParameterError, "NaN"),
        (np.array([1, np.inf]), rs.ParameterError, "infinite"),
        (pd.Series([1.0, None], dtype="Float64"), (rs.ParameterError, TypeError), "sample"),
        (np.ma.masked_invalid([1, np.nan]), rs.ParameterError, "masked"),
        ([1, -0.5], rs.ParameterError, "negative values, got -0.5 at index 1"),
        ([Fraction(-1, 3)], rs.ParameterError, "sample must be zero or positive"),
        (np.ones((3, 2)), rs.ParameterError, "one dimension"),
        ([1, "2"], TypeError, "sample"),
        (pd.Series(["1", "2"]), TypeError, "sample"),
        (np.array([True]), TypeError, "real numbers"),
        ("123", TypeError, "sample must be a list"),
        (5, TypeError, "sample must be a list"),
    ],
)
def test_refusals(sample, error, message):
    with pytest.raises(error, match=message):
        rs.Empirical(sample)


def test_nearby_points_of_a_transform_share_one_pass_without_losing_digits():
    form = form_of(rs.Empirical(np.arange(1, 101) / 10))
    for point in (number(-1, 3), number(-1, 3) + number(1, 10**15), number(-1, 3) + number(1, 10**4)):
        step = exp(-point / 10)
        assert abs(ball(form.transform(point) - step * (1 - step**100) / (1 - step) / 100, 192)) < 1e-50


def test_a_sample_capped_at_a_symbol():
    sample, limit = np.arange(100) / 8, sp.Symbol("M")
    mean = form_of(rs.Empirical(sample).capped(limit)).moment(1)
    assert to_float(substitute(mean, {Symbol(limit): number(5)})) == close(np.minimum(sample, 5).mean())
