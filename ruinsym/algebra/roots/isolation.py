"""Certified roots of polynomials whose coefficients are real numbers, rational or not.

flint isolates the roots of a rational polynomial, which is the given one or a close neighbour. Newton's method then
refines them to any precision, and a bound on its last step proves that each ball holds a root.
"""

from collections.abc import Iterator, Sequence
from functools import cmp_to_key
from typing import Any, NamedTuple

from flint import acb, acb_poly, arb, fmpq, fmpq_poly

from ruinsym.algebra.balls import FIRST_BITS, SingularError, ball
from ruinsym.algebra.graph import Node
from ruinsym.algebra.polynomials import coefficients, degree, evaluate_polynomial, exact_polynomial
from ruinsym.algebra.precision import precision
from ruinsym.algebra.root_node import RootSet

_CLUSTER_BITS = 1024  # roots of an irrational polynomial that no lower precision separates count as one
_SAME_ROOT_BITS = 100  # at that precision, guesses that agree in so many bits belong to one root
_SLACK_BITS = 8  # a root may fall short of the precision asked for by so many
_MOST_WORK = 64  # times the precision asked for


def order_key(by_modulus: bool) -> Any:
    """Return a key that sorts balls by real part, or by modulus. Conjugates stand together, the upper first."""

    def ranks(z: acb) -> Iterator[arb]:
        yield abs(z) if by_modulus else z.real
        yield -abs(z.imag)
        yield z.real
        yield -z.imag

    def compare(first: acb, second: acb) -> int:
        for one, other in zip(ranks(first), ranks(second), strict=True):
            if not one.overlaps(other):
                return -1 if one < other else 1
        return 0

    return cmp_to_key(compare)


class PolynomialFinder(NamedTuple):
    """The Finder of all roots of a polynomial but the integers in `removed`, ascending as `order_key` sorts them."""

    removed: tuple[int, ...] = ()
    by_modulus: bool = False

    def locate(self, roots: RootSet, bits: int) -> Sequence[acb]:
        rough = self._isolate(roots) if roots.ball is None else roots.ball[1]
        if all(z.rel_accuracy_bits() >= bits - _SLACK_BITS for z in rough):
            return rough
        work = bits + 64 + 3 * len(rough)
        while work < _MOST_WORK * bits:
            polynomial = self._enclosure(roots, work)
            with precision(work):
                refined = [_refine(polynomial, z, _multiplicity(z, rough), bits) for z in rough]
            if all(z.overlaps(old) and _is_sharp(z, bits) for z, old in zip(refined, rough, strict=True)):
                return refined
            work *= 2
        raise SingularError("the roots of this polynomial could not be refined")

    def deflated(self, values: Sequence[Any]) -> list[Any]:
        """Return the coefficients, lowest power first and of any ring, with the removed roots divided out."""
        rest = list(values)
        for root in self.removed:
            if root:
                for k in range(len(rest) - 2, 0, -1):
                    rest[k] = rest[k] + root * rest[k + 1]
            rest = rest[1:]
        return rest

    def _enclosure(self, roots: RootSet, bits: int) -> acb_poly:
        """Return the deflated polynomial, with balls as its coefficients."""
        with precision(bits):
            generator = acb_poly([0, 1])
            whole = evaluate_polynomial(roots.equation, roots.variable, generator, lambda c: acb_poly([ball(c, bits)]))
            return acb_poly(self.deflated(whole.coeffs()))

    def _isolate(self, roots: RootSet) -> list[acb]:
        """Return first balls for the roots, in their final order."""
        exact = exact_polynomial(roots.equation, roots.variable)
        if exact is None:
            found = self._isolate_irrational(roots)
        else:
            found = _rational_roots(fmpq_poly(self.deflated(exact.coeffs())), FIRST_BITS)
        with precision(2 * FIRST_BITS):
            return sorted(found, key=order_key(self.by_modulus))

    def _isolate_irrational(self, roots: RootSet) -> list[acb]:
        """Solve a rational neighbour, then certify against the true coefficients."""
        for bits, same_bits in ((2 * FIRST_BITS, 2 * FIRST_BITS), (_CLUSTER_BITS, _SAME_ROOT_BITS)):
            polynomial = self._enclosure(roots, bits)
            if not all(c.is_finite() for c in polynomial.coeffs()):
                break
            middles = [fmpq(0) if c.contains(0) else c.real.mid().fmpq() for c in polynomial.coeffs()]
            guesses = _rational_roots(fmpq_poly(middles), bits)
            with precision(bits):
                clusters = [_cluster(z, guesses, arb(2) ** -same_bits) for z in guesses]
                found = [_refine(polynomial, centre, size, bits // 2) for centre, size in clusters]
                if [_multiplicity(z, found) for z in found] == [size for _, size in clusters]:
                    return found
        raise SingularError("the roots of this polynomial could not be told apart")


def is_polynomial(source: RootSet) -> bool:
    return type(source.finder) is PolynomialFinder


def root_count(source: RootSet) -> int:
    """Return how many roots of a polynomial its finder lists, with multiplicity."""
    return degree(source.equation, source.variable) - len(source.finder.removed)


def deflated_coefficients(source: RootSet) -> list[Node]:
    """Return the coefficients of the polynomial that has just the listed roots, lowest power first."""
    return source.finder.deflated(coefficients(source.equation, source.variable))


def _is_sharp(z: acb, bits: int) -> bool:
    """Whether a ball has about so many correct bits, or is 0 for all that they can tell."""
    return z.rel_accuracy_bits() >= bits - _SLACK_BITS or abs(z) < arb(2) ** (-2 * bits)


def _multiplicity(z: acb, roots: Sequence[acb]) -> int:
    return sum(z.overlaps(other) for other in roots)


def _cluster(z: acb, guesses: Sequence[acb], near: arb) -> tuple[acb, int]:
    """Return the centre and the number of the guesses within the relative distance `near` of z."""
    members = [w.mid() for w in guesses if abs(w.mid() - z.mid()) <= near * abs(z)]
    centre = sum(members) / len(members)
    if abs(centre.imag) < near * abs(centre):
        centre = acb(centre.real)
    return centre, len(members)


def _rational_roots(polynomial: fmpq_poly, bits: int) -> list[acb]:
    """Return the roots of a rational polynomial, each as often as its multiplicity."""
    terms = [(k, c) for k, c in enumerate(polynomial.coeffs()) if c != 0]
    if len(terms) < 2:
        return [acb(0)] * max(polynomial.degree(), 0)
    # flint's search starts near the unit circle, so the variable is scaled by the geometric mean of the roots.
    (low_power, low), (high_power, high) = terms[0], terms[-1]
    ratio = low / high
    scale = fmpq(2) ** round((ratio.p.bit_length() - ratio.q.bit_length()) / (high_power - low_power))
    with precision(bits):
        found = polynomial(fmpq_poly([0, scale])).complex_roots()
    with precision(2 * bits):
        return [root * scale for root, multiplicity in found for _ in range(multiplicity)]


def _refine(polynomial: acb_poly, start: acb, multiplicity: int, bits: int) -> acb:
    """Return a ball for the root next to `start`, by Newton's method; its radius degree·|f/f'| must hold a root.

    A multiple root is taken as a simple one of a derivative.
    """
    if start.is_zero():
        return start
    for _ in range(multiplicity - 1):
        polynomial = polynomial.derivative()
    slope, z = polynomial.derivative(), start.mid()
    for _ in range(bits.bit_length() + 2):
        step = polynomial(z) / slope(z)
        if not step.is_finite() or step.contains(0) or abs(step) < abs(z) * arb(2) ** -(bits + 16):
            break
        z = (z - step).mid()
    else:
        step = polynomial(z) / slope(z)
    radius = arb(0, polynomial.degree() * step.abs_upper())
    return z + (acb(radius) if start.imag.is_zero() else acb(radius, radius))
