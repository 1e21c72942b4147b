"""A process without parameters as the finite-horizon methods use it: floats, and transforms on complex arrays."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from ruinsym.algebra.balls import to_complex, to_float
from ruinsym.algebra.graph import ZERO
from ruinsym.algebra.special import opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, X
from ruinsym.laws.forms import tails
from ruinsym.laws.forms.form import Form
from ruinsym.numerics.estimates import EPSILON, Curve, Estimate, product
from ruinsym.numerics.kernels.graph_functions import array_function, graph_curve
from ruinsym.numerics.lattices.rounding import common_span
from ruinsym.theory.processes.process import Process

_NEAR_ONE = 0.05
_SHARPEST = 1e4


class FloatTransform(ABC):
    abscissa: float
    """E[exp(rX)] is finite for r below this."""
    scale: float
    """A typical value of the law."""
    sharpness: float
    """About (mean / standard deviation)² of its narrowest peak."""
    span = 0.0
    """The step of the lattice that holds the whole law, if there is one."""
    is_smooth = True

    def __init__(self, form: Form) -> None:
        self.form = form

    @abstractmethod
    def __call__(self, z: np.ndarray) -> Estimate:
        """E[exp(−zX)], and its error."""

    @abstractmethod
    def _tail_near_zero(self, z: np.ndarray) -> Estimate: ...

    def tail(self, z: np.ndarray) -> Estimate:
        """(1 − E[exp(−zX)])/z, without cancellation."""
        found, noise = self(z)
        values, errors = (1 - found) / z, (noise + EPSILON * np.abs(1 - found)) / np.abs(z)
        near = np.abs(1 - found) < _NEAR_ONE
        if near.any():
            close, close_errors = self._tail_near_zero(z[near])
            worse = close_errors > errors[near]
            values[near], errors[near] = np.where(worse, values[near], close), np.fmin(errors[near], close_errors)
        return values, errors

    def complement(self, z: np.ndarray) -> Estimate:
        values, errors = self.tail(z)
        return z * values, np.abs(z) * errors

    def survival(self, x: np.ndarray) -> Estimate:
        return graph_curve(self.form.survival(X), X)(x)

    def density(self, x: np.ndarray) -> Estimate:
        return graph_curve(self.form.density(X), X)(x)


class RationalTransform(FloatTransform):
    """top(z) / Π(1 − z/p) over the `poles`, which are repeated as often as they count."""

    def __init__(self, form: Form) -> None:
        super().__init__(form)
        assert form.rational is not None
        self._counts = [(to_complex(pole), count) for pole, count in form.rational.poles]
        self.poles = np.array([pole for pole, count in self._counts for _ in range(count)])
        self._unit = substitute(form.rational.bottom, {XI: ZERO})
        self._top = array_function(form.rational.top / self._unit, [XI])
        self.abscissa, self.scale = float(-self.poles.real.max()), to_float(form.moment(1))
        octaves = np.log2(np.abs(self.poles))
        crowd = (np.abs(octaves[:, None] - octaves) <= 2).sum(axis=1).max()
        self.sharpness = float(crowd * (1 + np.abs(self.poles.imag / self.poles.real).max()))

    def top(self, z: np.ndarray) -> Estimate:
        return self._top(z + 0j)

    def _over_bottom(self, top: Estimate, z: np.ndarray) -> Estimate:
        factor, spread = np.ones(z.shape, complex), np.zeros(z.shape)
        for pole, count in self._counts:
            ratio = pole / (pole - z)
            factor, spread = factor * ratio**count, spread + count * (1 + np.abs(ratio) / 2)
        return product(top, (factor, EPSILON * spread * np.abs(factor)))

    def __call__(self, z: np.ndarray) -> Estimate:
        return self._over_bottom(self.top(z), z)

    @cached_property
    def _tail_top(self) -> Curve:
        equilibrium = tails.equilibrium(self.form).rational
        assert equilibrium is not None
        return array_function(equilibrium.top * self.form.moment(1) / self._unit, [XI])

    def _tail_near_zero(self, z: np.ndarray) -> Estimate:
        return self._over_bottom(self._tail_top(z + 0j), z)


class MeasureTransform(FloatTransform):
    """From the law's expression where floats can evaluate that well, and otherwise from its measure."""

    def __init__(self, form: Form) -> None:
        super().__init__(form)
        self.measure = measure = form.measure
        self.abscissa, self.scale = math.inf if form.abscissa is None else to_float(form.abscissa), measure.scale
        self.condensed, node = measure.condensed(), form.transform(XI)
        self._in_floats = None if opaque_functions_in(node) else array_function(node, [XI])
        self.is_smooth = not (measure.has_atoms or measure.kinks)
        self.span = common_span(measure.positions) if measure.density is None else 0.0
        self.sharpness = _SHARPEST if len(measure.masses) and measure.masses.max() > 0.01 else 1.0
        if measure.density is not None:
            # A normal peak of relative width w has x·p(x) = 0.4/w times its mass; the bulk has a mass near 1.
            heights = np.abs(measure.density.values * measure.density.nodes)
            self.sharpness = max(self.sharpness, min(_SHARPEST, 4 * math.pi * float(heights.max()) ** 2))

    def __call__(self, z: np.ndarray) -> Estimate:
        if self._in_floats is None:
            return self.condensed.measure.transform(z)
        try:
            values, errors = self._in_floats(z + 0j)
        except TypeError:  # a special function that SciPy has for real arguments only
            self._in_floats = None
            return self(z)
        poor = ~(errors <= 1e-13 * np.abs(values) + 1e-15)
        if poor.any():
            values[poor], errors[poor] = self.condensed.measure.transform(z[poor])
        return values, errors

    def _tail_near_zero(self, z: np.ndarray) -> Estimate:
        return self.condensed.measure.tail_transform(z)

    def survival(self, x: np.ndarray) -> Estimate:
        return self.measure.survival_at(x)


class Immediate(FloatTransform):
    """A wait of no time at all."""

    abscissa, scale, sharpness = math.inf, math.inf, 1.0

    def __call__(self, z: np.ndarray) -> Estimate:
        return np.ones(z.shape, complex), np.zeros(z.shape)

    def _tail_near_zero(self, z: np.ndarray) -> Estimate:
        return np.zeros(z.shape, complex), np.zeros(z.shape)


def transform_of(form: Form) -> FloatTransform:
    return MeasureTransform(form) if form.rational is None else RationalTransform(form)


class FloatProcess:
    """`first` is None if the first wait is like the others; `variance` is σ²."""

    def __init__(self, process: Process) -> None:
        self.process = process
        self.premium, self.variance = to_float(process.premium), to_float(process.volatility) ** 2
        self.claims, self.waits = transform_of(process.claims), transform_of(process.waits)
        self.first = None if process.first_wait is None else transform_of(process.first_wait)
        rate = process.ordinary.rate
        self.rate = None if rate is None else to_float(rate)

    def exponent(self, delta: np.ndarray | float, xi: np.ndarray) -> np.ndarray:
        """z = δ − cξ − σ²ξ²/2, the argument of the waits' transform."""
        return delta - xi * (self.premium + self.variance / 2 * xi)

    def balance(self, z: np.ndarray, xi: np.ndarray) -> Estimate:
        """1 − k̂(z)p̂(ξ), without cancellation near 0."""
        (a, a_error), (b, b_error) = self.waits.complement(z), self.claims.complement(xi)
        return a + b - a * b, a_error * np.abs(1 - b) + b_error * np.abs(1 - a) + EPSILON * np.abs(a * b)
