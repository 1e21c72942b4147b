"""Functions on [0, ∞) that are an exponential polynomial on each of a few intervals.

f is such a function, f̂(ξ) its Laplace transform, and D differentiation.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from ruinsym.algebra.balls import equal, sign
from ruinsym.algebra.case import Case
from ruinsym.algebra.exponentials.partial_fractions import Factored, Multiplier, apply_multiplier, convolve
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, integrate
from ruinsym.algebra.graph import ZERO, Node, add, exp, select
from ruinsym.algebra.variables import dummy

_INNER, _OUTER = dummy(), dummy()  # the variable of an integral, and that of its result


class UnknownOrderError(ValueError):
    """The order of two breakpoints depends on symbols, and no Case was given to decide it."""


@dataclass(frozen=True)
class Pieces:
    """A function that is `parts[i]` from `starts[i]` up to the next start. The starts ascend from 0."""

    starts: Sequence[Node]
    parts: Sequence[ExponentialPolynomial]

    @classmethod
    def whole(cls, function: ExponentialPolynomial) -> Pieces:
        """Return the function of one piece."""
        return cls([ZERO], [function])

    @property
    def tail(self) -> ExponentialPolynomial:
        """The last piece, which reaches to ∞."""
        return self.parts[-1]

    def _spans(self) -> list[tuple[Node, Node | None, ExponentialPolynomial]]:
        """Return each piece as (start, end, function), with None for the end ∞."""
        return list(zip(self.starts, [*self.starts[1:], None], self.parts, strict=True))

    def at(self, z: Node) -> Node:
        """Return the value at z as a graph. A breakpoint belongs to the piece on its right."""
        node = self.tail.at(z)
        for end, part in reversed(list(zip(self.starts[1:], self.parts, strict=False))):
            node = select(end - z, part.at(z), node)
        return node

    def transform(self, xi: Node) -> Node:
        """Return the Laplace transform at `xi`."""
        if len(self.parts) == 1:
            return self.tail.transform(xi)
        return add(*(integrate(part.at(_INNER) * exp(-xi * _INNER), _INNER, a, b) for a, b, part in self._spans()))

    def refined(self, points: Iterable[Node], case: Case | None = None) -> Pieces:
        """Return the same function, with a breakpoint at each positive one of `points` too.

        Where the order of two breakpoints depends on symbols, `case` decides it and records the condition. Without a
        Case that raises UnknownOrderError.
        """
        result = self
        for point in points:
            if point not in result.starts and _compare(point, ZERO, case) > 0:
                result = result.plus(Pieces([ZERO, point], [ExponentialPolynomial()] * 2), case)
        return result

    def plus(self, other: Pieces, case: Case | None = None) -> Pieces:
        """Return the sum, which has the breakpoints of both. `case` orders them, as in `refined`."""
        merged = list(_merged(self.starts, other.starts, case))
        return Pieces([start for start, _, _ in merged], [self.parts[i] + other.parts[j] for _, i, j in merged])

    def pruned(self) -> Pieces:
        return Pieces(self.starts, [part.pruned() for part in self.parts])

    def translated(self, operator: Factored) -> Pieces:
        """Return ∫_0^∞ k(z) f(· + z) dz, where `operator` is ∫_0^∞ k(z) e^{ξz} dz as a function of ξ."""
        parts = [apply_multiplier(operator.multiplier, self.tail)]
        if len(self.parts) > 1:
            # The poles lie to the right, so the contour turns the other way round.
            kernel = -operator.inverse().at(_OUTER - _INNER)
            later: Node = ZERO  # the integral over the pieces to the right of the present one
            for (start, end, part), (_, _, before) in itertools.pairwise(reversed(self._spans())):
                later = later + integrate(kernel * part.at(_INNER), _INNER, start, end)
                own = integrate(kernel * before.at(_INNER), _INNER, _OUTER, start)
                parts.append(ExponentialPolynomial.of(own + later, _OUTER))
        return Pieces(self.starts, parts[::-1])

    def convolved(self, kernel: Factored) -> Pieces:
        """The function whose Laplace transform is kernel·f̂."""
        parts = []
        earlier: Node = ZERO  # the integral over the pieces to the left of the present one
        for start, end, part in self._spans():
            own = _shifted(convolve(kernel, _shifted(part, start)), -start)
            parts.append(own if earlier is ZERO else own + ExponentialPolynomial.of(earlier, _OUTER))
            if end is not None:
                integrand = kernel.inverse().at(_OUTER - _INNER) * part.at(_INNER)
                earlier = earlier + integrate(integrand, _INNER, start, end)
        return Pieces(self.starts, parts)

    def times(self, multiplier: Multiplier) -> Pieces:
        """Return M(D)f for the multiplier M. The function must have one piece."""
        (part,) = self.parts
        return Pieces.whole(apply_multiplier(multiplier, part))


def _merged(first: Sequence[Node], second: Sequence[Node], case: Case | None) -> Iterator[tuple[Node, int, int]]:
    """Yield the starts of two functions in ascending order, each with the number of the piece of either that holds."""
    i = j = 0
    yield first[0], i, j
    while i + 1 < len(first) or j + 1 < len(second):
        order = _next_order(first[i + 1 :], second[j + 1 :], case)
        if order <= 0:
            i += 1
        if order >= 0:
            j += 1
        yield first[i] if order <= 0 else second[j], i, j


def _next_order(first: Sequence[Node], second: Sequence[Node], case: Case | None) -> int:
    """Return the sign of first[0] − second[0] for two ascending lists. An empty one stands for ∞."""
    if not second or second[0] in first[1:]:
        return -1
    if not first or first[0] in second[1:]:
        return 1
    return _compare(first[0], second[0], case)


def _compare(left: Node, right: Node, case: Case | None) -> int:
    if case is not None:
        return case.compare(left, right)
    gap = left - right
    if not gap.free:
        return sign(gap)
    if equal(left, right):
        return 0
    names = ", ".join(sorted(symbol.name for symbol in gap.free))
    raise UnknownOrderError(f"the order of two breakpoints depends on {names}; pass a Case to decide it")


def _shifted(function: ExponentialPolynomial, shift: Node) -> ExponentialPolynomial:
    """Return z ↦ function(z + shift)."""
    return function if shift is ZERO else ExponentialPolynomial.of(function.at(_OUTER + shift), _OUTER)
