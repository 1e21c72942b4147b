"""Claims on a lattice, with rational waits: the process is followed exactly, one lattice step of premium at a time.

While u + ct stays between two lattice points, ruin means that the sum of the claims passes the lower one. The state is
that sum and the phase of the current wait. It obeys a linear differential equation with constant coefficients, whose
Taylor series is summed to rounding error.
"""

from __future__ import annotations

import math

import numpy as np
from flint import acb, acb_poly

from ruinsym.algebra.balls import ball
from ruinsym.algebra.polynomials import coefficients
from ruinsym.algebra.precision import precision
from ruinsym.algebra.variables import XI
from ruinsym.laws.forms.form import Form
from ruinsym.numerics.arrays import groups
from ruinsym.numerics.estimates import EPSILON, Estimate
from ruinsym.numerics.inversion.contour import octave_tops
from ruinsym.numerics.lattices.rounding import lattice_masses, whole_part
from ruinsym.numerics.progress import tracked
from ruinsym.theory.horizon.float_process import FloatProcess, MeasureTransform

_MOST_WORK = 3e8  # array elements, for one value of u
_CALL_COST = 8000  # the overhead of one Taylor term, in the same unit
_BLOCK_ELEMENTS = 1 << 18
_BITS = 1024


def _stages(law: Form) -> tuple[np.ndarray, np.ndarray]:
    """Rates of stages in series, and the rate at which each ends the wait: Cox's form. Both may be complex."""
    assert law.rational is not None
    with precision(_BITS):
        rates = [-ball(pole, _BITS) for pole, count in law.rational.poles for _ in range(count)]
        rates.sort(key=lambda rate: -float(rate.real))
        top, weights = acb_poly([ball(c, _BITS) for c in coefficients(law.rational.top, XI)]), []
        for k in reversed(range(len(rates))):
            weights.append(complex(top(-rates[k]) / math.prod(rates[:k], start=acb(1))))
            top = top // acb_poly([rates[k], 1])
    return np.real_if_close(np.array([complex(rate) for rate in rates]), 2), np.real_if_close(weights[::-1], 2)


class PhaseLattice:
    """Every stage passes all its mass on to the next; the weights of `_stages` turn that into the rate of claims."""

    method = "For claims on a lattice, the joint law of their sum and the phase of the wait is advanced step by step."

    def __init__(self, surplus: FloatProcess, is_density: bool) -> None:
        assert isinstance(surplus.claims, MeasureTransform)
        self.claims, self.is_density = surplus.claims, is_density
        self.step = self.claims.span / surplus.premium
        laws = [_stages(law.form) for law in (surplus.waits, surplus.first) if law is not None]
        rates, self.weights = (np.concatenate(parts) * self.step for parts in zip(*laws, strict=True))
        self.first = len(rates) - len(laws[-1][0])
        self.flow = np.diag(-rates) + np.diag(rates[:-1] * (np.arange(1, len(rates)) != self.first), -1)
        size = 2 * np.abs(rates).max() + np.abs(self.weights).max()
        self.parts = math.ceil(size / 4)
        self.terms = next(k for k in range(2, 60) if (size / self.parts) ** k / math.factorial(k) < EPSILON / 64)
        self.spread = float(max(np.abs(weights / rates).sum() for rates, weights in laws))

    def __call__(self, u: np.ndarray, t: np.ndarray) -> Estimate:
        values, errors = np.zeros(len(u)), np.full(len(u), np.inf)
        u, t = u / self.claims.span, t / self.step
        width = (u + t + 2) * (4 * len(self.flow) + len(self.claims.measure.positions))
        quick = np.flatnonzero((t + 2) * self.parts * self.terms * (width + _CALL_COST) <= _MOST_WORK)
        for rows in groups(octave_tops(u[quick] + 64)):
            rows, size = quick[rows], (u + t + 2)[quick[rows]].max() * max(len(self.flow), self.parts * self.terms)
            for part in groups(np.unique(u[rows], return_inverse=True)[1] // max(1, int(_BLOCK_ELEMENTS / size))):
                values[rows[part]], errors[rows[part]] = self._followed(u[rows[part]], t[rows[part]])
        return (values / self.step, errors / self.step) if self.is_density else (values, errors)

    def _followed(self, u: np.ndarray, t: np.ndarray) -> Estimate:
        """Lengths are in steps of the lattice, and times in the time it takes to earn one."""
        starts, of_u = np.unique(u, return_inverse=True)
        floors, cells = whole_part(starts).astype(int), (whole_part(u + t) - whole_part(u)).astype(int)
        size = floors.max() + cells.max() + 1
        masses = lattice_masses(self.claims.measure, self.claims.span, size)
        atoms, beyond = np.flatnonzero(masses[:size]), np.cumsum(masses[::-1])[::-1][1:]
        state = np.zeros((len(self.flow), len(starts), size), np.result_type(self.flow, self.weights))
        state[self.first, :, 0] = 1
        series = np.zeros((self.terms + 1, (cells.max() + 1) * self.parts, len(starts)))
        ruined, opening = np.zeros(len(starts)), floors + 1 - starts
        for piece in tracked(range(series.shape[1]), "following the lattice"):
            length = (opening if piece < self.parts else np.ones(len(starts)))[:, None] / self.parts
            room = (floors + piece // self.parts)[:, None] - np.arange(floors.max() + piece // self.parts + 1)
            term, fatal = state[:, :, : room.shape[1]].copy(), np.where(room < 0, 0, beyond[np.maximum(room, 0)])
            series[0, piece] = ruined
            for k in range(1, self.terms + 1):
                term *= length / k
                claims, term = np.tensordot(self.weights, term, 1), np.tensordot(self.flow, term, 1)
                series[k, piece] = (claims * fatal).sum(axis=1).real
                for atom in atoms[atoms < room.shape[1]]:
                    term[0, :, atom:] += masses[atom] * claims[:, : room.shape[1] - atom]
                term[0] *= room >= 0
                state[:, :, : room.shape[1]] += term
            ruined = series[:, piece].sum(axis=0)
        lengths = np.where(cells == 0, opening[of_u], 1.0) / self.parts
        place = np.maximum(np.where(cells == 0, t, t - opening[of_u] - (cells - 1)), 0) / lengths
        part = np.minimum(place.astype(int), self.parts - 1)
        chosen = series[:, cells * self.parts + part, of_u]
        if self.is_density:
            chosen = np.polynomial.polynomial.polyder(chosen) / lengths
        values = np.polynomial.polynomial.polyval(place - part, chosen, tensor=False)
        noise = 8 * EPSILON * self.spread * (cells + 2) * self.parts
        return values, noise * (8 * np.abs(chosen).sum(axis=0) + (self.parts if self.is_density else 1) / 16)
