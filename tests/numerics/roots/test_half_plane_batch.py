import numpy as np

from ruinsym.numerics.roots.half_plane_batch import EquationBatch
from support.closeness import close


def constant_sides(poles, heights):
    def side(s, rows):
        return heights[rows], 1e-16 * np.abs(heights[rows])

    def balance(s, rows):
        return 1 - heights[rows] / np.prod(1 - s[:, None] / poles, axis=1), np.full(len(s), 1e-15)

    return EquationBatch(np.tile(poles + 0j, (len(heights), 1)), side, balance, 0.0)


def test_a_cluster_keeps_its_offsets_below_the_spacing_of_floats():
    heights = np.array([0.5, 1e-10j, -1e-200])
    found = constant_sides(np.full(10, -3.0), heights).roots()
    assert (-found.offsets / 3) ** 10 == close(np.repeat(heights[:, None], 10, axis=1), rel=1e-12)
    assert np.isfinite(found.errors).all()


def test_many_equations_against_the_companion_matrix():
    poles = np.array([-1, -1, -2 + 3j, -2 - 3j, -40])
    heights = 0.4 * np.exp(0.05j * np.arange(200))
    found = constant_sides(poles, heights).roots()
    product = np.polynomial.Polynomial.fromroots(poles) / np.prod(-poles)
    for roots, height in zip(found.values[::13], heights[::13], strict=True):
        assert np.abs(roots[:, None] - (product - height).roots()).min(axis=0).max() < 1e-10


def test_a_root_outside_the_half_plane_is_a_failure():
    assert np.isinf(constant_sides(np.array([-1.0]), np.array([2.0 + 0j])).roots().errors).all()
