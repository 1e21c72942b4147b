"""Laplace inversion and Laplace integrals to many digits. Radii include an estimate of the method's own error."""

import math
from collections.abc import Callable

from flint import acb, arb, ctx

from ruinsym.algebra.precision import precision
from ruinsym.algebra.special import NotComputableError

MOST_BITS = 1024
_MOST_TERMS = 20_000
_MOST_HALVINGS = 12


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


def ray_transform(log_density: Callable[[acb], acb], z: acb, centre: float, sector: float) -> acb:
    """The integral of exp(-z x) p(x) over x > 0, where `log_density(s)` is the logarithm of x p(x) at x = exp(s).

    The path turns into the complex plane by at most `sector`, which stops exp(-z x) from oscillating. The integrand
    must have a single peak; `centre` is about where that of x p(x) lies, in s. The rule is the trapezoidal one, in a
    variable that makes both ends vanish doubly exponentially.
    """
    bits, point = ctx.prec, complex(z)
    angle = -max(-sector, min(sector, math.atan2(point.imag, point.real))) if point.real > 0 or point.imag else 0.0
    origin = min(centre, -math.log(abs(point))) - 2 if point else centre - 2
    with precision(bits + 40):
        start, middle = acb(origin, angle), z.mid()

        def log_term(v: float) -> acb:
            squeeze = arb(-v).exp()
            s = start + v - squeeze
            return log_density(s) - middle * s.exp() + squeeze.log1p()

        step = 0.25
        low, high = _span(lambda v: float(log_term(v).real), step, 0.7 * bits + 30)
        total = sum((log_term(k * step).exp() for k in range(low, high + 1)), acb(0)) * step
        for _ in range(_MOST_HALVINGS):
            step, low, high = step / 2, 2 * low, 2 * high
            terms = [log_term(k * step).exp() for k in range(low + 1, high, 2)]
            size = sum((abs(term) for term in terms), arb(0)) * step
            before, total = total, total / 2 + sum(terms, acb(0)) * step
            # Each halving doubles the digits; the estimate counts on half of that gain.
            error = size * (abs((total - before).mid()) / size).max(arb(2) ** -bits) ** 1.5
            if error < size * arb(2) ** -(bits + 16):
                moved = z.rad() * size * (start.real + high * step).exp()
                return with_error(total, error + size * arb(2) ** -(bits + 24) + moved)
    raise NotComputableError("the law's transform does not converge to that many digits at this point")


def _span(log_size: Callable[[float], float], step: float, depth: float) -> tuple[int, int]:
    """The multiples of `step` just outside the stretch where a single-peaked function is within `depth` of its top."""
    sizes = {0: log_size(0.0)}
    for direction in (1, -1):
        k = 0
        while abs(k) < 20_000 and (k == 0 or sizes[k] > min(max(sizes.values()) - depth, sizes[k - direction])):
            k += direction
            sizes[k] = log_size(k * step)
    top = max(sizes.values())
    kept = [k for k, size in sizes.items() if size >= top - depth]
    return min(kept) - 1, max(kept) + 1
