"""Every root ρ_j of Lundberg's equation in the unit disc, also where the equation is not a polynomial.

No quantity needs them all there, so this serves `lundberg_roots` alone.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import acb

from ruinsym.algebra.balls import SingularError, at_balls
from ruinsym.algebra.graph import ONE, ZERO, Node
from ruinsym.algebra.precision import precision
from ruinsym.algebra.root_node import Root, RootSet, name_roots
from ruinsym.algebra.roots.polynomial import UNNAMED
from ruinsym.algebra.roots.refine import polish
from ruinsym.algebra.variables import S
from ruinsym.errors import NotOfferedError
from ruinsym.numerics.lattices.ladder_heights import ascending_heights
from ruinsym.numerics.lattices.number_types import FLOATS
from ruinsym.theory.discrete.lundberg import DiscreteLundberg, Roots
from ruinsym.theory.labels import RHO

MOST_ROOTS = 40
_GUESS_ERROR = 1e-4  # relative; a root is sought within this distance of its guess
_MODULUS_DIGITS = 9  # moduli that agree to so many decimals count as equal


class _GuessFinder(NamedTuple):
    """The Finder of the simple roots next to some guesses."""

    guesses: tuple[complex, ...]

    def locate(self, roots: RootSet, bits: int) -> Sequence[acb]:
        def equation(z: acb) -> acb:
            return at_balls(roots.equation, {roots.variable: z})

        found = []
        for guess in self.guesses:
            with precision(2 * bits):
                root = polish(equation, guess, _GUESS_ERROR * abs(guess))
            if root.rel_accuracy_bits() < bits:
                raise SingularError("the roots could not be refined")
            found.append(root if guess.imag else acb(root.real))
        return found


def all_roots(lundberg: DiscreteLundberg) -> tuple[Roots, Roots]:
    """Return all the roots in the unit disc, and those outside it, of which only a polynomial has more than R."""
    process = lundberg.process
    zeros = (ZERO,) * (process.premium - process.largest_rise)
    if lundberg.polynomial is not None:
        inside, outside = lundberg.roots
        return inside + zeros, outside
    outside = () if lundberg.R is None else (lundberg.R,)
    if process.largest_rise < 2:
        return (lundberg.rho,) * process.largest_rise + zeros, outside
    return _transcendental_roots(lundberg) + zeros, outside


def _transcendental_roots(lundberg: DiscreteLundberg) -> Roots:
    """Return the roots in the disc other than 0."""
    left, right = lundberg.statement
    if lundberg.process.largest_rise > MOST_ROOTS or left.free - {S}:
        raise NotOfferedError(
            f"for this law the roots are listed for numbers, and a premium of at most {MOST_ROOTS}; no quantity needs "
            "them, and adjustment_coefficient gives R"
        )
    ones: list[Node] = [ONE] if lundberg.rho is ONE else []
    guesses = _guesses(lundberg)[len(ones) :]
    source = RootSet(left - right, S, _GuessFinder(tuple(guesses)), lundberg.statement)
    roots = [Root(source, position, 1, UNNAMED) for position in range(len(guesses))]
    return name_roots([*ones, *roots], RHO, "in the unit disc")


def _guesses(lundberg: DiscreteLundberg) -> list[complex]:
    """Return the roots in floats, by falling modulus, from the generating function 1 − Π(1 − ρ_j·s) of an ascent."""
    process = lundberg.process
    masses = process.claims.table(FLOATS, lundberg.rho).masses
    heights, _ = ascending_heights(FLOATS, masses, process.premium, "the premium")
    guesses = np.roots([1.0, *-heights[1 : process.largest_rise + 1]]) * FLOATS.scalar(lundberg.rho)
    return sorted(guesses.astype(complex).tolist(), key=lambda z: (round(-abs(z), _MODULUS_DIGITS), -z.real, -z.imag))
