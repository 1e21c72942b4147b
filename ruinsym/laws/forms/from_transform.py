"""The form of a law given by any formula for its Laplace transform."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from flint import acb, arb

from ruinsym.algebra.balls import accurate, at_balls, generic_point, to_float
from ruinsym.algebra.calculus import differentiate, taylor
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, Symbol
from ruinsym.algebra.precision import precision
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.special import Apply, Binder, NotComputableError, OpaqueFunction
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, X
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.laws.forms.form import Form, infinite_moment
from ruinsym.laws.forms.from_density import check_values, nearest_rational
from ruinsym.laws.forms.integrals import MeasuredDensity, partial_moment
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.numerics.inversion.euler_talbot import inverted_density
from ruinsym.numerics.panels.measure import Measure
from ruinsym.numerics.search import last_true

_DERIVATIVES = 4  # how many are checked for their signs, with the transform itself as the first
_HIGHEST_SINGULAR_MOMENT = 8
_BITS = 1024
_LIMIT_BITS = (2400, 8000, 24_000)  # tried in turn, since a formula may cancel
_LIMIT_DENOMINATOR = 10**24
_LARGEST_GAP = 1e-3  # between the transform as given and that of the density found
_LARGEST_LOSS = 1e-4  # of mass, in the density found
_NOT_INVERTED = "the density of expr cannot be found: it may have jumps, atoms or narrow peaks; use FromDensity"


def limit_of(node: Node, direction: int) -> Node | None:
    """The limit of a graph in XI alone at 0 (direction −1) or at ∞ (direction 1), or None if it has none.

    It is read off at the 1000th, 1500th and 2000th power of 2 or of 1/2.
    """
    for bits in _LIMIT_BITS:
        with precision(bits):
            near, middle, far = (at_balls(node, {XI: acb(2) ** (direction * n)}).real for n in (1000, 1500, 2000))
            if abs(far) < arb(2) ** -400 or (direction > 0 and abs(far) < abs(near) * 0.75):
                return ZERO
            if far.rel_accuracy_bits() > 200:
                if abs(far - middle) < abs(far) * arb(2) ** -180:
                    return nearest_rational(far, _LIMIT_DENOMINATOR)
                if not abs(far - middle) < abs(middle - near) * 0.999:
                    return None
                # Aitken's extrapolation removes a slowly vanishing power.
                return nearest_rational(far - (far - middle) ** 2 / (far - 2 * middle + near), _LIMIT_DENOMINATOR)
    return None


def derivative_at_zero(node: Node, k: int) -> Node | None:
    """The k-th derivative at 0 of a graph in XI, or None where it is infinite. For 0/0 it is the limit."""
    try:
        value = simplified(math.factorial(k) * taylor(node, XI, ZERO, k + 1)[k])
        accurate(value, 8, generic_point(value))
    except ZeroDivisionError:
        pass
    else:
        return value
    for order in range(k + 1):
        node = differentiate(node, XI) if order else node
        if order > _HIGHEST_SINGULAR_MOMENT:
            raise NotOfferedError(f"a transform that is singular at 0 gives moments up to {_HIGHEST_SINGULAR_MOMENT}")
        if node.free == {XI} and limit_of(node, -1) is None:
            return None
    if node.free - {XI}:
        return Apply(OpaqueFunction(Label("l", r"\ell", str(k)), (), Binder("limit", node, XI, ZERO)))
    return limit_of(node, -1)


class TransformForm(Form):
    """The law whose transform is the graph `node` in XI. Its density, smooth on (0, ∞), is found by inversion."""

    is_analytic, has_exact_density = True, False

    def __init__(self, node: Node) -> None:
        self.node = node

    @property
    def free(self) -> frozenset[Symbol]:
        return self.node.free - {XI}

    @cached_property
    def _density(self) -> OpaqueFunction:
        return MeasuredDensity(self, Binder("inverse_laplace", self.node, XI, X))

    def density(self, z: Node) -> Node:
        return Apply(self._density, z)

    def survival(self, z: Node) -> Node:
        return ONE if z is ZERO else partial_moment(self, 0, z, above=True)

    @cached_property
    def _is_singular_at_zero(self) -> bool:
        try:
            value = substitute(self.node, {XI: ZERO})
            accurate(value, 8, generic_point(value))
        except ZeroDivisionError:
            return True
        return False

    def explicit_transform(self) -> Node:
        return self.node

    def transform(self, xi: Node) -> Node:
        """A formula that is 0/0 at 0 cancels near it, so it is kept behind a name."""
        return super().transform(xi) if self._is_singular_at_zero else substitute(self.node, {XI: xi})

    def moment(self, k: int) -> Node:
        if k not in self._known_moments:
            self._known_moments[k] = derivative_at_zero(self.node, k)
        if (value := self._known_moments[k]) is None:
            raise infinite_moment(k, "the law has a heavy tail, and its transform no such derivative at 0")
        return (-1) ** k * value

    @cached_property
    def _derivatives(self) -> list[Node]:
        found = [self.node]
        while len(found) < _DERIVATIVES:
            found.append(differentiate(found[-1], XI))
        return found

    def alternates_at(self, xi: arb) -> bool:
        """Whether the first derivatives are real and alternate in sign, as those of a transform do."""
        values = (at_balls(node, {XI: acb(xi)}) for node in self._derivatives)
        return all(v.is_finite() and v.imag.contains(0) and not (-1) ** k * v.real < 0 for k, v in enumerate(values))

    @cached_property
    def scale(self) -> float:
        """A typical size of the law: 1/ξ for the ξ at which the transform is about 1/2."""
        low, high = -200.0, 200.0  # bounds on log₂ ξ
        with precision(_BITS):
            while high - low > 0.1:
                middle = (low + high) / 2 + 0.01
                above = at_balls(self.node, {XI: acb(2.0**middle)}).real > 0.5
                low, high = (middle, high) if above else (low, middle)
        return 2.0**-low

    @cached_property
    def abscissa(self) -> Node | None:
        """The distance to the first singularity on the negative axis, where the derivatives cease to alternate."""
        if self.free:
            raise NotComputableError("give the parameters of the transform values to find how light its tail is")
        with precision(_BITS):
            low = arb(0)
            for octave in [*range(-100, -12, 4), *np.arange(-12, 24, 0.125)]:
                high = arb(2.0**octave / self.scale)
                if not self.alternates_at(-high):
                    break
                low = high
            else:
                return None
            if low.is_zero():
                return ZERO
            low, _ = last_true(lambda r: self.alternates_at(-r), low, high, halvings=220)
            return nearest_rational(low, 10**28)

    def _measure(self) -> Measure:
        abscissa = self.abscissa
        raw = inverted_density(self._derivatives, XI, 0.0 if abscissa is None else to_float(abscissa))

        def density(x: np.ndarray) -> ValuesAndErrors:
            values, errors = raw(x)
            check_values(x, values, 16 * errors)
            return values, np.where(np.isfinite(errors), errors, np.abs(values))

        measure = Measure.of_density(density, [self.scale / 2, self.scale], reach=self._reach(density))
        return self._held_against_transform(measure)

    def _reach(self, density: Callable[[np.ndarray], ValuesAndErrors]) -> float:
        """How far past its peak the density stands clear of its errors."""
        points = self.scale * 2.0 ** np.append(np.arange(0, 12, 0.125), np.arange(12, 160))
        values, errors = density(points)
        peak = int(np.argmax(values * points))
        is_lost = values < 1e3 * errors + 1e-280 / self.scale
        if not is_lost[peak:].any():
            return points[-1]
        first_lost = peak + int(np.argmax(is_lost[peak:]))
        return points[max(first_lost - 1, 1)]

    def _held_against_transform(self, measure: Measure) -> Measure:
        """The measure, with its error raised to the gap that shows when its density is transformed back.

        Inversion may miss a narrow or distant peak.
        """
        if not 0 < measure.found_mass < math.inf or measure.density is None:
            return measure
        points = 2.0 ** np.arange(-40.0, 8, 2) / self.scale
        with precision(_BITS):
            exact = np.array([float((1 - at_balls(self.node, {XI: acb(xi)}).real) / xi) for xi in points])
        found, errors = measure.tail_transform(points)
        gap = np.nan_to_num(np.abs(found - exact) / exact)
        missed = float(gap[gap * exact > errors].max(initial=0))
        if missed > _LARGEST_GAP:
            raise NotOfferedError(_NOT_INVERTED)
        return replace(measure, density=measure.density.with_relative_error(2 * missed)) if missed else measure

    def check(self) -> None:
        """Raise unless this is the transform of a law whose density can be found."""
        with precision(_BITS):
            for xi in 2.0 ** np.arange(-20, 20.0) / self.scale:
                if not self.alternates_at(arb(xi)):
                    raise ParameterError(
                        f"expr is no transform of a law: near {xi:.3g} it or a derivative has the wrong sign"
                    )
        measure = self.measure
        if not (abs(measure.found_mass - 1) < _LARGEST_LOSS or (measure.has_pole and measure.found_mass > 0)):
            raise NotOfferedError(_NOT_INVERTED)
