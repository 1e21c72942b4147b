"""The solution in numbers, for any claims and any penalty, under the definitions that the formal solver gives."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ruinsym.algebra.change import Change
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, Symbol, call, exp, select
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.special import Apply, Binder, OpaqueFunction, Unspecified, opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, U, X, Y
from ruinsym.errors import DoesNotExistError, NotOfferedError
from ruinsym.laws.forms.form import Form
from ruinsym.numerics.estimates import Curve, DivergenceError, Estimate
from ruinsym.numerics.inversion.renewal import RenewalSolution
from ruinsym.numerics.inversion.renewal_limits import far_out, limit, residue, solution_transform
from ruinsym.numerics.kernels.graph_functions import graph_curve, real_estimate
from ruinsym.numerics.panels.curves import convolved, decay_rate, for_each_value, with_errors, with_limit
from ruinsym.numerics.panels.measure import Measure
from ruinsym.numerics.panels.panels import Panels
from ruinsym.numerics.panels.transform import transform
from ruinsym.numerics.roots.finder import float_root
from ruinsym.theory.processes.penalty import Penalty
from ruinsym.theory.solvers.computed import Computed, ComputedValues
from ruinsym.theory.solvers.omega import INFINITE, abscissa, omega
from ruinsym.theory.solvers.renewal_equation import NumericalRenewalEquation
from ruinsym.theory.solvers.scale_values import scale_values
from ruinsym.theory.solvers.sensitivity import Sensitivity
from ruinsym.theory.solvers.symbolic import SymbolicSolver

SMOOTH, WITH_ATOMS = (1e-8, 1e-11), (1e-6, 1e-9)
_INVERSION = (
    "The renewal equation is tilted by R where there is one, and its transform is inverted as a filtered Fourier "
    "series, one octave of the argument at a time."
)
_QUADRATURE = "The integrals are taken over piecewise polynomials that follow the law of the claims into its tail."
_FROM_RENEWAL_DENSITY = "The renewal density is found by Laplace inversion, and then integrated adaptively."


class UnspecifiedError(Exception):
    """The penalty holds an undefined function, so the answer can only be written down."""


@contextmanager
def _finite() -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except DivergenceError:
        raise DoesNotExistError(INFINITE) from None


class NumericalSolver(SymbolicSolver):
    """Each answer is a Computed function. The waits must have a rational transform."""

    @cached_property
    def ladder(self) -> NumericalRenewalEquation:
        return NumericalRenewalEquation(self.lundberg)

    @cached_property
    def formal(self) -> SymbolicSolver:
        return SymbolicSolver(self.lundberg)

    def named(
        self,
        label: Label,
        formals: tuple[Symbol, ...],
        define: Callable[[], Node],
        compute: Callable[[], ComputedValues],
        *inputs: Node,
        method: str = _INVERSION,
        slopes: int = 0,
        linearize: Callable[[Change], tuple[OpaqueFunction, OpaqueFunction]] | None = None,
    ) -> Node:
        """A function that depends on the model and on `inputs`. Where it does not exist, that is said at once."""
        if any(type(special) is Unspecified for node in inputs for special in opaque_functions_in(node)):
            raise UnspecifiedError
        process = self.process
        nodes = (self.lundberg.z, *inputs, *(share for share, _ in process.types))
        hidden = frozenset().union(*(node.free for node in nodes), *(law.free for law in process.laws)) - {XI, U, X, Y}
        target = WITH_ATOMS if any(len(law.point_masses) for law in process.laws) else SMOOTH

        def checked() -> ComputedValues:
            with _finite():
                values = compute()
            return replace(values, function=_finite()(values.function))

        special = Computed(label, formals, define, checked, hidden, method, target, slopes, linearize=linearize)
        if not hidden:
            special.values  # noqa: B018 (raises)
        return Apply(special, *formals)

    @property
    def _digits(self) -> Measure | None:
        is_plain = self.process.first_wait is None or self.process.is_stationary
        return self.ladder.measure if self.ladder.claims.is_analytic and is_plain else None

    def _solved(self, penalty: Penalty, ladder: NumericalRenewalEquation) -> tuple[Panels, RenewalSolution]:
        source = omega(penalty, ladder.rho)
        return source, ladder.solution(ladder.forcings(source), real_estimate(penalty.creeping))

    def _curve(self, ladder: NumericalRenewalEquation, source: Panels, solution: RenewalSolution) -> Curve:
        """φ, with the first wait."""
        if self.process.first_wait is None:
            return solution
        count = len(solution.forcings)
        lower = [
            replace(solution, forcings=solution.forcings[:k], couplings=solution.couplings[: k - 1])
            for k in range(1, count)
        ]
        return ladder.delayed([*lower, solution], source, ladder.kinks)

    def _values(self, penalty: Penalty, order: int = 0) -> ComputedValues:
        ladder = NumericalRenewalEquation(self.lundberg, order) if order else self.ladder
        source, solution = self._solved(penalty, ladder)
        factor, is_certain = math.factorial(order), self.lundberg.zeros[1]
        function = far_out(
            ladder.with_smearing_error(self._curve(ladder, source, solution), source), solution, is_certain, factor
        )

        def slope() -> ComputedValues:
            slopes = ladder.look_ahead.slopes(source)
            steeper = solution.differentiated(slopes)
            return ComputedValues(
                far_out(ladder.with_smearing_error(steeper, source, False), steeper, False, factor),
                rate=solution.operator.shift,
            )

        return ComputedValues(function, slope, solution.operator.shift, None if order else self._digits)

    def gerber_shiu(self, penalty: Penalty) -> Node:
        define, compute = partial(self.formal.gerber_shiu, penalty), partial(self._values, penalty)
        linearize = partial(self._linearized, penalty) if self.process.first_wait is None else None
        label = self._name(penalty)
        return self.named(label, (U,), define, compute, *penalty.nodes, slopes=self._slopes, linearize=linearize)

    def _linearized(self, penalty: Penalty, change: Change) -> tuple[OpaqueFunction, OpaqueFunction]:
        """φ and its derivative in the one parameter that is left."""
        sensitivity = Sensitivity(self.lundberg, penalty, change)
        solver, fixed = NumericalSolver(sensitivity.fixed), sensitivity.fixed_penalty

        def compute() -> ComputedValues:
            return ComputedValues(sensitivity.curve(solver.ladder))

        phi = solver.gerber_shiu(fixed)
        return phi.data, solver.named(Label("D", "D"), (U,), lambda: phi, compute).data

    @property
    def _slopes(self) -> int:
        return int(self.process.first_wait is None)

    def _name(self, penalty: Penalty) -> Label:
        """Several may meet in one formula."""
        if penalty.common is ONE and self.lundberg.delta is ZERO:
            return Label("psi", r"\psi")
        return Label("phi", r"\phi", penalty.tag)

    def time_moment(self, penalty: Penalty, order: int) -> Node:
        define, compute = partial(self.formal.time_moment, penalty, order), partial(self._values, penalty, order)
        label = Label("m", "m", ",".join(filter(None, [str(order), penalty.tag])))
        return self.named(label, (U,), define, compute, *penalty.nodes, slopes=self._slopes)

    def transform(self, penalty: Penalty) -> Node:
        def compute() -> ComputedValues:
            ladder = self.ladder
            source, solution = self._solved(penalty, ladder)
            bound = min(abscissa(ladder.claims), decay_rate(source))
            function = partial(solution_transform, solution, self.lundberg.zeros[1])
            if self.process.first_wait is not None:
                curve, bound = self._curve(ladder, source, solution), solution.operator.shift
                panels = curve if isinstance(curve, Panels) else ladder.on_panels(curve, solution, ladder.kinks)
                function = partial(transform, panels)

            def within(xi: np.ndarray) -> Estimate:
                if np.any((xi <= -bound) & (xi != 0)) or (bound < 0 and np.any(xi == 0)):
                    raise DoesNotExistError(f"the transform exists for xi > {0 - bound:.6g} only, got {xi.min():g}")
                values, errors = function(np.where(xi < np.inf, xi, 1.0))
                return np.where(xi < np.inf, values.real, 0.0), np.where(xi < np.inf, errors, 0.0)

            return ComputedValues(within, digits=self._digits)

        label, define = Label("phi_hat", r"\hat{\phi}"), partial(self.formal.transform, penalty)
        return self.named(label, (XI,), define, compute, *penalty.nodes, method=_QUADRATURE)

    def asymptotic(self, penalty: Penalty) -> Node:
        root = self.lundberg.adjustment
        if root is ZERO and penalty.common is ONE:
            return ONE

        def define() -> Node:
            if root is ZERO:
                return Binder("limit", self.formal.gerber_shiu(penalty), U, call("oo"))
            return substitute(self.formal.asymptotic(penalty), {U: ZERO})

        def compute() -> ComputedValues:
            solution, rate = self._solved(penalty, self.ladder)[1], float_root(root)
            value, error = residue(solution, rate[0].real, rate[1]) if root is not ZERO else limit(solution, True)
            if not math.isfinite(value):
                raise NotOfferedError("with this penalty φ falls more slowly than e^{−Ru}; use gerber_shiu itself")
            return ComputedValues(lambda: (np.array([value]), np.array([error])))

        constant = self.named(Label("C", "C"), (), define, compute, *penalty.nodes, method=_QUADRATURE)
        if root is not ZERO and penalty.is_of_deficit:
            return self.formal.asymptotic(penalty)
        if root is not ZERO and self.process.first_wait is not None:
            return self._ordinary.asymptotic(penalty) * substitute(self.delay(self.lundberg.z), {XI: -root})
        return constant * exp(-root * U)

    @property
    def _ordinary(self) -> NumericalSolver:
        return NumericalSolver(type(self.lundberg)(self.process.ordinary, self.lundberg.delta))

    def _drops(self, law: Form) -> Panels:
        """S of a law, for values at single points."""
        kernel = self.ladder.kernels[0] if law is self.ladder.claims else self.ladder.drops(law)[0]
        return with_errors(kernel, lambda y: 2 * kernel.sizes.max() * law.measure.smearing_error(y))

    def ladder_density(self) -> Node:
        def compute() -> ComputedValues:
            return ComputedValues(with_limit(self.ladder.without_kernel(self._drops(self.ladder.claims), 0.0)))

        return self.named(Label("g", "g"), (Y,), self.formal.ladder_density, compute, method=_QUADRATURE)

    def first_drop(self, penalty: Penalty) -> Node:
        def compute() -> ComputedValues:
            ladder = self.ladder
            source, solution = self._solved(penalty, ladder)
            if self.process.first_wait is None:
                curve = ladder.without_kernel(solution.forcings[0], solution.starts[0])
                return ComputedValues(far_out(ladder.with_smearing_error(curve, source), solution, False))
            phi = self._curve(ladder, source, solution)

            def rest(u: np.ndarray) -> Estimate:
                whole, earlier = phi(u), self._convolved(phi, ladder.kernels[0], u, u, (0 * u, 1))
                return whole[0] - earlier[0], whole[1] + earlier[1]

            return ComputedValues(far_out(rest, solution, False))

        define = partial(self.formal.first_drop, penalty)
        return self.named(Label("h", "h"), (U,), define, compute, *penalty.nodes, method=_QUADRATURE)

    def _convolved(
        self, curve: Curve, other: Curve, u: np.ndarray, reach: np.ndarray, argument: tuple[np.ndarray, int]
    ) -> Estimate:
        ladder = self.ladder
        fastest = max(
            np.abs(ladder.look_ahead.poles).max(), 1 / ladder.measure.scale, 1 / (ladder.derivative_weight or math.inf)
        )
        return convolved(curve, other, u, reach, argument, 1 / fastest, ladder.kinks)

    def _renewed(self, drop: Curve, u: np.ndarray, reach: np.ndarray, argument: tuple[np.ndarray, int]) -> Estimate:
        """The solution for the forcing a ↦ drop(start + sense·a) on [0, reach]."""
        ladder, (start, sense) = self.ladder, argument
        values, errors = self._convolved(
            ladder.with_smearing_error(ladder.resolvent, None, False), drop, u, np.minimum(u, reach), argument
        )
        if ladder.derivative_weight:
            return values / ladder.derivative_weight, errors / ladder.derivative_weight
        direct, direct_errors = drop(np.maximum(start + sense * u, 0))
        return values + direct * (u < reach), errors + direct_errors * (u < reach)

    def _density(self, function: Callable[[np.ndarray, np.ndarray], Estimate]) -> ComputedValues:
        def everywhere(u: np.ndarray, other: np.ndarray) -> Estimate:
            if self.lundberg.zeros[1] and np.isinf(u).any():
                raise NotOfferedError("where ruin is certain this density is offered at finite u only")
            values, errors, near = np.zeros(u.size), np.zeros(u.size), np.isfinite(u + other)
            values[near], errors[near] = function(u[near], other[near])
            return values, errors

        return ComputedValues(everywhere)

    def surplus_kernel(self) -> Node:
        first, premium = self.process.first_wait, self.process.premium
        time = (X - U) / premium
        direct = (
            ZERO
            if first is None
            else select(X - U, exp(-self.lundberg.delta * time) * first.density(time), 0) / premium
        )

        def compute() -> ComputedValues:
            if first is not None:
                return self._density(partial(for_each_value, self._after_a_claim))
            kernel = graph_curve(
                -float_node(self.ladder.derivative_weight or 1.0) * self.look_ahead.inverse().at(-X), X
            )
            return self._density(lambda u, x: self._renewed(kernel, u, x, (x, -1)))

        def define() -> Node:
            return self.formal.surplus_kernel() - direct

        return direct + self.named(Label("K", "K"), (U, X), define, compute, method=_FROM_RENEWAL_DENSITY)

    def _after_a_claim(self, x: float) -> Curve:
        """The kernel at one x, but for ruin at the first claim."""
        ladder = self.ladder
        if not x:
            return lambda u: (0 * u, 0 * u)
        solution = ladder.solution(ladder.look_ahead(Measure.of_atoms(np.array([x]), np.ones(1)).translated))
        return ladder.delayed([solution], None, np.union1d(np.append(ladder.kinks, x), ladder.kinks + x))

    def deficit_density(self, share: Node, law: Form) -> Node:
        def compute() -> ComputedValues:
            drops = self._drops(law) * real_estimate(share)
            if self.process.first_wait is None:
                return self._density(lambda u, y: self._renewed(drops, u, u + np.inf, (y, 1)))
            density = law.measure.density
            if density is None or law.measure.has_atoms:
                raise NotOfferedError("with a first wait, deficit_density needs claims without atoms; use gerber_shiu")

            def at(y: float) -> Curve:
                kinks = self.ladder.kinks
                solution, source = self.ladder.solution([drops.after(y)]), density.after(y) * real_estimate(share)
                return self.ladder.delayed([solution], source, np.union1d(kinks, kinks[kinks > y] - y))

            return self._density(partial(for_each_value, at))

        define = partial(self.formal.deficit_density, share, law)
        return self.named(Label("f", "f", "Y"), (U, Y), define, compute, method=_FROM_RENEWAL_DENSITY)

    def scale_function(self) -> Node:
        """As e^{ρu}·W_ρ(u), where W_ρ is bounded: ratios of it never overflow."""
        rho = self.lundberg.rho[0]

        def compute() -> ComputedValues:
            return replace(scale_values(self.ladder), digits=self._digits)

        label = Label("W", "W") if rho is ZERO else Label("W_rho", r"W_{\rho}")
        return exp(rho * U) * self.named(label, (U,), partial(self._scale_definition, rho), compute, slopes=2)
