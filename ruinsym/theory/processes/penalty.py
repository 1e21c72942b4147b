"""The penalty at ruin."""

from __future__ import annotations

import cmath
from dataclasses import dataclass
from functools import cached_property

from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError
from ruinsym.algebra.graph import (
    ONE,
    ZERO,
    Label,
    Node,
    Symbol,
    add,
    as_integer,
    base_and_exponent,
    call,
    exp,
    factors_of,
)
from ruinsym.algebra.special import Apply, Binder, NotComputableError, OpaqueFunction, opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, X, Y
from ruinsym.errors import ParameterError
from ruinsym.laws.forms.form import Form
from ruinsym.numerics.kernels.ball_fallback import limit
from ruinsym.numerics.kernels.graph_functions import estimate
from ruinsym.theory.processes.process import Process


def over_half_line(integrand: Node, variable: Symbol) -> Node:
    return Binder("integral", integrand, variable, ZERO, call("oo"))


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
        return add(*(share * w * law.density_above_zero(X + Y) for share, law, w in self.terms))

    @cached_property
    def omega(self) -> OpaqueFunction:
        return OpaqueFunction(Label("omega", r"\omega"), (X,), over_half_line(self.integrand, Y))

    @cached_property
    def omega_hat(self) -> OpaqueFunction:
        definition = over_half_line(exp(-XI * X) * Apply(self.omega, X), X)
        return OpaqueFunction(Label("omega_hat", r"\hat{\omega}"), (XI,), definition)

    @property
    def nodes(self) -> tuple[Node, ...]:
        return (self.creeping, *(w for _, _, w in self.terms))

    @property
    def tag(self) -> str:
        """An index that tells the powers of x and y apart, where several penalties meet in one formula."""
        powers = dict(map(base_and_exponent, factors_of(self.common or ZERO)))
        if not powers.keys() <= {X, Y, ONE} or None in map(as_integer, powers.values()):
            return ""
        return (
            "".join(v.name + ("" if powers[v] is ONE else str(as_integer(powers[v]))) for v in (X, Y) if v in powers)
            or "1"
        )

    @property
    def is_of_deficit(self) -> bool:
        """Whether the penalty of each type of claim is a sum of y^k e^{by}."""
        return all(of_deficit(w) is not None for _, _, w in self.terms)

    @cached_property
    def of_deficit(self) -> ExponentialPolynomial | None:
        """The penalty as a sum of y^k e^{by}, if it is one."""
        return None if self.common is None else of_deficit(self.common)


def of_deficit(w: Node) -> ExponentialPolynomial | None:
    if X in w.free:
        return None
    try:
        return ExponentialPolynomial.of(w, Y)
    except NotExponentialError:
        return None


def _at_origin(w: Node) -> Node:
    try:
        value = substitute(w, {X: ZERO, Y: ZERO})
        if value.free or (
            cmath.isfinite(estimate(value)[0]) if opaque_functions_in(value) else limit(value, {}).is_finite()
        ):
            return value
    except NotComputableError:
        return value
    except (ZeroDivisionError, ValueError):
        pass
    raise ParameterError("penalty must be finite at x = y = 0, which is what ruin by creeping pays")
