"""The formulas of Prabhu and Seal for Poisson claims on a lattice, summed term by term in ball arithmetic.

The formulas and the notation are those of `seal`. Lengths are in steps of the lattice.
"""

from __future__ import annotations

import itertools

from flint import arb, arb_poly, ctx

from ruinsym.algebra.balls import ball
from ruinsym.algebra.graph import Node
from ruinsym.algebra.precision import precision
from ruinsym.algebra.special import NotComputableError
from ruinsym.theory.horizon.float_process import FloatProcess
from ruinsym.theory.processes.levy import as_levy

_MOST_WORK = 300_000  # lattice points times numbers of claims
_MOST_ATOMS_BEYOND = 1000  # by which the atoms may outnumber the lattice points
_TOO_FINE = "the lattice is too fine for more digits"


def lattice_ball(process: FloatProcess, u: arb, t: arb, is_density: bool) -> arb:
    """Return ψ(u, t) at flint's current precision, or its density as a difference over a tiny step to the right."""
    exact, span, bits = as_levy(process.exact, "the sum on a lattice"), process.claims.span, ctx.prec
    reach = (float(u) + process.premium * float(t)) / span
    if not reach < _MOST_WORK or not 0 < len(exact.claims.atoms) < reach + _MOST_ATOMS_BEYOND:
        raise NotComputableError(_TOO_FINE)
    count = int(reach) + 2
    with precision(2 * bits + 64):
        atoms = [(_real(size), _real(mass)) for size, mass in exact.claims.atoms]
        step, masses = _on_lattice(atoms, span, count)
        positive_share = sum((mass for size, mass in atoms if size > 0), arb(0))
        laws = _laws_of_sums(arb_poly(masses) * (1 / positive_share), count)
        speed = _real(exact.premium) / step
        rate, start = _real(exact.rate) * positive_share / speed, (u / step).mid()

        def psi(time: arb) -> arb:
            return _seal_sum(laws, rate, start, speed * time)

        tiny = t.mid() * arb(2) ** (16 - bits)
        value = (psi(t.mid() + 2 * tiny) - psi(t.mid() + tiny)) / tiny if is_density else psi(t.mid())
        return value * arb(1, 2.0**20 * count * arb(2) ** -bits)  # for the tiny step, and the radii of u and t


def _real(node: Node) -> arb:
    return ball(node, ctx.prec).real


def _on_lattice(atoms: list[tuple[arb, arb]], span: float, count: int) -> tuple[arb, list[arb]]:
    """Return the exact step, which is near `span`, and the masses of the claims above 0 at the first `count` places."""
    smallest = min((size for size, _ in atoms if size > 0), key=float, default=arb(span))
    step = smallest / round(float(smallest) / span)
    if count**2 * span / float(smallest) > _MOST_WORK:
        raise NotComputableError(_TOO_FINE)
    masses = [arb(0)] * count
    for size, mass in atoms:
        place = round(float(size / step))
        if not (size / step).contains(place):
            raise NotComputableError("the claims lie near a lattice, but not on it")
        if 0 < place < count:
            masses[place] += mass
    return step, masses


def _laws_of_sums(claim: arb_poly, count: int) -> list[list[arb]]:
    """Return the masses of the sums of 0, 1, 2, ... claims at the first `count` places, as long as any are there."""
    laws, power = [], arb_poly([1])
    while power.length():
        laws.append(power.coeffs() + [arb(0)] * (count - power.length()))
        power = (power * claim).truncate(count)
    return laws


def _seal_sum(laws: list[list[arb]], rate: arb, u: arb, gain: arb) -> arb:
    """Return ψ, for `rate` claims a step of premium."""

    def mixed(length: arb, terms: list[arb]) -> arb:
        """Return the mean of terms[n], where n is the number of claims while this length is earned."""
        mean = rate * length
        chance, total = (-mean).exp(), arb(0)
        for n, term in enumerate(terms, 1):
            total += chance * term
            chance = chance * mean / n
        return total

    first, last = (int(x.mid().floor().unique_fmpz()) for x in (u, u + gain))
    cdfs = [list(itertools.accumulate(law)) for law in laws]
    partial_means = [list(itertools.accumulate(k * mass for k, mass in enumerate(law))) for law in laws]

    def survival_from_zero(x: arb, cell: int) -> arb:
        if cell == 0:  # where x may be 0
            return mixed(x, [cdf[0] for cdf in cdfs])
        return mixed(x, [cdf[cell] - means[cell] / x for cdf, means in zip(cdfs, partial_means, strict=True)])

    total = 1 - mixed(gain, [cdf[last] for cdf in cdfs])
    for j in range(first + 1, last + 1):
        total += mixed(j - u, [law[j] for law in laws]) * survival_from_zero(u + gain - j, last - j)
    return total
