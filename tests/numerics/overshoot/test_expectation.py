import numpy as np
import pytest

from ruinsym.numerics.overshoot.expectation import expected_overshoot
from ruinsym.numerics.panels.measure import Measure


@pytest.mark.parametrize("boundaries", [[], [(0.0, 0.7)]])
def test_the_error_covers_a_step_into_the_far_tail(boundaries):
    exponential = Measure.of_log_density(np.negative, [1.0], end=60.0)
    x = np.linspace(0, 59, 400)
    values, errors = expected_overshoot(exponential, lambda x, y: (y > 0.7) + 0 * x, boundaries)(x)
    assert np.all(np.abs(values - (np.exp(-x - 0.7) - np.exp(-60))) <= errors)
    assert np.all(errors <= 1e-7 * values)
