"""The Laplace transform E[exp(−zX)] of a law without parameters, on arrays of complex z and with errors."""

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
from ruinsym.numerics.estimates import EPSILON, Curve, ValuesAndErrors, product
from ruinsym.numerics.kernels.graph_functions import array_function, graph_curve
from ruinsym.numerics.lattices.rounding import common_span

_NEAR_ONE = 0.05  # a transform this close to 1 loses digits when it is taken from 1
_SHARPEST = 1e4  # the sharpness of an atom
_HEAVY_ATOM = 0.01  # the mass from which an atom counts as a peak
_RELATIVE_ERROR, _ABSOLUTE_ERROR = 1e-13, 1e-15  # beyond these an expression gives way to the measure


class FloatTransform(ABC):
    """The transform of the law `form`, with the traits by which a method is chosen and tuned."""

    abscissa: float
    """E[exp(rX)] is finite for r below this."""
    scale: float
    """A typical value of the law."""
    sharpness: float
    """About (mean / standard deviation)² of its narrowest peak."""
    span = 0.0
    """The step of the lattice that holds the whole law, if there is one."""
    is_smooth = True
    """Whether the law has neither atoms nor kinks."""

    def __init__(self, form: Form) -> None:
        self.form = form

    @abstractmethod
    def __call__(self, z: np.ndarray) -> ValuesAndErrors:
        """Return E[exp(−zX)]."""

    @abstractmethod
    def _tail_near_zero(self, z: np.ndarray) -> ValuesAndErrors:
        """Return `tail` by a way that does not subtract from 1."""

    def tail(self, z: np.ndarray) -> ValuesAndErrors:
        """Return (1 − E[exp(−zX)])/z, the transform of the survival function, without cancellation."""
        found, noise = self(z)
        values, errors = (1 - found) / z, (noise + EPSILON * np.abs(1 - found)) / np.abs(z)
        near = np.abs(1 - found) < _NEAR_ONE
        if near.any():
            close, close_errors = self._tail_near_zero(z[near])
            worse = close_errors > errors[near]
            values[near], errors[near] = np.where(worse, values[near], close), np.fmin(errors[near], close_errors)
        return values, errors

    def complement(self, z: np.ndarray) -> ValuesAndErrors:
        """Return 1 − E[exp(−zX)], without cancellation."""
        values, errors = self.tail(z)
        return z * values, np.abs(z) * errors

    def survival(self, x: np.ndarray) -> ValuesAndErrors:
        return graph_curve(self.form.survival(X), X)(x)

    def density(self, x: np.ndarray) -> ValuesAndErrors:
        return graph_curve(self.form.density(X), X)(x)


class RationalTransform(FloatTransform):
    """The transform top(z)/Π(1 − z/p) over the `poles`, which are repeated as often as they count."""

    def __init__(self, form: Form) -> None:
        super().__init__(form)
        assert form.rational is not None
        self._counts = [(to_complex(pole), count) for pole, count in form.rational.poles]
        self.poles = np.array([pole for pole, count in self._counts for _ in range(count)])
        self._bottom_at_zero = substitute(form.rational.bottom, {XI: ZERO})
        self._top = array_function(form.rational.top / self._bottom_at_zero, [XI])
        self.abscissa, self.scale = float(-self.poles.real.max()), to_float(form.moment(1))
        # Poles of like size sharpen the peak as the stages of an Erlang law do, and complex ones add a ripple.
        octaves = np.log2(np.abs(self.poles))
        crowd = (np.abs(octaves[:, None] - octaves) <= 2).sum(axis=1).max()
        self.sharpness = float(crowd * (1 + np.abs(self.poles.imag / self.poles.real).max()))

    def top(self, z: np.ndarray) -> ValuesAndErrors:
        return self._top(z + 0j)

    def _over_bottom(self, top: ValuesAndErrors, z: np.ndarray) -> ValuesAndErrors:
        """Return `top` divided by Π(1 − z/p)."""
        factor, roundings = np.ones(z.shape, complex), np.zeros(z.shape)
        for pole, count in self._counts:
            ratio = pole / (pole - z)
            factor = factor * ratio**count
            roundings = roundings + count * (1 + np.abs(ratio) / 2)
        return product(top, (factor, EPSILON * roundings * np.abs(factor)))

    def __call__(self, z: np.ndarray) -> ValuesAndErrors:
        return self._over_bottom(self.top(z), z)

    @cached_property
    def _tail_top(self) -> Curve:
        """The numerator of `tail`, which has the same poles as the transform."""
        equilibrium = tails.equilibrium(self.form).rational
        assert equilibrium is not None
        return array_function(equilibrium.top * self.form.moment(1) / self._bottom_at_zero, [XI])

    def _tail_near_zero(self, z: np.ndarray) -> ValuesAndErrors:
        return self._over_bottom(self._tail_top(z + 0j), z)


class MeasureTransform(FloatTransform):
    """Any other transform: from the law's expression where floats evaluate that well, and else from its measure."""

    def __init__(self, form: Form) -> None:
        super().__init__(form)
        self.measure = measure = form.measure
        self.abscissa = math.inf if form.abscissa is None else to_float(form.abscissa)
        self.scale, self.condensed = measure.scale, measure.condensed()
        node = form.transform(XI)
        self._in_floats = None if opaque_functions_in(node) else array_function(node, [XI])
        self.is_smooth = not (measure.has_atoms or measure.kinks)
        self.span = common_span(measure.positions) if measure.density is None else 0.0
        self.sharpness = _SHARPEST if len(measure.masses) and measure.masses.max() > _HEAVY_ATOM else 1.0
        if measure.density is not None:
            # A normal peak of relative width w has x·p(x) = 0.4/w times its mass; the bulk has a mass near 1.
            heights = np.abs(measure.density.values * measure.density.nodes)
            self.sharpness = max(self.sharpness, min(_SHARPEST, 4 * math.pi * float(heights.max()) ** 2))

    def __call__(self, z: np.ndarray) -> ValuesAndErrors:
        if self._in_floats is None:
            return self.condensed.measure.transform(z)
        try:
            values, errors = self._in_floats(z + 0j)
        except TypeError:  # a special function that SciPy has for real arguments only
            self._in_floats = None
            return self(z)
        poor = ~(errors <= _RELATIVE_ERROR * np.abs(values) + _ABSOLUTE_ERROR)
        if poor.any():
            values[poor], errors[poor] = self.condensed.measure.transform(z[poor])
        return values, errors

    def _tail_near_zero(self, z: np.ndarray) -> ValuesAndErrors:
        return self.condensed.measure.tail_transform(z)

    def survival(self, x: np.ndarray) -> ValuesAndErrors:
        return self.measure.survival_at(x)


class Immediate(FloatTransform):
    """The transform of a wait of no time at all, which makes a process start with a claim."""

    abscissa, scale, sharpness = math.inf, math.inf, 1.0

    def __call__(self, z: np.ndarray) -> ValuesAndErrors:
        return np.ones(z.shape, complex), np.zeros(z.shape)

    def _tail_near_zero(self, z: np.ndarray) -> ValuesAndErrors:
        return np.zeros(z.shape, complex), np.zeros(z.shape)


def transform_of(form: Form) -> FloatTransform:
    return MeasureTransform(form) if form.rational is None else RationalTransform(form)
