"""The solution in closed form, for claims with a rational transform.

In φ̂ = ĥ/(1 − ĝ) with h = Sω, both the operator S and 1/(1 − ĝ) are products over the roots of Lundberg's equation.
So sums of powers times exponentials, on intervals, stay such sums all the way from ω to φ.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property

from ruinsym.algebra.balls import equal
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.case import Condition
from ruinsym.algebra.exponentials.partial_fractions import Factored, RationalFunction
from ruinsym.algebra.exponentials.pieces import Pieces
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError
from ruinsym.algebra.exponentials.quadrant_integral import integrate_out
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, Number, add, exp
from ruinsym.algebra.root_node import roots_in
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.sympy_bridge.conversion import comparison
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, U, X, Y
from ruinsym.errors import DoesNotExistError
from ruinsym.theory.labels import OMEGA, PHI, PHI_ASYMPTOTIC, PHI_HAT, SCALE, G, H, indexed, letter
from ruinsym.theory.processes.lundberg import RIGHT
from ruinsym.theory.processes.penalty import Penalty
from ruinsym.theory.processes.sources import Source, UnitDeficit, UnitSurplus
from ruinsym.theory.solvers.closed_operators import (
    LookAheadForAnyWaits,
    Z,
    deficit_residues,
    multiplier,
    of_unit_mass,
    over_a_wait,
)
from ruinsym.theory.solvers.solver import Solver
from ruinsym.theory.solvers.transforms import deficit_transform, general_transform
from ruinsym.theory.trace import Shown

_GROWS_IN_Y = (
    "the expected penalty is infinite: penalty must grow more slowly in y than the density of the claims decays"
)
GROWS_IN_X = (
    "the expected penalty is infinite: penalty must grow more slowly in x than the density of the claims and the "
    "discount decay together"
)


class ClosedSolver(Solver):
    """The solver for penalties that are made of powers and exponentials, on pieces with straight edges.

    For any other it raises NotExponentialError.
    """

    @property
    def claims(self) -> RationalFunction:
        assert self.equation.rational_claims is not None
        return self.equation.rational_claims

    @cached_property
    def resolvent(self) -> Factored:
        """1/(1 − ĝ), whose poles are the roots on the left and whose zeros are the poles of p̂."""
        return Factored(XI, ONE, [*self.claims.poles, *((-root, -1) for root in self.lundberg.R)])

    @property
    def look_ahead(self) -> Factored:
        if self.equation.rational_waits is None:
            return LookAheadForAnyWaits(self.lundberg, self.claims)
        return super().look_ahead

    def particular(self, source: Source) -> Node:
        return self.ordinary(source).at(U)

    def pieces(self, penalty: Penalty) -> Pieces:
        """Return φ as sums of exponentials on intervals."""
        return self.ordinary(penalty)

    def ordinary(self, source: Source) -> Pieces:
        """Return the solution just after a claim."""
        self.pose(source)
        if source.of_deficit is not None:
            return self._of_deficit(source.of_deficit)
        phi = self._forcing(source).convolved(self.resolvent)
        if self.process.diffuses and isinstance(source, Penalty):
            phi = phi.plus(Pieces.whole(self.resolvent.inverse().scaled(source.creeping)))
        self._tell_resolvent()
        quotient = r"(\hat{q} + \phi(0))/Q" if self.process.diffuses else r"\hat{h}/(1 - \hat{g})"
        way = "by its residues" if len(phi.parts) == 1 else "as a convolution, on each interval in turn"
        shown = Shown(self._ordinary_label(source.solution_label), source.variables, lambda: phi.at(U))
        self.process.tell(f"The transform ${quotient}$ is inverted {way}.", shown, classical="(2.48)", renewal="(9.2)")
        return phi

    def _forcing(self, source: Source) -> Pieces:
        """Return Sω. It is h, or with a diffusion the part q of h that is due to claims, before any creeping."""
        if isinstance(source, UnitSurplus):
            forcing = of_unit_mass(self.look_ahead)
        elif isinstance(source, UnitDeficit):
            omega = ExponentialPolynomial.of(source.share * source.law.density_above_zero(X + Y), X)
            forcing = Pieces.whole(omega).translated(self.look_ahead)
        else:
            assert isinstance(source, Penalty)
            forcing = self.omega(source).translated(self.look_ahead)
        self.tell_renewal_equation()
        name = letter("q") if self.process.diffuses else H
        self.tell_translation(name.text, Shown(name, source.variables, lambda: forcing.at(U)))
        return forcing

    def omega(self, penalty: Penalty) -> Pieces:
        """Return ω, and require that the expected penalty is finite."""

        def check_tail(integrand: Node) -> None:
            rates = ExponentialPolynomial.of(integrand, Y).parts
            if any(X in rate.free for rate in rates):
                raise NotExponentialError("its rate of growth in y depends on x")
            self.require_positive((-rate for rate in rates), _GROWS_IN_Y)

        omega = integrate_out(penalty.integrand, ONE, X, Y, self.case, check_tail)
        sentence = r"The penalty is integrated over the claims that exceed $u$."
        self.process.tell(sentence, Shown(OMEGA, (U,), lambda: omega.at(U)), classical="(2.17)", renewal="(4.5)")
        changed = [rate for rate in omega.tail.parts if not any(equal(rate, pole) for pole, _ in self.claims.poles)]
        if changed:
            self.require_slow_growth(changed)
        return omega

    def require_slow_growth(self, rates: list[Node]) -> None:
        """Require that discounting outweighs the terms of ω with these rates, which the penalty has brought."""
        bound = self.lundberg.rho[0] if self.lundberg.rho else self.equation.reach(RIGHT)
        if bound is not None:
            self.require_positive((bound - rate for rate in rates), GROWS_IN_X)

    def require_positive(self, gaps: Iterable[Node], message: str) -> None:
        for gap in gaps:
            left, right = comparison(gap)
            self.case.require(Condition(left, ">", right), DoesNotExistError(message))

    def _require_finite(self, penalty: ExponentialPolynomial) -> None:
        """Require that a sum of c·y^k·e^{by} grows more slowly than the density of the claims decays."""
        rates = [rate for rate in penalty.parts if not (type(rate) is Number and rate.data <= 0)]
        self.require_positive((-pole - rate for rate in rates for pole, _ in self.claims.poles), _GROWS_IN_Y)

    def _of_deficit(self, penalty: ExponentialPolynomial) -> Pieces:
        """Return φ for a sum of c·y^k·e^{by}, by a short way that needs neither ω nor the roots on the right."""
        self._require_finite(penalty)
        phi = Pieces.whole(deficit_residues(penalty, self.claims, self.lundberg.R))
        if self.trace.listens:
            self._tell_deficit_residues(penalty, Shown(self._ordinary_label(PHI), (U,), phi.at(U)))
        return phi

    def transform(self, penalty: Penalty) -> Node:
        if self.equation.rational_waits is None or self.equation.order > 1:
            return self.transform_by_terms(penalty)
        # With one root on the right the papers' form is the shorter one.
        self.pose(penalty)
        if penalty.of_deficit is None:
            node = general_transform(self.lundberg, self.omega(penalty).transform, penalty.creeping)
        else:
            self._require_finite(penalty.of_deficit)
            node = deficit_transform(self.lundberg, penalty.of_deficit)
        if not roots_in(node):
            node = simplified(node)
        self.tell_transformed(Shown(PHI_HAT, (XI,), node))
        return node

    def transform_by_terms(self, penalty: Penalty) -> Node:
        node = self.pieces(penalty).transform(XI)
        self.trace.tell(r"The function $\phi$ is transformed term by term.", Shown(PHI_HAT, (XI,), node))
        return node

    def homogeneous(self) -> list[Node]:
        self.tell_homogeneous_equation()
        poles = [*((rho, -1) for rho in self.lundberg.rho), *((-root, -1) for root in self.lundberg.R)]
        top = self.claims.bottom / self.equation.leading_coefficient
        basis = [Factored(XI, top * XI**power, poles).inverse().at(U) for power in range(self.equation.order)]
        self.trace.tell(r"The residues at all the roots invert $\hat{W}$.", Shown(SCALE, (U,), basis[0]))
        return basis

    def time_moment(self, penalty: Penalty, order: int) -> Node:
        return self.ordinary_moments(penalty, order)[-1].at(U)

    def ordinary_moments(self, penalty: Penalty, order: int) -> list[Pieces]:
        """Return the moments of the orders 0 to `order`, just after a claim.

        Differentiating γ(D)φ = φ∗p + ω in −δ leaves the same equation, with lower moments in the place of ω.
        """
        if self.lundberg.zero_on_left:
            self._require_wait_moments(order)
        moments = [self.ordinary(penalty)]
        for n in range(1, order + 1):
            lower = self.leibniz(-1 / self.equation.wait_transform(Z), moments, n, lowest=1)
            moments.append(lower.translated(self.look_ahead).convolved(self.resolvent))
            self.tell_lower_moments(Shown(penalty.time_moment_label(n), (U,), lambda: moments[-1].at(U)))
        return moments

    def _require_wait_moments(self, order: int) -> None:
        try:
            for wait in self.process.laws[1:]:
                wait.moment(order)
        except DoesNotExistError as reason:
            raise DoesNotExistError(
                f"ruin is certain, and for a wait before it {reason}; use moment with delta > 0"
            ) from None

    def leibniz(self, factor: Node, moments: list[Pieces], n: int, lowest: int) -> Pieces:
        """Return the terms of (−∂/∂δ)^n [factor·φ] in which the factor, a function of `Z`, has `lowest` or more."""
        total = Pieces.whole(ExponentialPolynomial())
        for count in range(n + 1):
            if count >= lowest and factor is not ZERO:
                total = total.plus(moments[n - count].times(multiplier(self.equation, math.comb(n, count) * factor)))
            factor = -differentiate(factor, Z)
        return total

    def asymptotic(self, penalty: Penalty) -> Node:
        """Return the slowest term of φ, be it that of R or one that the penalty brings."""
        parts = self.pieces(penalty).tail.pruned().parts
        leading = self._slowest(list(parts))
        power = max((len(parts[rate]) for rate in leading), default=0) - 1
        node = add(*(parts[rate][power] * U**power * exp(rate * U) for rate in leading if len(parts[rate]) > power))
        self.process.tell(
            "The term that decays most slowly is kept.", Shown(PHI_ASYMPTOTIC, (U,), node), classical="(4.7)"
        )
        return node

    def _slowest(self, rates: list[Node]) -> list[Node]:
        """Return the largest rates. The other roots lie left of −R, and may be complex, so they are not compared."""
        roots = self.lundberg.R
        of_adjustment = [rate for rate in rates if equal(rate, -roots[0])]
        if of_adjustment:
            rates = [of_adjustment[0], *(rate for rate in rates if not any(equal(rate, -root) for root in roots))]
        leading = rates[:1]
        for rate in rates[1:]:
            order = self.case.compare(leading[0], rate)
            if order < 0:
                leading = [rate]
            elif order == 0:
                leading.append(rate)
        return leading

    def ladder_density(self) -> Node:
        self.tell_renewal_equation()
        node = self._dropped(Pieces.whole(self.claims.factored.inverse()), ZERO).at(Y)
        self.tell_translation("g", Shown(G, (Y,), node))
        return node

    def first_drop(self, penalty: Penalty) -> Node:
        self.pose(penalty)
        self.tell_renewal_equation()
        node = self._dropped(self.omega(penalty), penalty.creeping).at(U)
        self.tell_translation("h", Shown(H, (U,), node))
        return node

    def _dropped(self, function: Pieces, creeping: Node) -> Pieces:
        """Return S of a function. A diffusion first creeps down by an exponential depth, or to ruin."""
        translated = function.translated(self.look_ahead)
        if not self.process.diffuses:
            return translated
        rate = -self.creeping_rate
        by_creeping = Pieces.whole(ExponentialPolynomial([(rate, 0, creeping)]))
        return translated.convolved(Factored(XI, ONE, [(rate, -1)])).plus(by_creeping)

    def at_claim(self, penalty: Penalty, count: int) -> Node:
        """Return the part of φ that comes from ruin at the claim of this number. The waits must be rational."""
        waits = self.equation.required_waits
        penalty.tell(self.process, self.lundberg.delta)
        part, operator = self.omega(penalty), over_a_wait(self.equation, waits)
        places = [substitute(self.equation.z, {XI: rate}) for rate in part.tail.parts]
        self.require_positive((z - pole for z in places for pole, _ in waits.poles), GROWS_IN_X)
        for _ in range(count - 1):
            part = part.translated(operator).convolved(self.claims.factored)
        found = self.over_opening_wait(part)
        self.trace.tell(
            r"This expected penalty $\omega$ of the last claim is carried back over each wait, and by a convolution "
            "with the density $p$ over each earlier claim."
        )
        return found.at(U) if isinstance(found, Pieces) else found

    def over_opening_wait(self, function: Pieces) -> Pieces | Node:
        """Return E[e^{−δV}·f(u + cV)] for the time V of the first claim."""
        wait = self.process.opening_wait
        if wait.rational is not None:
            return function.translated(over_a_wait(self.equation, wait.rational))
        if len(wait.atoms) != 1:
            raise NotExponentialError("the first wait has no rational transform")
        ((time, _),) = wait.atoms
        return exp(-self.lundberg.delta * time) * function.at(U + self.process.premium * time)

    def _ordinary_label(self, label: Label) -> Label:
        return label if label.index else indexed(label, self.ordinary_index)

    def _tell_resolvent(self) -> None:
        if not self.trace.listens:
            return
        sentence = (
            r"The function $1 - \hat{g}$ vanishes at the roots on the left and has the poles of $\hat{p}$, which gives "
            "it as a product"
        )
        label = Label("1 - g_hat", r"1 - \hat{g}")
        if self.process.diffuses:
            sentence += " $Q$, but for a linear factor that creeping brings to $h$ as well"
            label = letter("Q")
        shown = Shown(label, (XI,), 1 / self.resolvent.node)
        self.process.tell(f"{sentence}.", shown, classical="(2.34) and (2.52)", renewal="(2.6) and (9.8)")

    def _tell_deficit_residues(self, penalty: ExponentialPolynomial, phi: Shown) -> None:
        if not self.process.has_claims:
            self.trace.tell(
                r"The bounded solution is a multiple of $e^{-R\,u}$, and ruin by creeping pays $w(0, 0)$.", phi
            )
            return
        self.tell_renewal_equation()
        self._tell_resolvent()
        defect = "Q({})" if self.process.diffuses else r"(1 - \hat{{g}}({}))"
        at_xi = defect.format(r"\xi")
        if penalty.at(Y) is ONE:
            sentence = rf"For $w = 1$ the transform of $\phi$ is $[1 - {defect.format('0')}/{at_xi}]/\xi$"
        else:
            sentence = (
                rf"For $w = e^{{a\,y}}$ the transform of $\phi$ is $[1 - {defect.format('-a')}/{at_xi}]/(\xi + a)$, "
                "each power of $y$ is a derivative in $a$"
            )
        sentence += ", and the residues at the roots on the left invert it."
        self.process.tell(sentence, phi, classical="from (2.48) and (2.56)", renewal="from (9.2)")
