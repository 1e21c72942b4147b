import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ruinsym.numerics.search import least_near, least_reaching, least_whole_reaching, real_zero, upward_crossings
from support.closeness import close


@given(st.floats(-9, 100), st.floats(0.5, 3))
def test_a_level_is_found_at_any_scale(log_place, power):
    def falling(x, _):
        return np.exp(-(np.minimum(x / 10**log_place, 1e3) ** power))

    assert least_reaching(falling, np.exp([-1.0]), 1.0) == close([10**log_place], rel=1e-12)


def test_levels_that_are_always_or_never_reached():
    found = least_reaching(lambda x, _: 0.25 + 0.25 / (1 + x), np.array([0.6, 0.375, 0.2]), 3.0)
    assert found == close([0, 1, np.inf])


@given(st.lists(st.integers(0, 10**12), min_size=1, max_size=5))
def test_a_step_is_found_among_the_integers(steps):
    steps = np.array(steps)
    found = least_whole_reaching(lambda k, index: (k < steps[index]) * 1.0, np.full(len(steps), 0.5), 0)
    assert found.tolist() == steps.tolist()


def test_no_integer_reaches_the_level():
    assert least_whole_reaching(lambda k, _: np.ones(len(k)), np.array([0.5]), 1) == np.inf


def test_the_deeper_of_two_dips_wins_although_the_grid_prefers_the_other():
    def function(x):
        return min((x - 1) ** 2, 4 * (x - 4.5) ** 2 - 0.5)

    grid = [0.0, 1, 2, 3, 4, 6]
    assert least_near(function, grid, [function(x) for x in grid]) == close((4.5, -0.5))


def test_grid_points_that_differ_by_rounding_do_not_hide_a_minimum():
    grid = [0.5, 2 / 3, np.nextafter(2 / 3, 1), 0.9]
    values = [(point - 0.62) ** 2 for point in grid]
    values[2] = np.nextafter(values[1], 0)
    assert least_near(lambda point: (point - 0.62) ** 2, grid, values)[0] == close(0.62, rel=1e-6)


def test_real_zero_with_an_infinite_end():
    root, error = real_zero(lambda x: (math.inf if x >= 1 else 1 / (1 - x) - 1000, 1e-13), 0.0, 5.0)
    assert abs(root - 0.999) <= error < 1e-14


def test_only_upward_crossings_are_found_and_their_errors_cover_the_noise():
    places, errors = upward_crossings(lambda x: (np.sin(x), np.full(x.shape, 1e-6)), np.linspace(1, 14, 20))
    assert len(places) == 2
    assert np.all(np.abs(places - [2 * math.pi, 4 * math.pi]) <= errors)
    assert np.all((errors >= 1e-6) & (errors < 2e-6))
