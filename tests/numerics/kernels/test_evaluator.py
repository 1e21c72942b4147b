import numpy as np
import pytest

from ruinsym.algebra.graph import IMAGINARY, PI, call, exp, number
from ruinsym.algebra.variables import U
from ruinsym.numerics.kernels.evaluator import Evaluator

WHOLE = np.arange(40.0)


@pytest.mark.parametrize(
    ("node", "wanted"),
    [
        (1 + exp(-U * call("log", -3)) + exp(U * call("log", number(-1, 2))), 1 + (-3.0) ** -WHOLE + (-0.5) ** WHOLE),
        # Real at whole u, although the two rates are not each other's conjugates.
        (
            2 + exp((IMAGINARY - 1) * U) + exp(((2 * PI - 1) * IMAGINARY - 1) * U),
            2 + 2 * np.exp(-WHOLE) * np.cos(WHOLE),
        ),
    ],
)
def test_complex_terms_count_twice_only_if_they_are_true_pairs(node, wanted):
    np.testing.assert_allclose(Evaluator(node, [U])([WHOLE], len(WHOLE), True, False)[0], wanted, rtol=1e-12)


def test_terms_that_cancel_to_twelve_digits_keep_their_own():
    u, gap = np.linspace(0, 30, 500), number(1, 10**12)
    values, errors = Evaluator((exp(-U) - exp(-(1 + gap) * U)) / gap, [U])([u], len(u), True, True)
    wanted = -np.exp(-u) * np.expm1(-1e-12 * u) / 1e-12
    np.testing.assert_allclose(values, wanted, rtol=1e-12)
    assert np.all(errors <= 1e-12 * wanted + 1e-300)
