"""The solution in closed form, for claims with a rational transform."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from functools import cached_property

from ruinsym.algebra.balls import equal, is_zero
from ruinsym.algebra.calculus import differentiate, series_product, series_quotient, taylor
from ruinsym.algebra.case import Condition
from ruinsym.algebra.exponentials.partial_fractions import Factored, Multiplier, RationalFunction
from ruinsym.algebra.exponentials.pieces import Pieces
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError, Term
from ruinsym.algebra.exponentials.quadrant_integral import integrate_out
from ruinsym.algebra.graph import ONE, ZERO, Node, Number, add, exp, mul
from ruinsym.algebra.root_node import roots_in
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.sympy_bridge.conversion import comparison
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, U, X, Y, dummy
from ruinsym.errors import DoesNotExistError, NotOfferedError
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.tails import EquilibriumForm
from ruinsym.theory.processes.lundberg import Lundberg, written_out
from ruinsym.theory.processes.penalty import Penalty
from ruinsym.theory.solvers.symbolic import SymbolicSolver, Transform, law_series

_RATE, _Z = dummy("b"), dummy("z")
_NOTHING = ExponentialPolynomial()
_GROWS_IN_Y = (
    "the expected penalty is infinite: penalty must grow more slowly in y than the density of the claims decays"
)
_GROWS_IN_X = (
    "the expected penalty is infinite: penalty must grow more slowly in x than the density of the claims and the "
    "discount decay together"
)


class _AnyWaits(Factored):
    """S for waits without a rational transform k̂: it is k̂·Π(ξ + R_k)/(B − k̂A), and known on exponentials only."""

    def __init__(self, lundberg: Lundberg) -> None:
        super().__init__(XI, ONE, [(-root, 1) for root in lundberg.R])
        self.lundberg = lundberg

    def multiplier(self, point: Node, count: int) -> list[Node]:
        lundberg, met = self.lundberg, self.exponent_at(point)
        claims, waits = lundberg.rational_claims, lundberg.process.waits
        assert claims is not None and waits is not None
        series = law_series(waits, substitute(lundberg.z, {XI: point}), count + met)
        wait = [c * (-lundberg.process.premium) ** k for k, c in enumerate(series)]
        lost = series_product(taylor(claims.top, XI, point, count + met), wait, count + met)
        cleared = [a - b for a, b in zip(taylor(claims.bottom, XI, point, count + met), lost, strict=True)]
        return series_quotient(series_product(self.series(point, count), wait, count), cleared[met:], count)

    def inverse(self, other: Multiplier | None = None) -> ExponentialPolynomial:
        raise NotOfferedError(
            "the law of the surplus before ruin, and a penalty with edges that depend on x, need waits with a rational "
            "transform and no atom at 0; deficit_density and other penalties are offered for any waits"
        )


class ClosedSolver(SymbolicSolver):
    """φ̂ = ĥ/(1 − ĝ) with h = Sω, where both S and 1/(1 − ĝ) are products over the roots.

    Raises NotExponentialError for a penalty that is not made of powers and exponentials on straight-edged pieces.
    """

    @property
    def claims(self) -> RationalFunction:
        assert self.lundberg.rational_claims is not None
        return self.lundberg.rational_claims

    @cached_property
    def resolvent(self) -> Factored:
        """1/(1 − ĝ). The poles of p̂ are its zeros."""
        return Factored(XI, ONE, [*self.claims.poles, *((-root, -1) for root in self.lundberg.R)])

    @property
    def look_ahead(self) -> Factored:
        return super().look_ahead if self.lundberg.rational_waits is not None else _AnyWaits(self.lundberg)

    def gerber_shiu(self, penalty: Penalty) -> Node:
        phi = self.ordinary(penalty)
        if self.process.first_wait is None:
            return phi.at(U)
        found = self._delayed(phi, penalty)
        return found.at(U) if isinstance(found, Pieces) else found

    def ordinary(self, penalty: Penalty) -> Pieces:
        """φ just after a claim."""
        if penalty.of_deficit is not None:
            return Pieces.whole(self._of_deficit(penalty.of_deficit))
        phi = self._solved(self.source(penalty))
        return (
            phi.plus(Pieces.whole(self.resolvent.inverse().scaled(penalty.creeping))) if self.process.diffuses else phi
        )

    def source(self, penalty: Penalty) -> Pieces:
        """ω."""

        def check_tail(integrand: Node) -> None:
            rates = ExponentialPolynomial.of(integrand, Y).parts
            if any(X in rate.free for rate in rates):
                raise NotExponentialError("its rate of growth in y depends on x")
            self._require_positive((-rate for rate in rates), _GROWS_IN_Y)

        omega = integrate_out(penalty.integrand, ONE, X, Y, self.case, check_tail)
        growing = [rate for rate in omega.tail.parts if not any(equal(rate, pole) for pole, _ in self.claims.poles)]
        if growing and (bound := next(iter(self.lundberg.rho), None) or self.lundberg.reach(1)) is not None:
            self._require_positive((bound - rate for rate in growing), _GROWS_IN_X)
        if (first := self.process.first_wait) is not None and growing and not first.is_unspecified:
            places = [substitute(self.lundberg.z, {XI: rate}) for rate in growing]
            if first.abscissa is not None:
                self._require_positive((z + first.abscissa for z in places if z is not ZERO), _GROWS_IN_X)
        return omega

    def _require_positive(self, gaps: Iterable[Node], message: str) -> None:
        for gap in gaps:
            left, right = comparison(gap)
            self.case.require(Condition(left, ">", right), DoesNotExistError(message))

    def _solved(self, source: Pieces) -> Pieces:
        return source.translated(self.look_ahead).convolved(self.resolvent)

    def _check_deficit(self, terms: ExponentialPolynomial) -> None:
        rates = [b for b in terms.parts if not (type(b) is Number and b.data <= 0)]
        self._require_positive((-pole - b for b in rates for pole, _ in self.claims.poles), _GROWS_IN_Y)

    def _of_deficit(self, terms: ExponentialPolynomial) -> ExponentialPolynomial:
        """The residues of `_deficit_transform`. For w = e^{by} and simple roots they are the products

        B(−R_k)/B(−b) · Π_{j≠k} (R_j − b)/(R_j − R_k), with B the denominator of p̂. They need no ρ_j, and cancel little.
        """
        self._check_deficit(terms)
        roots = Counter(self.lundberg.R)
        resolvent = Factored(XI, self.claims.bottom, [(-root, -count) for root, count in roots.items()])
        whole = mul(*((root - _RATE) ** count for root, count in roots.items())) / substitute(
            self.claims.bottom, {XI: -_RATE}
        )
        found: list[Term] = []
        for root, count in roots.items():
            series = [_differentiated_by(terms, whole / (root - _RATE) ** (i + 1)) for i in range(count)]
            principal = series_product(resolvent.series(-root, count), series, count)[::-1]
            found += [(-root, k, c / math.factorial(k)) for k, c in enumerate(principal)]
        return ExponentialPolynomial(found)

    def source_transform(self, penalty: Penalty) -> Transform:
        return self.source(penalty).transform

    def transform(self, penalty: Penalty) -> Node:
        if self.process.rate is not None:
            if penalty.of_deficit is not None:
                self._check_deficit(penalty.of_deficit)
            node = self.ordinary_transform(penalty)
            return node if roots_in(node) else simplified(node)
        return self._pieces(penalty).transform(XI)

    def _pieces(self, penalty: Penalty) -> Pieces:
        """φ, with the first wait."""
        phi = self.ordinary(penalty)
        found = phi if self.process.first_wait is None else self._delayed(phi, penalty)
        return found if isinstance(found, Pieces) else self._as_pieces(found)

    def _as_pieces(self, node: Node) -> Pieces:
        return integrate_out(node, exp(-Y), U, Y, self.case, lambda _: None)

    def ladder_density(self) -> Node:
        return self._dropped(Pieces.whole(self.claims.factored.inverse()), ZERO).at(Y)

    def first_drop(self, penalty: Penalty) -> Node:
        if self.process.first_wait is None:
            return self._dropped(self.source(penalty), penalty.creeping).at(U)
        defect = Factored(XI, ONE, [(point, -exponent) for point, exponent in self.resolvent.exponents.items()])
        return self._pieces(penalty).convolved(defect).pruned().at(U)

    def _dropped(self, source: Pieces, creeping: Node) -> Pieces:
        h = source.translated(self.look_ahead)
        if not self.process.diffuses:
            return h
        rate = -self.creeping_rate
        return h.convolved(Factored(XI, ONE, [(rate, -1)])).plus(
            Pieces.whole(ExponentialPolynomial([(rate, 0, creeping)]))
        )

    def surplus_kernel(self) -> Node:
        kernel = _from_point(self.look_ahead).convolved(self.resolvent)
        first = self.process.first_wait
        if first is None:
            return kernel.at(U)
        later = self._after_first_wait(self._after_claim(kernel))
        if isinstance(later, Pieces):
            return later.plus(_from_point(self._first_wait_operator)).at(U)
        time = (X - U) / self.process.premium
        return later + exp(-self.lundberg.delta * time) * first.density(time) / self.process.premium

    def deficit_density(self, share: Node, law: Form) -> Node:
        phi = self._solved(Pieces.whole(ExponentialPolynomial.of(share * law.density_above_zero(X + Y), X)))
        return phi.times(self._multiplier(self.delay(_Z))).at(U)

    def time_moment(self, penalty: Penalty, order: int) -> Node:
        """Differentiating γ(D)φ = φ∗p + ω in δ leaves the same equation, with lower moments in the place of ω."""
        if self.lundberg.zeros[1]:
            self._require_wait_moments(order)
        moments = [self.ordinary(penalty)]
        for n in range(1, order + 1):
            lower = self._leibniz(-1 / self.lundberg.wait_transform(_Z), moments, n, range(1, n + 1))
            moments.append(self._solved(lower))
        return self._leibniz(self.delay(_Z), moments, order, range(order + 1)).at(U)

    def _require_wait_moments(self, order: int) -> None:
        try:
            for wait in self.process.laws[1:]:
                wait.moment(order)
        except DoesNotExistError as reason:
            raise DoesNotExistError(
                f"ruin is certain, and for a wait before it {reason}; use moment with delta > 0"
            ) from None

    def _leibniz(self, factor: Node, moments: list[Pieces], n: int, orders: range) -> Pieces:
        """Those terms of (−∂/∂δ)^n [factor·φ] in which the factor is differentiated so many times."""
        total = Pieces.whole(_NOTHING)
        for i in range(orders.stop):
            if i in orders and factor is not ZERO:
                total = total.plus(moments[n - i].times(self._multiplier(math.comb(n, i) * factor)))
            factor = -differentiate(factor, _Z)
        return total

    def _multiplier(self, of_z: Node) -> Multiplier:
        z = self.lundberg.z
        named = substitute(of_z, {_Z: z})
        # Written out, a stationary wait leaves a closed form, which keeps its digits. That is 0/0 where z is 0.
        plain = written_out(named, lambda special: isinstance(getattr(special, "form", None), EquilibriumForm))
        return lambda point, count: taylor(named if is_zero(substitute(z, {XI: point})) else plain, XI, point, count)

    def asymptotic(self, penalty: Penalty) -> Node:
        """The slowest term of φ, be it that of R or one that the penalty brings."""
        parts, roots = self._pieces(penalty).tail.pruned().parts, self.lundberg.R
        rates = sorted(parts, key=lambda rate: not equal(rate, -roots[0]))
        if rates and equal(rates[0], -roots[0]):
            rates = [rates[0], *(rate for rate in rates if not any(equal(rate, -root) for root in roots))]
        leading = rates[:1]
        for rate in rates[1:]:
            found = self.case.compare(leading[0], rate)
            leading = leading if found > 0 else [rate] if found < 0 else [*leading, rate]
        power = max((len(parts[rate]) for rate in leading), default=0) - 1
        return add(*(parts[rate][power] * U**power * exp(rate * U) for rate in leading if len(parts[rate]) > power))

    def scale_function(self) -> Node:
        lundberg = self.lundberg
        poles = [(lundberg.rho[0], -1), *((-root, -1) for root in lundberg.R)]
        return Factored(XI, self.claims.bottom / lundberg.lead, poles).inverse().at(U)

    def at_claim(self, penalty: Penalty, count: int) -> Node:
        """The part of φ that comes from ruin at the claim of this number."""
        process = self.process
        assert process.waits is not None and process.waits.rational is not None
        part, operator = self.source(penalty), self._operator(process.waits.rational)
        places = [substitute(self.lundberg.z, {XI: rate}) for rate in part.tail.parts]
        self._require_positive((z - pole for z in places for pole, _ in process.waits.rational.poles), _GROWS_IN_X)
        for _ in range(count - 1):
            part = part.translated(operator).convolved(self.claims.factored)
        found = part.translated(operator) if process.first_wait is None else self._after_first_wait(part)
        return found.at(U) if isinstance(found, Pieces) else found

    def _delayed(self, phi: Pieces, penalty: Penalty) -> Pieces | Node:
        """Ng's (1). Where φ is one sum, the ordinary wait is divided out of each term and the first one put in."""
        waits = self.lundberg.wait_transform(self.lundberg.z)
        source = None if penalty.of_deficit is not None else self.source(penalty)
        if source is None or (
            len(phi.parts) == 1 and not any(is_zero(substitute(waits, {XI: a})) for a in source.tail.parts)
        ):
            return phi.times(self._multiplier(self.delay(_Z)))
        return self._after_first_wait(self._after_claim(phi).plus(source).pruned())

    def _after_claim(self, phi: Pieces) -> Pieces:
        return phi.convolved(self.claims.factored).pruned()

    def _after_first_wait(self, function: Pieces) -> Pieces | Node:
        """E[e^{−δV} f(u + cV)] for the first wait V."""
        first, process = self.process.first_wait, self.process
        assert first is not None
        if first.rational is not None:
            return function.translated(self._first_wait_operator)
        if len(first.atoms) != 1:
            raise NotExponentialError("the first wait has no rational transform")
        ((time, _),) = first.atoms
        return exp(-self.lundberg.delta * time) * function.at(U + process.premium * time)

    @property
    def _first_wait_operator(self) -> Factored:
        assert self.process.first_wait is not None and self.process.first_wait.rational is not None
        return self._operator(self.process.first_wait.rational)

    def _operator(self, wait: RationalFunction) -> Factored:
        """The transform of a wait at δ − cξ."""
        premium = self.process.premium
        top = substitute(wait.top, {XI: self.lundberg.z}) / (-premium) ** wait.order
        return Factored(XI, top, [((self.lundberg.delta - pole) / premium, -k) for pole, k in wait.poles])


def _differentiated_by(terms: ExponentialPolynomial, function: Node) -> Node:
    """What a function of the rate b gives for w = e^{by}, carried over to w = Σ c·y^k·e^{by}."""
    series = {b: taylor(function, _RATE, b, len(values)) for b, values in terms.parts.items()}
    return add(*(math.factorial(k) * c * series[b][k] for b, k, c in terms))


def _from_point(operator: Factored) -> Pieces:
    """An operator that looks ahead, applied to a unit mass at x."""
    return Pieces([ZERO, X], [ExponentialPolynomial.of(-operator.inverse().at(U - X), U), _NOTHING])
