"""Probability measures on the half-line: a density on panels, and atoms.

This is how the numerical methods see the law of a random variable X. Sums over atoms are exact. Where a function of x
needs a panel for each atom, and there are more than MOST_EXACT_ATOMS, most are smeared into a density; the error of
that is told apart, by `smearing_error`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors
from ruinsym.numerics.panels.densities import resolved, sharp_turns, total_mass, with_unit_mass
from ruinsym.numerics.panels.large_samples import RunGaps, Smeared, condense, smear
from ruinsym.numerics.panels.panels import Panels
from ruinsym.numerics.panels.poles import MassBetween, beside_poles, has_pole_at_zero, with_mass_at_poles
from ruinsym.numerics.panels.sampling import Sampler
from ruinsym.numerics.panels.transform import over_atoms, transform
from ruinsym.numerics.panels.translation import translate

MOST_EXACT_ATOMS = 4096
_LANDMARK_LEVELS = np.array([1e-3, 0.5, 1 - 1e-3])
_MOST_SAMPLERS = 4


def _nothing() -> np.ndarray:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Measure:
    """A density, plus atoms with `masses` at increasing `positions`. The density is not smooth at the `kinks` > 0."""

    density: Panels | None = None
    positions: np.ndarray = field(default_factory=_nothing)
    masses: np.ndarray = field(default_factory=_nothing)
    kinks: tuple[float, ...] = ()
    found_mass: float = 1.0
    """What the density came to before it was normalized."""
    largest_tilt: float = math.inf
    """A tilt by exp(rate·x) at a higher rate than this would blow up the errors of the far tail."""

    @classmethod
    def of_atoms(cls, positions: np.ndarray, masses: np.ndarray) -> Measure:
        """Return the measure of atoms that come in any order, and may repeat."""
        distinct, index = np.unique(positions, return_inverse=True)
        return cls(None, distinct, np.bincount(index, masses))

    @classmethod
    def of_log_density(
        cls,
        log_density: Callable[[np.ndarray], np.ndarray],
        landmarks: Iterable[float],
        kinks: Sequence[float] = (),
        end: float = math.inf,
    ) -> Measure:
        """Return the measure with a density proportional to exp(log_density) on [0, end].

        `landmarks` are points in the bulk, close enough together that no peak hides between them. A density with a
        pole at zero must have mass 1 already.
        """

        def density(x: np.ndarray) -> ValuesAndErrors:
            with np.errstate(all="ignore"):
                logs = np.maximum(log_density(x) - peak, -800.0)
            values = np.exp(logs) / scale
            return values, EPSILON * (2 + np.abs(logs) + abs(peak + math.log(scale))) * values

        marks = np.array([mark for mark in landmarks if 0 < mark < end], float)
        scale = float(np.median(marks))
        with np.errstate(all="ignore"):
            peak = float(np.max(log_density(marks) + np.log(marks / scale)))
        panels = resolved(density, marks, kinks, end)
        return cls(with_unit_mass(panels, scale, math.exp(peak) * scale), kinks=tuple(k for k in kinks if k > 0))

    @classmethod
    def of_density(
        cls,
        density: Callable[[np.ndarray], ValuesAndErrors],
        landmarks: Iterable[float],
        kinks: Sequence[float] = (),
        end: float = math.inf,
        reach: float | None = None,
        mass_between: MassBetween | None = None,
    ) -> Measure:
        """Return the measure of a density of mass 1 that comes with its errors; see `of_log_density`.

        A density that is costly, and fades into its errors, states the `reach` up to which it is followed. One that
        may be infinite somewhere gives `mass_between`, which is asked for the mass around such points.
        """
        marks = np.array([mark for mark in landmarks if 0 < mark < end], float)
        panels = resolved(density, marks, kinks, end, reach)
        scale = float(np.median(marks))
        if mass_between is not None:
            panels = with_mass_at_poles(panels, scale, mass_between)
        mass = total_mass(panels)
        if not 0 < mass < math.inf:
            return cls(panels, found_mass=mass)
        if mass_between is not None or not has_pole_at_zero(panels, scale):
            # Mass that was not found is an error, however it is spread.
            panels = panels.with_relative_error(abs(mass - 1))
        return cls(with_unit_mass(panels, scale, 1.0), kinks=tuple(k for k in kinks if k > 0), found_mass=mass)

    @classmethod
    def mixed(cls, weights: Sequence[float], parts: Sequence[Measure]) -> Measure:
        """Return the mixture of the parts with these weights."""
        pairs = list(zip(weights, parts, strict=True))
        densities = [part.density * weight for weight, part in pairs if part.density is not None]
        atoms = cls.of_atoms(
            np.concatenate([part.positions for part in parts]),
            np.concatenate([weight * part.masses for weight, part in pairs]),
        )
        density = sum(densities[1:], densities[0]) if densities else None
        kinks = tuple(sorted({kink for part in parts for kink in part.kinks}))
        return replace(atoms, density=density, kinks=kinks, largest_tilt=min(part.largest_tilt for part in parts))

    def scaled(self, factor: float) -> Measure:
        """Return the law of factor·X."""
        density = self.density
        if density is not None:
            density = replace(density * (1 / factor), edges=density.edges * factor)
        kinks = tuple(kink * factor for kink in self.kinks)
        return Measure(density, self.positions * factor, self.masses, kinks, largest_tilt=self.largest_tilt / factor)

    def shifted(self, shift: float) -> Measure:
        """Return the law of X + shift."""
        if shift == 0:
            return self
        density = None if self.density is None else self.density.delayed(shift)
        kinks = (shift, *(kink + shift for kink in self.kinks))
        return Measure(density, self.positions + shift, self.masses, kinks, largest_tilt=self.largest_tilt)

    def capped(self, limit: float) -> Measure:
        """Return the law of min(X, limit)."""
        below = self.positions < limit
        mass = self.masses[~below].sum() + (0 if self.density is None else float(self._smooth_survival(limit)[0]))
        density = None if self.density is None else self.density.until(limit)
        positions, masses = np.append(self.positions[below], limit), np.append(self.masses[below], mass)
        kinks = tuple(kink for kink in self.kinks if kink < limit)
        return Measure(density, positions[masses > 0], masses[masses > 0], kinks, largest_tilt=self.largest_tilt)

    def residual(self, elapsed: float) -> Measure:
        """Return the law of X − elapsed, given that this is positive."""
        above, left = self.positions > elapsed, float(self.survival_at(elapsed)[0])
        density = None if self.density is None else self.density.after(elapsed) * (1 / left)
        kinks = tuple(kink - elapsed for kink in self.kinks if kink > elapsed)
        positions, masses = self.positions[above] - elapsed, self.masses[above] / left
        return Measure(density, positions, masses, kinks, largest_tilt=self.largest_tilt)

    def equilibrium(self) -> Measure:
        """Return the law whose density is the survival function over the mean."""
        kinks = np.union1d(self.kinks, self.positions[self.positions > 0][:MOST_EXACT_ATOMS])
        survival = self.survival
        survival = replace(survival, errors=survival.errors + self.smearing_error(survival.nodes[:, 0]))
        return Measure(survival * (1 / self.mean), kinks=tuple(kinks.tolist()), largest_tilt=self.largest_tilt)

    @property
    def has_pole(self) -> bool:
        """Whether the density is too steep at zero to be followed, so that `found_mass` says little."""
        return self.density is not None and has_pole_at_zero(self.density, self.landmarks[-1] * 2.0**32)

    @property
    def is_steep_at_a_kink(self) -> bool:
        """Whether the density is infinite at some positive point, as far as floats can tell."""
        return self.density is not None and bool(beside_poles(self.density).any())

    @property
    def has_atoms(self) -> bool:
        """Whether some positive point carries mass."""
        return bool(np.any(self.positions > 0))

    @cached_property
    def survival(self) -> Panels:
        """The function x ↦ P(X > x)."""
        return self.translated(0.0)

    @cached_property
    def _smooth_survival(self) -> Panels:
        """The part of the survival function that comes from the density."""
        assert self.density is not None
        return translate(self.density, 0.0) if self.has_atoms else self.survival

    def survival_at(self, x: np.ndarray | float) -> ValuesAndErrors:
        """Return P(X > x), with every atom counted exactly."""
        values = _sums_from_the_right(self.masses)[np.searchsorted(self.positions, x, "right")]
        smooth, errors = (0.0, 0.0) if self.density is None else self._smooth_survival(x)
        return values + smooth, errors + EPSILON * math.sqrt(len(self.masses)) * values

    @cached_property
    def mean(self) -> float:
        return float(self.tail_transform(0.0)[0].real)

    @cached_property
    def area(self) -> Panels:
        """The function x ↦ E[max(X − x, 0)], for a finite mean."""
        return translate(self.survival, 0.0)

    @cached_property
    def scale(self) -> float:
        """A typical positive value: roughly the median of those that are positive."""
        if self.density is None and not self.has_atoms:
            return 1.0
        survival = self.survival
        starts = survival.values[:, 0]
        last_above_half = np.flatnonzero(starts >= starts[0] / 2)[-1]
        return float(survival.edges[last_above_half + 1])

    @cached_property
    def landmarks(self) -> tuple[float, ...]:
        """A few edges that part the bulk of the density from its tails."""
        assert self.density is not None
        shares = np.cumsum(np.abs(self.density.series[:, 0]) * self.density.widths)
        panels = np.searchsorted(shares, shares[-1] * _LANDMARK_LEVELS)
        return tuple(np.unique(self.density.edges[panels + 1]).tolist())

    @cached_property
    def sharp_turns(self) -> tuple[float, ...]:
        """The narrow peaks and dips of the density, which a quadrature rule would step over unless it is cut there."""
        assert self.density is not None
        return sharp_turns(self.density, self.scale)

    def partial_moment(self, order: int, x: np.ndarray, above: bool = True) -> ValuesAndErrors:
        """Return E[X^order; X > x] if `above`, and else E[X^order; X ≤ x]."""
        terms = self.masses * self.positions**order
        sums = _sums_from_the_right(terms) if above else np.append(0.0, np.cumsum(terms))
        values = sums[np.searchsorted(self.positions, x, "right")]
        errors = EPSILON * (order + math.sqrt(len(terms))) * values
        if self.density is None:
            return values, errors
        weighted = self.density.times(lambda z: z**order) if order else self.density
        smooth = translate(weighted, 0.0)(x) if above else weighted.integral_until(x)
        return values + smooth[0], errors + smooth[1]

    def sample(self, generator: np.random.Generator, size: int, rate: float = 0.0) -> np.ndarray:
        """Return draws from the law tilted by exp(rate·x)."""
        sampler = self._samplers.get(rate)
        if sampler is None:
            if len(self._samplers) >= _MOST_SAMPLERS:
                self._samplers.clear()
            sampler = self._samplers[rate] = Sampler(self.density, self.positions, self.masses, rate)
        return sampler(generator, size)

    @cached_property
    def _samplers(self) -> dict[float, Sampler]:
        return {}

    def translated(self, rate: complex) -> Panels:
        """Return the function x ↦ E[exp(−rate·(X − x)); X > x]."""
        density, positions, masses, _ = self._on_panels
        return translate(density, rate, (positions, masses))

    def condensed(self) -> Condensed:
        """Return the measure with a few thousand atoms in place of very many, which makes its transform quick."""
        if len(self.positions) <= MOST_EXACT_ATOMS:
            return Condensed(self)
        positions, masses, gaps = condense(self.positions, self.masses)
        atoms = Measure.of_atoms(positions, masses)
        return Condensed(replace(self, positions=atoms.positions, masses=atoms.masses), gaps)

    def smearing_error(self, x: np.ndarray, integrated: bool = False) -> np.ndarray:
        """Return the local error of `survival`, or of its integral, that comes from smearing very many atoms."""
        gaps = self._on_panels.gaps
        if gaps is None:
            return np.zeros(np.shape(x))
        # The gap changes sign five times or more within a panel.
        return replace(gaps, errors=gaps.errors * (gaps.widths / 4 if integrated else 1))(x)[1]

    @cached_property
    def _on_panels(self) -> Smeared:
        """The density and at most some thousands of atoms, on a mesh that has an edge at each atom."""
        density, positions, masses = self.density, self.positions, self.masses
        gaps = None
        if len(positions) > MOST_EXACT_ATOMS:
            smeared, positions, masses, gaps = smear(positions, masses, MOST_EXACT_ATOMS)
            density = smeared if density is None else density + smeared
        if density is None:
            density = Panels.constant(0.0, positions[-1] or 1.0)
        return Smeared(density.on(np.union1d(density.edges, positions)), positions, masses, gaps)

    def transform(self, z: np.ndarray | complex, order: int = 0) -> ValuesAndErrors:
        """Return E[(−X)^order·exp(−z·X)]: the Laplace transform or one of its derivatives."""
        values, errors = over_atoms(self.positions, self.masses, z, lambda z, x: (-x) ** order * np.exp(-z * x))
        if self.density is not None:
            smooth = transform(self.density.times(lambda x: (-x) ** order) if order else self.density, z)
            values, errors = values + smooth[0], errors + smooth[1]
        return values, errors

    def tail_transform(self, z: np.ndarray | complex) -> ValuesAndErrors:
        """Return (1 − E[exp(−z·X)]) / z, without cancellation: the transform of the survival function."""
        values, errors = over_atoms(self.positions, self.masses, z, _integrated_exponential)
        if self.density is not None:
            smooth = transform(self._smooth_survival, z)
            values, errors = values + smooth[0], errors + smooth[1]
        return values, errors


class Condensed(NamedTuple):
    """A measure that stands for one with very many atoms."""

    measure: Measure
    gaps: RunGaps | None = None  # None if it is the measure itself

    @property
    def survival_gap(self) -> float:
        """How far P(X > x) can be off."""
        return 0.0 if self.gaps is None else float(self.gaps.survival.max())

    @property
    def area_gap(self) -> float:
        """The same for its integral from x on."""
        return 0.0 if self.gaps is None else float(self.gaps.area.max())

    def with_error(self, expectation: Panels) -> Panels:
        """Return an expectation over X > x under this measure, with errors whose integral covers the condensing."""
        if self.gaps is None:
            return expectation
        runs = np.maximum(np.searchsorted(self.gaps.starts, expectation.edges[1:]) - 1, 0)
        return replace(expectation, errors=expectation.errors + self.gaps.area_shares[runs] * expectation.sizes)


def _integrated_exponential(z: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return the integral of exp(−z·s) over 0 < s < x."""
    return np.where(z == 0, x, -np.expm1(-z * x) / np.where(z == 0, 1, z))


def _sums_from_the_right(terms: np.ndarray) -> np.ndarray:
    """Return the sum of terms[k:] for each k, up to and including the empty sum."""
    return np.append(np.cumsum(terms[::-1])[::-1], 0.0)
