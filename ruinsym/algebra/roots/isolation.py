"""Certified roots of polynomials whose coefficients are real numbers, rational or not."""

from collections.abc import Sequence
from functools import cmp_to_key
from typing import Any, NamedTuple

from flint import acb, acb_poly, arb, fmpq, fmpq_poly

from ruinsym.algebra.balls import FIRST_BITS, SingularError, ball
from ruinsym.algebra.polynomials import evaluate_polynomial, exact_polynomial
from ruinsym.algebra.precision import precision
from ruinsym.algebra.root_node import RootSet

_CLUSTER_BITS = 1024  # roots of an irrational polynomial that no lower precision separates count as one


def order_key(by_modulus: bool) -> Any:
    """Sorts balls by real part (or modulus); conjugates stand together, the upper first."""

    def compare(first: acb, second: acb) -> int:
        for part in (abs if by_modulus else lambda z: z.real, lambda z: -abs(z.imag), lambda z: z.real):
            if not part(first).overlaps(part(second)):
                return -1 if part(first) < part(second) else 1
        return (first.imag < second.imag) - (first.imag > second.imag)

    return cmp_to_key(compare)


class PolynomialFinder(NamedTuple):
    """All roots of a polynomial but the integers in `removed`, in ascending order."""

    removed: tuple[int, ...] = ()
    by_modulus: bool = False

    def locate(self, roots: RootSet, bits: int) -> Sequence[acb]:
        rough = self._isolate(roots) if roots.ball is None else roots.ball[1]
        if all(z.rel_accuracy_bits() >= bits - 8 for z in rough):
            return rough
        work = bits + 64 + 3 * len(rough)
        while work < 64 * bits:
            polynomial = self._enclosure(roots, work)
            with precision(work):
                refined = [_refine(polynomial, z, sum(z.overlaps(other) for other in rough), bits) for z in rough]
            if all(
                z.overlaps(old) and (z.rel_accuracy_bits() >= bits - 8 or abs(z) < arb(2) ** (-2 * bits))
                for z, old in zip(refined, rough, strict=True)
            ):
                return refined
            work *= 2
        raise SingularError("the roots of this polynomial could not be refined")

    def deflated(self, coefficients: list[Any]) -> list[Any]:
        """Divide out the removed roots."""
        for root in self.removed:
            for k in range(len(coefficients) - 2, 0, -1) if root else ():
                coefficients[k] = coefficients[k] + root * coefficients[k + 1]
            coefficients = coefficients[1:]
        return coefficients

    def _enclosure(self, roots: RootSet, bits: int) -> acb_poly:
        with precision(bits):
            generator = acb_poly([0, 1])
            whole = evaluate_polynomial(roots.equation, roots.variable, generator, lambda c: acb_poly([ball(c, bits)]))
            return acb_poly(self.deflated(whole.coeffs()))

    def _isolate(self, roots: RootSet) -> list[acb]:
        exact = exact_polynomial(roots.equation, roots.variable)
        if exact is None:
            found = self._isolate_irrational(roots)
        else:
            found = _rational_roots(fmpq_poly(self.deflated(exact.coeffs())), FIRST_BITS)
        with precision(2 * FIRST_BITS):
            return sorted(found, key=order_key(self.by_modulus))

    def _isolate_irrational(self, roots: RootSet) -> list[acb]:
        """Solve a rational neighbour, then certify against the true coefficients."""
        for bits in (2 * FIRST_BITS, _CLUSTER_BITS):
            polynomial = self._enclosure(roots, bits)
            if not all(c.is_finite() for c in polynomial.coeffs()):
                break
            middles = [fmpq(0) if c.contains(0) else c.real.mid().fmpq() for c in polynomial.coeffs()]
            guesses = _rational_roots(fmpq_poly(middles), bits)
            with precision(bits):
                near = arb(2) ** -(100 if bits == _CLUSTER_BITS else bits)
                clusters = [[w.mid() for w in guesses if abs(w.mid() - z.mid()) <= near * abs(z)] for z in guesses]
                centres = [sum(cluster) / len(cluster) for cluster in clusters]
                centres = [acb(z.real) if abs(z.imag) < near * abs(z) else z for z in centres]
                found = [_refine(polynomial, z, len(c), bits // 2) for z, c in zip(centres, clusters, strict=True)]
                if all(sum(z.overlaps(w) for w in found) == len(c) for z, c in zip(found, clusters, strict=True)):
                    return found
        raise SingularError("the roots of this polynomial could not be told apart")


def _rational_roots(polynomial: fmpq_poly, bits: int) -> list[acb]:
    """flint's search starts near the unit circle, so the variable is first scaled to put the roots there."""
    terms = [(k, c) for k, c in enumerate(polynomial.coeffs()) if c != 0]
    if len(terms) < 2:
        return [acb(0)] * max(polynomial.degree(), 0)
    ratio = terms[0][1] / terms[-1][1]
    scale = fmpq(2) ** round((ratio.p.bit_length() - ratio.q.bit_length()) / (terms[-1][0] - terms[0][0]))
    with precision(bits):
        found = polynomial(fmpq_poly([0, scale])).complex_roots()
    with precision(2 * bits):
        return [root * scale for root, multiplicity in found for _ in range(multiplicity)]


def _refine(polynomial: acb_poly, start: acb, multiplicity: int, bits: int) -> acb:
    """Newton's method, then a disc that must hold a root: its radius is degree·|f/f'|."""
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
