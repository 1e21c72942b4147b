"""Functions on [0, ∞) that are an exponential polynomial on each of a few intervals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ruinsym.algebra.exponentials.partial_fractions import Factored, Multiplier, apply_multiplier, convolve
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, integrate
from ruinsym.algebra.graph import ZERO, Node, add, exp, select
from ruinsym.algebra.variables import dummy

_INNER, _OUTER = dummy(), dummy()


@dataclass(frozen=True)
class Pieces:
    """`parts[i]` holds from `starts[i]` up to the next start. The starts ascend from 0."""

    starts: Sequence[Node]
    parts: Sequence[ExponentialPolynomial]

    @classmethod
    def whole(cls, function: ExponentialPolynomial) -> Pieces:
        return cls([ZERO], [function])

    @property
    def tail(self) -> ExponentialPolynomial:
        return self.parts[-1]

    def _spans(self) -> list[tuple[Node, Node | None, ExponentialPolynomial]]:
        return list(zip(self.starts, [*self.starts[1:], None], self.parts, strict=True))

    def at(self, z: Node) -> Node:
        node = self.tail.at(z)
        for end, part in zip(self.starts[:0:-1], self.parts[-2::-1], strict=True):
            node = select(end - z, part.at(z), node)
        return node

    def transform(self, xi: Node) -> Node:
        if len(self.parts) == 1:
            return self.tail.transform(xi)
        return add(*(integrate(part.at(_INNER) * exp(-xi * _INNER), _INNER, a, b) for a, b, part in self._spans()))

    def plus(self, other: Pieces) -> Pieces:
        """The sum with a function that has the same intervals, or only one."""
        parts = other.parts if len(other.parts) > 1 else [other.tail] * len(self.parts)
        return Pieces(self.starts, [mine + theirs for mine, theirs in zip(self.parts, parts, strict=True)])

    def pruned(self) -> Pieces:
        return Pieces(self.starts, [part.pruned() for part in self.parts])

    def translated(self, operator: Factored) -> Pieces:
        """∫_0^∞ k(z) f(· + z) dz, where the operator ∫_0^∞ k(z) e^{ξz} dz is given."""
        parts = [apply_multiplier(operator.multiplier, self.tail)]
        if len(self.parts) > 1:
            # The poles lie to the right, so the contour turns the other way round.
            kernel = -operator.inverse().at(_OUTER - _INNER)
            later: Node = ZERO
            spans = self._spans()
            for (start, end, part), (_, _, before) in zip(spans[:0:-1], spans[-2::-1], strict=True):
                later = later + integrate(kernel * part.at(_INNER), _INNER, start, end)
                own = integrate(kernel * before.at(_INNER), _INNER, _OUTER, start)
                parts.append(ExponentialPolynomial.of(own + later, _OUTER))
        return Pieces(self.starts, parts[::-1])

    def convolved(self, kernel: Factored) -> Pieces:
        """The function whose Laplace transform is kernel·f̂."""
        parts = []
        earlier: Node = ZERO
        for start, end, part in self._spans():
            own = _shifted(convolve(kernel, _shifted(part, start)), -start)
            parts.append(own if earlier is ZERO else own + ExponentialPolynomial.of(earlier, _OUTER))
            if end is not None:
                integrand = kernel.inverse().at(_OUTER - _INNER) * part.at(_INNER)
                earlier = earlier + integrate(integrand, _INNER, start, end)
        return Pieces(self.starts, parts)

    def times(self, multiplier: Multiplier) -> Pieces:
        """M(D)f, for a function of one piece."""
        (part,) = self.parts
        return Pieces.whole(apply_multiplier(multiplier, part))


def _shifted(function: ExponentialPolynomial, shift: Node) -> ExponentialPolynomial:
    return function if shift is ZERO else ExponentialPolynomial.of(function.at(_OUTER + shift), _OUTER)
