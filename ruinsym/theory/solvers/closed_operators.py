"""The operators of the closed solution, each given by the factor that it applies to an exponential e^{ξu}.

The claims have the rational transform A/B, and k̂ is the transform of a wait, taken at z = δ − cξ.
"""

from __future__ import annotations

import math
from collections import Counter

from ruinsym.algebra.balls import is_zero
from ruinsym.algebra.calculus import series_product, series_quotient, taylor
from ruinsym.algebra.exponentials.partial_fractions import Factored, Multiplier, RationalFunction
from ruinsym.algebra.exponentials.pieces import Pieces
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, Term
from ruinsym.algebra.graph import ONE, ZERO, Node, add, mul
from ruinsym.algebra.special import OpaqueFunction
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, U, X, dummy
from ruinsym.errors import NotOfferedError
from ruinsym.laws.forms.tails import EquilibriumForm
from ruinsym.theory.processes.characteristic import Characteristic
from ruinsym.theory.processes.law_series import law_series
from ruinsym.theory.processes.lundberg import Lundberg, written_out

Z = dummy("z")
"""The argument δ − cξ of the transforms of waits."""
_RATE = dummy("b")


class LookAheadForAnyWaits(Factored):
    """The operator S where k̂ is not rational. It is k̂·Π(ξ + R_k)/(B − k̂·A), and is known on exponentials only."""

    def __init__(self, lundberg: Lundberg, claims: RationalFunction) -> None:
        super().__init__(XI, ONE, [(-root, 1) for root in lundberg.R])
        self._process, self._z, self._claims = lundberg.process, lundberg.equation.z, claims

    def multiplier(self, point: Node, count: int) -> list[Node]:
        met = self.exponent_at(point)  # at a root, numerator and denominator vanish to this order
        length = count + met
        in_z = law_series(self._process.waits, substitute(self._z, {XI: point}), length)
        wait = [term * (-self._process.premium) ** k for k, term in enumerate(in_z)]
        by_claims = series_product(taylor(self._claims.top, XI, point, length), wait, length)
        bottom = taylor(self._claims.bottom, XI, point, length)
        cleared = [first - second for first, second in zip(bottom, by_claims, strict=True)]
        return series_quotient(series_product(self.series(point, count), wait, count), cleared[met:], count)

    def inverse(self, other: Multiplier | None = None) -> ExponentialPolynomial:
        raise NotOfferedError(
            "the law of the surplus before ruin, and a penalty with edges that depend on x, need waits with a rational "
            "transform and no atom at 0; deficit_density and other penalties are offered for any waits"
        )


def over_a_wait(equation: Characteristic, wait: RationalFunction) -> Factored:
    """Return the operator f ↦ E[e^{−δV}·f(u + cV)] for a wait V, which is the transform of V at δ − cξ."""
    top = substitute(wait.top, {XI: equation.z}) / (-equation.premium) ** wait.order
    return Factored(XI, top, [((equation.delta - pole) / equation.premium, -count) for pole, count in wait.poles])


def multiplier(equation: Characteristic, function_of_z: Node) -> Multiplier:
    """Return the operator that multiplies e^{ξu} by a function of `Z`."""
    named = substitute(function_of_z, {Z: equation.z})
    # Written out, a stationary wait leaves a closed form, which keeps its digits. That is 0/0 where z is 0.
    plain = written_out(named, _is_of_stationary_wait)

    def series(point: Node, count: int) -> list[Node]:
        return taylor(named if is_zero(substitute(equation.z, {XI: point})) else plain, XI, point, count)

    return series


def _is_of_stationary_wait(function: OpaqueFunction) -> bool:
    return isinstance(getattr(function, "form", None), EquilibriumForm)


def of_unit_mass(operator: Factored) -> Pieces:
    """Return an operator that looks ahead, applied to a unit mass at x. The result is 0 for u above x."""
    below = ExponentialPolynomial.of(-operator.inverse().at(U - X), U)
    return Pieces([ZERO, X], [below, ExponentialPolynomial()])


def deficit_residues(
    penalty: ExponentialPolynomial, claims: RationalFunction, left_roots: tuple[Node, ...]
) -> ExponentialPolynomial:
    """Return φ for a sum of c·y^k·e^{by}, as the residues of its transform at the −R_k.

    For w = e^{by} and simple roots the coefficients are B(−R_k)/B(−b)·Π_{j≠k} (R_j − b)/(R_j − R_k). These products
    need no ρ_j, and cancel little.
    """
    roots = Counter(left_roots)
    resolvent = Factored(XI, claims.bottom, [(-root, -count) for root, count in roots.items()])
    defect = mul(*((root - _RATE) ** count for root, count in roots.items())) / substitute(claims.bottom, {XI: -_RATE})
    terms: list[Term] = []
    for root, count in roots.items():
        series = [_for_powers_of_y(penalty, defect / (root - _RATE) ** (i + 1)) for i in range(count)]
        principal_part = series_product(resolvent.series(-root, count), series, count)[::-1]
        terms += [(-root, power, term / math.factorial(power)) for power, term in enumerate(principal_part)]
    return ExponentialPolynomial(terms)


def _for_powers_of_y(penalty: ExponentialPolynomial, function: Node) -> Node:
    """Return what a function of the rate b gives for w = e^{by}, carried over to w = Σ c·y^k·e^{by} by derivatives."""
    series = {rate: taylor(function, _RATE, rate, len(values)) for rate, values in penalty.parts.items()}
    return add(*(math.factorial(power) * coefficient * series[rate][power] for rate, power, coefficient in penalty))
