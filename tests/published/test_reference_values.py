"""Values from other methods and from other authors."""

import pytest
import sympy as sp

import ruinsym as rs
from ruinsym import CramerLundberg, Erlang, Exponential, ExponentialMixture, GeneralizedErlang, SparreAndersen, x, y
from support.closeness import close

MIXTURE = ExponentialMixture([0.3, 0.5, 0.2], [0.5, 2, 5])
PHASES = rs.PhaseType([0.6, 0.4, 0], [[-4, 3, 0.5], [0, -5, 4], [1, 0, -3]])
STAGES, TWO_SPEEDS = GeneralizedErlang([2, 3, 6]), ExponentialMixture([0.4, 0.6], [0.5, 3])

# Computed at 50 digits from first-step differential equations, by Bromwich inversion and from linear systems.
COMPUTED = {
    "far tail": (lambda: CramerLundberg(PHASES, premium=1.2).gerber_shiu(y, 0.05)(150), 1.2417399146392495e-37),
    "negative weight": (
        lambda: CramerLundberg(ExponentialMixture([4, -3], [3, 4]), premium=1.2).gerber_shiu(x * y**2)(150),
        2.2957618550266412e-83,
    ),
    "three stages": (
        lambda: SparreAndersen(Erlang(3, 3), STAGES, premium=1.3).gerber_shiu(x * y**2, 0.05)(150),
        2.3351579931096936e-50,
    ),
    "order 30": (
        lambda: SparreAndersen(Erlang(20, 20), Erlang(10, 10), premium=1.2).ruin_probability()(100),
        1.9762627983851445e-99,
    ),
    "tiny loading": (
        lambda: SparreAndersen(Erlang(3, 3), Erlang(2, 2), premium=1.000001).ruin_probability()(1e7),
        3.7752143453788333e-11,
    ),
    "large money": (
        lambda: CramerLundberg(ExponentialMixture([0.05, 0.95], [4e-10, 8e-9]), 34, 1e10).ruin_probability()(5e10),
        0.0026704612972200682,
    ),
    "nearly equal rates": (
        lambda: CramerLundberg(GeneralizedErlang([2, 2.0000001, 2.0000002]), premium=2).gerber_shiu(y, 0.1)(10),
        0.015087711341205495,
    ),
    "tiny discount": (lambda: CramerLundberg(MIXTURE, premium=1.2).gerber_shiu(1, 1e-12)(5), 0.30770908083693574),
    "negative loading": (lambda: CramerLundberg(MIXTURE, premium=0.5).gerber_shiu(y)(50), 1.757609145224989),
    "pole on a root": (
        lambda: CramerLundberg(ExponentialMixture([0.5, 0.5], [3, 7]), 3, 1).gerber_shiu(sp.exp(-3 * x))(4),
        0.0029305022506053567,
    ),
    "mean time": (
        lambda: CramerLundberg(MIXTURE, premium=1.3).moment(time=1, conditional=True)(3),
        9.3597032750783989,
    ),
    "stationary deficit": (
        lambda: SparreAndersen(Erlang(3, 3), TWO_SPEEDS, 1.3, first_wait="stationary").deficit_density()(2, 0.25),
        0.59611535055779311,
    ),
    "three injections": (
        lambda: CramerLundberg(Erlang(3, 3), premium=1.4).capital_injections(0.05, 3)(20),
        2.3024467993865628e-5,
    ),
    "time in deficit": (
        lambda: CramerLundberg(Exponential(1), premium=1.5).time_in_deficit(0.05)(20),
        0.00043026087421310891,
    ),
    "dividends": (lambda: CramerLundberg(Erlang(2, 1), 10, 21.4).dividends(0.1)(7, 5), 8.9110365378113823),
    "barrier": (lambda: float(CramerLundberg(Erlang(2, 1), 10, 21.4).optimal_barrier(0.1, 5)), 10.342296715178356),
    "volatility": (
        lambda: CramerLundberg(MIXTURE, premium=1.2, volatility=0.8).gerber_shiu(y, 0.05)(20),
        0.014280312855880795,
    ),
}


@pytest.mark.parametrize("name", COMPUTED)
def test_twelve_digits(name):
    compute, value = COMPUTED[name]
    assert compute() == close(value, rel=1e-12)


def test_the_renewal_example_of_actuar():
    """The vignette "Risk and ruin theory features of actuar" (3.3-7), section 7."""
    claims = rs.PhaseType([0.5614, 0.4386], [[-8.64, 1.997], [0.101, -1.095]])
    model = SparreAndersen(claims, ExponentialMixture([0.4, 0.6], [5, 1]), premium=1)
    assert model.ruin_probability()(0) == close(0.908101076, abs=1e-4)


def test_a_published_asymptote():
    """Burnecki, Mista and Weron, Statistical Tools for Finance and Insurance, chapter 15."""
    model = CramerLundberg(ExponentialMixture([0.0584, 0.9416], [3.59e-10, 7.5088e-9]), rate=34.2, loading=0.3)
    assert model.asymptotic()(5e10) == close(0.001447, abs=1e-6)
