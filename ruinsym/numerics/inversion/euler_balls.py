"""Laplace inversion to many digits, one point at a time, by Euler summation (Abate and Whitt's method).

The Bromwich integral becomes an alternating series, whose partial sums are averaged with binomial weights. The terms
are doubled until two such averages agree. The radius holds their gap and an allowance for aliasing, so it is an
estimate and no proof. A function with a kink does not converge, and is refused.
"""

import math
from collections.abc import Callable

from flint import acb, arb, ctx

from ruinsym.algebra.precision import precision
from ruinsym.algebra.special import NotComputableError

MOST_BITS = 1024
_MOST_TERMS = 20_000


def with_error(value: acb, error: arb) -> acb:
    """Return the ball with its radius widened by `error`. A real one stays real."""
    radius = arb(0, abs(error).upper())
    return value + (acb(radius) if value.imag.is_zero() else acb(radius, radius))


def working_bits(bits: int) -> int:
    """Return the precision at which `invert` calls the transform, when it is itself called at `bits`."""
    return bits + bits // 2 + 48


def invert(transform: Callable[[acb], acb], t: arb, shift: arb, sharpness: float = 1.0) -> arb:
    """Return f(t) at flint's current precision, from the `transform` of f.

    f must be smooth for t > 0, and exp(shift·t)·f(t) must grow more slowly than any exponential. `sharpness` says
    how many oscillations a ripple of f may make while it fades by a factor e; the first terms cover those.
    """
    bits = ctx.prec
    if bits > MOST_BITS:
        raise NotComputableError(
            f"numerical inversion stops at {MOST_BITS} bits of working precision; ask for fewer digits"
        )
    averaged, terms = 2 * bits // 3, math.ceil(bits * max(1.0, sharpness) / 3)
    with precision(working_bits(bits)):
        # The odd offset keeps the line off any round number at which the transform is 0/0.
        damping = arb(0.35 * bits + 3.0123456789)
        weights = [arb(math.comb(averaged, k)) / 2**averaged for k in range(averaged + 1)]
        partial_sums: list[arb] = []
        largest = arb(0)
        while 2 * terms + averaged <= _MOST_TERMS:
            for k in range(len(partial_sums), 2 * terms + averaged + 1):
                term = transform(acb(damping, k * arb.pi()) / t - shift).real
                partial_sums.append(term / 2 if k == 0 else partial_sums[-1] + (-1) ** k * term)
                largest = largest.max(abs(term))
            rough, fine = _averaged(weights, partial_sums[terms:]), _averaged(weights, partial_sums[2 * terms :])
            gap = abs((fine - rough).mid())
            floor = largest * (-damping).exp() * arb(2) ** -bits
            if not gap > floor + 4 * fine.rad() + abs(fine) * arb(2) ** -bits:
                aliasing = 64 * (largest + abs(fine) * damping.exp()) * (-3 * damping).exp()
                return (fine + arb(0, (gap + aliasing).upper())) * (damping - shift * t).exp() / t
            terms *= 2
    raise NotComputableError("the numerical inversion does not converge to that many digits: the function is too rough")


def _averaged(weights: list[arb], values: list[arb]) -> arb:
    """Return the weighted sum of the first values."""
    return sum((weight * value for weight, value in zip(weights, values, strict=False)), arb(0))
