"""Claims on a lattice, with rational waits: the process is followed exactly, one lattice step of premium at a time.

While u + ct stays in one cell between two lattice points, ruin means that the sum of the claims passes the lower one.
The state is that sum and the phase of the current wait. It obeys a linear differential equation with constant
coefficients, whose Taylor series is summed to rounding error over each of a few equal parts of a cell.

In the private methods lengths are in steps of the lattice, and times in the time that it takes to earn one.
"""

from __future__ import annotations

import math

import numpy as np
from flint import acb, acb_poly
from numpy.polynomial import polynomial

from ruinsym.algebra.balls import ball
from ruinsym.algebra.polynomials import coefficients
from ruinsym.algebra.precision import precision
from ruinsym.algebra.variables import XI
from ruinsym.laws.forms.form import Form
from ruinsym.numerics.arrays import groups
from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors
from ruinsym.numerics.inversion.contour import octave_tops
from ruinsym.numerics.lattices.rounding import lattice_masses, whole_part
from ruinsym.numerics.progress import tracked
from ruinsym.theory.horizon.float_process import FloatProcess
from ruinsym.theory.horizon.float_transforms import MeasureTransform
from ruinsym.theory.horizon.method import HorizonMethod, no_values

_MOST_WORK = 3e8  # array elements, for one value of u
_CALL_COST = 8000  # the overhead of one Taylor term, in the same unit
_BLOCK_ELEMENTS = 1 << 18
_SHORT_LATTICE = 64  # surpluses below so many steps are followed together
_LARGEST_NORM = 4  # of the equation's matrix over one part
_BITS = 1024


def _stages(law: Form) -> tuple[np.ndarray, np.ndarray]:
    """Return Cox's form of a wait: the rates of stages in series, and the rate at which each ends the wait.

    Every stage passes all its mass on to the next, and the second rates only weigh it. Both may be complex.
    """
    assert law.rational is not None
    with precision(_BITS):
        rates = [-ball(pole, _BITS) for pole, count in law.rational.poles for _ in range(count)]
        rates.sort(key=lambda rate: -float(rate.real))
        top, exits = acb_poly([ball(c, _BITS) for c in coefficients(law.rational.top, XI)]), []
        for k in reversed(range(len(rates))):
            exits.append(complex(top(-rates[k]) / math.prod(rates[:k], start=acb(1))))
            top = top // acb_poly([rates[k], 1])
    return np.real_if_close(np.array([complex(rate) for rate in rates]), 2), np.real_if_close(exits[::-1], 2)


class PhaseLattice(HorizonMethod):
    """The phases are the stages of a wait, followed by those of the first wait if it has a law of its own."""

    name = "the stepping along the lattice"
    description = (
        "For claims on a lattice, the joint law of their sum and the phase of the wait is advanced step by step, "
        "unless the steps are too many."
    )

    def __init__(self, process: FloatProcess, is_density: bool) -> None:
        assert isinstance(process.claims, MeasureTransform)
        self._claims, self._is_density = process.claims, is_density
        self._step_time = process.claims.span / process.premium
        laws = [_stages(law.form) for law in (process.waits, process.first_wait) if law is not None]
        rates, self._exits = (np.concatenate(parts) * self._step_time for parts in zip(*laws, strict=True))
        self._first_phase = len(rates) - len(laws[-1][0])
        is_fed = np.arange(1, len(rates)) != self._first_phase
        self._flow = np.diag(-rates) + np.diag(np.where(is_fed, rates[:-1], 0), -1)
        norm = 2 * np.abs(rates).max() + np.abs(self._exits).max()
        self._parts = math.ceil(norm / _LARGEST_NORM)
        self._terms = next(k for k in range(2, 60) if (norm / self._parts) ** k / math.factorial(k) < EPSILON / 64)
        self._cancellation = float(max(np.abs(exits / rates).sum() for rates, exits in laws))

    def __call__(self, u: np.ndarray, t: np.ndarray) -> ValuesAndErrors:
        values, errors = no_values(len(u))
        u, t = u / self._claims.span, t / self._step_time
        for rows in self._batches(u, t):
            values[rows], errors[rows] = self._followed(u[rows], t[rows])
        return (values / self._step_time, errors / self._step_time) if self._is_density else (values, errors)

    def _batches(self, u: np.ndarray, t: np.ndarray) -> list[np.ndarray]:
        """Return the points that are quick enough, in sets of like u whose states fit one block."""
        phases, terms_a_cell, places = len(self._flow), self._parts * self._terms, u + t + 2
        work_a_term = places * (4 * phases + len(self._claims.measure.positions)) + _CALL_COST
        quick = np.flatnonzero((t + 2) * terms_a_cell * work_a_term <= _MOST_WORK)
        batches = []
        for group in groups(octave_tops(u[quick] + _SHORT_LATTICE)):
            rows = quick[group]
            most_starts = max(1, int(_BLOCK_ELEMENTS / (places[rows].max() * max(phases, terms_a_cell))))
            ranks = np.unique(u[rows], return_inverse=True)[1]
            batches += [rows[part] for part in groups(ranks // most_starts)]
        return batches

    def _followed(self, u: np.ndarray, t: np.ndarray) -> ValuesAndErrors:
        """Return the values from the Taylor series of the part in which each t lies."""
        starts, of_u = np.unique(u, return_inverse=True)
        floors, cells = whole_part(starts).astype(int), (whole_part(u + t) - whole_part(u)).astype(int)
        first_lengths = floors + 1 - starts  # the first cell is entered at u
        series = self._series(floors, first_lengths, cells.max() + 1)
        part_lengths = np.where(cells == 0, first_lengths[of_u], 1.0) / self._parts
        time_in_cell = np.where(cells == 0, t, t - first_lengths[of_u] - (cells - 1))
        place = np.maximum(time_in_cell, 0) / part_lengths
        part = np.minimum(place.astype(int), self._parts - 1)
        own = series[:, cells * self._parts + part, of_u]
        if self._is_density:
            own = polynomial.polyder(own) / part_lengths
        values = polynomial.polyval(place - part, own, tensor=False)
        rounding = 8 * EPSILON * self._cancellation * (cells + 2) * self._parts
        return values, rounding * (8 * np.abs(own).sum(axis=0) + (self._parts if self._is_density else 1) / 16)

    def _series(self, floors: np.ndarray, first_lengths: np.ndarray, cell_count: int) -> np.ndarray:
        """Return the Taylor coefficients of ψ by power, part and start. The variable runs from 0 to 1 over a part."""
        size, start_count = floors.max() + cell_count, len(floors)
        masses = lattice_masses(self._claims.measure, self._claims.span, size)
        atoms, survival = np.flatnonzero(masses[:size]), np.cumsum(masses[::-1])[::-1][1:]
        # The chance of no ruin so far, by phase, start and sum of the claims.
        state = np.zeros((len(self._flow), start_count, size), np.result_type(self._flow, self._exits))
        state[self._first_phase, :, 0] = 1
        series, ruined = np.zeros((self._terms + 1, cell_count * self._parts, start_count)), np.zeros(start_count)
        for part in tracked(range(series.shape[1]), "following the lattice"):
            cell = part // self._parts
            length = (np.ones(start_count) if cell else first_lengths)[:, None] / self._parts
            width = floors.max() + cell + 1
            room = (floors + cell)[:, None] - np.arange(width)  # the largest claim that each sum can bear
            term, ruin_chance = state[:, :, :width].copy(), np.where(room < 0, 0, survival[np.maximum(room, 0)])
            series[0, part] = ruined
            for k in range(1, self._terms + 1):
                term *= length / k
                claim_rate, term = np.tensordot(self._exits, term, 1), np.tensordot(self._flow, term, 1)
                series[k, part] = (claim_rate * ruin_chance).sum(axis=1).real
                for atom in atoms[atoms < width]:
                    term[0, :, atom:] += masses[atom] * claim_rate[:, : width - atom]
                term[0] *= room >= 0
                state[:, :, :width] += term
            ruined = series[:, part].sum(axis=0)
        return series
