"""The penalty w(x, y) that is paid at ruin, for the surplus x just before it and the deficit y."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from functools import cached_property

from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, add, as_integer, base_and_exponent, exp, factors_of
from ruinsym.algebra.special import Apply, NotComputableError, OpaqueFunction, opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, U, X, Y
from ruinsym.errors import ParameterError
from ruinsym.laws.forms.form import Form
from ruinsym.numerics.kernels.ball_fallback import limit
from ruinsym.numerics.kernels.graph_functions import estimate
from ruinsym.theory.labels import OMEGA, OMEGA_HAT, PENALTY, PHI, indexed, letter
from ruinsym.theory.papers import CLASSICAL, Citation
from ruinsym.theory.processes.law_series import divided_difference
from ruinsym.theory.processes.notation import discounted, over_half_line
from ruinsym.theory.processes.process import Process
from ruinsym.theory.processes.sources import Source
from ruinsym.theory.trace import Shown

GivenPenalty = Node | tuple[Node, ...]
"""A function of x and y, or one for each type of claim."""


@dataclass(frozen=True)
class Penalty(Source):
    """`terms` holds (share, law, w) for each type of claim, and `creeping` is paid on ruin by the diffusion.

    `common` is w, if one function covers every way to ruin.
    """

    solution_label, variables = PHI, (U,)
    terms: tuple[tuple[Node, Form, Node], ...]
    creeping: Node = ZERO
    common: Node | None = None

    @classmethod
    def of(cls, process: Process, given: GivenPenalty = ONE) -> Penalty:
        """Return the penalty that a user's function, or list of functions, means for a process."""
        if isinstance(given, tuple):
            if len(given) != len(process.claim_types):
                raise ParameterError(
                    f"penalty lists {len(given)} functions for {len(process.claim_types)} types of claim; give one "
                    "function, or one for each type of CramerLundberg.pooled"
                )
            if len(set(given)) > 1:
                return cls(tuple((share, law, w) for (share, law), w in zip(process.claim_types, given, strict=True)))
            given = given[0]
        terms = ((ONE, process.claims, given),) if process.has_claims else ()
        return cls(terms, _at_origin(given) if process.diffuses else ZERO, given)

    @property
    def integrand(self) -> Node:
        """w(x, y)·p(x + y), summed over the types of claim. Its integral over y is ω(x)."""
        return add(*(share * w * law.density_above_zero(X + Y) for share, law, w in self.terms))

    @cached_property
    def omega(self) -> OpaqueFunction:
        """ω as a named function, with its integral for a definition."""
        return OpaqueFunction(OMEGA, (X,), over_half_line(self.integrand, Y))

    @cached_property
    def _omega_hat(self) -> OpaqueFunction:
        return OpaqueFunction(OMEGA_HAT, (XI,), over_half_line(exp(-XI * X) * Apply(self.omega, X), X))

    def omega_transform(self, xi: Node) -> Node:
        """Return ω̂(ξ). For w = y^k·e^{by} it is a divided difference of p̂, and else an integral."""
        if not self.is_of_deficit:
            return Apply(self._omega_hat, xi)
        parts = []
        for share, law, w in self.terms:
            for rate, power, coefficient in _of_deficit(w) or ():
                difference = divided_difference(law, [xi] + [-rate] * (power + 1))
                parts.append(share * math.factorial(power) * (-1) ** (power + 1) * coefficient * difference)
        return add(*parts)

    @property
    def nodes(self) -> tuple[Node, ...]:
        """All that may be paid."""
        return (self.creeping, *(w for _, _, w in self.terms))

    @property
    def tag(self) -> str:
        """An index such as "x2y" that tells powers of x and y apart, where several meet in one formula; else ""."""
        powers = dict(map(base_and_exponent, factors_of(self.common or ZERO)))
        if not powers.keys() <= {X, Y, ONE} or None in map(as_integer, powers.values()):
            return ""
        tag = ""
        for variable in (X, Y):
            if variable in powers:
                power = as_integer(powers[variable])
                tag += variable.name if power == 1 else f"{variable.name}{power}"
        return tag or "1"

    def time_moment_label(self, order: int) -> Label:
        """Return the name of E[T^order·e^{−δT}·w; T < ∞]."""
        return letter("m", f"{order},{self.tag}" if self.tag else str(order))

    @property
    def is_of_deficit(self) -> bool:
        """Whether the penalty of each type of claim is a sum of c·y^k·e^{by}."""
        return all(_of_deficit(w) is not None for _, _, w in self.terms)

    @cached_property
    def of_deficit(self) -> ExponentialPolynomial | None:
        return None if self.common is None else _of_deficit(self.common)

    def tell(self, process: Process, delta: Node) -> None:
        trace = process.trace
        meaning = rf"The Gerber-Shiu function $\phi$ is the expected {discounted(delta)}penalty at ruin"
        if self.common is not None:
            sentence = f"{meaning}, for the surplus $x$ just before it and the deficit $y$."
            is_only_a_name = type(self.common) is Apply and self.common.function.label == PENALTY
            shown = [] if is_only_a_name else [Shown(PENALTY, (X, Y), self.common)]
            trace.tell(sentence, *shown, cite=Citation(CLASSICAL, "(2.10)"))
        elif len(self.terms) > 1:
            shown = [Shown(indexed(PENALTY, str(k)), (X, Y), w) for k, (_, _, w) in enumerate(self.terms, 1)]
            trace.tell(f"{meaning}, and each type of claim has its own.", *shown, cite=Citation(CLASSICAL, "(R.11)"))
        else:
            trace.tell(f"{meaning}, where ruin by {'a claim' if self.terms else 'creeping'} alone pays 1.")


def _of_deficit(w: Node) -> ExponentialPolynomial | None:
    """Return w as a sum of c·y^k·e^{by}, or None if it is none."""
    if X in w.free:
        return None
    try:
        return ExponentialPolynomial.of(w, Y)
    except NotExponentialError:
        return None


def _at_origin(w: Node) -> Node:
    """Return w(0, 0), or refuse a penalty that has no finite value there."""
    try:
        value = substitute(w, {X: ZERO, Y: ZERO})
        is_finite = _may_be_finite(value)
    except (ZeroDivisionError, ValueError):
        is_finite = False
    if not is_finite:
        raise ParameterError("penalty must be finite at x = y = 0, which is what ruin by creeping pays")
    return value


def _may_be_finite(value: Node) -> bool:
    if value.free:
        return True
    try:
        if opaque_functions_in(value):
            return cmath.isfinite(estimate(value)[0])
        return bool(limit(value, {}).is_finite())
    except NotComputableError:  # it holds an undefined function
        return True
