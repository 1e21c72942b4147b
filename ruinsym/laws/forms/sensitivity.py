"""The derivative of a law in one of its parameters.

It is μ − ν′ for two signed measures: μ says where mass is added or taken, and ν holds each atom times its speed.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.change import Change
from ruinsym.algebra.graph import Node, Symbol
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.special import NotComputableError, opaque_functions_in
from ruinsym.algebra.variables import X
from ruinsym.laws.forms.form import Form
from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors
from ruinsym.numerics.kernels.graph_functions import graph_density
from ruinsym.numerics.panels.measure import MOST_EXACT_ATOMS, Measure
from ruinsym.numerics.panels.meshing import SHORTEST_HEAD, approximate
from ruinsym.numerics.panels.panels import Panels
from ruinsym.numerics.panels.transform import transform

_MEASURE_ALONE = "the derivative of a law is known as a measure alone"
_MOST_PANELS = 2000
_MOST_LOST_MASS = 1e-10
_FloatAtoms = list[tuple[float, float]]


@dataclass(frozen=True, eq=False)
class _SignedMeasure(Measure):
    """A measure of both signs. It has no quantiles, so its bulk is taken to lie where that of `law` does."""

    law: Measure = field(default_factory=Measure)

    @cached_property
    def scale(self) -> float:
        return self.law.scale

    @cached_property
    def landmarks(self) -> tuple[float, ...]:
        return self.law.landmarks


class SignedForm(Form):
    """A signed measure with the tail of `law`.

    It stands in for the law in whatever is linear in a law and computed from its measure.
    """

    def __init__(self, law: Form, atoms: _FloatAtoms, density: Panels | None = None) -> None:
        self.law, self.end = law, law.end
        merged = Measure.of_atoms(*np.array(atoms).T) if atoms else Measure()
        self._signed = _SignedMeasure(density, merged.positions, merged.masses, law.measure.kinks, law=law.measure)

    @property
    def free(self) -> frozenset[Symbol]:
        return frozenset()

    @property
    def abscissa(self) -> Node | None:
        return self.law.abscissa

    def _measure(self) -> Measure:
        return self._signed

    def moment(self, k: int) -> Node:
        self.law.moment(k)  # raises where it is infinite
        return float_node((-1) ** k * float(self.measure.transform(0.0, k)[0].real))

    def density(self, z: Node) -> Node:
        raise NotComputableError(_MEASURE_ALONE)

    def survival(self, z: Node) -> Node:
        raise NotComputableError(_MEASURE_ALONE)

    def transform(self, xi: Node) -> Node:
        raise NotComputableError(_MEASURE_ALONE)


def law_slope(law: Form, fixed: Form, change: Change) -> tuple[SignedForm, SignedForm | None]:
    """Return μ, and ν or None if no atom moves. `law` holds the parameter, and `fixed` is the same law at its value."""
    if len(law.point_masses) > MOST_EXACT_ATOMS:
        raise NotComputableError("the law has too many atoms to follow each")
    gains = _moving_jumps(law, fixed.measure.density, change)
    flows: _FloatAtoms = []
    for position, mass in law.point_masses:
        place = to_float(change.at(position))
        gains.append((place, to_float(change.slope(mass))))
        if speed := to_float(change.slope(position)):
            if not place:
                raise NotComputableError("an atom leaves 0")
            flows.append((place, speed * to_float(change.at(mass))))
    density = _density_slope(law, fixed.measure, change)
    if density is not None:
        density = _balanced(density, np.array([mass for _, mass in gains]), fixed.measure.scale)
    return SignedForm(fixed, gains, density), SignedForm(fixed, flows) if flows else None


def _moving_jumps(law: Form, density: Panels | None, change: Change) -> _FloatAtoms:
    """The atoms of μ at the jumps of the density, each of which sweeps up mass as it moves."""
    speeds = {to_float(change.at(kink)): to_float(change.slope(kink)) for kink in law.kinks}
    atoms = []
    for place, speed in speeds.items():
        if speed and density is not None:
            if not place or len(speeds) < len(set(law.kinks)):
                raise NotComputableError("two pieces of the law meet at this value")
            before, after = density(place + 4 * math.ulp(place) * np.array([-1, 1]))[0]
            atoms.append((place, speed * (before - after)))
    return atoms


def _density_slope(law: Form, fixed: Measure, change: Change) -> Panels | None:
    """The derivative of the density in the parameter, or None for a law that has only atoms."""
    if fixed.density is None:
        return None
    node = change.slope(law.density(X))
    if opaque_functions_in(node):
        raise NotComputableError("the density is known by its values alone")
    function = graph_density(node, X)

    def finite(x: np.ndarray) -> ValuesAndErrors:
        values, errors = function(x)
        if not np.isfinite(values).all():
            raise NotComputableError("the derivative of the density is not finite")
        return values, errors + EPSILON * np.abs(values)

    return approximate(finite, fixed.density.edges, fixed.scale, fixed.density.endless, _MOST_PANELS)


def _balanced(density: Panels, masses: np.ndarray, scale: float) -> Panels:
    """The density of μ, with the check that it has the mass 0 together with the `masses` of the atoms.

    A pole that moves, or a jump that the law does not list, shows as mass that is lost.
    """
    lost = float(transform(density, 0.0)[0].real) + masses.sum()
    whole, head = density.sizes @ density.widths + np.abs(masses).sum(), density.widths[0]
    if head <= SHORTEST_HEAD * scale and abs(lost) <= 100 * density.sizes[0] * head:  # it is in a pole at 0
        series, errors = density.series.copy(), density.errors.copy()
        series[0, 0] -= lost / head
        errors[0] = 8 * EPSILON * whole / head
        return replace(density, series=series, errors=errors)
    if not abs(lost) <= _MOST_LOST_MASS * whole:
        raise NotComputableError("the derivative of this law is no measure")
    return density.with_relative_error(abs(lost) / whole) if whole else density
