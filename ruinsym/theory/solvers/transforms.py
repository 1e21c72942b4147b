"""The Laplace transform of φ just after a claim, as the papers write it in p̂, ω̂ and the roots on the right.

The transform of the waits is N/D, and L is the leading coefficient; see `Characteristic`.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from ruinsym.algebra.balls import equal
from ruinsym.algebra.calculus import series_product, taylor
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial
from ruinsym.algebra.graph import ZERO, Node, add, mul
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI
from ruinsym.theory.processes.law_series import law_series
from ruinsym.theory.processes.lundberg import Lundberg

Transform = Callable[[Node], Node]
"""A Laplace transform, as a function that takes the point."""


def general_transform(lundberg: Lundberg, omega_hat: Transform, creeping: Node) -> Node:
    """Return φ̂ for any source: (6.2) of Gerber and Shiu's renewal paper."""
    return numerator(lundberg, omega_hat, creeping, XI) / lundberg.equation.function


def numerator(lundberg: Lundberg, omega_hat: Transform, creeping: Node, xi: Node) -> Node:
    """Return the numerator of φ̂ at a point: N·ω̂ less the polynomial that makes it vanish at each ρ_j."""
    equation, roots = lundberg.equation, lundberg.rho

    def weighted(point: Node) -> Node:
        return substitute(equation.wait_numerator, {XI: point}) * omega_hat(point)

    def lagrange_basis(rho: Node) -> Node:
        return mul(*((xi - other) / (rho - other) for other in roots if other is not rho))

    interpolant = add(*(weighted(rho) * lagrange_basis(rho) for rho in roots))
    return weighted(xi) - interpolant + creeping * equation.leading_coefficient * (roots[0] - xi)


def deficit_transform(lundberg: Lundberg, penalty: ExponentialPolynomial) -> Node:
    """Return φ̂ for a sum of c·y^k·e^{by}.

    For w = e^{by} it is [1 − (1 − ĝ(−b))/(1 − ĝ(ξ))]/(ξ + b), and each power of y is a derivative in b.
    """
    resolvent = mul(*(rho - XI for rho in lundberg.rho)) / lundberg.equation.function
    parts = []
    for rate, power, coefficient in penalty:
        series = defect_series(lundberg, -rate, power + 1)
        principal_part = add(*(term * (XI + rate) ** (j - power - 1) for j, term in enumerate(series)))
        weight = (-1) ** power * math.factorial(power) * coefficient
        parts += [weight / (XI + rate) ** (power + 1), -weight * principal_part * resolvent]
    return add(*parts)


def deficit_value_at_zero(lundberg: Lundberg, penalty: ExponentialPolynomial) -> Node:
    """Return φ(0) for a sum of c·y^k·e^{by}, without a diffusion. For w = e^{by} it is ĝ(−b)."""
    parts = []
    for rate, power, coefficient in penalty:
        defect = defect_series(lundberg, -rate, power + 1)[power] / lundberg.equation.leading_coefficient
        of_ladder = -defect if power else 1 - defect
        parts.append((-1) ** power * math.factorial(power) * coefficient * of_ladder)
    return simplified(add(*parts))


def defect_series(lundberg: Lundberg, point: Node, count: int) -> list[Node]:
    """Return Taylor coefficients of (D − N·p̂)/Π(ρ_j − ξ), which is L·(1 − ĝ) without a diffusion."""
    others = [rho for rho in lundberg.rho if not equal(rho, point)]
    met = lundberg.equation.order - len(others)  # so many factors cancel at the point itself
    top = characteristic_series(lundberg, point, count + met)[met:]
    bottom = taylor((-1) ** met / mul(*(rho - XI for rho in others)), XI, point, count)
    return series_product([simplified(term) for term in top], bottom, count)


def characteristic_series(lundberg: Lundberg, point: Node, count: int) -> list[Node]:
    """Return Taylor coefficients of D − N·p̂."""
    equation, process = lundberg.equation, lundberg.process
    denominator = taylor(equation.wait_denominator, XI, point, count)
    by_claims: list[Node] = [ZERO] * count
    if process.has_claims:
        claims = law_series(process.claims, point, count)
        by_claims = series_product(taylor(equation.wait_numerator, XI, point, count), claims, count)
    return [first - second for first, second in zip(denominator, by_claims, strict=True)]
