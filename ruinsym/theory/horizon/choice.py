"""Values of P(T ≤ t) and of its density: the choice of methods, and the edges of the domain."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ruinsym.algebra.graph import ZERO
from ruinsym.algebra.variables import U
from ruinsym.numerics.estimates import Curve, Estimate, keep_better
from ruinsym.numerics.kernels.graph_functions import graph_curve
from ruinsym.theory.horizon.double_inversion import DoubleInversion
from ruinsym.theory.horizon.first_wait import FirstWaitAverage, Method
from ruinsym.theory.horizon.float_process import (
    FloatProcess,
    FloatTransform,
    Immediate,
    MeasureTransform,
    RationalTransform,
)
from ruinsym.theory.horizon.phases import PhaseLattice
from ruinsym.theory.horizon.ripple import WithRipple
from ruinsym.theory.horizon.root_inversion import CrowdedRoots, RootInversion
from ruinsym.theory.horizon.seal import ExactLattice, RoundedLattice
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities.gerber_shiu import expected_penalty

_SHORTEST, _LONGEST, _LARGEST = 2.0**-100, 2.0**150, 2.0**200  # in typical waits and claims
_LONG = (2.0**20, 2.0**50, 2.0**72, _LONGEST)
_BLOCK = 1 << 18


class HorizonValues:
    """Each method in turn gets the points that those before it left inaccurate."""

    def __init__(self, process: Process, is_density: bool) -> None:
        self.surplus, self.is_density = FloatProcess(process), is_density
        surplus = self.surplus
        is_smooth = all(law.is_smooth for law in (surplus.claims, surplus.waits, surplus.first) if law is not None)
        self._aim = 1e-8 if is_smooth else 1e-7
        # Where a first method has relative accuracy, a second is tried for the sake of that alone.
        self._floor = 0.0 if surplus.claims.form.rational or (surplus.claims.span and surplus.process.rate) else 1e-12

    @cached_property
    def methods(self) -> list[Method]:
        surplus = self.surplus
        if isinstance(surplus.claims, RationalTransform):
            return self._for_rational_claims(surplus.claims.poles)
        is_plain = surplus.first is None or surplus.process.is_stationary
        inversion = self._double() if is_plain else FirstWaitAverage(surplus, self._double("claim"), self.is_density)
        if surplus.claims.is_smooth or surplus.variance:
            return [inversion]
        if surplus.rate is not None and is_plain:
            exact: list[Method] = [ExactLattice(surplus, self.is_density)] if surplus.claims.span else []
            return [*exact, self._double(is_brief=True), RoundedLattice(surplus, self.is_density)]
        if surplus.claims.span and (surplus.first is None or isinstance(surplus.first, RationalTransform)):
            return [PhaseLattice(surplus, self.is_density), inversion]
        return [inversion]

    def _for_rational_claims(self, poles: np.ndarray) -> list[Method]:
        surplus, first = self.surplus, self.surplus.first
        is_smooth = not surplus.waits.form.point_masses and not (first and first.form.point_masses)
        methods = [self._roots(first)] if is_smooth or first is None else []
        if is_smooth and len(np.unique(poles)) < len(poles):
            methods.append(CrowdedRoots(surplus, first, self.is_density))
        if surplus.waits.form.rational and (first is None or surplus.process.is_stationary):
            methods.append(self._double())
        elif first is not None:
            methods.append(FirstWaitAverage(surplus, self._roots(Immediate(first.form)), self.is_density))
        return methods

    def _roots(self, first: FloatTransform | None) -> Method:
        inner = RootInversion(self.surplus, first, self.is_density)
        return WithRipple.where_needed(inner, self.surplus, self.surplus.waits)

    def _double(self, start: str = "", is_brief: bool = False) -> Method:
        surplus = self.surplus
        start = start or ("stationary" if surplus.process.is_stationary and surplus.rate is None else "ordinary")
        is_brief = is_brief or (start == "claim" and not surplus.claims.is_smooth)
        return WithRipple.where_needed(
            DoubleInversion(surplus, start, self.is_density, is_brief), surplus, surplus.claims
        )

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
    def _ultimate(self) -> Curve:
        return graph_curve(expected_penalty(Lundberg(self.surplus.process, ZERO)), U)

    def _inside(self, u: np.ndarray, t: np.ndarray) -> Estimate:
        """Arguments beyond the range of the methods are bracketed, as ψ(u, t) is monotone in both."""
        surplus, scale = self.surplus, self.surplus.waits.scale
        early, late, far = t < _SHORTEST * scale, t > _LONGEST * scale, u > _LARGEST * surplus.claims.scale
        inner = np.minimum(u, _LARGEST * surplus.claims.scale), np.clip(t, _SHORTEST * scale, _LONGEST * scale)
        values, errors = self._best(*inner)
        if self.is_density:
            if early.any():
                errors[early] += np.abs(values[early] - self._density_at_start(u[early])[0])
                errors[early & (u**2 < 2000 * surplus.variance * inner[1])] = np.inf
            beyond = far | late
            return np.where(beyond, 0.0, values), np.where(beyond, np.minimum(np.abs(values) + errors, 16 / t), errors)
        low, high = values - errors, values + errors
        low[far | (early & (self._earliest > 0))], high[late] = 0.0, 1.0
        for horizon in _LONG:
            wide = np.flatnonzero((t > horizon * scale) & (high - low > 2e-8 * np.abs(values) + 1e-300))
            if len(wide):
                below, a = self._best(inner[0][wide], np.full(len(wide), horizon * scale))
                above, b = self._ultimate(u[wide])
                low[wide], high[wide] = np.fmax(low[wide], (below - a) * ~far[wide]), np.fmin(high[wide], above + b)
        moved = (low != values - errors) | (high != values + errors) | (errors > 0.01)
        low, high = np.clip(low, 0, 1), np.clip(high, 0, 1)
        middle = np.where((low == 0) & (high < 1e-11), 0.0, (low + high) / 2)
        return np.where(moved, middle, values), np.where(moved, np.abs(high - middle) + 2e-16 * high, errors)

    def _best(self, u: np.ndarray, t: np.ndarray) -> Estimate:
        values, errors, pending = np.zeros(len(u)), np.full(len(u), np.inf), np.arange(len(u))
        for method in self.methods:
            keep_better((values, errors), pending, method(u[pending], t[pending]))
            # A density far out in t is small for want of ruin then, which no other method sees better.
            floor = (
                max(self._floor, 1e-300)
                + self.is_density * (t[pending] > self.surplus.waits.scale) * 1e-13 / t[pending]
            )
            pending = pending[~(errors[pending] <= self._aim * np.abs(values[pending]) + floor)]
            if not len(pending):
                break
        return values, errors
