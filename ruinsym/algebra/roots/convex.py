"""A positive root of a function that is convex in the logarithm of its variable, and not positive at 1."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from flint import acb, arb

from ruinsym.algebra.balls import SingularError, ball
from ruinsym.algebra.graph import exp, number
from ruinsym.algebra.precision import precision
from ruinsym.algebra.root_node import RootSet

_FARTHEST, _HALVINGS = 2**40, 1200


class ConvexFinder(NamedTuple):
    """The root below 1 (`side` −1) or above it (`side` 1). Outside its domain the function must not be finite."""

    side: int

    def locate(self, roots: RootSet, bits: int) -> Sequence[acb]:
        def height(distance: arb) -> arb:
            point = {roots.variable: exp(number(self.side * distance.mid().fmpq()))}
            value = ball(roots.equation, 2 * bits + 128 + halvings, point)
            return value.real if value.is_finite() and value.imag.contains(0) else arb.pos_inf()

        with precision(2 * bits + 128 + _HALVINGS):
            low, high, halvings = arb(0), arb(1), 0
            while not (above := height(high)) > 0 and high < _FARTHEST:
                low, high = high, 2 * high
            # The root may lie extremely near the edge of the domain, so the search goes on while `high` is outside.
            while above > 0 and (halvings := halvings + 1) < _HALVINGS:
                middle = ((low + high) / 2).mid()
                found = height(middle)
                low, high, above = (low, middle, found) if found > 0 else (middle, high, above)
                if above.is_finite() and high - low < min(low, arb(1)) * arb(2) ** -bits:
                    return [acb((self.side * low.union(high)).exp())]
                if high - low < low * 2.0**-30 and above - height(low) < 2.0**-20:
                    return [acb((self.side * _refined(height, low, high, bits)).exp())]
        raise SingularError("the equation has no such root")


def _refined(height: Callable[[arb], arb], old: arb, new: arb, bits: int) -> arb:
    """The secant method, then a change of sign as proof."""
    old_height, radius = height(old), (min(new, arb(1)) * arb(2) ** -(bits + 8)).mid()
    for _ in range(2 * bits.bit_length() + 8):
        new_height = height(new)
        step = new_height * (new - old) / (new_height - old_height)
        if not step.is_finite() or abs(step) < radius / 4:
            break
        old, old_height, new = new, new_height, (new - step).mid()
    if not height(new - radius) < 0 < height(new + radius) < 1:
        raise SingularError("the equation has no such root")
    return new + arb(0, radius)
