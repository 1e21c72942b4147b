"""Laplace inversion to many digits. Radii include an estimate of the method's own error."""

import math
from collections.abc import Callable

from flint import acb, arb, ctx

from ruinsym.algebra.precision import precision
from ruinsym.algebra.special import NotComputableError

MOST_BITS = 1024
_MOST_TERMS = 20_000


def with_error(value: acb, error: arb) -> acb:
    blur = arb(0, abs(error).upper())
    return value + (acb(blur) if value.imag.is_zero() else acb(blur, blur))


def working_bits(bits: int) -> int:
    """The precision at which `invert` calls the transform, when it is itself called at `bits`."""
    return bits + bits // 2 + 48


def invert(transform: Callable[[acb], acb], t: arb, shift: arb, sharpness: float = 1.0) -> arb:
    """f(t) by Euler summation of the Bromwich integral (Abate and Whitt's method), at flint's current precision.

    f must be smooth for t > 0, and exp(shift t) f(t) must grow more slowly than any exponential. `sharpness` says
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
        sums: list[arb] = []
        largest = arb(0)
        while 2 * terms + averaged <= _MOST_TERMS:
            for k in range(len(sums), 2 * terms + averaged + 1):
                term = transform(acb(damping, k * arb.pi()) / t - shift).real
                sums.append(sums[-1] + (-1) ** k * term if k else term / 2)
                largest = largest.max(abs(term))
            rough, fine = (
                sum((w * s for w, s in zip(weights, sums[n:], strict=False)), arb(0)) for n in (terms, 2 * terms)
            )
            gap, floor = abs((fine - rough).mid()), largest * (-damping).exp() * arb(2) ** -bits
            if not gap > floor + 4 * fine.rad() + abs(fine) * arb(2) ** -bits:
                aliasing = 64 * (largest + abs(fine) * damping.exp()) * (-3 * damping).exp()
                return (fine + arb(0, (gap + aliasing).upper())) * (damping - shift * t).exp() / t
            terms *= 2
    raise NotComputableError("the numerical inversion does not converge to that many digits: the function is too rough")
