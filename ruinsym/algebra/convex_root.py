"""A positive root of a function that is convex in the logarithm of its variable, and not positive at 1."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from flint import acb, arb

from ruinsym.algebra.balls import SingularError, ball
from ruinsym.algebra.graph import exp, number
from ruinsym.algebra.precision import precision
from ruinsym.algebra.roots import RootSet

_DOUBLINGS, _HALVINGS = 40, 1200


class ConvexFinder(NamedTuple):
    """The root below 1 (`side` −1) or above it (`side` 1). Outside its domain the function must count as positive."""

    side: int

    def locate(self, roots: RootSet, bits: int) -> Sequence[acb]:
        work = 2 * bits + 128

        def height(distance: arb) -> arb:
            value = ball(roots.equation, work, {roots.variable: exp(number(self.side * distance.mid().fmpq()))})
            return value.real if value.is_finite() and value.imag.contains(0) else arb(1)

        with precision(work):
            low, high = arb(0), arb(1)
            for _ in range(_DOUBLINGS):
                if height(high) > 0:
                    break
                low, high = high, 2 * high
            for _ in range(_HALVINGS):
                middle = ((low + high) / 2).mid()
                low, high = (low, middle) if height(middle) > 0 else (middle, high)
                if high - low < low * 2.0**-30 and abs(height(high) - height(low)) < 2.0**-20:
                    return [acb((self.side * _refined(height, low, high, bits)).exp())]
                if high - low < low * arb(2) ** -bits:
                    break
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
    if not height(new - radius) < 0 < height(new + radius) < 2.0**-20:
        raise SingularError("the equation has no such root")
    return new + arb(0, radius)
