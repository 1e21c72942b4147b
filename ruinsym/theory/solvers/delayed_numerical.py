"""The solution in numbers for a process with a first wait.

By (1) of Ng's discussion (2005) it is E[e^{−δV}·(φ∗p + ω)(u + cV)] over the first wait V, where φ is the solution of
the ordinary process.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ruinsym.algebra.graph import ZERO, Node, exp, select
from ruinsym.algebra.variables import U, X
from ruinsym.errors import NotOfferedError
from ruinsym.numerics.estimates import Curve, DivergenceError, ValuesAndErrors
from ruinsym.numerics.inversion.renewal import RenewalSolution
from ruinsym.numerics.kernels.graph_functions import real_estimate
from ruinsym.numerics.panels.curves import averaged_ahead, decay_rate, for_each_value
from ruinsym.numerics.panels.measure import Measure
from ruinsym.numerics.panels.panels import Panels
from ruinsym.numerics.panels.transform import transform
from ruinsym.numerics.panels.translation import translate
from ruinsym.theory.labels import PHI_ASYMPTOTIC
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.processes.penalty import Penalty
from ruinsym.theory.processes.sources import UnitDeficit
from ruinsym.theory.solvers.numerical import Density, NumericalSolver
from ruinsym.theory.solvers.omega import abscissa
from ruinsym.theory.solvers.renewal_equation import NumericalRenewalEquation
from ruinsym.theory.solvers.symbolic import SymbolicSolver
from ruinsym.theory.trace import Shown


class DelayedNumericalSolver(NumericalSolver):
    slopes = 0

    def from_the_start(self, renewal: NumericalRenewalEquation, source: Panels, solution: RenewalSolution) -> Curve:
        lower_orders = [
            replace(solution, forcings=solution.forcings[:count], couplings=solution.couplings[: count - 1])
            for count in range(1, len(solution.forcings))
        ]
        return self._delayed(renewal, [*lower_orders, solution], source, renewal.kinks)

    def tell_start(self) -> None:
        self.tell_first_wait()

    def transform_values(self, source: Panels, solution: RenewalSolution) -> tuple[Curve, float]:
        renewal = self.renewal
        phi = self.from_the_start(renewal, source, solution)
        panels = phi if isinstance(phi, Panels) else renewal.on_panels(phi, solution, renewal.kinks)
        return partial(transform, panels), solution.operator.shift

    def asymptotic(self, penalty: Penalty) -> Node:
        self.pose(penalty)
        root = self.lundberg.adjustment
        if root is ZERO or penalty.is_of_deficit:
            return super().asymptotic(penalty)
        ordinary = NumericalSolver(SymbolicSolver(Lundberg(self.process.ordinary, self.lundberg.delta)))
        node = ordinary.asymptotic(penalty) * self.definitions.delay_at(-root)
        self.tell_first_wait(Shown(PHI_ASYMPTOTIC, (U,), node))
        return node

    def first_drop_values(self, source: Panels, solution: RenewalSolution) -> Curve:
        renewal = self.renewal
        phi = self.from_the_start(renewal, source, solution)

        def less_convolution(u: np.ndarray) -> ValuesAndErrors:
            values, errors = phi(u)
            later, later_errors = renewal.convolved(phi, renewal.kernels[0], u, reach=u, argument=(0 * u, 1))
            return values - later, errors + later_errors

        return less_convolution

    @property
    def kernel_at_first_claim(self) -> Node:
        time = (X - U) / self.process.premium
        at_that_time = exp(-self.lundberg.delta * time) * self.process.opening_wait.density(time)
        return select(X - U, at_that_time, 0) / self.process.premium

    def kernel_values(self) -> Density:
        renewal = self.renewal

        def at_one_surplus(x: float) -> Curve:
            if x == 0:
                return lambda u: (0 * u, 0 * u)
            unit_mass = Measure.of_atoms(np.array([x]), np.ones(1))
            solution = renewal.solution(renewal.look_ahead(unit_mass.translated))
            return self._delayed(renewal, [solution], None, np.union1d(np.append(renewal.kinks, x), renewal.kinks + x))

        return partial(for_each_value, at_one_surplus)

    def deficit_values(self, source: UnitDeficit) -> Density:
        renewal, share, kinks = self.renewal, real_estimate(source.share), self.renewal.kinks
        drops, density = renewal.drops_at_points(source.law) * share, source.law.measure.density
        if density is None or source.law.measure.has_atoms:
            raise NotOfferedError("with a first wait, deficit_density needs claims without atoms; use gerber_shiu")

        def at_one_deficit(y: float) -> Curve:
            solution, omega = renewal.solution([drops.after(y)]), density.after(y) * share
            return self._delayed(renewal, [solution], omega, np.union1d(kinks, kinks[kinks > y] - y))

        return partial(for_each_value, at_one_deficit)

    def _delayed(
        self,
        renewal: NumericalRenewalEquation,
        solutions: Sequence[RenewalSolution],
        omega: Panels | None,
        kinks: np.ndarray,
    ) -> Curve:
        """Return the last Taylor coefficient in −δ of the expectation, given all those of the ordinary φ."""
        wait, premium = self.process.opening_wait, renewal.premium
        after_a_claim = [renewal.on_panels(phi.smeared(renewal.measure.survival), phi, kinks) for phi in solutions]
        if omega is not None:
            after_a_claim[0] = after_a_claim[0] + omega
        if wait.rational is not None and len(solutions) == 1:
            return renewal.over_a_wait(wait.rational)(partial(translate, after_a_claim[0]))[0]
        growth = -decay_rate(after_a_claim[0])
        if growth > 0 and growth * premium >= renewal.delta + abscissa(wait):
            raise DivergenceError
        gain = wait.measure.scaled(premium)  # the law of cV
        # The coefficient of order k in e^{−δV} is V^k/k!.
        parts = [
            averaged_ahead(part * (premium**-k / math.factorial(k)), gain, renewal.delta / premium, k, kinks)
            for k, part in enumerate(reversed(after_a_claim))
        ]

        def total(u: np.ndarray) -> ValuesAndErrors:
            values, errors = np.sum([part(u) for part in parts], axis=0)
            return values, errors

        return total
