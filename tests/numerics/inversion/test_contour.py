"""The Bromwich line, summed directly."""

import numpy as np
import pytest

from ruinsym.numerics.inversion.contour import Contour, filters, safe_norm
from support.closeness import close


def test_a_direct_sum_inverts_within_its_gap():
    line, x = Contour(4.0, -0.5, 256), np.array([2.0, 3.1, 4.0])
    weights, gap_weights = filters(line.terms)
    terms = line.waves(x) / (line.points + 1) ** 2 * np.exp(line.real * x)[:, None] * 2 / line.period
    gaps = np.abs(terms @ gap_weights)
    assert np.all(np.abs((terms @ weights).real - x * np.exp(-x)) <= gaps + 1e-14)
    assert gaps.max() < 1e-8


@pytest.mark.parametrize("unit", [1e-305, 1.0, 1e300])
def test_the_norm_neither_underflows_nor_overflows(unit):
    assert safe_norm(unit * np.array([3.0, 4.0])) == close(5 * unit, rel=1e-15)


def test_the_norm_of_zeros_and_of_an_infinite_value():
    assert safe_norm(np.array([[0.0, 0.0], [1e300, np.inf]])).tolist() == [0.0, np.inf]
