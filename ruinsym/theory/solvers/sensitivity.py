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
from ruinsym.numerics.estimates import EPSILON, Curve, ValuesAndErrors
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
    """The derivative of φ in the one parameter that `lundberg` and `penalty` hold, at the value of a `Change`.

    `fixed` and `fixed_penalty` are those two at that value.
    NotComputableError says that this route does not serve the parameter.
    """

    def __init__(self, lundberg: Lundberg, penalty: Penalty, change: Change) -> None:
        self.lundberg, self.penalty, self.change = lundberg, penalty, change
        process = change.process.ordinary
        self.fixed = Lundberg(process, change.at(lundberg.delta))
        if (self.fixed.equation.order, process.diffuses) != (lundberg.equation.order, lundberg.process.diffuses):
            raise NotComputableError("the equation changes its order at this value")
        laws, fixed_laws = _claim_laws(lundberg.process), _claim_laws(process)
        if len(laws) != len(fixed_laws):
            raise NotComputableError("a type of claim vanishes at this value")
        self._fixed_laws: dict[Form, Form] = dict(zip(laws, fixed_laws, strict=True))
        self._gains: dict[Form, SignedForm] = {}  # μ, for each law that holds the parameter
        self._flows: dict[Form, SignedForm] = {}  # ν, for each law whose atoms move
        for law, fixed in self._fixed_laws.items():
            if change.symbol in law.free:
                self._gains[law], flow = law_slope(law, fixed, change)
                if flow is not None:
                    self._flows[law] = flow
        terms = tuple((change.at(share), self._fixed_laws[law], change.at(w)) for share, law, w in penalty.terms)
        common = None if penalty.common is None else change.at(penalty.common)
        self.fixed_penalty = Penalty(terms, change.at(penalty.creeping), common)

    def curve(self, renewal: NumericalRenewalEquation) -> Curve:
        """Return the derivative as a function of u, given the renewal equation of `fixed`."""
        claims, operator = self.lundberg.process.claims, self._moving_operator(renewal)
        source = omega(self.fixed_penalty, renewal.rho)
        (h,), creeping = renewal.forcings(source), real_estimate(self.fixed_penalty.creeping)
        gain = self._gains[claims].measure.translated if claims in self._gains else None
        kernel = self._applied(renewal, operator, renewal.measure.translated, gain)
        forcing = self._forcing_slope(renewal, operator, source)
        diagonal, on_slope = self._left_side(renewal, operator.poles[0, 1].real)
        drops = Panels.constant(0.0, 1.0)
        if claims in self._flows:
            # With k = −Sν the kernel gains k′, and k′∗φ = k∗φ′ + φ(0)k − k(0)φ.
            drops = renewal.look_ahead(self._flows[claims].measure.translated)[0] * -1
            at_zero = float(drops(0.0)[0])
            if renewal.derivative_weight:
                forcing, diagonal = forcing + drops * creeping, diagonal - at_zero
            else:  # φ is written as φ∗g + h, so that the forcing alone gives the value at 0
                forcing = forcing + drops * float(h(0.0)[0]) + h * -at_zero
                kernel = kernel + renewal.kernels[0] * -at_zero
        solution = RenewalSolution(
            renewal.operator(min(renewal.decay, decay_rate(h), decay_rate(source))),
            [h, forcing],
            [(kernel, diagonal)],
            [creeping, self._slope(self.penalty.creeping)],
            (drops, on_slope) if on_slope or claims in self._flows else None,
        )
        curve = far_out(
            renewal.with_smearing_error(solution, source, integrated=False), solution, self.fixed.zero_on_left
        )

        def at_finite_points(u: np.ndarray) -> ValuesAndErrors:
            values, errors = curve(u)
            return values, np.where(np.isinf(u), np.inf, errors)

        return at_finite_points

    def _slope(self, node: Node) -> float:
        return to_float(self.change.slope(node))

    def _left_side(self, renewal: NumericalRenewalEquation, rho_slope: float) -> tuple[float, float]:
        """Return the factors of φ and of φ′ that a diffusion adds to the forcing, on the scale of `renewal`."""
        if not renewal.derivative_weight:
            return 0.0, 0.0
        scale, diffusion = (
            renewal.derivative_weight / renewal.diffusion,
            self._slope(self.lundberg.equation.leading_coefficient),
        )
        level = diffusion * renewal.rho + renewal.diffusion * rho_slope + self._slope(self.lundberg.process.premium)
        return -scale * level, -scale * diffusion

    def _forcing_slope(self, renewal: NumericalRenewalEquation, operator: TranslationSum, source: Panels) -> Panels:
        """Return dh, by the product rule.

        For an atom at a, the derivative of w(x, a − x) in a is w_x less the total derivative in x.
        """
        change, terms, moving = self.change, [], []
        for share, law, w in self.penalty.terms:
            terms.append((ONE, self._fixed_laws[law], change.at(_derivative(share * w, change.symbol))))
            if law in self._gains:
                terms.append((change.at(share), self._gains[law], change.at(w)))
            if law in self._flows:
                terms.append((change.at(share), self._flows[law], _derivative(change.at(w), X)))
                moving.append((-change.at(share), self._flows[law], change.at(w)))
        source_slope = omega(Penalty(tuple(terms)), renewal.rho)
        total = self._applied(renewal, operator, _translations(source), _translations(source_slope))
        if moving:
            total = total + renewal.look_ahead.slopes(omega(Penalty(tuple(moving)), renewal.rho))[0]
        return total

    def _applied(
        self,
        renewal: NumericalRenewalEquation,
        operator: TranslationSum,
        source: Translations,
        source_slope: Translations | None,
    ) -> Panels:
        """Return the derivative of S applied to a function: through the poles of S, its numerator, and the function."""
        total = operator(source)[1]
        if (top := self._numerator_slope(renewal)).any():
            total = total + replace(renewal.look_ahead, top=top)(source)[0]
        return total if source_slope is None else total + renewal.look_ahead(source_slope)[0]

    def _numerator_slope(self, renewal: NumericalRenewalEquation) -> np.ndarray:
        """Return the derivatives of the coefficients of the numerator of S."""
        equation = self.lundberg.equation
        top = coefficients(equation.required_waits.top, XI)
        leading = ONE if renewal.derivative_weight else equation.leading_coefficient
        slopes = np.array([self._slope(term * equation.premium**k / leading) for k, term in enumerate(top)])
        return slopes * renewal.derivative_weight / renewal.diffusion if renewal.derivative_weight else slopes

    def _moving_operator(self, renewal: NumericalRenewalEquation) -> TranslationSum:
        """Return S, with the derivatives of its origin and of its poles."""
        operator = renewal.look_ahead
        roots = operator.poles[:, 0].astype(complex)
        slopes, error = self._root_slopes(renewal.measure, roots, operator.errors * np.abs(roots))
        origin = np.append(operator.origin, self._slope(self.lundberg.delta / self.lundberg.process.premium))
        return replace(operator, origin=origin, poles=np.column_stack([roots, slopes]), later_error=error)

    def _root_slopes(self, claims: Measure, roots: np.ndarray, root_errors: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the derivatives of the roots, by implicit differentiation, and their largest relative error.

        Lundberg's equation is taken as (D − N) + Nξ·t(ξ) = 0 with t = (1 − p̂)/ξ, which does not cancel at a small root.
        """
        lundberg, change = self.lundberg, self.change
        top, bottom = lundberg.equation.wait_numerator, lundberg.equation.wait_denominator
        fixed_top, fixed_bottom = self.fixed.equation.wait_numerator, self.fixed.equation.wait_denominator

        def total(*terms: tuple[Node, ValuesAndErrors]) -> ValuesAndErrors:
            """Return the sum at each root of products of a graph in ξ and a numerical factor."""
            values, errors = np.zeros(len(roots), complex), np.zeros(len(roots))
            for node, (factor, factor_error) in terms:
                weight, weight_error = complex_function(node, XI)(roots)
                values += weight * factor
                errors += np.abs(weight) * factor_error + (weight_error + EPSILON * np.abs(weight)) * np.abs(factor)
            return values, errors

        one, tail = (np.ones(len(roots)), np.zeros(len(roots))), claims.tail_transform(roots)
        terms = [(change.slope(bottom - top), one), (change.slope(top) * XI, tail)]
        if (law := lundberg.process.claims) in self._gains:
            terms.append((fixed_top * XI, self._gains[law].measure.tail_transform(roots)))
        if law in self._flows:
            terms.append((fixed_top * XI, self._flows[law].measure.transform(roots)))
        in_parameter, in_parameter_error = total(*terms)
        in_xi, in_xi_error = total(
            (differentiate(fixed_bottom - fixed_top, XI), one),
            (differentiate(fixed_top, XI) * XI, tail),
            (-fixed_top, claims.transform(roots, 1)),
        )
        if self.fixed.rho[0] is ZERO and change.slope(lundberg.delta) is ZERO:
            in_parameter[0] = 0  # it is a root for all values of the parameter
        moves = in_parameter != 0
        # Both sides change by their own size over the distance to the next root, which near 0 may be that on the left.
        spacing = np.abs(roots - roots[:, None] + np.diag(np.where(roots == 0, 1, roots))).min(axis=1)
        errors = (
            in_parameter_error / np.abs(in_parameter)
            + in_xi_error / np.abs(in_xi)
            + 4 * len(roots) * root_errors / spacing
        )
        return np.where(moves, -in_parameter / in_xi, 0), float(errors[moves].max(initial=0))


def _claim_laws(process: Process) -> list[Form]:
    """Return the law of all claims, and those of the types if there are several."""
    return [process.claims, *(law for _, law in process.claim_types)]


def _derivative(w: Node, symbol: Symbol) -> Node:
    """Return the derivative of a penalty. Where an edge between its pieces moves, that need not be a function."""
    edges = (part.args[0] for part in postorder(w) if type(part) is Select or is_call(part, "floor"))
    if any(symbol in edge.free for edge in edges):
        raise NotComputableError("an edge of the penalty moves")
    return differentiate(w, symbol)


def _translations(function: Panels) -> Translations:
    return lambda rate: translate(function, rate)
