"""The two steps from a source to its solution, in closed form, for claims whose generating function is p̂ = A/B.

The first sums the source over the levels visited before the descent, which gives h. The second convolves h with the
renewal sequence r, whose generating function is 1/(1 − ĝ). Both are products over the roots of Lundberg's equation:
Theorems 1 and 2 of Li and Garrido (2002), for any premium. The symbols are those of `solver.py`. Sequences, and
operators in SHIFT, are those of `algebra.exponentials.sequences`.
"""

from __future__ import annotations

import itertools
import math
from functools import cached_property
from typing import NamedTuple

from ruinsym.algebra.balls import is_zero, sign
from ruinsym.algebra.calculus import taylor
from ruinsym.algebra.case import Condition
from ruinsym.algebra.exponentials import sequences
from ruinsym.algebra.exponentials.partial_fractions import Factored, convolve
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError
from ruinsym.algebra.exponentials.sequences import SHIFT, general_term, shifted, value
from ruinsym.algebra.graph import ONE, ZERO, Node, add, call, mul, select
from ruinsym.algebra.polynomials import coefficients
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.special import opaque_functions_in
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import S, U, dummy
from ruinsym.errors import DoesNotExistError
from ruinsym.theory.discrete.lundberg import DiscreteLundberg
from ruinsym.theory.discrete.penalty import PenaltyTerm, exponential_terms, penalty_at

BASE = dummy("q")  # of the penalty q^y
_INFINITE = "the expected penalty is infinite: penalty must grow more slowly in {} than the masses of the claims decay"


class LevelFunction(NamedTuple):
    """A function of the initial surplus: its value at 0, and the sequence of its values from the floor on.

    The floor may be 1. The level 0 then follows a rule of its own, since the surplus can start there but not return.
    """

    at_zero: Node
    from_floor: ExponentialPolynomial

    def plus(self, other: LevelFunction) -> LevelFunction:
        return LevelFunction(self.at_zero + other.at_zero, self.from_floor + other.from_floor)

    def scaled(self, factor: Node | int) -> LevelFunction:
        return LevelFunction(factor * self.at_zero, self.from_floor.scaled(factor))


NOTHING = LevelFunction(ZERO, ExponentialPolynomial())


class DescentOperators:
    """The sources and the operators of one process and one discount. `rho` and `R` hold all the roots but 0."""

    def __init__(self, lundberg: DiscreteLundberg) -> None:
        self.lundberg, self.process, self.floor = lundberg, lundberg.process, lundberg.process.floor
        assert self.process.claims.generating is not None
        self.claims = self.process.claims.generating
        self.rho, self.R = lundberg.roots
        self.poles = sequences.poles_of(self.claims)

    @cached_property
    def masses(self) -> ExponentialPolynomial:
        return sequences.from_generating_function(self.claims)

    @cached_property
    def _ascent(self) -> Node:
        """The operator Π(1 − ρ_j·SHIFT). Its reciprocal sums a sequence over the levels visited before the descent."""
        return mul(*(1 - rho * SHIFT for rho in self.rho))

    @property
    def visits(self) -> Factored:
        """The generating function 1/Π(1 − ρ_j·s) of the visits to each level before the descent, at s = 1/SHIFT."""
        return Factored(SHIFT, ONE, [(ZERO, len(self.rho)), *((rho, -1) for rho in self.rho)])

    @cached_property
    def ladder_density(self) -> ExponentialPolynomial:
        return shifted(self.masses, self.lundberg.discount * SHIFT**self.process.premium / self._ascent)

    @cached_property
    def resolvent(self) -> Factored:
        """The function 1/(1 − ĝ(s)) at s = 1/SHIFT. The roots R_k are its poles in s, and the poles of p̂ its zeros."""
        assert self.lundberg.polynomial is not None
        start = mul(substitute(self.claims.bottom, {S: ZERO}), *(-rho for rho in self.rho))
        zeros = [(ZERO, len(self.R) - self.claims.order), *((simplified(1 / pole), k) for pole, k in self.poles)]
        poles = [(1 / root, -1) for root in self.R]
        return Factored(SHIFT, simplified(start / self.lundberg.polynomial[0]), [*zeros, *poles])

    @cached_property
    def renewals(self) -> ExponentialPolynomial:
        return sequence_of(self.resolvent)

    def from_zero(self, sequence: ExponentialPolynomial) -> LevelFunction:
        """Return the function whose values from the level 0 on are this sequence."""
        return LevelFunction(value(sequence, 0), shifted(sequence, SHIFT) if self.floor else sequence)

    def written(self, function: LevelFunction) -> Node:
        """Return a function as a graph in U. The level 0 gets a case of its own unless the general term holds there."""
        sequence = function.from_floor
        if sequences.exceptions(sequence):
            sequence = sequence.pruned()
        node = sequences.term(sequence, U - self.floor)
        if not self.floor:
            return node
        if not sequences.exceptions(sequence) and is_zero(general_term(sequence, -ONE) - function.at_zero):
            return node
        return select(U, node, simplified(function.at_zero))

    def before_descent(self, source: LevelFunction) -> LevelFunction:
        """Return the sum of a source over the levels visited before the descent. It turns v·ω into h."""
        h = shifted(source.from_floor, 1 / self._ascent)
        if not self.floor:
            return LevelFunction(source.at_zero, h)
        # From 0 the surplus first ascends to the floor or above, with minus these coefficients for weights.
        heights = coefficients(self._ascent, SHIFT)[1:]
        return LevelFunction(source.at_zero - add(*(c * value(h, k) for k, c in enumerate(heights))), h)

    def renewed(self, h: LevelFunction) -> LevelFunction:
        """Return the solution of φ = φ∗g + h."""
        return LevelFunction(h.at_zero, convolve(self.resolvent, h.from_floor))

    def solved(self, source: LevelFunction) -> LevelFunction:
        """Return the solution of the recursion of φ, with this source in the place of v·ω."""
        return self.renewed(self.before_descent(source))

    def source(self, penalty: Node) -> LevelFunction:
        """Return v·ω, where ω(x) = Σ_y w(x, y)·p(x + y + c). Raises NotExponentialError if it has no closed form."""
        process, discount = self.process, self.lundberg.discount
        if opaque_functions_in(penalty):
            raise NotExponentialError("the penalty is known by its values alone")
        if not self.poles:
            return self.from_zero(sequences.from_values(self._finite_omega(penalty)).scaled(discount))
        terms, total = exponential_terms(penalty), ExponentialPolynomial()
        self.check_growth(terms)
        over_deficits = (BASE * SHIFT) ** process.least_deficit / (1 - BASE * SHIFT)  # Σ_y q^y·SHIFT^y
        for term in terms:
            series = for_power_of_y(over_deficits, term.y_power, term.y_base)
            summed = shifted(self.masses, discount * term.coefficient * SHIFT**process.premium * series)
            total = total + sequences.times(summed, term.x_power, term.x_base)
        return self.from_zero(total)

    def _finite_omega(self, penalty: Node) -> list[Node]:
        """Return the values of ω for bounded claims, where any penalty will do."""
        process = self.process
        masses = process.claims.first_masses(int(process.claims.largest) + 1)[process.premium :]
        omega = []
        for x in range(len(masses)):
            deficits = [y for y in range(process.least_deficit, len(masses) - x) if masses[x + y] is not ZERO]
            omega.append(add(*(masses[x + y] * penalty_at(penalty, x, y) for y in deficits)))
        return omega

    def check_growth(self, terms: list[PenaltyTerm]) -> None:
        """Refuse a penalty that outgrows the masses of the claims. With symbols, that becomes a condition."""
        for term, (pole, _) in itertools.product(terms, self.poles):
            # The visits to a level x fall like ρ^x, which leaves that much more room in x.
            for name, base, damping in (("y", term.y_base, ONE), ("x", term.x_base, self.lundberg.rho)):
                may_grow = damping is not ZERO and (base.free or sign(growth_rate(base)) > 0)
                if may_grow:
                    condition = Condition(_modulus(pole), ">", _modulus(base) * damping)
                    self.process.case.require(condition, DoesNotExistError(_INFINITE.format(name)))


def sequence_of(function: Factored) -> ExponentialPolynomial:
    """Return the sequence that has this generating function at s = 1/SHIFT."""
    return convolve(function, sequences.from_values([ONE]))


def in_s(function: Factored) -> Node:
    """Return a generating function, which is given at s = 1/SHIFT and is finite and not 0 at s = 0, as a graph in S."""
    return mul(function.regular, *((1 - point * S) ** exponent for point, exponent in function.exponents.items()))


def for_power_of_y(function: Node, power: int, base: Node) -> Node:
    """Return what is linear in the penalty for w = y^power·base^y, given its `function` of q = BASE for w = q^y."""
    series, counts = taylor(function, BASE, base, power + 1), sequences.in_falling_powers(power)
    return add(*(count * math.factorial(j) * base**j * series[j] for j, count in enumerate(counts)))


def growth_rate(base: Node) -> Node:
    """Return log|base|."""
    return call("re", call("log", base))


def _modulus(z: Node) -> Node:
    """Return |z|, written as z itself where that is evidently positive."""
    return z if to_sympy(z).is_positive else call("exp", growth_rate(z))
