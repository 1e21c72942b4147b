"""Renewal equations whose solutions are known."""

import math

import numpy as np
import pytest

from ruinsym.numerics.inversion.renewal import RenewalSolution
from ruinsym.numerics.inversion.renewal_operator import RenewalOperator
from ruinsym.numerics.panels.measure import Measure
from ruinsym.numerics.panels.panels import Panels

T = np.geomspace(1e-3, 300, 2000)


def delay_solution(ratio, u, order=0):
    """1 - (1 - ratio) sum of (ratio (k - u))^k / k! exp(ratio (u - k)): the waiting time of an M/D/1 queue."""
    terms = [(ratio * (k - u)) ** k / math.factorial(k) * math.exp(ratio * (u - k)) for k in range(int(u) + 1)]
    value = 1 - (1 - ratio) * sum(terms)
    return ratio * (value - (delay_solution(ratio, u - 1) if u >= 1 else 1)) if order else value


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("shift", [0.0, 0.4])
def test_a_kernel_with_a_jump(order, shift):
    atom = Measure.of_atoms(np.ones(1), np.ones(1))
    solution = RenewalSolution(RenewalOperator(atom.survival * 0.8, 1.0, 1e-8, shift, is_rough=True), [atom.area * 0.8])
    u = np.array([0, 0.3, 0.9999, 1, 1.5, 2, 2.0001, 3, 6.5])
    values, errors = (solution.differentiated([atom.survival * -0.8]) if order else solution)(u)
    assert np.all(
        np.abs(values - [delay_solution(0.8, point, order) for point in u]) <= errors + 1e-13
    )  # the sum cancels
    assert errors.max() < 1e-7


def test_a_tilt_keeps_relative_accuracy_and_couplings_differentiate():
    decay = Measure.of_log_density(lambda x: -x, [1]).survival
    operator = RenewalOperator(decay * 0.5, 1.0, 1e-11, 0.5)
    u = np.array([0, 1, 30, 1000])
    # With kernel = forcing = q exp(-x), the solution is q exp((q - 1) u); the second is its derivative in q.
    for solution, want in [
        (RenewalSolution(operator, [decay * 0.5]), 0.5 * np.exp(-u / 2)),
        (RenewalSolution(operator, [decay * 0.5, decay], [(decay, 0.0)]), (1 + u / 2) * np.exp(-u / 2)),
    ]:
        values, errors = solution(u)
        assert np.all(np.abs(values - want) <= errors)
        assert np.all(errors < 1e-8 * want)


def test_derivative_weight():
    nothing = Panels.constant(0.0, 1.0)
    values, errors = RenewalSolution(
        RenewalOperator(nothing, 1.0, 1e-11, derivative_weight=2.0), [nothing], starts=[3.0]
    )(T)
    assert np.all(np.abs(values - 3 * np.exp(-T / 2)) <= errors)
    assert errors.max() < 1e-11
