"""The solution in numbers, for any claims and any penalty. The waits must have a rational transform.

Each answer is a `Computed` function. Its values come from `NumericalRenewalEquation`, and the definition that a reader
sees from `SymbolicSolver`. `verify()` holds the one against the other.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ruinsym.algebra.change import Change
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, Symbol, call, exp
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.special import Apply, Binder, OpaqueFunction, Unspecified, opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, U, X, Y
from ruinsym.errors import DoesNotExistError, NotOfferedError
from ruinsym.numerics.estimates import Curve, DivergenceError, ValuesAndErrors
from ruinsym.numerics.inversion.renewal import RenewalSolution
from ruinsym.numerics.inversion.renewal_limits import far_out, limit, residue, solution_transform
from ruinsym.numerics.kernels.graph_functions import graph_curve, real_estimate
from ruinsym.numerics.panels.curves import decay_rate, with_limit
from ruinsym.numerics.panels.measure import Measure
from ruinsym.numerics.panels.panels import Panels
from ruinsym.numerics.roots.finder import float_root
from ruinsym.theory.labels import DEFICIT_DENSITY, PHI, PHI_HAT, PSI, SCALE, G, H, indexed, letter
from ruinsym.theory.processes.lundberg import RIGHT
from ruinsym.theory.processes.penalty import Penalty
from ruinsym.theory.processes.sources import Source, UnitDeficit
from ruinsym.theory.solvers.computed import Computed, ComputedValues
from ruinsym.theory.solvers.omega import INFINITE, abscissa, omega
from ruinsym.theory.solvers.renewal_equation import NumericalRenewalEquation
from ruinsym.theory.solvers.scale_values import scale_values
from ruinsym.theory.solvers.sensitivity import Sensitivity
from ruinsym.theory.solvers.solver import Solver, UnspecifiedError
from ruinsym.theory.solvers.symbolic import SymbolicSolver
from ruinsym.theory.trace import Shown

_SMOOTH, _WITH_ATOMS = (1e-8, 1e-11), (1e-6, 1e-9)  # the relative and the absolute error that are aimed at
_INVERSION = (
    "The transform of the renewal equation is inverted as a filtered Fourier series, one octave of the argument at a "
    "time, after any exponential decay is taken out."
)
_QUADRATURE = "The integrals are taken over piecewise polynomials that follow the law of the claims into its tail."
_FROM_RENEWAL_DENSITY = "The renewal density is found by Laplace inversion, and then integrated adaptively."

Density = Callable[[np.ndarray, np.ndarray], ValuesAndErrors]
"""Values and errors at pairs of u and a second variable, which is x or y."""


@contextmanager
def _refusing_divergence() -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except DivergenceError:
        raise DoesNotExistError(INFINITE) from None


class NumericalSolver(Solver):
    """The solver for the process of `definitions`, started just after a claim."""

    slopes = 1
    """How many derivatives in u the values of φ come with."""

    def __init__(self, definitions: SymbolicSolver) -> None:
        super().__init__(definitions.lundberg)
        self.definitions = definitions

    @cached_property
    def renewal(self) -> NumericalRenewalEquation:
        return NumericalRenewalEquation(self.lundberg)

    def computed(
        self,
        label: Label,
        variables: tuple[Symbol, ...],
        define: Callable[[], Node],
        compute: Callable[[], ComputedValues],
        *inputs: Node,
        method: str = _INVERSION,
        slopes: int = 0,
        linearize: Callable[[Change], tuple[OpaqueFunction, OpaqueFunction]] | None = None,
    ) -> Apply:
        """Return a function that depends on the model and on `inputs`. If it does not exist, that is raised at once."""
        if any(type(function) is Unspecified for node in inputs for function in opaque_functions_in(node)):
            raise UnspecifiedError
        hidden = self.process.parameters.union(self.lundberg.delta.free, *(node.free for node in inputs))
        hidden -= {XI, U, X, Y}
        target = _WITH_ATOMS if any(len(law.point_masses) for law in self.process.laws) else _SMOOTH

        def define_quietly() -> Node:
            with self.trace.muted():
                return define()

        def compute_quietly() -> ComputedValues:
            with self.trace.muted(), _refusing_divergence():
                values = compute()
            return replace(values, function=_refusing_divergence()(values.function))

        function = Computed(
            label, variables, define_quietly, compute_quietly, hidden, method, target, slopes, linearize
        )
        if not hidden:
            function.values  # noqa: B018 (raises)
        return Apply(function, *variables)

    def particular(self, source: Source) -> Node:
        self._tell_translations(source)
        if isinstance(source, Penalty):
            node: Node = self._gerber_shiu(source)
        elif isinstance(source, UnitDeficit):
            node = self._density(DEFICIT_DENSITY, source, ZERO, partial(self.deficit_values, source))
        else:
            node = self._density(letter("K"), source, self.kernel_at_first_claim, self.kernel_values)
        return self._told(source.solution_label, source.variables, node)

    def _gerber_shiu(self, penalty: Penalty) -> Apply:
        is_psi = penalty.common is ONE and self.lundberg.delta is ZERO
        label = PSI if is_psi else indexed(PHI, penalty.tag)  # several may meet in one formula
        define, compute = partial(self.definitions.particular, penalty), partial(self._moment_values, penalty, 0)
        linearize = partial(self._linearized, penalty) if self.slopes else None
        return self.computed(label, (U,), define, compute, *penalty.nodes, slopes=self.slopes, linearize=linearize)

    def time_moment(self, penalty: Penalty, order: int) -> Node:
        self._tell_translations(penalty)
        self.tell_lower_moments()
        label, define = penalty.time_moment_label(order), partial(self.definitions.time_moment, penalty, order)
        compute = partial(self._moment_values, penalty, order)
        return self._told(label, (U,), self.computed(label, (U,), define, compute, *penalty.nodes, slopes=self.slopes))

    def _moment_values(self, penalty: Penalty, order: int) -> ComputedValues:
        """Return the values of E[T^order·e^{−δT}·w; T < ∞], which is order! times a Taylor coefficient in −δ."""
        renewal = NumericalRenewalEquation(self.lundberg, order) if order else self.renewal
        source, solution = solved(renewal, penalty)
        factor, decay = math.factorial(order), solution.operator.shift
        curve = renewal.with_smearing_error(self.from_the_start(renewal, source, solution), source)

        def slope() -> ComputedValues:
            differentiated = solution.differentiated(renewal.look_ahead.slopes(source))
            steepness = renewal.with_smearing_error(differentiated, source, integrated=False)
            return ComputedValues(far_out(steepness, differentiated, False, factor), rate=decay)

        function = far_out(curve, solution, self.lundberg.zero_on_left, factor)
        return ComputedValues(function, slope, decay, None if order else self._law_for_digits)

    def from_the_start(self, renewal: NumericalRenewalEquation, source: Panels, solution: RenewalSolution) -> Curve:
        """Return φ at the start of the process, given ω and the solution just after a claim."""
        return solution

    @property
    def _law_for_digits(self) -> Measure | None:
        """The law of the claims, if ball arithmetic can invert the definition to many digits."""
        has_digits = self.process.claims.is_analytic and self.definitions.is_one_inversion
        return self.renewal.measure if has_digits else None

    def _linearized(self, penalty: Penalty, change: Change) -> tuple[OpaqueFunction, OpaqueFunction]:
        """Return φ and its derivative in the one parameter that is left, both at the value of `change`."""
        sensitivity = Sensitivity(self.lundberg, penalty, change)
        solver = NumericalSolver(SymbolicSolver(sensitivity.fixed))
        phi = solver._gerber_shiu(sensitivity.fixed_penalty)

        def compute() -> ComputedValues:
            return ComputedValues(sensitivity.curve(solver.renewal))

        return phi.function, solver.computed(letter("D"), (U,), lambda: phi, compute).function

    def transform(self, penalty: Penalty) -> Node:
        def compute() -> ComputedValues:
            function, bound = self.transform_values(*solved(self.renewal, penalty))
            return ComputedValues(partial(_right_of, bound, function), digits=self._law_for_digits)

        self._tell_translations(penalty)
        self.process.tell(r"The transform of $\phi$ is $\hat{h}/(1 - \hat{g})$.", classical="(2.48)", renewal="(9.2)")
        define = partial(self.definitions.transform, penalty)
        node = self.computed(PHI_HAT, (XI,), define, compute, *penalty.nodes, method=_QUADRATURE)
        return self._told(PHI_HAT, (XI,), node)

    def transform_values(self, source: Panels, solution: RenewalSolution) -> tuple[Curve, float]:
        """Return φ̂ on the real axis, and the rate r such that it holds for ξ > −r."""
        bound = min(abscissa(self.process.claims), decay_rate(source))
        return partial(solution_transform, solution, self.lundberg.zero_on_left), bound

    def asymptotic(self, penalty: Penalty) -> Node:
        self.pose(penalty)
        root = self.lundberg.adjustment
        if root is ZERO and penalty.common is ONE:
            self.trace.tell(r"Without positive loading ruin is certain, so $\phi = 1$.")
            return ONE
        constant = self._asymptotic_constant(penalty, root)  # which also refuses an infinite expectation
        if root is not ZERO and penalty.is_of_deficit:
            return self.definitions.asymptotic(penalty)  # ω̂ is known in p̂, so the constant is in closed form
        self._tell_translations(penalty)
        node = constant * exp(-root * U)
        self.trace.tell_methods(node)
        self.definitions.tell_residue(node)
        return node

    def _asymptotic_constant(self, penalty: Penalty, root: Node) -> Node:
        """Return the limit of e^{Ru}·φ(u)."""

        def define() -> Node:
            if root is ZERO:
                return Binder("limit", self.definitions.particular(penalty), U, call("oo"))
            return substitute(self.definitions.asymptotic(penalty), {U: ZERO})

        def compute() -> ComputedValues:
            _, solution = solved(self.renewal, penalty)
            rate, rate_error = float_root(root)
            value, error = limit(solution, True) if root is ZERO else residue(solution, rate.real, rate_error)
            if not math.isfinite(value):
                raise NotOfferedError("with this penalty φ falls more slowly than e^{−Ru}; use gerber_shiu itself")
            return ComputedValues(lambda: (np.array([value]), np.array([error])))

        return self.computed(letter("C"), (), define, compute, *penalty.nodes, method=_QUADRATURE)

    def ladder_density(self) -> Node:
        def compute() -> ComputedValues:
            drops = self.renewal.drops_at_points(self.process.claims)
            return ComputedValues(with_limit(self.renewal.after_creeping(drops, 0.0)))

        self.tell_renewal_equation()
        self.lundberg.tell_roots(RIGHT)
        self.tell_translation("g")
        return self._told(G, (Y,), self.computed(G, (Y,), self.definitions.ladder_density, compute, method=_QUADRATURE))

    def first_drop(self, penalty: Penalty) -> Node:
        def compute() -> ComputedValues:
            source, solution = solved(self.renewal, penalty)
            return ComputedValues(far_out(self.first_drop_values(source, solution), solution, False))

        self._tell_translations(penalty)
        define = partial(self.definitions.first_drop, penalty)
        return self._told(H, (U,), self.computed(H, (U,), define, compute, *penalty.nodes, method=_QUADRATURE))

    def first_drop_values(self, source: Panels, solution: RenewalSolution) -> Curve:
        curve = self.renewal.after_creeping(solution.forcings[0], solution.starts[0])
        return self.renewal.with_smearing_error(curve, source)

    def _density(self, label: Label, source: Source, known: Node, make: Callable[[], Density]) -> Node:
        """Return the solution for a unit source, as a `known` part plus the function that `make` gives values to."""

        def compute() -> ComputedValues:
            return ComputedValues(partial(_everywhere, make(), self.lundberg.zero_on_left))

        def define() -> Node:
            return self.definitions.particular(source) - known

        return known + self.computed(label, source.variables, define, compute, method=_FROM_RENEWAL_DENSITY)

    @property
    def kernel_at_first_claim(self) -> Node:
        """The part of the solution for `UnitSurplus` that `kernel_values` leaves out, as it has a closed form."""
        return ZERO

    def kernel_values(self) -> Density:
        weight = float_node(self.renewal.derivative_weight or 1.0)
        forcing = graph_curve(-weight * self.look_ahead.inverse().at(-X), X)  # as a function of x − u
        return lambda u, x: self.renewal.renewed(forcing, u, reach=x, argument=(x, -1))

    def deficit_values(self, source: UnitDeficit) -> Density:
        forcing = self.renewal.drops_at_points(source.law) * real_estimate(source.share)  # as a function of y + u
        return lambda u, y: self.renewal.renewed(forcing, u, reach=np.full(u.shape, np.inf), argument=(y, 1))

    def homogeneous(self) -> list[Node]:
        """Return W as e^{ρu}·W_ρ(u), where W_ρ is bounded, so that ratios of it never overflow."""
        if self.equation.order > 1:
            raise NotOfferedError("the solutions without a penalty need exponential waits or rational claims")
        self.tell_homogeneous_equation()
        rho = self.lundberg.rho[0]

        def compute() -> ComputedValues:
            return replace(scale_values(self.renewal), digits=self._law_for_digits)

        self.tell_renewal_equation()
        self.trace.tell(r"Divided by $e^{\rho\,u}$, $W$ solves such an equation with the kernel $e^{-\rho\,y}\,g(y)$.")
        label = SCALE if rho is ZERO else Label("W_rho", r"W_{\rho}")
        damped = self.computed(label, (U,), partial(self.definitions.damped_homogeneous, 0, rho), compute, slopes=2)
        return [self._told(SCALE, (U,), exp(rho * U) * damped)]

    def _tell_translations(self, source: Source) -> None:
        """Tell how the renewal equation for a source comes about."""
        self.pose(source)
        self.lundberg.tell_roots(RIGHT)
        self.tell_renewal_equation()
        sentence = r"The translation operators at the roots on the right turn $p$ into $g$ and $\omega$ into $h$."
        self.process.tell(sentence, classical="(2.30) and (2.32)", renewal="(8.6) and (8.7)")

    def _told(self, label: Label, variables: tuple[Symbol, ...], node: Node) -> Node:
        """Return an answer, having told how it is computed."""
        self.trace.tell_methods(node)
        self.tell_start()
        label = node.function.label if isinstance(node, Apply) else label
        self.trace.tell("The function so computed is defined by this expression.", Shown(label, variables, node))
        return node

    def tell_start(self) -> None:
        """Tell what `from_the_start` does."""


def solved(renewal: NumericalRenewalEquation, penalty: Penalty) -> tuple[Panels, RenewalSolution]:
    """Return ω, and the solution just after a claim."""
    source = omega(penalty, renewal.rho)
    return source, renewal.solution(renewal.forcings(source), real_estimate(penalty.creeping))


def _right_of(bound: float, transform: Curve, xi: np.ndarray) -> ValuesAndErrors:
    """Return the values of a transform that exists for ξ > −bound, and at 0 unless the bound is negative."""
    if np.any((xi <= -bound) & (xi != 0)) or (bound < 0 and np.any(xi == 0)):
        raise DoesNotExistError(f"the transform exists for xi > {0 - bound:.6g} only, got {xi.min():g}")
    is_finite = xi < np.inf
    values, errors = transform(np.where(is_finite, xi, 1.0))
    return np.where(is_finite, values.real, 0.0), np.where(is_finite, errors, 0.0)


def _everywhere(density: Density, ruin_is_certain: bool, u: np.ndarray, other: np.ndarray) -> ValuesAndErrors:
    """Return the values of a density, which is 0 where a variable is infinite."""
    if ruin_is_certain and np.isinf(u).any():
        raise NotOfferedError("where ruin is certain this density is offered at finite u only")
    values, errors, is_finite = np.zeros(u.size), np.zeros(u.size), np.isfinite(u + other)
    values[is_finite], errors[is_finite] = density(u[is_finite], other[is_finite])
    return values, errors
