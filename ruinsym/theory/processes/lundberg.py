"""Lundberg's fundamental equation and its roots."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

from ruinsym.algebra.exponentials.partial_fractions import RationalFunction
from ruinsym.algebra.exponentials.public import HIGHEST_ORDER
from ruinsym.algebra.graph import ONE, ZERO, Label, Node
from ruinsym.algebra.root_node import Finder, Root, RootSet, Unsolvable, name_roots
from ruinsym.algebra.roots.isolation import PolynomialFinder
from ruinsym.algebra.roots.polynomial import UNNAMED, find_roots
from ruinsym.algebra.special import Apply, Binder, OpaqueFunction
from ruinsym.algebra.traversal import postorder, rewrite, substitute
from ruinsym.algebra.variables import XI
from ruinsym.errors import DoesNotExistError, NotOfferedError, ParameterError
from ruinsym.numerics.roots.finder import Equation, HalfPlane, evaluable_root, float_root
from ruinsym.numerics.roots.root_search import NoRootError
from ruinsym.theory.processes.process import Process

RHO, R = Label("rho", r"\rho"), Label("R", "R")
_NO_CLAIMS = RationalFunction(XI, ZERO, [], UNNAMED)
NEEDS_A_RATIONAL_LAW = (
    "unless the claims have a rational transform, or the waits have one and no atom at 0, only ruin_probability "
    "without a first wait, R and the Lundberg bound are offered; "
    "fit one of the two laws by an Erlang mixture, or use simulate"
)
Roots = tuple[Node, ...]


class Lundberg:
    """E[e^{−δV + ξ(cV − X)}] = 1, the equation that makes e^{−δt + ξU(t)} a martingale at claims.

    If the waits have the transform N/D, it reads D(z) − N(z)·p̂(ξ) = 0 with z = δ − cξ − σ²ξ²/2.
    """

    def __init__(self, process: Process, delta: Node) -> None:
        self.process, self.delta = process, delta
        self.z = delta - process.premium * XI - process.volatility**2 * XI**2 / 2
        self.claim_transform = ZERO if process.claims is None else process.claims.transform(XI)
        self.rational_claims = _NO_CLAIMS if process.claims is None else process.claims.rational_with_atom
        self.rational_waits = (
            RationalFunction(XI, ONE, [(XI, 1)], UNNAMED) if process.waits is None else process.waits.rational
        )

    @property
    def _polynomial_waits(self) -> RationalFunction | None:
        """The transform of the waits if it is rational, with or without an atom at 0.

        With one the roots are still those of a polynomial, but the operator S is no integral, so `rational_waits`
        leaves such a law out.
        """
        return self.rational_waits if self.process.waits is None else self.process.waits.rational_with_atom

    @cached_property
    def is_discounted(self) -> bool:
        return self.process.case.compare(self.delta) > 0

    @property
    def _waits(self) -> RationalFunction:
        if self.rational_waits is None:
            raise NotOfferedError(NEEDS_A_RATIONAL_LAW)
        return self.rational_waits

    @property
    def order(self) -> int:
        """n, the number of roots on the right."""
        return self._waits.order

    @cached_property
    def top(self) -> Node:
        """N(z)."""
        return substitute(self._waits.top, {XI: self.z})

    @cached_property
    def bottom(self) -> Node:
        """D(z)."""
        return substitute(self._waits.bottom, {XI: self.z})

    @property
    def lead(self) -> Node:
        """D(z) − N(z)·p̂(ξ) is this times Π(ρ_j − ξ), times a function without zeros on the right."""
        process = self.process
        return process.volatility**2 / 2 if process.diffuses else process.premium**self.order

    @property
    def characteristic(self) -> Node:
        return self.bottom - self.top * self.claim_transform

    def wait_transform(self, z: Node) -> Node:
        waits = self.process.waits
        return 1 / z if waits is None else waits.transform(z)

    @cached_property
    def statement(self) -> tuple[Node, Node]:
        """The two sides as the papers have them: (2.22) and (R.5) of 1998; (4.2) or (3.3) for renewal arrivals."""
        if self.process.waits is None:
            return -self.z, ZERO
        if self.rational_waits is None or XI in self.top.free:
            return self.wait_transform(self.z) * self.claim_transform, ONE
        if self.order == 1:
            return self.bottom, self.top * self.claim_transform
        return self.bottom / self.top, self.claim_transform

    @property
    def zeros(self) -> tuple[bool, bool]:
        """Whether 0 is a root on the right, and whether it is one on the left."""
        if self.is_discounted:
            return False, False
        return self.process.loading_sign >= 0, self.process.loading_sign <= 0

    @property
    def rho(self) -> Roots:
        """The roots on the right, with multiplicity; the smallest is real and comes first.

        Unless the waits have a rational transform it is that one alone, or none.
        """
        return self._right

    @property
    def R(self) -> Roots:
        """Minus the roots on the left. Unless the claims have a rational transform it is the first alone, or none."""
        return self._left

    @cached_property
    def _right(self) -> Roots:
        return self._usable(name_roots([ZERO] * self.zeros[0] + self._side(1), RHO, "with positive real part"))

    @cached_property
    def _left(self) -> Roots:
        return self._usable(name_roots([ZERO] * self.zeros[1] + self._side(-1), R, "with negative real part", -1))

    def _usable(self, roots: Roots) -> Roots:
        has_balls = all(law.is_analytic or law.atoms or law.rational_with_atom for law in self.process.ordinary.laws)
        return roots if has_balls else tuple(map(evaluable_root, roots))

    def _side(self, side: int) -> list[Node]:
        """The roots other than 0, nearest first."""
        if self.rational_claims is not None and self._polynomial_waits is not None:
            return self._polynomial_roots[side < 0]
        has_zero, poles = self.zeros[side < 0], self._poles(side)
        finder: Finder
        if self.process.is_unspecified:
            finder = Unsolvable()
        elif poles:
            finder = HalfPlane(side, "Lundberg's equation", poles, self._factor(side), None, has_zero)
        else:
            finder = HalfPlane(side, "Lundberg's equation", end=self.reach(side))
        # With the parameters that a named transform hides brought into the open, a sweep can solve for them all.
        equation = written_out(self.cleared, lambda special: bool(special.parameters))
        source = (Equation if isinstance(finder, HalfPlane) else RootSet)(equation, XI, finder, self.statement)
        positions = range(has_zero, max(len(poles), 1))
        if not isinstance(finder, HalfPlane):
            return [Root(source, side * (k + 1), 1, UNNAMED) for k in positions]
        roots = [Root(source, k, 1, UNNAMED) for k in positions]
        return [root for root in roots if poles or _exists(root)]

    @cached_property
    def cleared(self) -> Node:
        """The equation without the denominator of its rational law. Between −R and ρ it is positive."""
        if self.rational_waits is not None:
            return self.characteristic
        waits, claims = self.wait_transform(self.z), self.rational_claims
        return 1 - waits * self.claim_transform if claims is None else claims.bottom - waits * claims.top

    def _poles(self, side: int) -> Roots:
        """Where the roots on one side lie if the other law's transform is switched off, as distances from 0."""
        law = self.rational_waits if side > 0 else self.rational_claims
        poles = [pole for pole, count in (law.poles if law else ()) for _ in range(count)]
        return tuple((self.delta - pole) / self.process.premium if side > 0 else -pole for pole in poles)

    def _factor(self, side: int) -> Node:
        bottom = self.bottom if side > 0 or self.rational_claims is None else self.rational_claims.bottom
        return substitute((bottom - self.cleared) / substitute(bottom, {XI: ZERO}), {XI: side * XI})

    def reach(self, side: int) -> Node | None:
        """How far from 0 both transforms exist."""
        law = self.process.waits if side > 0 else self.process.claims
        assert law is not None
        if law.abscissa is None or side < 0:
            return law.abscissa
        return (self.delta + law.abscissa) / self.process.premium

    @cached_property
    def _polynomial_roots(self) -> tuple[list[Node], list[Node]]:
        process, claims, waits = self.process, self.rational_claims, self._polynomial_waits
        assert claims is not None and waits is not None
        if claims.order + waits.order > HIGHEST_ORDER:
            raise ParameterError(
                f"claims and waits have order {claims.order + waits.order} together, past the limit of {HIGHEST_ORDER}"
            )
        mass = process.claims.mass * process.waits.mass if process.claims and process.waits else ONE
        top, bottom = (substitute(side, {XI: self.z}) for side in (waits.top, waits.bottom))
        polynomial = mass * bottom * claims.bottom - top * claims.top
        finder = PolynomialFinder(removed=(0,) * sum(self.zeros))
        left_count = claims.order + process.diffuses - self.zeros[1]
        roots = find_roots(polynomial, XI, finder, self.statement, process.case.typical)
        return roots[left_count:], roots[:left_count][::-1]

    @property
    def adjustment(self) -> Node:
        """The first of `R`, under the plain name R."""
        if not self.R:
            raise DoesNotExistError(self._why_no_root())
        first = self.R[0]
        if not isinstance(first, Root) or not first.label.index:
            return first
        return Root(first.source, first.position, first.sign, R, "nearest to 0 on the negative axis")

    def _why_no_root(self) -> str:
        claims = self.process.claims
        assert claims is not None
        lacking = "so there is no adjustment coefficient R, no Lundberg bound and no asymptote C·e^{−Ru}"
        if claims.abscissa is ZERO:
            return f"the claims have a heavy tail: E[e^{{rX}}] is infinite for every r > 0, {lacking}"
        if claims.abscissa is None:
            return f"no claim can exceed the premium earned since the one before, {lacking}"
        return f"E[e^{{rX}}] of the claims turns infinite before Lundberg's equation is met, {lacking}"


def written_out(node: Node, is_chosen: Callable[[OpaqueFunction], bool]) -> Node:
    """With the chosen functions replaced by their definitions, where those are elementary."""

    def opened(part: Node) -> Node:
        if type(part) is not Apply or not is_chosen(part.data) or (definition := part.data.definition) is None:
            return part
        if any(type(inner) in (Apply, Binder) for inner in postorder(definition)):
            return part
        return substitute(definition, dict(zip(part.data.formals, part.args, strict=True)))

    return rewrite(node, opened)


def _exists(root: Root) -> bool:
    """With symbols it is taken to, until they get values."""
    try:
        if not root.free:
            float_root(root)
    except NoRootError:
        return False
    return root.source.finder.end is not ZERO
