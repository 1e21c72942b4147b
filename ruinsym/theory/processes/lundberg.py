"""The roots of Lundberg's fundamental equation: the ρ_j in the right half-plane, and the −R_k in the left one."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

from ruinsym.algebra.graph import ZERO, Node
from ruinsym.algebra.root_node import Root, RootSet, Unsolvable, name_roots
from ruinsym.algebra.roots.isolation import PolynomialFinder
from ruinsym.algebra.roots.polynomial import UNNAMED, find_roots
from ruinsym.algebra.special import Apply, Binder, OpaqueFunction
from ruinsym.algebra.traversal import postorder, rewrite, substitute
from ruinsym.algebra.variables import XI
from ruinsym.errors import DoesNotExistError
from ruinsym.numerics.roots.finder import Equation, HalfPlane, evaluable_root, float_root
from ruinsym.numerics.roots.root_search import NoRootError
from ruinsym.theory.labels import RHO, R
from ruinsym.theory.papers import CLASSICAL, Citation
from ruinsym.theory.processes.process import Process
from ruinsym.theory.trace import shown_roots

RIGHT, LEFT = 1, -1
_NAME = "Lundberg's equation"


class Lundberg:
    """The roots for one process and one force of interest δ. Each side is solved, and told, when it is first used."""

    def __init__(self, process: Process, delta: Node) -> None:
        self.process, self.delta = process, delta
        self.equation = process.characteristic(delta)

    @cached_property
    def is_discounted(self) -> bool:
        return self.process.case.compare(self.delta) > 0

    @property
    def zero_on_right(self) -> bool:
        """Whether ρ = 0, as it is without discounting unless the loading is negative."""
        return not self.is_discounted and self.process.loading_sign >= 0

    @property
    def zero_on_left(self) -> bool:
        """Whether R = 0, as it is without discounting if ruin is certain."""
        return not self.is_discounted and self.process.loading_sign <= 0

    @property
    def zero_is_double(self) -> bool:
        """Whether 0 is a root on both sides, as it is without discounting and without a loading."""
        return self.zero_on_right and self.zero_on_left

    @property
    def rho(self) -> tuple[Node, ...]:
        """The roots on the right, with multiplicity. The smallest is real and comes first.

        Unless the waits have a rational transform there is that one alone, or none.
        """
        self.tell_roots(RIGHT)
        return self._right

    @property
    def R(self) -> tuple[Node, ...]:
        """Minus the roots on the left. For claims without a rational transform there is the first alone, or none."""
        self.tell_roots(LEFT)
        return self._left

    @property
    def adjustment(self) -> Node:
        """The first of `R`, under the plain name R."""
        if not self.R:
            raise DoesNotExistError(self._why_no_root())
        first = self.R[0]
        if not isinstance(first, Root) or not first.label.index:
            return first
        return Root(first.source, first.position, first.sign, R, "nearest to 0 on the negative axis")

    def _has_zero(self, side: int) -> bool:
        return self.zero_on_right if side == RIGHT else self.zero_on_left

    @cached_property
    def _right(self) -> tuple[Node, ...]:
        return self._evaluable(name_roots(self._roots(RIGHT), RHO, "with positive real part"))

    @cached_property
    def _left(self) -> tuple[Node, ...]:
        return self._evaluable(name_roots(self._roots(LEFT), R, "with negative real part", -1))

    def _evaluable(self, roots: tuple[Node, ...]) -> tuple[Node, ...]:
        """Return the roots, as functions with floats alone if a law has no transform in ball arithmetic."""
        has_balls = all(law.is_analytic or law.atoms or law.rational_with_atom for law in self.process.ordinary.laws)
        return roots if has_balls else tuple(map(evaluable_root, roots))

    def _roots(self, side: int) -> list[Node]:
        """Return the roots of one side, without names, the nearest to 0 first."""
        zero: list[Node] = [ZERO] if self._has_zero(side) else []
        if self.equation.is_polynomial:
            return zero + self._polynomial_roots[side]
        return zero + self._transcendental_roots(side)

    @cached_property
    def _polynomial_roots(self) -> dict[int, list[Node]]:
        """The roots other than 0 on each side. They are found together, in ascending order of their real parts."""
        equation = self.equation
        polynomial = equation.polynomial()
        zeros = [0 for side in (RIGHT, LEFT) if self._has_zero(side)]
        left_count = equation.left_count - (1 if self.zero_on_left else 0)
        finder = PolynomialFinder(removed=tuple(zeros))
        roots = find_roots(polynomial, XI, finder, equation.statement, self.process.case.typical)
        return {RIGHT: roots[left_count:], LEFT: roots[:left_count][::-1]}

    def _transcendental_roots(self, side: int) -> list[Node]:
        """Return the roots other than 0 on one side: all of them if its law is rational, and else the real one."""
        equation, has_zero = self.equation, self._has_zero(side)
        poles = equation.poles(side)
        positions = range(1 if has_zero else 0, max(len(poles), 1))
        # With the parameters that a named transform hides brought into the open, a sweep can solve for them all.
        function = written_out(equation.cleared, lambda special: bool(special.parameters))
        if self.process.ordinary.has_generic_law:
            unsolved = RootSet(function, XI, Unsolvable(), equation.statement)
            return [Root(unsolved, side * (k + 1), 1, UNNAMED) for k in positions]
        if poles:
            finder = HalfPlane(side, _NAME, poles, equation.right_hand_side(side), None, has_zero)
        else:
            finder = HalfPlane(side, _NAME, end=equation.reach(side))
        source = Equation(function, XI, finder, equation.statement)
        roots = [Root(source, k, 1, UNNAMED) for k in positions]
        return [root for root in roots if poles or _exists(root)]

    def _why_no_root(self) -> str:
        abscissa = self.process.claims.abscissa
        lacking = "so there is no adjustment coefficient R, no Lundberg bound and no asymptote C·e^{−Ru}"
        if abscissa is ZERO:
            return f"the claims have a heavy tail: E[e^{{rX}}] is infinite for every r > 0, {lacking}"
        if abscissa is None:
            return f"no claim can exceed the premium earned since the one before, {lacking}"
        return f"E[e^{{rX}}] of the claims turns infinite before Lundberg's equation is met, {lacking}"

    def tell_roots(self, side: int) -> None:
        """Tell Lundberg's equation, and the roots of one side if there are any."""
        process = self.process
        if not process.trace.listens:
            return
        roots = self._right if side == RIGHT else self._left
        if not roots:
            return
        process.tell_lundberg_equation(self.equation)
        label, name, place = (RHO, r"\rho", "right") if side == RIGHT else (R, "-R", "left")
        found = f"the root ${name}$" if len(roots) == 1 else f"{len(roots)} roots ${name}_j$"
        sentence = f"In the {place} half-plane the solution needs {found} of Lundberg's equation"
        if len(set(roots)) < len(roots):
            sentence += ", counted with multiplicity"
        if self._has_zero(side):
            loading = {1: "a positive", 0: "no", -1: "a negative"}[process.loading_sign]
            sentence += f"; without discounting and with {loading} loading, 0 counts on this side"
        if process.has_claims:
            cite = process.citation("(2.22) and (2.23)", "Section 4")
        else:
            cite = Citation(CLASSICAL, "(R.6) and (R.7)")
        process.trace.tell(f"{sentence}.", *shown_roots(label, roots), cite=cite)


def written_out(node: Node, is_chosen: Callable[[OpaqueFunction], bool]) -> Node:
    """Return a graph with the chosen functions replaced by their definitions, where those are elementary."""

    def opened(part: Node) -> Node:
        if type(part) is not Apply or not is_chosen(part.function):
            return part
        definition = part.function.definition
        if definition is None or any(type(inner) in (Apply, Binder) for inner in postorder(definition)):
            return part
        return substitute(definition, dict(zip(part.function.formals, part.args, strict=True)))

    return rewrite(node, opened)


def _exists(root: Root) -> bool:
    """Return whether the real root of a side exists. With symbols it is taken to, until they get values."""
    try:
        if not root.free:
            float_root(root)
    except NoRootError:
        return False
    return root.source.finder.end is not ZERO
