"""Bounds for the tail of a compound geometric sum."""

import numpy as np

from ruinsym.numerics.lattices.geometric_sums import geometric_tail_bounds

T = np.geomspace(1e-3, 300, 2000)


def test_bounds_enclose_the_geometric_sum_of_exponentials():
    u = np.append(0, T)
    lower, upper = (geometric_tail_bounds(0.8, lambda x: (np.exp(-x), 0 * x), u, 4096, side) for side in (False, True))
    want = 0.8 * np.exp(-0.2 * u)
    assert np.all((lower <= want) & (want <= upper))
    assert np.max(upper - lower) < 1e-3
