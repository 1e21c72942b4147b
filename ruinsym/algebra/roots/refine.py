"""One root of any equation to many digits: a real one from a bracket, or a complex one from a good guess."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from flint import acb, arb, ctx

from ruinsym.algebra.balls import SingularError, at_balls, sign
from ruinsym.algebra.graph import number
from ruinsym.algebra.precision import precision
from ruinsym.algebra.root_node import RootSet

_GUARD_BITS = 192
_BRACKETING_STEPS = 1200  # a root can lie within 2^-1000 of the edge of its function's domain
_POLISHING_STEPS = 24  # each multiplies the correct digits by 1.6
_FARTHEST_BITS = 40  # the logarithm of a convex function's root is sought up to 2^40


def real_root(function: Callable[[arb], arb], low: arb, high: arb, bits: int) -> arb:
    """A ball of relative width 2^-bits on which `function` changes sign, between 0 ≤ `low` < `high`.

    The function is negative to the left of the root and positive to the right, where it is +∞ outside its domain. It
    is evaluated at flint's current precision. The method is the secant's, with bisection where that stalls.
    """
    previous = previous_value = at_low = at_high = arb.nan()
    last_move = earlier_move = arb.pos_inf()
    z = ((low + high) / 2).mid()
    for count in range(max(_BRACKETING_STEPS, 2 * bits)):
        with precision(2 * bits + _GUARD_BITS + count):
            value = function(z)
            if value > 0:
                high, at_high = z, value
            elif value < 0:
                low, at_low = z, value
            radius = (z * arb(2) ** -(bits + 1)).mid()
            if high - low < radius and _changes_sign(at_low, at_high):
                return low.union(high)
            step = value * (z - previous) / (value - previous_value)
            if value.contains(0) or (at_high.is_finite() and abs(step) < radius / 4):
                if _changes_sign(function((z - radius).mid()), function((z + radius).mid())):
                    return z + arb(0, radius)
                if value.contains(0):
                    break
            following = (z - step).mid()
            if not (low < following < high and abs(step) < earlier_move / 2):
                following = ((low + high) / 2).mid()
            earlier_move, last_move = last_move, abs(following - z)
            previous, previous_value = z, value
            z = following
    raise SingularError("the equation has no such root")


def _changes_sign(left: arb, right: arb) -> bool:
    return left < 0 < right and right.is_finite()


def polish(function: Callable[[acb], acb], guess: complex, room: float) -> acb:
    """The simple root within `room` of `guess`, to flint's current precision, by the secant method.

    The radius is twice the last step: an estimate, and no proof. Raises SingularError if the search leaves the room.
    """
    z = acb(guess)
    previous = acb(guess + 1e-12 * room) + acb(room) * 2.0**-60  # the last term keeps it from rounding to the guess
    previous_value = function(previous)
    for _ in range(_POLISHING_STEPS):
        value = function(z)
        step = value * ((z - previous) / (value - previous_value)).mid()
        if value.contains(0) or abs(step) < abs(z) * arb(2) ** (8 - ctx.prec):
            break
        previous, previous_value = z, value
        z = (z - step).mid()
    if not abs(z - guess) < room:
        raise SingularError("the root could not be refined")
    radius = arb(0, 2 * abs(step).upper())
    return z + acb(radius, radius)


class BracketFinder(NamedTuple):
    """The Finder of the root between two positive floats at which the equation has opposite signs."""

    low: float
    high: float

    def locate(self, roots: RootSet, bits: int) -> Sequence[acb]:
        low, high = arb(self.low), arb(self.high)
        direction = sign(roots.equation, {roots.variable: number(high.fmpq())})

        def rising(z: arb) -> arb:
            return direction * at_balls(roots.equation, {roots.variable: acb(z)}).real

        return [acb(real_root(rising, low, high, bits))]


class ConvexFinder(NamedTuple):
    """The Finder of the root below 1 (`side` −1) or above it (`side` 1).

    The equation is convex in the logarithm of its variable, not positive at 1, and not finite outside its domain.
    """

    side: int

    def locate(self, roots: RootSet, bits: int) -> Sequence[acb]:
        def height(distance: arb) -> arb:
            value = at_balls(roots.equation, {roots.variable: acb(self.side * distance).exp()})
            return value.real if value.is_finite() and value.imag.contains(0) else arb.pos_inf()

        with precision(2 * bits + _GUARD_BITS):
            low, high = arb(0), arb(1)
            while not height(high) > 0:
                if high >= 2**_FARTHEST_BITS:
                    raise SingularError("the equation has no such root")
                low, high = high, 2 * high
            # The relative error of the root is the absolute error of its logarithm.
            distance = real_root(height, low, high, bits + _FARTHEST_BITS)
            return [acb((self.side * distance).exp())]
