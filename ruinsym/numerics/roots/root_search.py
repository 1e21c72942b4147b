"""The search for the roots of one equation."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from flint import acb, arb

from ruinsym.algebra.balls import FIRST_BITS, ball
from ruinsym.algebra.precision import precision
from ruinsym.algebra.root_node import RootSet
from ruinsym.algebra.roots.isolation import order_key
from ruinsym.algebra.special import NotComputableError, opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.numerics.estimates import UNIT, Estimate
from ruinsym.numerics.kernels.graph_functions import complex_function, estimate, exact_node, real_estimate
from ruinsym.numerics.roots.half_plane import Balance, ZerosNotFoundError, clusters, half_plane_zeros
from ruinsym.numerics.search import real_zero

_FEW_BITS, _MOST_BITS = 64, 2048


_CLOSE = 1e-9


_MOST_STEPS = 200


class NoRootError(NotComputableError):
    """The equation keeps its sign as far as it is defined."""


class RootSearch:
    def __init__(self, source: RootSet) -> None:
        self.finder, self.s = source.finder, source.variable
        self.node = substitute(source.equation, {self.s: self.finder.side * self.s})
        self.poles = np.array([estimate(pole)[0] for pole in self.finder.poles])
        end = self.finder.end
        self.end = self.poles.real.min() if len(self.poles) else math.inf if end is None else real_estimate(end)
        self._is_explicit = not opaque_functions_in(self.node)
        self._function = complex_function(self.node, self.s)

    @cached_property
    def has_balls(self) -> bool:
        try:
            ball(self.node, _FEW_BITS, {self.s: exact_node(acb(min(self.end / 2, 1.0)))})
        except NotComputableError:
            return False
        return True

    def _in_floats(self, s: float) -> tuple[float, float]:
        """Minus the equation, as `real_zero` takes it."""
        value, error = (float(part[0].real) for part in self._function(np.array([s])))
        # An explicit transform may be 0/0, as that of a capped law is at the poles of the uncapped one.
        if self._is_explicit and not math.isinf(value) and not error < max(abs(value), _CLOSE):
            return self._in_balls(s)
        return (-value, error) if math.isfinite(value) else (math.inf, 0.0)

    def _in_balls(self, s: float) -> tuple[float, float]:
        for bits, point in ((FIRST_BITS + 32, s), (_MOST_BITS, s * (1 - 2 * UNIT))):
            value = -self._at(acb(point), bits).real
            if value.is_finite() and value.rad() < _CLOSE**4 * (1 + abs(value)):
                break
        return (float(value), float(value.rad())) if abs(value) < 1e300 else (math.inf, 0.0)

    def _at(self, s: acb, bits: int) -> acb:
        return ball(self.node, bits, {self.s: exact_node(s)})

    @cached_property
    def floats(self) -> Estimate:
        if not self.end > 0:
            raise NoRootError("the equation has no root there")
        nearest = (0.0, 0.0) if self.finder.has_zero else self._real_root()
        if len(self.poles) < 2:
            return np.array([nearest[0]], complex), np.array([nearest[1]])
        try:
            return half_plane_zeros(Balance(self.poles, complex_function(self.finder.factor, self.s)), *nearest)
        except ZerosNotFoundError:
            raise NotComputableError(
                f"the {len(self.poles)} roots of {self.finder.name} could not all be confirmed; use a lower order"
            ) from None

    def _real_root(self) -> tuple[float, float]:
        low, high = self._bracket(self._in_floats)
        if low is None:  # the equation never leaves the rounding noise, as at a loading near 0
            low, high = self._bracket(self._in_balls)
            if low is None:
                raise NoRootError("the equation has no root there")
            return real_zero(self._in_balls, low, high)
        if high == self.end and self._in_floats(below := high * (1 - 16 * UNIT))[0] < 0:
            return below, 32 * UNIT * high
        return real_zero(self._in_floats, low, high if high < self.end else high * (1 - 16 * UNIT))

    def _bracket(self, function: Callable[[float], tuple[float, float]]) -> tuple[float | None, float]:
        high = self.end
        if high == math.inf:
            high = 2.0**-40  # from below, since far past the root a transform overflows
            while (found := function(high))[0] <= found[1] and found[0] < math.inf:
                if (high := 16 * high) > 1e100:
                    raise NoRootError("the equation has no root there")
        elif not len(self.poles) and not self._passes_zero():
            raise NoRootError("the equation has no root there")
        low = high
        for _ in range(_MOST_STEPS):
            value, noise = function(low := low / 4)
            if value < -2 * noise:
                return low, high
            if value > 2 * noise:
                high = low
            elif low < high / 1e3:
                break
        return None, high

    def _passes_zero(self) -> bool:
        """Whether the equation has turned negative by `end`, where the transform may or may not be finite."""
        if self._in_floats(self.end * (1 - 1e-3))[0] > 0:
            return True
        try:
            value = ball(substitute(self.node, {self.s: self.finder.end}), FIRST_BITS).real
        except (ZeroDivisionError, NotComputableError):
            return True
        return not (value.is_finite() and value > 0)

    def refined(self, bits: int) -> list[acb]:
        roots, errors = self.floats
        with precision(bits + 32):
            if not len(self.poles) and self.end - roots[0].real < _CLOSE * self.end:
                return [self._beside_end(bits)]
            starts = [acb(complex(root)) for root in roots]
            for group in clusters(roots, _CLOSE) if len(roots) > 1 else ():
                if len(group) > 1:
                    self._spread(starts, group.tolist(), max(errors[group].max(), _CLOSE * abs(roots[group[0]])), bits)
            fixed = [acb(0)] * self.finder.has_zero
            found = self._together(starts[len(fixed) :], bits, fixed)
            if not all(z.real > 0 for z in found) and not len(self.poles):
                raise NotComputableError(f"a root of {self.finder.name} could not be refined")
            lone = [sum(z.overlaps(other) for other in found) == 1 for z in found]
            found = [acb(z.real) if alone and z.imag.contains(0) else z for z, alone in zip(found, lone, strict=True)]
            return fixed + sorted(found, key=order_key(False))

    def _beside_end(self, bits: int) -> acb:
        """By bisection: a step of Newton's would cross the singularity."""
        end = ball(self.finder.end, bits + 32).real
        near, far = arb(0), (2 * _CLOSE * end).mid()
        for _ in range(bits - 28):
            gap = ((near + far) / 2).mid()
            near, far = (near, gap) if self._at(acb(end - gap), bits + 32).real > 0 else (gap, far)
        return acb(end - near.union(far))

    def _spread(self, starts: list[acb], group: list[int], reach: float, bits: int) -> None:
        """Put a cluster that floats cannot resolve on a circle of about the right size."""
        centre, count = sum((starts[k] for k in group), acb(0)) / len(group), len(group)
        distances = np.abs(self.poles - complex(centre))
        if distances.min() < 4 * reach:
            centre = ball(self.finder.poles[int(distances.argmin())], bits + 32)
        outside = abs(self._at(centre + 64j * reach, bits + 32))
        radius = arb(64 * reach) * (abs(self._at(centre, bits + 32)).upper() / outside).root(count).mid()
        for turn, k in enumerate(group):
            starts[k] = centre + radius.max(abs(centre).mid() / 2**bits) * acb((2 * turn + 0.14) / count).exp_pi_i()

    def _together(self, roots: list[acb], bits: int, fixed: Sequence[acb] = ()) -> list[acb]:
        """Aberth's iteration. The radius of each result is a multiple of its last step."""
        roots, radii, work = [z.mid() for z in roots], [arb(0)] * len(roots), bits + 32
        moving = set(range(len(roots)))
        with precision(work):
            for _ in range(_MOST_STEPS):
                for k in sorted(moving):
                    z, others = roots[k], [*roots[:k], *roots[k + 1 :], *fixed]
                    room = min([abs(z).mid(), *(abs(z - other).mid() for other in others)])
                    nudge = (room / 2 ** (bits // 3)).max(abs(z) / 2 ** (bits + 24)).mid()
                    value = self._at(z, work)
                    slope = ((self._at(z + nudge, work) - value) / nudge).mid()
                    step = value / (slope - value.mid() * sum((1 / (z - other) for other in others), acb(0)).mid())
                    if not step.is_finite():
                        raise NotComputableError(f"a root of {self.finder.name} could not be refined")
                    roots[k], radii[k] = (z - step).mid(), 4 * len(roots) * abs(step).upper() + abs(z).upper() / 2**bits
                    if abs(step.mid()) <= abs(z) / 2 ** (bits + 4) + step.rad():
                        moving.discard(k)
                if not moving:
                    break
            return [z + acb(arb(0, r.upper()), arb(0, r.upper())) for z, r in zip(roots, radii, strict=True)]
