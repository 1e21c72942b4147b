"""A real root that a change of sign pins down."""

from collections.abc import Sequence
from typing import NamedTuple

from flint import acb, arb, fmpq

from ruinsym.algebra.balls import SingularError, ball, sign
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import number
from ruinsym.algebra.precision import precision
from ruinsym.algebra.root_node import RootSet


class BracketFinder(NamedTuple):
    """The root between two positive floats at which the equation has opposite signs."""

    low: float
    high: float

    def locate(self, roots: RootSet, bits: int) -> Sequence[acb]:
        equation, variable = roots.equation, roots.variable
        slope = differentiate(equation, variable)
        low, high = (fmpq(*end.as_integer_ratio()) for end in self)
        rising = sign(equation, {variable: number(high)})
        z = (low + high) / 2 if roots.ball is None else roots.ball[1][0].real.mid().fmpq()
        for _ in range(2 * bits):
            point = {variable: number(z)}
            side = sign(equation, point)
            low, high = (low, z) if side == rising else (z, high)
            with precision(2 * bits + 64):
                step = (ball(equation, 2 * bits + 64, point) / ball(slope, 2 * bits + 64, point)).real
                radius = abs(z) / 2**bits
                if side == 0 or abs(step) < radius / 4:
                    below, above = (ball(equation, 3 * bits, {variable: number(z + d)}).real for d in (-radius, radius))
                    if below * above < 0:
                        return [acb(arb(z) + arb(0, arb(radius).upper()))]
                newton = (z - step).mid().fmpq() if step.is_finite() else low
            z = newton if low < newton < high else (low + high) / 2
        raise SingularError("the root could not be refined")
