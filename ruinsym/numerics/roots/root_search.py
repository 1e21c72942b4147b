"""The search for the roots of one equation that is no polynomial: in floats first, then refined in balls.

The equation is that of a RootSet whose finder is a `finder.HalfPlane`. Here it is turned so that its roots s have
Re s > 0, and it is positive for small real s. The real root nearest to 0 is bracketed and found by false position;
`half_plane` finds and counts the others. For more digits all are refined together by Aberth's iteration.

The radius of a refined root is a multiple of its last step, so it is an estimate and no proof. A law that is known in
floats alone gives no digits beyond theirs.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from flint import acb, arb

from ruinsym.algebra.balls import FIRST_BITS, ball
from ruinsym.algebra.precision import precision
from ruinsym.algebra.root_node import RootSet
from ruinsym.algebra.roots.isolation import order_key
from ruinsym.algebra.special import NotComputableError, opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.numerics.estimates import UNIT, ValuesAndErrors
from ruinsym.numerics.kernels.graph_functions import complex_function, estimate, exact_node, real_estimate
from ruinsym.numerics.roots.half_plane import Balance, ZerosNotFoundError, clusters, half_plane_zeros
from ruinsym.numerics.search import NoisyFunction, real_zero

_FEW_BITS, _GUARD_BITS, _MOST_BITS = 64, 32, 2048
_CLOSE = 1e-9  # floats do not tell roots apart that are closer than this, relative to their size
_JUST_BELOW = 1 - 16 * UNIT
_MOST_STEPS = 200
_NO_ROOT = "the equation has no root there"


class NoRootError(NotComputableError):
    """The equation keeps its sign as far as it is defined."""


class RootSearch:
    """The roots of the equation `node` in the variable `s`. The real one lies below `end`."""

    def __init__(self, source: RootSet) -> None:
        self.finder, self.s = source.finder, source.variable
        self.node = substitute(source.equation, {self.s: self.finder.side * self.s})
        self.poles = np.array([estimate(pole)[0] for pole in self.finder.poles])
        if len(self.poles):
            self.end = self.poles.real.min()
        else:
            self.end = math.inf if self.finder.end is None else real_estimate(self.finder.end)
        self._is_explicit = not opaque_functions_in(self.node)
        self._function = complex_function(self.node, self.s)

    @cached_property
    def has_balls(self) -> bool:
        """Whether the equation can be evaluated to many digits."""
        try:
            self._at(acb(min(self.end / 2, 1.0)), _FEW_BITS)
        except NotComputableError:
            return False
        return True

    def _at(self, s: acb, bits: int) -> acb:
        return ball(self.node, bits, {self.s: exact_node(s)})

    # In floats.

    @cached_property
    def floats(self) -> ValuesAndErrors:
        """The roots with their errors, by increasing real part."""
        if not self.end > 0:
            raise NoRootError(_NO_ROOT)
        nearest, error = (0.0, 0.0) if self.finder.has_zero else self._real_root()
        if len(self.poles) < 2:
            return np.array([nearest], complex), np.array([error])
        try:
            return half_plane_zeros(Balance(self.poles, complex_function(self.finder.factor, self.s)), nearest, error)
        except ZerosNotFoundError:
            raise NotComputableError(
                f"the {len(self.poles)} roots of {self.finder.name} could not all be confirmed; use a lower order"
            ) from None

    def _real_root(self) -> tuple[float, float]:
        """Return the positive root nearest to 0, and its error."""
        low, high = self._bracket(self._rising_in_floats)
        if low is None:  # the equation never leaves the rounding noise, as when the root is very near 0
            return self._root_in_the_noise(high)
        if high < self.end:
            return real_zero(self._rising_in_floats, low, high)
        below_end = high * _JUST_BELOW
        if self._rising_in_floats(below_end)[0] < 0:  # the root is within rounding of the end
            return below_end, 32 * UNIT * high
        return real_zero(self._rising_in_floats, low, below_end)

    def _root_in_the_noise(self, high: float) -> tuple[float, float]:
        """Return the root below `high` from balls. Where these fail too, its error reaches from 0 to `high`."""
        if self.has_balls:
            low, high = self._bracket(self._rising_in_balls)
            if low is not None:
                return real_zero(self._rising_in_balls, low, high)
        if high == self.end:
            raise NoRootError(_NO_ROOT)
        return high / 2, high / 2

    def _rising_in_floats(self, s: float) -> tuple[float, float]:
        """Return minus the equation and its error, as `real_zero` takes them. Where it has no value it is infinite."""
        values, errors = self._function(np.array([s]))
        value, error = float(values[0].real), float(errors[0])
        # An explicit transform may be 0/0, as that of a capped law is at the poles of the uncapped one.
        if self._is_explicit and not math.isinf(value) and not error < max(abs(value), _CLOSE):
            return self._rising_in_balls(s)
        return (-value, error) if math.isfinite(value) else (math.inf, 0.0)

    def _rising_in_balls(self, s: float) -> tuple[float, float]:
        """Return the same from balls. If s itself is a removable singularity, its neighbour stands for it."""
        for bits, point in ((FIRST_BITS + _GUARD_BITS, s), (_MOST_BITS, s * (1 - 2 * UNIT))):
            value = -self._at(acb(point), bits).real
            if value.is_finite() and value.rad() < _CLOSE**4 * (1 + abs(value)):
                break
        return (float(value), float(value.rad())) if abs(value) < 1e300 else (math.inf, 0.0)

    def _bracket(self, rising: NoisyFunction) -> tuple[float | None, float]:
        """Return points below and above the real root. The first is None if the function is never clearly negative."""
        high = self.end
        if high == math.inf:
            high = _past_the_root(rising)
        elif not len(self.poles) and not self._passes_zero():
            raise NoRootError(_NO_ROOT)
        low = high
        for _ in range(_MOST_STEPS):
            low /= 4
            value, noise = rising(low)
            if value < -2 * noise:
                return low, high
            if value > 2 * noise:
                high = low
            elif low < high / 1e3:
                break
        return None, high

    def _passes_zero(self) -> bool:
        """Return whether the equation has turned negative by `end`, where the transform may or may not be finite."""
        if self._rising_in_floats(self.end * (1 - 1e-3))[0] > 0:
            return True
        try:
            value = ball(substitute(self.node, {self.s: self.finder.end}), FIRST_BITS).real
        except (ZeroDivisionError, NotComputableError):
            return True
        return not (value.is_finite() and value > 0)

    # In balls.

    def refined(self, bits: int) -> list[acb]:
        """Return the roots to about so many bits, in the order of `floats`."""
        roots, errors = self.floats
        with precision(bits + _GUARD_BITS):
            if not len(self.poles) and self.end - roots[0].real < _CLOSE * self.end:
                return [self._beside_end(bits)]
            starts = self._starts(roots, errors, bits)
            fixed = [acb(0)] if self.finder.has_zero else []
            found = self._aberth(starts[len(fixed) :], bits, fixed)
            if not len(self.poles) and not all(z.real > 0 for z in found):
                raise self._not_refined()
            return fixed + sorted(_with_real_roots_exact(found), key=order_key(False))

    def _not_refined(self) -> NotComputableError:
        return NotComputableError(f"a root of {self.finder.name} could not be refined")

    def _beside_end(self, bits: int) -> acb:
        """Return a root very near `end`, by bisection: a step of Newton's would cross the singularity."""
        end = ball(self.finder.end, bits + _GUARD_BITS).real
        near, far = arb(0), (2 * _CLOSE * end).mid()  # distances from the end
        for _ in range(bits - 28):  # the first bracket has 28 bits already
            gap = ((near + far) / 2).mid()
            if self._at(acb(end - gap), bits + _GUARD_BITS).real > 0:
                far = gap
            else:
                near = gap
        return acb(end - near.union(far))

    def _starts(self, roots: np.ndarray, errors: np.ndarray, bits: int) -> list[acb]:
        """Return the roots in floats as balls, with each cluster that floats cannot resolve spread out."""
        starts = [acb(complex(root)) for root in roots]
        for group in clusters(roots, _CLOSE):
            if len(group) > 1:
                reach = max(errors[group].max(), _CLOSE * abs(roots[group[0]]))
                for k, point in zip(group, self._on_circle([starts[k] for k in group], reach, bits), strict=True):
                    starts[k] = point
        return starts

    def _on_circle(self, cluster: list[acb], reach: float, bits: int) -> list[acb]:
        """Return points on a circle of about the true size of a cluster, whose roots lie within `reach` of it."""
        count, work = len(cluster), bits + _GUARD_BITS
        centre = sum(cluster, acb(0)) / count
        distances = np.abs(self.poles - complex(centre))
        if distances.min() < 4 * reach:
            centre = ball(self.finder.poles[int(distances.argmin())], work)
        # Outside the cluster the equation grows as the distance to the power `count`.
        outside = abs(self._at(centre + 64j * reach, work))
        radius = arb(64 * reach) * (abs(self._at(centre, work)).upper() / outside).root(count).mid()
        radius = radius.max(abs(centre).mid() / 2**bits)
        return [centre + radius * acb((2 * turn + 0.14) / count).exp_pi_i() for turn in range(count)]

    def _aberth(self, starts: list[acb], bits: int, fixed: Sequence[acb]) -> list[acb]:
        """Return the roots that Aberth's iteration reaches, apart from the known roots `fixed`."""
        roots, radii = [z.mid() for z in starts], [arb(0)] * len(starts)
        moving = set(range(len(roots)))
        for _ in range(_MOST_STEPS):
            for k in sorted(moving):
                z = roots[k]
                step = self._aberth_step(z, [*roots[:k], *roots[k + 1 :], *fixed], bits)
                roots[k] = (z - step).mid()
                radii[k] = 4 * len(roots) * abs(step).upper() + abs(z).upper() / 2**bits
                if abs(step.mid()) <= abs(z) / 2 ** (bits + 4) + step.rad():
                    moving.discard(k)
            if not moving:
                break
        return [z + acb(arb(0, r.upper()), arb(0, r.upper())) for z, r in zip(roots, radii, strict=True)]

    def _aberth_step(self, z: acb, others: list[acb], bits: int) -> acb:
        """Return Newton's step at z, with the slope from a difference quotient and the other roots divided out."""
        room = min([abs(z).mid(), *(abs(z - other).mid() for other in others)])
        nudge = (room / 2 ** (bits // 3)).max(abs(z) / 2 ** (bits + 24)).mid()
        value = self._at(z, bits + _GUARD_BITS)
        slope = ((self._at(z + nudge, bits + _GUARD_BITS) - value) / nudge).mid()
        repulsion = sum((1 / (z - other) for other in others), acb(0)).mid()
        step = value / (slope - value.mid() * repulsion)
        if not step.is_finite():
            raise self._not_refined()
        return step


def _past_the_root(rising: NoisyFunction) -> float:
    """Return a point where the function is clearly positive. It is sought from below, since far out it overflows."""
    high = 2.0**-40
    while high <= 1e100:
        value, noise = rising(high)
        if not value <= noise or value == math.inf:
            return high
        high *= 16
    raise NoRootError(_NO_ROOT)


def _with_real_roots_exact(roots: list[acb]) -> list[acb]:
    """Drop the imaginary part of each ball that meets the real axis and no other ball: it has no conjugate."""
    cleaned = []
    for z in roots:
        is_alone = sum(z.overlaps(other) for other in roots) == 1
        cleaned.append(acb(z.real) if is_alone and z.imag.contains(0) else z)
    return cleaned
