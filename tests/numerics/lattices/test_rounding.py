import math
from itertools import islice

import numpy as np
import pytest

from ruinsym.numerics.lattices.rounding import coarsened, common_span, convolution_powers, lattice_masses, whole_part
from ruinsym.numerics.panels.measure import Measure
from support.closeness import close


@pytest.mark.parametrize(
    ("positions", "span"),
    [([0, 0.3, 0.75], 0.15), ([2 / 7, 1], 1 / 7), ([math.pi, 3 * math.pi], math.pi), ([1, math.sqrt(2)], 0), ([0], 0)],
)
def test_common_span(positions, span):
    assert common_span(np.array(positions, float)) == close(span)


def test_whole_part_forgives_rounding_alone():
    assert whole_part(np.array([0.3 / 0.1, 2.999999999])).tolist() == [3, 2]


def test_rounding_keeps_mass_and_capped_mean():
    smooth = Measure.of_log_density(lambda x: -x, [0.5, 1, 2])
    measure = Measure.mixed([0.5, 0.5], [smooth, Measure.of_atoms(np.array([0.123, 9.0]), np.array([0.5, 0.5]))])
    fine = lattice_masses(measure, 0.25, 16)
    assert fine.sum() == close(1, abs=1e-14)
    assert fine @ np.arange(17) / 4 == close(-math.expm1(-4) / 2 + 4.123 / 4, abs=1e-13)
    assert coarsened(fine) == close(lattice_masses(measure, 0.5, 8), abs=1e-15)


@pytest.mark.parametrize("is_direct", [False, True])
@pytest.mark.parametrize("atoms", [2, 12])
def test_convolution_powers(is_direct, atoms):
    masses = np.pad(np.full(atoms, 1 / atoms), (1, 15 - atoms))
    third = np.convolve(np.convolve(masses, masses), masses)
    found = next(islice(convolution_powers(masses, is_direct), 2, 3))
    assert found == close([*third[:15], third[15:].sum()], abs=1e-15)  # an FFT rounds absolutely
