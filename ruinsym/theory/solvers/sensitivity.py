"""The derivative of φ in a parameter, from the derivative of its renewal equation.

That of φ = φ∗g + h is dφ = dφ∗g + (φ∗dg + dh): the same kernel with another forcing. With g = Sp and h = Sω, the
parameter acts through the operator S, whose poles are the roots ρ_j, through the law p, and through the penalty in ω.

With a diffusion the equation is Dφ′ + (Dρ + c)φ = φ∗Sp + Sω, for D = σ²/2. The law changes by μ − ν′, where ν holds the
atoms that move, and S commutes with that derivative.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.change import Change
from ruinsym.algebra.graph import ONE, ZERO, Node, Select, Symbol, is_call
from ruinsym.algebra.polynomials import coefficients
from ruinsym.algebra.special import NotComputableError
from ruinsym.algebra.traversal import postorder
from ruinsym.algebra.variables import XI, X
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.sensitivity import SignedForm, law_slope
from ruinsym.numerics.estimates import EPSILON, Curve, Estimate
from ruinsym.numerics.inversion.renewal import RenewalSolution
from ruinsym.numerics.inversion.renewal_limits import far_out
from ruinsym.numerics.kernels.graph_functions import complex_function, real_estimate
from ruinsym.numerics.panels.curves import decay_rate
from ruinsym.numerics.panels.measure import Measure
from ruinsym.numerics.panels.panels import Panels
from ruinsym.numerics.panels.translation import translate
from ruinsym.numerics.panels.translation_sums import Translations, TranslationSum
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.processes.penalty import Penalty
from ruinsym.theory.processes.process import Process
from ruinsym.theory.solvers.omega import omega
from ruinsym.theory.solvers.renewal_equation import NumericalRenewalEquation


class Sensitivity:
    """`lundberg` and `penalty` hold one parameter, and `fixed` and `fixed_penalty` are the same at its value.

    NotComputableError says that this route does not serve the parameter.
    """

    def __init__(self, lundberg: Lundberg, penalty: Penalty, change: Change) -> None:
        self.lundberg, self.penalty, self.change = lundberg, penalty, change
        process = change.process.ordinary
        self.fixed = Lundberg(process, change.at(lundberg.delta))
        if (self.fixed.order, process.diffuses) != (lundberg.order, lundberg.process.diffuses):
            raise NotComputableError("the equation changes its order at this value")
        laws, fixed_laws = _claim_laws(lundberg.process), _claim_laws(process)
        if len(laws) != len(fixed_laws):
            raise NotComputableError("a type of claim vanishes at this value")
        self._fixed_laws: dict[Form, Form] = dict(zip(laws, fixed_laws, strict=True))
        self._gains: dict[Form | None, SignedForm] = {}
        self._flows: dict[Form | None, SignedForm] = {}
        for law, fixed in self._fixed_laws.items():
            if change.symbol in law.free:
                self._gains[law], flow = law_slope(law, fixed, change)
                self._flows |= {law: flow} if flow else {}
        terms = tuple((change.at(share), self._fixed_laws[law], change.at(w)) for share, law, w in penalty.terms)
        self.fixed_penalty = Penalty(terms, change.at(penalty.creeping), penalty.common and change.at(penalty.common))

    def curve(self, ladder: NumericalRenewalEquation) -> Curve:
        """The derivative as a function of u. `ladder` belongs to `fixed`."""
        claims, operator = self.lundberg.process.claims, self._moving_operator(ladder)
        source = omega(self.fixed_penalty, ladder.rho)
        (h,), creeping = ladder.forcings(source), real_estimate(self.fixed_penalty.creeping)
        gain = self._gains[claims].measure.translated if claims in self._gains else None
        kernel = self._applied(ladder, operator, ladder.measure.translated, gain)
        forcing = self._forcing_slope(ladder, operator, source)
        diagonal, on_slope = self._left_side(ladder, operator.poles[0, 1].real)
        drops = Panels.constant(0.0, 1.0)
        if claims in self._flows:
            # With k = −Sν the kernel gains k′, and k′∗φ = k∗φ′ + φ(0)k − k(0)φ.
            drops = ladder.look_ahead(self._flows[claims].measure.translated)[0] * -1
            at_zero = float(drops(0.0)[0])
            if ladder.derivative_weight:
                forcing, diagonal = forcing + drops * creeping, diagonal - at_zero
            else:  # φ is written as φ∗g + h, so that the forcing alone gives the value at 0
                forcing = forcing + drops * float(h(0.0)[0]) + h * -at_zero
                kernel = kernel + ladder.kernels[0] * -at_zero
        solution = RenewalSolution(
            ladder.operator(min(ladder.decay, decay_rate(h), decay_rate(source))),
            [h, forcing],
            [(kernel, diagonal)],
            [creeping, self._slope(self.penalty.creeping)],
            (drops, on_slope) if on_slope or claims in self._flows else None,
        )
        curve = far_out(ladder.with_smearing_error(solution, source, False), solution, self.fixed.zeros[1])

        def at_finite_points(u: np.ndarray) -> Estimate:
            values, errors = curve(u)
            return values, np.where(np.isinf(u), np.inf, errors)

        return at_finite_points

    def _slope(self, node: Node) -> float:
        return to_float(self.change.slope(node))

    def _left_side(self, ladder: NumericalRenewalEquation, rho_slope: float) -> tuple[float, float]:
        """The factors of φ and of φ′ that a diffusion adds to the forcing, on the scale of `ladder`."""
        if not ladder.derivative_weight:
            return 0.0, 0.0
        scale, diffusion = ladder.derivative_weight / ladder.diffusion, self._slope(self.lundberg.lead)
        level = diffusion * ladder.rho + ladder.diffusion * rho_slope + self._slope(self.lundberg.process.premium)
        return -scale * level, -scale * diffusion

    def _forcing_slope(self, ladder: NumericalRenewalEquation, operator: TranslationSum, source: Panels) -> Panels:
        """dh, by the product rule. For an atom at a, the derivative of w(x, a − x) in a is w_x less that in x."""
        change, terms, moving = self.change, [], []
        for share, law, w in self.penalty.terms:
            terms.append((ONE, self._fixed_laws[law], change.at(_derivative(share * w, change.symbol))))
            if law in self._gains:
                terms.append((change.at(share), self._gains[law], change.at(w)))
            if law in self._flows:
                terms.append((change.at(share), self._flows[law], _derivative(change.at(w), X)))
                moving.append((-change.at(share), self._flows[law], change.at(w)))
        source_slope = omega(Penalty(tuple(terms)), ladder.rho)
        total = self._applied(ladder, operator, _translations(source), _translations(source_slope))
        return total + ladder.look_ahead.slopes(omega(Penalty(tuple(moving)), ladder.rho))[0] if moving else total

    def _applied(
        self,
        ladder: NumericalRenewalEquation,
        operator: TranslationSum,
        source: Translations,
        source_slope: Translations | None,
    ) -> Panels:
        """The derivative of S of a function: through the poles of S, its numerator, and the function."""
        total = operator(source)[1]
        if (top := self._numerator_slope(ladder)).any():
            total = total + replace(ladder.look_ahead, top=top)(source)[0]
        return total if source_slope is None else total + ladder.look_ahead(source_slope)[0]

    def _numerator_slope(self, ladder: NumericalRenewalEquation) -> np.ndarray:
        lundberg = self.lundberg
        assert lundberg.rational_waits is not None
        top = coefficients(lundberg.rational_waits.top, XI)
        lead = ONE if ladder.derivative_weight else lundberg.lead
        slopes = np.array([self._slope(c * lundberg.process.premium**k / lead) for k, c in enumerate(top)])
        return slopes * ladder.derivative_weight / ladder.diffusion if ladder.derivative_weight else slopes

    def _moving_operator(self, ladder: NumericalRenewalEquation) -> TranslationSum:
        """S, with the derivatives of its origin and of its poles."""
        operator = ladder.look_ahead
        roots = operator.poles[:, 0].astype(complex)
        slopes, error = self._root_slopes(ladder.measure, roots, operator.errors * np.abs(roots))
        origin = np.append(operator.origin, self._slope(self.lundberg.delta / self.lundberg.process.premium))
        return replace(operator, origin=origin, poles=np.column_stack([roots, slopes]), later_error=error)

    def _root_slopes(self, claims: Measure, roots: np.ndarray, root_errors: np.ndarray) -> tuple[np.ndarray, float]:
        """Lundberg's equation, differentiated implicitly, and the largest relative error.

        It is taken as (D − N) + Nξ·t(ξ) = 0 with t = (1 − p̂)/ξ, which does not cancel at a small root.
        """
        lundberg, fixed, change = self.lundberg, self.fixed, self.change

        def total(*terms: tuple[Node, Estimate]) -> Estimate:
            values, errors = np.zeros(len(roots), complex), np.zeros(len(roots))
            for node, (factor, factor_error) in terms:
                weight, weight_error = complex_function(node, XI)(roots)
                values += weight * factor
                errors += np.abs(weight) * factor_error + (weight_error + EPSILON * np.abs(weight)) * np.abs(factor)
            return values, errors

        one, tail = (np.ones(len(roots)), np.zeros(len(roots))), claims.tail_transform(roots)
        terms = [(change.slope(lundberg.bottom - lundberg.top), one), (change.slope(lundberg.top) * XI, tail)]
        if (law := lundberg.process.claims) in self._gains:
            terms.append((fixed.top * XI, self._gains[law].measure.tail_transform(roots)))
        if law in self._flows:
            terms.append((fixed.top * XI, self._flows[law].measure.transform(roots)))
        push, push_error = total(*terms)
        pull, pull_error = total(
            (differentiate(fixed.bottom - fixed.top, XI), one),
            (differentiate(fixed.top, XI) * XI, tail),
            (-fixed.top, claims.transform(roots, 1)),
        )
        if fixed.rho[0] is ZERO and change.slope(lundberg.delta) is ZERO:
            push[0] = 0  # it is a root for all values of the parameter
        moves = push != 0
        # Both sides change by their own size over the distance to the next root, which near 0 may be that on the left.
        spacing = np.abs(roots - roots[:, None] + np.diag(np.where(roots == 0, 1, roots))).min(axis=1)
        errors = push_error / np.abs(push) + pull_error / np.abs(pull) + 4 * len(roots) * root_errors / spacing
        return np.where(moves, -push / pull, 0), float(errors[moves].max(initial=0))


def _claim_laws(process: Process) -> list[Form]:
    assert process.claims is not None
    return [process.claims, *(law for _, law in process.types)]


def _derivative(w: Node, symbol: Symbol) -> Node:
    """Of a penalty. Where an edge between its pieces moves, the derivative need not be a function."""
    edges = (part.args[0] for part in postorder(w) if type(part) is Select or is_call(part, "floor"))
    if any(symbol in edge.free for edge in edges):
        raise NotComputableError("an edge of the penalty moves")
    return differentiate(w, symbol)


def _translations(function: Panels) -> Translations:
    return lambda rate: translate(function, rate)
