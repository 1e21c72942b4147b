"""The solution in closed form, for claims with a rational generating function."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from ruinsym.algebra.balls import accurate, equal, is_zero, sign
from ruinsym.algebra.calculus import taylor
from ruinsym.algebra.case import Condition
from ruinsym.algebra.exponentials import sequences
from ruinsym.algebra.exponentials.partial_fractions import Factored, convolve
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError
from ruinsym.algebra.exponentials.sequences import SHIFT, general_term, shifted, value
from ruinsym.algebra.graph import ONE, ZERO, Node, Symbol, add, call, mul, number, select
from ruinsym.algebra.polynomials import coefficients
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.special import opaque_functions_in
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.algebra.traversal import substitute, tree_size
from ruinsym.algebra.variables import S, U, X, Y, dummy
from ruinsym.errors import DoesNotExistError
from ruinsym.theory.discrete.lundberg import DiscreteLundberg
from ruinsym.theory.discrete.omega import not_finite

Sequence = ExponentialPolynomial
_BASE, _LEVEL = dummy("q"), dummy("k")
_MOST_DEFICITS = 12
_INFINITE = "the expected penalty is infinite: penalty must grow more slowly in {} than the masses of the claims decay"


class Function(NamedTuple):
    """A function of the initial surplus: its value at 0, and the sequence of its values from the floor on."""

    at_zero: Node
    later: Sequence

    def plus(self, other: Function, factor: int = 1) -> Function:
        return Function(self.at_zero + factor * other.at_zero, self.later + other.later.scaled(factor))


NOTHING = Function(ZERO, Sequence())


class ClosedSolver:
    """φ = r∗h: h sums ω over the levels seen before the first descent, and r counts the descents (Theorems 1 and 2).

    The generating functions of both steps are products over the roots. NotExponentialError tells of a penalty that
    has no closed form.
    """

    def __init__(self, lundberg: DiscreteLundberg) -> None:
        self.lundberg, self.process, self.case = lundberg, lundberg.process, lundberg.process.case
        assert self.process.claims.generating is not None
        self.claims, self.floor = self.process.claims.generating, self.process.floor
        self.rho, self.R = lundberg.roots
        self.poles = sequences.poles_of(self.claims)

    def gerber_shiu(self, penalty: Node) -> Node:
        return self._written(self._phi(penalty))

    def time_moment(self, penalty: Node, weights: list[int]) -> Node:
        """The sum over n of weights[n] times the n-th factorial moment: Theorem 6 for any order and penalty.

        The moment f_n solves the equation of φ with n·(f_{n−1} less its own source) in the place of v·ω.
        """
        moment, source, total = self._phi(penalty), NOTHING, NOTHING
        for n, weight in enumerate(weights):
            if n:
                source = NOTHING.plus(moment.plus(source, -1), n)
                moment = self._solved(source)
            total = total.plus(moment, weight)
        return self._written(total)

    def transform(self, penalty: Node) -> Node:
        phi = self._phi(penalty)
        return self.floor * phi.at_zero + S**self.floor * sequences.generating_function(phi.later, S)

    def asymptotic(self, penalty: Node) -> Node:
        """The terms of φ that decay most slowly, be they those of R or ones that the penalty brings."""
        parts = {a: cs for a, cs in self._phi(penalty).later.pruned().parts.items() if a is not ZERO}
        minor = [1 / root for root in self.R[self.lundberg.period :]]
        own = [a for a in parts if any(equal(a, 1 / r) for r in self.R)]
        bases = [a for a in parts if a not in own or not any(equal(a, other) for other in minor)] or list(parts)
        leading = bases[:1]
        for a in bases[1:]:
            found = 0 if a in own and leading[0] in own else self.case.compare(_growth(leading[0]), _growth(a))
            leading = leading if found > 0 else [a] if found < 0 else [*leading, a]
        k = max((len(parts[a]) for a in leading), default=0) - 1
        powers = (parts[a][k] * sequences.raised(a, U - self.floor - k) for a in leading if len(parts[a]) > k)
        return U**k * add(*powers) if leading else ZERO

    def ladder_density(self) -> Node:
        return sequences.term(self._ladder, Y)

    def first_drop(self, penalty: Node) -> Node:
        return self._written(self._looking_ahead(self._source(penalty)))

    def renewal_density(self) -> Node:
        """r, whose generating function is 1/(1 − ĝ)."""
        return sequences.term(self._renewals, U)

    def ladder_mass(self) -> Node:
        """ĝ(1)."""
        return 1 - 1 / substitute(self._resolvent.node, {SHIFT: ONE})

    def surplus_kernel(self) -> Node:
        """v·Σ_k r(u − k)·a(x − k), where a counts the visits to a level before the first descent (Theorem 4)."""
        ascents = Factored(SHIFT, ONE, [(ZERO, len(self.rho)), *((rho, -1) for rho in self.rho)])
        visits = convolve(ascents, sequences.from_values([ONE]))
        if not self.rho or sequences.exceptions(self._renewals) > 1:
            raise NotExponentialError("the visits have exceptions")

        def summed(kernel: Factored, other: Sequence, end: Symbol, top: Symbol) -> Node:
            backwards = sequences.from_expression(general_term(other, top - self.floor - _LEVEL), _LEVEL)
            return sequences.term(convolve(kernel, backwards).pruned(), end - self.floor)

        below, above = summed(ascents, self._renewals, X, U), summed(self._resolvent, visits, U, X)
        discount = self.lundberg.discount
        node = select(U - X, discount * below, discount * above)
        # At x = 0 below the floor the sum is empty, and its closed form is 0 by itself.
        return select(1 - U, discount * general_term(visits, X), node) if self.floor else node

    def deficit_density(self) -> Node:
        claims = shifted(self._masses, self.lundberg.discount * SHIFT**self.process.premium)
        if sequences.exceptions(claims) > _MOST_DEFICITS:
            raise NotExponentialError("too many cases")
        sources = [shifted(claims, SHIFT**y) for y in range(sequences.exceptions(claims))]
        sources.append(sequences.from_expression(general_term(claims, _LEVEL + Y), _LEVEL))
        *first, later = (self._written(self._solved(self._from_zero(source))) for source in sources)
        return sequences.after_values([ZERO] * (1 - self.floor) + first[1 - self.floor :], later, Y)

    @cached_property
    def _masses(self) -> Sequence:
        return sequences.from_generating_function(self.claims)

    @cached_property
    def _ascent(self) -> Node:
        """1 less the generating function of the first ascent, as an operator."""
        return mul(*(1 - rho * SHIFT for rho in self.rho))

    @cached_property
    def _ladder(self) -> Sequence:
        return shifted(self._masses, self.lundberg.discount * SHIFT**self.process.premium / self._ascent)

    @cached_property
    def _resolvent(self) -> Factored:
        """1/(1 − ĝ) at s = 1/SHIFT. The poles of p̂ are its zeros."""
        assert self.lundberg.polynomial is not None
        start = mul(substitute(self.claims.bottom, {S: ZERO}), *(-rho for rho in self.rho))
        zeros = [(ZERO, len(self.R) - self.claims.order), *((simplified(1 / pole), k) for pole, k in self.poles)]
        poles = [(1 / root, -1) for root in self.R]
        return Factored(SHIFT, simplified(start / self.lundberg.polynomial[0]), [*zeros, *poles])

    @cached_property
    def _renewals(self) -> Sequence:
        return convolve(self._resolvent, sequences.from_values([ONE]))

    def _from_zero(self, sequence: Sequence) -> Function:
        return Function(value(sequence, 0), shifted(sequence, SHIFT) if self.floor else sequence)

    def _written(self, function: Function) -> Node:
        later = function.later.pruned() if sequences.exceptions(function.later) else function.later
        node = sequences.term(later, U - self.floor)
        if not self.floor or (
            not sequences.exceptions(later) and is_zero(general_term(later, -ONE) - function.at_zero)
        ):
            return node
        return select(U, node, simplified(function.at_zero))

    def _looking_ahead(self, source: Function) -> Function:
        later = shifted(source.later, 1 / self._ascent)
        heights = enumerate(coefficients(self._ascent, SHIFT)[1:] if self.floor else ())
        return Function(source.at_zero - add(*(c * value(later, k) for k, c in heights)), later)

    def _solved(self, source: Function) -> Function:
        h = self._looking_ahead(source)
        return Function(h.at_zero, convolve(self._resolvent, h.later))

    def is_by_residues(self, penalty: Node) -> bool:
        """Whether φ comes as the products of `_of_deficit`."""
        try:
            _exponential_terms(penalty)
        except NotExponentialError:
            return False
        return X not in penalty.free and len(set(self.R)) == len(self.R) >= max(self.claims.order, 1)

    def _phi(self, penalty: Node) -> Function:
        if self.is_by_residues(penalty):
            return self._of_deficit(_exponential_terms(penalty))
        return self._solved(self._source(penalty))

    def _of_deficit(self, terms: list[tuple[Node, int, Node, int, Node]]) -> Function:
        """For w = q^y the coefficient of R_k^{−u} is B(R_k)/B(q)·Π_{j≠k}(q − R_j)/(R_k − R_j), where p̂ = A/B.

        It needs no ρ_j, and cancels little. Powers of y are derivatives in q.
        """
        self._check_growth(terms)
        lundberg, bottom = self.lundberg, substitute(self.claims.bottom, {S: _BASE})
        assert lundberg.polynomial is not None

        def for_penalty(function: Node) -> Node:
            return add(*(c * _powers_of_y(function, k, base) for _, _, base, k, c in terms))

        found = []
        for root in self.R:
            others = [other for other in self.R if other is not root]
            own = for_penalty(mul(_BASE ** (1 - self.floor), *(_BASE - other for other in others)) / bottom)
            # By Lundberg's equation B(R) is also v·A(R)/R^c.
            sides = self.claims.bottom, lundberg.discount * self.claims.top / S**self.process.premium
            forms = [simplified(own * substitute(side, {S: root})) if len(others) < 2 else None for side in sides]
            top = min(forms, key=tree_size) if None not in forms else own * substitute(sides[0], {S: root})  # type: ignore[arg-type]
            found.append((1 / root, 0, top / mul(root, *(root - other for other in others))))
        if terms == [(ONE, 0, ONE, 0, ONE)] and self.process.premium == 1:
            return Function(1 - lundberg.escape(), Sequence(found))
        defect = lundberg.polynomial[-1] * mul(*(_BASE - root for root in self.R)) / bottom
        return Function(for_penalty(1 - defect), Sequence(found))

    def _source(self, penalty: Node) -> Function:
        """v·ω, where ω(x) = Σ_y w(x, y)·p(x + y + c)."""
        process, discount = self.process, self.lundberg.discount
        if opaque_functions_in(penalty):
            raise NotExponentialError("the penalty is known by its values alone")
        if not self.poles:
            return self._from_zero(sequences.from_values(self._finite_source(penalty)).scaled(discount))
        terms, total = _exponential_terms(penalty), Sequence()
        self._check_growth(terms)
        for x_base, j, y_base, k, c in terms:
            series = _powers_of_y((_BASE * SHIFT) ** process.least_deficit / (1 - _BASE * SHIFT), k, y_base)
            summed = shifted(self._masses, discount * c * SHIFT**process.premium * series)
            total = total + sequences.times(summed, j, x_base)
        return self._from_zero(total)

    def _finite_source(self, penalty: Node) -> Iterable[Node]:
        process = self.process
        masses = process.claims.first_masses(int(process.claims.largest) + 1)[process.premium :]
        for x in range(len(masses)):
            deficits = [y for y in range(process.least_deficit, len(masses) - x) if masses[x + y] is not ZERO]
            yield add(*(masses[x + y] * _penalty_at(penalty, x, y) for y in deficits))

    def _check_growth(self, terms: list[tuple[Node, int, Node, int, Node]]) -> None:
        for (x_base, _, y_base, _, _), (pole, _) in itertools.product(terms, self.poles):
            for name, base, ratio in (("y", y_base, ONE), ("x", x_base, self.lundberg.rho)):
                if ratio is not ZERO and (base.free or sign(_growth(base)) > 0):
                    condition = Condition(_modulus(pole), ">", _modulus(base) * ratio)
                    self.case.require(condition, DoesNotExistError(_INFINITE.format(name)))


def _growth(base: Node) -> Node:
    return call("re", call("log", base))


def _modulus(z: Node) -> Node:
    """Written plainly where the value is evidently positive."""
    return z if to_sympy(z).is_positive else call("exp", _growth(z))


def _powers_of_y(function: Node, power: int, base: Node) -> Node:
    """What a function of q gives for w = q^y, carried over to w = y^power·base^y."""
    series, counts = taylor(function, _BASE, base, power + 1), sequences.in_falling_powers(power)
    return add(*(count * math.factorial(j) * base**j * series[j] for j, count in enumerate(counts)))


def _exponential_terms(penalty: Node) -> list[tuple[Node, int, Node, int, Node]]:
    """(a, j, b, k, c) for each term c·a^x·x^j·b^y·y^k."""
    in_x = list(ExponentialPolynomial.of(penalty, X))
    if any(Y in rate.free for rate, _, _ in in_x):
        raise NotExponentialError("an exponent is not linear")
    both = ((a, j, b, k, c) for a, j, inner in in_x for b, k, c in ExponentialPolynomial.of(inner, Y))
    return [(sequences.base_of(a), j, sequences.base_of(b), k, c) for a, j, b, k, c in both]


def _penalty_at(penalty: Node, x: int, y: int) -> Node:
    try:
        found = substitute(penalty, {X: number(x), Y: number(y)})
        if not found.free:
            accurate(found, 8)
    except ZeroDivisionError:
        raise not_finite(x, y) from None
    return found
