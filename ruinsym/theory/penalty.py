"""The penalty at ruin."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ruinsym.algebra.exponential_polynomial import ExponentialPolynomial, NotExponentialError
from ruinsym.algebra.graph import ONE, ZERO, Node, add, substitute
from ruinsym.algebra.special import specials_in
from ruinsym.algebra.variables import X, Y
from ruinsym.errors import ParameterError
from ruinsym.laws.form import Form
from ruinsym.numerics.rescue import limit
from ruinsym.theory.process import Process


@dataclass(frozen=True)
class Penalty:
    """`terms` holds (share, law, w(x, y)) for each type of claim; `creeping` is paid on ruin by the diffusion.

    `common` is w, if one function covers every way to ruin.
    """

    terms: tuple[tuple[Node, Form, Node], ...]
    creeping: Node = ZERO
    common: Node | None = None

    @classmethod
    def of(cls, process: Process, given: Node | tuple[Node, ...] = ONE) -> Penalty:
        if isinstance(given, tuple):
            if len(given) != len(process.claim_types):
                raise ParameterError(
                    f"penalty lists {len(given)} functions for {len(process.claim_types)} types of claim; give one "
                    "function, or one for each type of CramerLundberg.pooled"
                )
            if len(set(given)) > 1:
                return cls(tuple((*kind, w) for kind, w in zip(process.claim_types, given, strict=True)))
            given = given[0]
        terms = () if process.claims is None else ((ONE, process.claims, given),)
        return cls(terms, _at_origin(given) if process.diffuses else ZERO, given)

    @property
    def integrand(self) -> Node:
        """Its integral over y is ω(x)."""
        return add(*(share * w * law.density(X + Y) for share, law, w in self.terms))

    @cached_property
    def of_deficit(self) -> ExponentialPolynomial | None:
        """The penalty as a sum of y^k e^{by}, if it is one."""
        if self.common is None or X in self.common.free:
            return None
        try:
            return ExponentialPolynomial.of(self.common, Y)
        except NotExponentialError:
            return None


def _at_origin(w: Node) -> Node:
    try:
        value = substitute(w, {X: ZERO, Y: ZERO})
        if value.free or specials_in(value) or limit(value, {}).is_finite():
            return value
    except (ZeroDivisionError, ValueError):
        pass
    raise ParameterError("penalty must be finite at x = y = 0, which is what ruin by creeping pays")
