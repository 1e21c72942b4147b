"""The form of a SciPy distribution that is no built-in law: all is computed in floating point, and cross-checked."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.integrate import quad

from ruinsym.algebra.graph import ONE, ZERO, Node, Symbol
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.special import Apply, OpaqueFunction
from ruinsym.errors import NotOfferedError, ParameterError, warn_of_accuracy
from ruinsym.laws.adapters.scipy_functions import LOWEST_LOG, TABULATE, SciPyFunctions
from ruinsym.laws.adapters.tail_reading import STEPS_PER_OCTAVE, read_decay
from ruinsym.laws.forms.form import Form, infinite_moment
from ruinsym.laws.forms.from_density import Decay
from ruinsym.laws.forms.integrals import MeasuredDensity, partial_moment
from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors
from ruinsym.numerics.panels.densities import LEVELS, find_landmarks, resolved
from ruinsym.numerics.panels.measure import Measure
from ruinsym.numerics.panels.panels import Panels
from ruinsym.numerics.panels.survival_function import (
    SMALLEST_POINT,
    ContinuedTail,
    density_of,
    is_complement,
    points_at_levels,
    scatter,
    with_jumps_apart,
)

_ROUNDING = 1e-11  # a mass that is missed by more than this has been misread
_TOLERATED = 1e-6  # SciPy's own formulas may disagree by this much
_FINE_SCAN = 200_000  # points at which a narrow peak is sought
_BEFORE_THE_END = 1 - 1e-9  # the share of the range within which landmarks stay
_IF_TOO_STEEP = f"if floats cannot follow the pdf to a pole, {TABULATE}"
_NO_CDF = "the cdf of this SciPy distribution must rise from 0 to 1; check it and its support"


class SciPyForm(Form):
    """A continuous SciPy distribution, as a measure.

    The density is read where there is one, and held against the survival function and the mean.
    """

    has_exact_density = False

    def __init__(self, distribution: Any) -> None:
        self.functions = functions = SciPyFunctions(distribution)
        self._corners, self._high = functions.corners(), functions.high
        self.end = float_node(self._high) if self._high < math.inf else None
        self.kinks = tuple(map(float_node, self._corners))

    @property
    def free(self) -> frozenset[Symbol]:
        return frozenset()

    def _density_values(self, x: np.ndarray) -> ValuesAndErrors:
        """The density with its errors: those of rounding, and the noise that SciPy's formula shows."""
        logs = np.maximum(self.functions.log_density(x), LOWEST_LOG)
        return np.exp(logs), EPSILON * (32 + 4 * np.abs(logs)) * np.exp(logs) + scatter(self.functions.density, x)

    def _survival_values(self, x: np.ndarray) -> ValuesAndErrors:
        """P(X > x) with its errors. Past the start of a continued tail, it is that tail."""
        tail = self._continued_tail
        start = math.inf if tail is None else tail.start

        def survival(points: np.ndarray) -> np.ndarray:
            values = np.zeros(points.shape) if tail is None else tail(points)
            values[points <= start] = self.functions.survival(points[points <= start])
            return values

        values = survival(x)
        rounding = np.where(is_complement(values), 1, values * (4 - np.log(np.maximum(values, 1e-320))))
        return values, np.where(x > start, 1e-13 * values, EPSILON * rounding + scatter(survival, x))

    @cached_property
    def _continued_tail(self) -> ContinuedTail | None:
        """The tail beyond the digits of a survival function that is 1 − cdf, and None for any other."""
        survival = self.functions.survival
        if self.end is None and is_complement(survival(points_at_levels(survival, np.array([1e-7, 1e-9])))).all():
            return ContinuedTail.of(survival)
        return None

    @cached_property
    def _marks(self) -> np.ndarray:
        """Ascending points in the bulk of the law, from which its mesh starts."""
        if self.functions.has_survival:
            marks = points_at_levels(self.functions.survival, LEVELS[::-1])
            marks = np.minimum(
                marks[marks > 2 * SMALLEST_POINT], self._high * _BEFORE_THE_END
            )  # less those of an atom at 0
            if not marks.size or self.functions.fails_at(marks):
                raise ParameterError(_NO_CDF)
            return marks
        marks = find_landmarks(self._density_values, self._corners)
        if not marks.size:
            marks = find_landmarks(self._density_values, self._corners, np.geomspace(1e-10, 1e15, 5 * _FINE_SCAN))
        if not marks.size:
            raise NotOfferedError("the pdf of this SciPy distribution is 0 wherever it was tried; give it a cdf too")
        return marks

    def _measure(self) -> Measure:
        if (gap := self.functions.miss_of_cdf(self._marks)) > _TOLERATED:
            raise _disagreement("sf", "cdf", gap)
        if (gap := self.functions.miss_of_logpdf(self._marks)) > _TOLERATED:
            raise _disagreement("pdf", "logpdf", gap)
        if not self.functions.has_density:
            measure = self._from_survival()
        elif self.functions.has_survival:
            measure = self._from_both()
        else:
            measure = self._from_density_alone()
        missed = abs(measure.found_mass - 1)
        if not missed < _TOLERATED:
            remedy = "give it a cdf if it has narrow peaks or many jumps"
            if self.functions.has_survival:
                remedy = _IF_TOO_STEEP
            raise ParameterError(
                f"the pdf of this SciPy distribution must integrate to 1, but {measure.found_mass:.7g} was found; "
                f"check its constant and its support, and {remedy}"
            )
        if missed > 100 * _ROUNDING:
            message = f"the pdf of this SciPy distribution misses the mass 1 by {missed:.2g}"
            warn_of_accuracy(message)
        return measure

    def _from_density(self, marks: np.ndarray) -> Measure:
        end, reach = self._high, self._reach
        return Measure.of_density(self._density_values, marks, self._corners, end, reach, self._mass_between)

    @cached_property
    def _reach(self) -> float | None:
        """How far to trust a density that drops to 0 very far out, or None. Its formula cancels, and fades before."""
        x = np.median(self._marks) * 2.0 ** np.arange(30, 80)
        logs = self.functions.log_density(x) if self.end is None else np.empty(0)
        alive = np.flatnonzero(np.isfinite(logs))
        if alive.size and alive[-1] < len(x) - 1 and logs[alive[-1]] + math.log(x[alive[-1]]) > -600:
            return max(x[alive[-1]] * 1e-8, 16 * self._marks[-1])
        return None

    def _from_density_alone(self) -> Measure:
        """The measure from the density. Where mass is missing, a fine scan seeks the peak that holds it."""
        measure = self._from_density(self._marks)
        if abs(measure.found_mass - 1) < _ROUNDING:
            return measure
        scan = np.geomspace(self._marks[0], min(self._high, self._marks[-1] * 1e6), _FINE_SCAN)
        return self._from_density(np.union1d(self._marks, find_landmarks(self._density_values, self._corners, scan)))

    def _from_both(self) -> Measure:
        """The measure from the density, checked against the survival function."""
        measure = self._from_density(self._marks)
        if not abs(measure.found_mass - 1) < _ROUNDING or self._misses_far_mass(measure):
            # A peak or a gap can hide between the nodes of a density, but not from the mesh of its integral.
            edges = self._survival_panels().edges
            measure = self._from_density(np.union1d(self._marks, edges[edges > self._marks[0]]))
        gap = self._largest_gap(measure)
        if not gap < 100 * _TOLERATED:
            raise _disagreement("pdf", "cdf", gap, f"; {_IF_TOO_STEEP}")
        if gap > _TOLERATED:
            message = f"the pdf and the cdf of this SciPy distribution disagree by {gap:.2g}; the pdf is used"
            warn_of_accuracy(message)
        return measure

    def _largest_gap(self, measure: Measure) -> float:
        """How far the survival function of a measure lies from the distribution's own, in the bulk."""
        if measure.density is None or not 0 < measure.found_mass < math.inf:
            return 1.0
        edges = measure.density.edges
        # Beside a pole, the last digit of a point is worth much mass.
        wide = (np.diff(edges) > 1e-6 * edges[1:]) & (edges[1:] > self._marks[0]) & (edges[:-1] < self._marks[-1])
        x = measure.density.nodes[wide, 12]  # one inner node of each panel
        return float(np.abs(measure.survival_at(x)[0] - self.functions.survival(x)).max(initial=0))

    def _misses_far_mass(self, measure: Measure) -> bool:
        """Whether the survival function stays level far out, where the density seems to have died away."""
        x = self._marks[-1] * 2.0 ** np.arange(12)
        own = self.functions.survival(x)
        return bool(np.all(np.diff(own) <= 0) and np.any(own > 2 * measure.survival_at(x)[0] + 1e-14))

    def _survival_panels(self) -> Panels:
        """The survival function as a piecewise polynomial."""
        tail = self._continued_tail
        corners = self._corners if tail is None else [*self._corners, tail.start]
        end = self._high
        if tail is None and end == math.inf:  # the law may end sooner than it states
            last = points_at_levels(self.functions.survival, np.array([1e-200]))
            if not self.functions.survival(last * np.array([1, 2])).any():
                end = float(last[0])
        return resolved(self._survival_values, np.minimum(self._marks, end * _BEFORE_THE_END), corners, end)

    def _from_survival(self) -> Measure:
        """The measure whose density is the slope of the survival function."""
        survival = with_jumps_apart(self._survival_panels(), self._survival_values)
        at_edges = self._survival_values(survival.edges)[0]
        if np.any(np.diff(at_edges) > _ROUNDING) or abs(at_edges[-1]) > _TOLERATED:
            raise ParameterError(_NO_CDF)
        density = density_of(survival, at_edges, float(np.median(self._marks)))
        if (tail := self._continued_tail) is not None:
            density = replace(density, errors=density.errors + tail.doubt(density.edges[:-1]) * density.sizes)
            return Measure(density, kinks=tuple(self._corners), largest_tilt=math.log(100) / tail.start)
        if is_complement(at_edges[-1]):
            density = replace(density, endless=False)
        return Measure(density, kinks=tuple(self._corners))

    def _mass_between(self, start: float, stop: float) -> tuple[float, float]:
        """The mass of a range, and its error."""
        if self.functions.has_survival:
            return float(-np.diff(self.functions.survival(np.array([start, stop])))[0]), EPSILON
        start, stop = max(start, self.functions.low), min(stop, self._high)
        mass, error, *_ = quad(self.functions.density, start, stop, epsabs=1e-14, epsrel=1e-12, full_output=True)
        return mass, error

    @cached_property
    def _density(self) -> OpaqueFunction:
        return MeasuredDensity(self, None)

    def density(self, z: Node) -> Node:
        return Apply(self._density, z)

    def survival(self, z: Node) -> Node:
        return ONE if z is ZERO else partial_moment(self, 0, z, above=True)

    def moment(self, k: int) -> Node:
        if k not in self._known_moments:
            _ = self.measure  # a law that is misread must be refused before its tail is judged
            power = math.inf if self.end is not None else self._decay.power
            is_infinite = power <= k + 1 + 1e-6
            if k == 1:
                self._check_mean(math.inf if is_infinite else self.measure.mean)
            if is_infinite:
                raise infinite_moment(k, f"the density has a heavy tail, like x^{-power:.6g}")
            self._known_moments[k] = partial_moment(self, k, ZERO, above=True)
        return self._known_moments[k]

    def _check_mean(self, found: float) -> None:
        """Warn if the distribution has a formula for its mean that disagrees with the mean found."""
        stated = self.functions.mean()
        if stated > 0 and not math.isclose(found, stated, rel_tol=_TOLERATED):
            message = f"this SciPy distribution states the mean {stated:.9g}, but its probabilities give {found:.9g}"
            warn_of_accuracy(f"{message}, which is used")

    @property
    def abscissa(self) -> Node | None:
        return None if self.end is not None else self._decay.abscissa

    @cached_property
    def _decay(self) -> Decay:
        """How the density falls. A survival function falls by one power less."""
        x = np.median(self._marks) * 2.0 ** np.arange(0, 300, 1 / STEPS_PER_OCTAVE)
        if self.functions.has_density:
            x = x[x < (self._reach or math.inf)]
            return read_decay(x, self.functions.log_density(x))
        if (tail := self._continued_tail) is None:
            with np.errstate(divide="ignore", invalid="ignore"):
                abscissa, power = read_decay(x, np.log(self.functions.survival(x)))
            return Decay(abscissa, power + 1)
        if tail.abscissa == 0:
            return Decay(ZERO, round(tail.slopes[1], 3) + 1)
        return Decay(None if tail.abscissa == math.inf else float_node(tail.abscissa))


def _disagreement(first: str, second: str, gap: float, more_advice: str = "") -> ParameterError:
    return ParameterError(
        f"the {first} and the {second} of this SciPy distribution disagree by {gap:.2g}; "
        f"correct them, or define only one of the two{more_advice}"
    )
