"""Values of P(T ≤ t) and of its density: the choice of methods, and the edges of the domain."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ruinsym.algebra.graph import ZERO
from ruinsym.algebra.variables import U
from ruinsym.numerics.evaluator import Evaluator
from ruinsym.numerics.lattice_laws import lattice_masses
from ruinsym.numerics.panels import Estimate
from ruinsym.theory.horizon_double import DoubleInversion
from ruinsym.theory.horizon_first_wait import FirstWaitAverage, Method
from ruinsym.theory.horizon_lattice import ExactLattice, RoundedLattice
from ruinsym.theory.horizon_laws import Immediate, MeasureTransform, RationalTransform, Surplus
from ruinsym.theory.horizon_roots import RootInversion
from ruinsym.theory.lundberg import Lundberg
from ruinsym.theory.process import Process
from ruinsym.theory.ruin import expected_penalty

_SHORTEST, _LONGEST, _LARGEST = 2.0**-100, 2.0**150, 2.0**200  # in typical waits and claims
_LONG = (2.0**20, 2.0**40, 2.0**80)
_BLOCK = 1 << 18
_RIPPLE_CELLS = 1 << 16


class HorizonValues:
    """Each method in turn gets the points that those before it left inaccurate."""

    def __init__(self, process: Process, is_density: bool) -> None:
        self.surplus, self.is_density = Surplus(process), is_density
        surplus = self.surplus
        is_smooth = all(law.is_smooth for law in (surplus.claims, surplus.waits, surplus.first) if law is not None)
        self._aim = 1e-8 if is_smooth else 1e-7
        self._floor = 0.0 if isinstance(surplus.claims, RationalTransform) or surplus.claims.span else 1e-12

    @cached_property
    def methods(self) -> list[Method]:
        surplus, is_density = self.surplus, self.is_density
        claims, waits, first = surplus.claims, surplus.waits, surplus.first
        has_roots, has_lines = isinstance(claims, RationalTransform), isinstance(waits, RationalTransform)
        is_stationary = surplus.process.is_stationary
        if first is None or (is_stationary and has_lines):
            start = "stationary" if is_stationary and surplus.rate is None else "ordinary"
            if has_roots:
                roots = self._guarded(RootInversion(surplus, first, is_density, waits.span))
                return [roots, DoubleInversion(surplus, start, is_density)] if has_lines else [roots]
            if claims.is_smooth or surplus.rate is None or surplus.variance:
                return [self._guarded(DoubleInversion(surplus, start, is_density))]
            exact: list[Method] = [ExactLattice(surplus, is_density)] if claims.span else []
            lines = self._guarded(DoubleInversion(surplus, start, is_density, is_brief=True))
            return [*exact, lines, RoundedLattice(surplus, is_density)]
        if not has_roots:
            after_claim = self._guarded(DoubleInversion(surplus, "claim", is_density, is_brief=not claims.is_smooth))
            return [FirstWaitAverage(surplus, after_claim, is_density)]
        after_claim = self._guarded(RootInversion(surplus, Immediate(first.form), is_density, waits.span))
        average = FirstWaitAverage(surplus, after_claim, is_density)
        is_rough = first.form.point_masses or waits.form.point_masses
        return [average] if is_rough else [RootInversion(surplus, first, is_density), average]

    def _guarded(self, method: Method) -> Method:
        surplus = self.surplus
        for law, speed in ((surplus.claims, surplus.premium), (surplus.waits, 1.0)):
            if isinstance(law, MeasureTransform) and law.measure.has_atoms and not surplus.variance:
                return WithRipple(method, law, speed, law is surplus.waits, self.is_density)
        return method

    def __call__(self, u: np.ndarray, t: np.ndarray) -> Estimate:
        found = np.zeros((2, len(u)))
        # With a diffusion, ruin from 0 comes at once.
        at_once = (u == 0) & bool(self.surplus.variance)
        found[0, at_once] = not self.is_density
        inside = np.flatnonzero(np.isfinite(u) & np.isfinite(t) & ~at_once & (t >= self._earliest))
        with np.errstate(all="ignore"):
            if not self.is_density and (endless := np.isinf(t)).any():
                found[:, endless] = self._ultimate(u[endless])
            if self.is_density and (start := (t == 0) & np.isfinite(u) & ~at_once).any():
                found[:, start] = self._density_at_start(u[start])
            for begin in range(0, len(inside), _BLOCK):
                rows = inside[begin : begin + _BLOCK]
                found[:, rows] = self._inside(u[rows], t[rows])
        return found[0], found[1]

    @cached_property
    def _earliest(self) -> float:
        """Before this time there is no ruin."""
        first = self.surplus.first or self.surplus.waits
        if not isinstance(first, MeasureTransform):
            return math.ulp(0.0)
        measure, starts = first.measure, list(first.measure.positions[:1])
        if measure.density is not None:
            starts.append(max(measure.density.edges[np.flatnonzero(measure.density.sizes)[0]], math.ulp(0.0)))
        return float(min(starts))

    def _density_at_start(self, u: np.ndarray) -> Estimate:
        first = self.surplus.first or self.surplus.waits
        (rate, rate_error), (tail, tail_error) = first.density(np.zeros(1)), self.surplus.claims.survival(u)
        values = np.where(tail > 0, rate * tail, 0.0)
        return values, np.where(np.isfinite(values), rate * tail_error + rate_error * tail, 0.0)

    @cached_property
    def _psi(self) -> Evaluator:
        return Evaluator(expected_penalty(Lundberg(self.surplus.process, ZERO)), [U])

    def _ultimate(self, u: np.ndarray) -> Estimate:
        values, errors = self._psi([u], len(u), False, True)
        assert errors is not None
        return values, errors

    def _inside(self, u: np.ndarray, t: np.ndarray) -> Estimate:
        """Arguments beyond the range of the methods are bracketed, as ψ(u, t) is monotone in both."""
        surplus = self.surplus
        shortest, longest = _SHORTEST * surplus.waits.scale, _LONGEST * surplus.waits.scale
        largest = _LARGEST * surplus.claims.scale
        values, errors = self._best(np.minimum(u, largest), np.clip(t, shortest, longest))
        if self.is_density:
            if (early := t < shortest).any():
                errors[early] += np.abs(values[early] - self._density_at_start(u[early])[0])
            beyond = (u > largest) | (t > longest)
            return np.where(beyond, 0.0, values), np.where(beyond, np.minimum(np.abs(values) + errors, 16 / t), errors)
        low, high = values - errors, values + errors
        low[u > largest], high[t > longest] = 0.0, 1.0
        if self._earliest:
            low[t < shortest] = 0.0
        for horizon in (*_LONG, _LONGEST):
            late = (t > horizon * surplus.waits.scale) & (high - low > 2e-8 * np.abs(values) + 1e-300)
            if late.any():
                (below, a), (above, b) = (
                    self._best(u[late], np.full(late.sum(), horizon * surplus.waits.scale)),
                    self._ultimate(u[late]),
                )
                low[late], high[late] = np.fmax(low[late], below - a), np.fmin(high[late], above + b)
        moved = (low != values - errors) | (high != values + errors) | (errors > 0.01)
        low, high = np.clip(low, 0, 1), np.clip(high, 0, 1)
        return np.where(moved, (low + high) / 2, values), np.where(moved, np.abs(high - low) / 2 + 2e-16 * high, errors)

    def _best(self, u: np.ndarray, t: np.ndarray) -> Estimate:
        values, errors, pending = np.zeros(len(u)), np.full(len(u), np.inf), np.arange(len(u))
        for method in self.methods:
            found, noise = method(u[pending], t[pending])
            better = (noise < errors[pending]) & np.isfinite(found)
            values[pending[better]], errors[pending[better]] = found[better], noise[better]
            # A density far out in t is small for want of ruin then, which no other method sees better.
            floor = max(self._floor, 1e-300) + self.is_density * 1e-13 / t[pending]
            pending = pending[~(errors[pending] <= self._aim * np.abs(values[pending]) + floor)]
            if not len(pending):
                break
        return values, errors


class WithRipple:
    """Adds to the error of a smooth inversion the ripple of atoms on or near a lattice, which it may be too coarse for.

    The ripple of a density is a share of the density. That of a probability is a share of its rise over one step.
    """

    def __init__(self, inner: Method, law: MeasureTransform, speed: float, is_wait: bool, is_density: bool) -> None:
        self.inner, self.method, self.is_density = inner, getattr(inner, "method", ""), is_density
        self._law, self._step, self._is_wait = law, law.scale / speed, is_wait

    @cached_property
    def _peaks(self) -> tuple[np.ndarray, np.ndarray]:
        """|p̂(iω)| beyond its main lobe, and the wavelengths in typical values."""
        step = self._law.scale / 1024
        sizes = np.abs(np.fft.rfft(lattice_masses(self._law.measure, step, _RIPPLE_CELLS)[:-1], 4 * _RIPPLE_CELLS))
        rising = np.flatnonzero((sizes[1:-1] >= sizes[:-2]) & (sizes[1:-1] >= sizes[2:])) + 1
        return np.minimum(sizes[rising], 1), np.minimum(4 * _RIPPLE_CELLS / rising / 1024, 1)

    def __call__(self, u: np.ndarray, t: np.ndarray) -> Estimate:
        values, errors = self.inner(u, t)
        law, steps = self._law, t / self._step
        if self._is_wait and law.span:
            rows = np.flatnonzero((t > 1000 * law.span) & (len(law.measure.positions) > 1))
        else:
            rows = np.flatnonzero(steps > 8)
        sizes, lengths = self._peaks
        for repeats in (4, 8, 16, 32, 64, 128, 256):
            part = rows[(steps[rows] >= 2 * repeats) & ((steps[rows] < 4 * repeats) | (repeats == 256))]
            part = rows[steps[rows] < 16] if repeats == 4 else part
            share = max(min(law.span / law.scale, 1), (sizes**repeats * lengths).max(initial=0))
            if not len(part) or share < 1e-12:
                continue
            if self.is_density:
                errors[part] += 2 * share * np.abs(values[part])
            else:
                rise = np.abs(self.inner(u[part], t[part] - self._step)[0] - values[part])
                errors[part] += rise * (share if self._is_wait else share * min(1, 16 * share))
        return values, errors
