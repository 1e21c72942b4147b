"""P(T ≤ t) and its density to many digits. The floating-point methods supply the lines and the first guesses."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from functools import cache

import numpy as np
from flint import acb, acb_poly, arb, arb_poly, ctx

from ruinsym.algebra.balls import SingularError, at_balls, ball
from ruinsym.algebra.graph import ZERO, Node
from ruinsym.algebra.polynomials import coefficients
from ruinsym.algebra.precision import precision
from ruinsym.algebra.roots.refine import polish
from ruinsym.algebra.special import NotComputableError
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, U, dummy
from ruinsym.numerics.inversion.contour import octave_tops
from ruinsym.numerics.inversion.euler_balls import invert, working_bits
from ruinsym.theory.horizon.choice import HorizonValues
from ruinsym.theory.horizon.double_inversion import DoubleInversion
from ruinsym.theory.horizon.float_process import FloatProcess, FloatTransform
from ruinsym.theory.horizon.root_inversion import RootInversion
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.quantities.gerber_shiu import expected_penalty

_DELTA = dummy("delta")
_ENDLESS = arb(2) ** 250  # how a limit at infinity is asked for
_BATCH = 256
_MOST_BITS_FOR_TWO, _MOST_PAIRS = 320, 1_000_000
_MOST_LATTICE_WORK = 300_000


def to_ball(values: HorizonValues, u: arb, t: arb) -> arb:
    surplus, is_density = values.surplus, values.is_density
    process = surplus.process
    if t > _ENDLESS:
        return arb(0) if is_density else at_balls(expected_penalty(Lundberg(process, ZERO)), {U: acb(u)}).real
    if u > _ENDLESS:
        return arb(0)
    if u.is_zero() and surplus.variance:
        return arb(int(not is_density))
    if t.is_zero() and not (first := process.first_wait or process.waits).point_masses:
        start = first.density(ZERO) * process.claims.survival(U) if is_density else ZERO
        return at_balls(start, {U: acb(u)}).real
    if surplus.claims.span and process.rate is not None and not surplus.variance:
        return _on_lattice(surplus, u, t, is_density)
    if not all(law.rational or law.is_analytic for law in process.laws):
        raise NotComputableError("more digits need laws with a smooth density and an analytic transform")
    # The caller doubles its precision until it is satisfied, and these methods add guard bits of their own.
    with precision(20 + ctx.prec * 13 // 32), np.errstate(all="ignore"):
        method = getattr(values.methods[0], "inner", values.methods[0])
        point = np.array([float(u)]), np.array([float(t)])
        tops = [float(octave_tops(array)[0]) for array in point]
        reach = float(u) + surplus.premium * float(t)
        if isinstance(method, RootInversion):
            shift, transform = method.saddles(*point, tops[1])[0][0], _by_roots(method, u, float(t))
        elif isinstance(method, DoubleInversion) and ctx.prec <= _MOST_BITS_FOR_TWO:
            rate, shift, _ = (part[0] for part in method.saddles(*point, *tops))
            transform = _by_inversion(method, u, float(t), arb(rate))
        else:
            raise NotComputableError("the method for this model does not reach that far")
        sharpness = max(_ripples(surplus.claims, reach), _ripples(surplus.waits, float(t)))
        return invert(transform, t, arb(-shift), max(sharpness, _ripples(surplus.first or surplus.waits, float(t))))


def _ripples(law: FloatTransform, length: float) -> float:
    """By what factor `invert` needs more terms to see a ripple that lasts over this length."""
    repeats = length / law.scale
    return 12 * repeats / ctx.prec if repeats < law.sharpness * ctx.prec / 20 else 0.0


def _guesses(roots: Callable[[np.ndarray], np.ndarray], t: float) -> Callable[[acb], np.ndarray]:
    """Roots in floats for the δ that `invert` asks for, which are π/t apart. Many at once cost as much as one."""

    @cache
    def batch(real: float, start: int) -> np.ndarray:
        return roots(real + 1j * math.pi / t * (start + np.arange(_BATCH)))

    def guess(delta: acb) -> np.ndarray:
        place = round(float(delta.imag) * t / math.pi)
        return batch(float(delta.real), place - place % _BATCH)[place % _BATCH]

    return guess


def _polished(equation: Node, delta: acb, guesses: np.ndarray) -> list[acb]:
    """The roots in ξ at the current precision. Each must stay nearer to its own guess than to any other."""
    if not np.isfinite(guesses).all():
        raise NotComputableError("the roots of Lundberg's equation were not found")
    delta = delta.mid()
    roots = []
    for k, guess in enumerate(guesses):
        room = min(np.abs(np.delete(guesses, k) - guess).min(initial=math.inf), abs(guess)) / 4
        try:
            roots.append(polish(lambda xi: at_balls(equation, {XI: xi, _DELTA: delta}), guess, room))
        except SingularError:
            raise NotComputableError("the roots of Lundberg's equation lie too close together") from None
    return roots


def _by_roots(method: RootInversion, u: arb, t: float) -> Callable[[acb], acb]:
    process = method.surplus.process
    lundberg = Lundberg(process, _DELTA)
    claims = lundberg.equation.rational_claims
    assert claims is not None
    equation = claims.bottom - claims.top * lundberg.equation.wait_transform(lundberg.equation.z)
    front = (
        claims.bottom if process.first_wait is None else claims.top * process.first_wait.transform(lundberg.equation.z)
    )
    front = front / substitute(claims.bottom, {XI: ZERO})
    guess = _guesses(lambda delta: -method.terms(delta).rates, t)

    def in_time(delta: acb) -> acb:
        roots, total = _polished(equation, delta, guess(delta)), acb(0)
        for root in roots:
            weight = math.prod((other / (other - root) for other in roots if other is not root), start=acb(1))
            total += at_balls(front, {XI: root, _DELTA: delta}) * weight * (root * u).exp()
        return total if method.is_density else total / delta

    return in_time


def _by_inversion(method: DoubleInversion, u: arb, t: float, rate: arb) -> Callable[[acb], acb]:
    """Only the real part of the transform in t is computed, as only that is used."""
    process, bits, is_stationary = method.surplus.process, ctx.prec * 3 // 2 - 4, method.start == "stationary"
    lundberg = Lundberg(process, _DELTA)
    waits = lundberg.equation.rational_waits
    assert waits is not None
    with precision(working_bits(bits)):
        top, bottom = (acb_poly([ball(c, ctx.prec) for c in coefficients(p, XI)]) for p in (waits.top, waits.bottom))
        premium, mean = ball(process.premium, ctx.prec), ball(process.waits.moment(1), ctx.prec)
        argument = acb_poly([0, -premium, -ball(process.volatility**2 / 2, ctx.prec)])
    known: dict[complex, tuple[acb, acb]] = {}
    guess, work = _guesses(lambda delta: method.rho(delta[:, None], method.roots(delta).values), t), itertools.count()

    def in_time(delta: acb) -> acb:
        # A radius would be magnified with each term, though a shift of δ that small does nothing to the sum.
        delta = delta.mid()
        with precision(working_bits(bits)):
            kernel = 1 if method.is_density else 1 / delta
            rhos = _polished(lundberg.equation.function, delta, guess(delta))
            right = math.prod((acb_poly([premium * rho, -premium]) for rho in rhos), start=acb_poly([1]))
            defect = (bottom(delta) - top(delta)) / right(0)  # 1 − φ(0), unless there is a diffusion
            start = defect * right(delta / premium) / bottom(0) * premium / delta
            z, scaled = argument + delta, right * defect
            below, above = bottom(z), top(z)
        if u.is_zero():
            return kernel * (start / (premium * mean) if is_stationary else 1 - defect)

        def at(xi: acb, claims: acb) -> acb:
            ratio = scaled(xi) / (below(xi) - above(xi) * claims)
            return (ratio * (1 - claims) / xi - start) / (mean * z(xi)) if is_stationary else (1 - ratio) / xi

        def transform(xi: acb) -> acb:
            if next(work) > _MOST_PAIRS:
                raise NotComputableError("the inversion in two variables would take too long")
            if (key := complex(xi)) not in known:
                claims = at_balls(lundberg.equation.claim_transform, {XI: xi})
                known[key] = claims, claims.conjugate(exact=True)
            claims, mirrored = known[key]
            return kernel * (at(xi, claims) + at(xi.conjugate(), mirrored)) / 2

        with precision(bits):
            return acb(invert(transform, u, rate, _ripples(method.surplus.claims, float(u))))

    return in_time


def _on_lattice(surplus: FloatProcess, u: arb, t: arb, is_density: bool) -> arb:
    """The sums of `lattice.py`, term by term. The density is a difference over a tiny step to the right."""
    process, span, bits = surplus.process, surplus.claims.span, ctx.prec
    assert process.rate is not None
    reach = (float(u) + surplus.premium * float(t)) / span
    atoms = process.claims.atoms if reach < _MOST_LATTICE_WORK and len(process.claims.atoms) < reach + 1000 else ()
    with precision(2 * bits + 64):
        sizes = [(ball(size, ctx.prec).real, ball(mass, ctx.prec).real) for size, mass in atoms]
        smallest = min((size for size, _ in sizes if size > 0), key=float, default=arb(span))
        step, count = smallest / round(float(smallest) / span), int(reach) + 2
        if not atoms or count**2 * span / float(smallest) > _MOST_LATTICE_WORK:
            raise NotComputableError("the lattice is too fine for more digits")
        masses = [arb(0)] * count
        for size, mass in sizes:
            if not (size / step).contains(place := round(float(size / step))):
                raise NotComputableError("the claims lie near a lattice, but not on it")
            if 0 < place < count:
                masses[place] += mass
        share = sum((mass for size, mass in sizes if size > 0), arb(0))
        laws, claim = [arb_poly([1])], arb_poly(masses) * (1 / share)
        while (power := (laws[-1] * claim).truncate(count)).degree() >= 0:
            laws.append(power)
        speed = ball(process.premium, ctx.prec).real / step
        rate, start = ball(process.rate, ctx.prec).real * share / speed, (u / step).mid()

        def psi(time: arb) -> arb:
            return _seal([law.coeffs() + [arb(0)] * (count - law.length()) for law in laws], rate, start, speed * time)

        tiny = t.mid() * arb(2) ** (16 - bits)
        value = (psi(t.mid() + 2 * tiny) - psi(t.mid() + tiny)) / tiny if is_density else psi(t.mid())
        return value * arb(1, 2.0**20 * count * arb(2) ** -bits)


def _seal(laws: list[list[arb]], rate: arb, u: arb, gain: arb) -> arb:
    def chances(length: arb) -> list[arb]:
        mean = rate * length
        return list(
            itertools.accumulate(range(1, len(laws)), lambda chance, n: chance * mean / n, initial=(-mean).exp())
        )

    def mixed(length: arb, terms: list[arb]) -> arb:
        return sum((chance * term for chance, term in zip(chances(length), terms, strict=True)), arb(0))

    first, last = (int(x.mid().floor().unique_fmpz()) for x in (u, u + gain))
    below = [list(itertools.accumulate(law)) for law in laws]
    means = [list(itertools.accumulate(k * mass for k, mass in enumerate(law))) for law in laws]
    total = 1 - mixed(gain, [row[last] for row in below])
    for j in range(first + 1, last + 1):
        x, k = u + gain - j, last - j
        safe = mixed(x, [a[k] - b[k] / x if k else a[k] for a, b in zip(below, means, strict=True)])
        total += mixed(j - u, [law[j] for law in laws]) * safe
    return total
