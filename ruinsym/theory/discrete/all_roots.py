"""Every root of Lundberg's equation in the unit disc, also where the equation is not a polynomial."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import acb, arb

from ruinsym.algebra.balls import SingularError, ball
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import IMAGINARY, ONE, ZERO, number
from ruinsym.algebra.precision import precision
from ruinsym.algebra.root_node import Root, RootSet, name_roots
from ruinsym.algebra.roots.polynomial import UNNAMED
from ruinsym.algebra.variables import S
from ruinsym.errors import NotOfferedError
from ruinsym.numerics.lattices.ladder_heights import ascending_heights
from ruinsym.numerics.lattices.number_types import FLOATS
from ruinsym.theory.discrete.lundberg import DiscreteLundberg, Roots
from ruinsym.theory.processes.lundberg import RHO

MOST_ROOTS = 40


class _NewtonFinder(NamedTuple):
    """The simple roots next to some guesses."""

    guesses: tuple[complex, ...]

    def locate(self, roots: RootSet, bits: int) -> Sequence[acb]:
        step, found = roots.equation / differentiate(roots.equation, roots.variable), []
        for guess in self.guesses:
            z = acb(guess)
            for _ in range(bits.bit_length() + 20):
                point = number(z.real.mid().fmpq()) + IMAGINARY * number(z.imag.mid().fmpq())
                change = ball(step, 2 * bits, {roots.variable: point})
                if not change.is_finite() or abs(change) < abs(z) * arb(2) ** -(bits + 8):
                    break
                with precision(2 * bits):
                    z = (z - change).mid()
            if not (abs(change) < abs(z) * arb(2) ** -bits and abs(z - guess) < 1e-4 * abs(guess)):
                raise SingularError("the roots could not be refined")
            radius = arb(0, (abs(z) * arb(2) ** -bits).upper())
            found.append(z + acb(radius, radius if guess.imag else 0))
        return found


def all_roots(lundberg: DiscreteLundberg) -> tuple[Roots, Roots]:
    process = lundberg.process
    zeros = (ZERO,) * (process.premium - process.largest_rise)
    if lundberg.polynomial is not None:
        return (*lundberg.roots[0], *zeros), lundberg.roots[1]
    outside = () if lundberg.R is None else (lundberg.R,)
    if process.largest_rise < 2:
        return (*[lundberg.rho] * process.largest_rise, *zeros), outside
    left, right = lundberg.statement
    if process.largest_rise > MOST_ROOTS or left.free - {S}:
        raise NotOfferedError(
            f"for this law the roots are listed for numbers, and a premium of at most {MOST_ROOTS}; no quantity needs "
            "them, and adjustment_coefficient gives R"
        )
    # The generating function of the first ascent is 1 − Π(1 − ρ_j·s).
    masses = process.claims.table(FLOATS, lundberg.rho).masses
    heights, _ = ascending_heights(FLOATS, masses, process.premium, "the premium")
    guesses = np.roots([1.0, *-heights[1 : process.largest_rise + 1]]) * FLOATS.scalar(lundberg.rho)
    ordered = sorted(guesses.astype(complex).tolist(), key=lambda z: (round(-abs(z), 9), -z.real, -z.imag))
    exact = lundberg.rho is ONE
    source = RootSet(left - right, S, _NewtonFinder(tuple(ordered[exact:])), lundberg.statement)
    roots = [Root(source, position, 1, UNNAMED) for position in range(len(ordered) - exact)]
    return (*name_roots([ONE] * exact + roots, RHO, "in the unit disc"), *zeros), outside
