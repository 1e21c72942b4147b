"""The solution for any law and penalty: the definitions of `symbolic.py`, with the numbers of `recursion.py`.

The symbols are those of `solver.py`. Each answer is a function whose `compute` takes an Arithmetic and arrays of whole
numbers, so nothing is summed until values are asked for.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, Symbol, call
from ruinsym.algebra.special import Apply, NotComputableError, opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import S, U, X, Y
from ruinsym.errors import NotOfferedError
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.numerics.lattices.number_types import FLOATS, FRACTIONS, Arithmetic, Tabulated
from ruinsym.theory.discrete.lundberg import INSIDE, OUTSIDE, DiscreteLundberg
from ruinsym.theory.discrete.solvers import numerical_sums
from ruinsym.theory.discrete.solvers.exact_recursion import NOT_RATIONAL, exact_value
from ruinsym.theory.discrete.solvers.recursion import PHI_ALONE, Recursion
from ruinsym.theory.discrete.solvers.solver import (
    LADDER_MASS,
    MOMENT,
    RENEWALS,
    DiscreteSolver,
    Weights,
    pose,
    tell_renewal_equation,
    time_moment_label,
)
from ruinsym.theory.discrete.solvers.symbolic import GAMMA, DiscreteSymbolicSolver
from ruinsym.theory.labels import DEFICIT_DENSITY, PHI, PHI_ASYMPTOTIC, PHI_HAT, PSI, G, H, letter
from ruinsym.theory.trace import Shown

_BY_RECURSION = (
    "The values come from the renewal equation by recursion in u, in sums of positive terms that are scaled against "
    "underflow."
)
_BY_SUMS = "The values are summed from a table of the masses, scaled against underflow."
_FAR = 3000.0  # u·log R, beyond which any moment has underflowed


def _tabulated(
    label: Label, formals: tuple[Symbol, ...], definition: Node, compute: Callable[..., ValuesAndErrors], method: str
) -> Node:
    """Return a function that has values in floats and in many digits, but not in fractions."""

    def refusing_fractions(arithmetic: Arithmetic, *arguments: np.ndarray) -> ValuesAndErrors:
        if arithmetic is FRACTIONS:
            raise NotComputableError(NOT_RATIONAL)
        return compute(arithmetic, *arguments)

    return Apply(Tabulated(label, formals, definition, refusing_fractions, method), *formals)


class DiscreteNumericalSolver(DiscreteSolver):
    """The solver that sums the renewal equation level by level."""

    def __init__(self, lundberg: DiscreteLundberg) -> None:
        super().__init__(lundberg)
        self.symbolic, self.recursion = DiscreteSymbolicSolver(lundberg), Recursion(lundberg)

    def particular(self, penalty: Node) -> Node:
        def compute(arithmetic: Arithmetic, u: np.ndarray) -> ValuesAndErrors:
            if arithmetic is FRACTIONS:
                return exact_value(self.lundberg, penalty, int(u[0]))
            return self._values(arithmetic, penalty, PHI_ALONE, u)

        pose(self.lundberg, penalty)
        definition = self.symbolic.particular(penalty)
        self._check_growth(penalty, definition)
        label = PSI if penalty is ONE and self.discount is ONE else PHI
        node = Apply(Tabulated(label, (U,), definition, compute, _BY_RECURSION), U)
        self._tell_solved(penalty, ", whose coefficients are the values", Shown(label, (U,), node))
        return node

    def _values(self, arithmetic: Arithmetic, penalty: Node, weights: Weights, u: np.ndarray) -> ValuesAndErrors:
        solution = self.recursion.solution(arithmetic, penalty, weights)
        tilt, levels = solution.walk.tilt, u
        if arithmetic is FLOATS and len(weights) > 1:  # a moment never settles, so the recursion would run all the way
            levels = np.where(u * to_float(call("log", tilt)) > _FAR, np.inf, u)
        return solution.walk.untilted(solution(levels), tilt, u)

    def _check_growth(self, penalty: Node, definition: Node) -> None:
        """Refuse a penalty that grows too fast now, and not at the first call, unless symbols leave that open."""
        if penalty is not ONE and definition.free <= {U, S}:
            with np.errstate(all="ignore"):
                self.recursion.solution(FLOATS, penalty)

    def transform(self, penalty: Node) -> Node:
        pose(self.lundberg, penalty)
        node = self.symbolic.transform(penalty)
        self._check_growth(penalty, node)
        if not self.symbolic.has_explicit_transform(penalty) or opaque_functions_in(node):
            node = Apply(numerical_sums.SummedTransform(self.recursion, penalty, node), S)
        self._tell_solved(penalty, "", Shown(PHI_HAT, (S,), node))
        return node

    def time_moment(self, penalty: Node, weights: Weights) -> Node:
        def compute(arithmetic: Arithmetic, u: np.ndarray) -> ValuesAndErrors:
            return self._values(arithmetic, penalty, weights, u)

        pose(self.lundberg, penalty)
        tell_renewal_equation(self.lundberg)
        node = _tabulated(MOMENT, (U,), self.symbolic.time_moment(penalty, weights), compute, _BY_RECURSION)
        sentence = (
            r"Each factorial moment of $T$ solves the equation of $\phi$, with the one below it in the place of "
            r"$\omega$. They give this moment, which the joint law $f_3$ of $x$, $y$ and $T$ defines."
        )
        self.process.tell(sentence, Shown(time_moment_label(weights), (U,), node), equations="as in Theorem 6")
        return node

    def given_ruin(
        self, penalty: Node, weights: Weights, definition: Node, undiscounted: DiscreteNumericalSolver
    ) -> Node:
        """Return a `time_moment` over ψ. Their tilted values are divided, since both may underflow."""

        def compute(arithmetic: Arithmetic, u: np.ndarray) -> ValuesAndErrors:
            moment = self.recursion.solution(arithmetic, penalty, weights)
            psi = undiscounted.recursion.solution(arithmetic, ONE)
            (top, top_error), (bottom, bottom_error) = moment(u), psi(u)
            errors = np.where(abs(top) < np.inf, (top_error + abs(top) * bottom_error / bottom) / bottom, 0)
            if not np.all(bottom > 2 * bottom_error):
                raise NotComputableError("the probability of ruin is too small here to divide by; take a smaller u")
            return moment.walk.untilted((top / bottom, errors), moment.walk.tilt / psi.walk.tilt, u)

        return _tabulated(letter("M"), (U,), definition, compute, _BY_RECURSION)

    def asymptotic(self, penalty: Node) -> Node:
        pose(self.lundberg, penalty)
        root = self.lundberg.adjustment
        period = self._asymptotic_period(penalty, root)

        def compute(arithmetic: Arithmetic, u: np.ndarray) -> ValuesAndErrors:
            return numerical_sums.asymptote(self.recursion.solution(arithmetic, penalty), root, period, u)

        node = _tabulated(PHI_ASYMPTOTIC, (U,), self.symbolic.asymptotic(penalty, period), compute, _BY_SUMS)
        self._tell_visits()
        self.lundberg.tell_roots(OUTSIDE, (root,))
        sentence = r"Times $R^y$ the masses $g(y)$ sum to 1, so the renewal theorem gives the limit of $R^u\,\phi(u)$."
        self.process.tell(sentence, Shown(PHI_ASYMPTOTIC, (U,), node))
        return node

    def _asymptotic_period(self, penalty: Node, root: Node) -> int:
        """Return the period of the steps, or 1 while there are symbols. Refuse a φ that may not fall like root^{−u}."""
        if self.symbolic.particular(penalty).free - {U}:
            return 1
        with np.errstate(all="ignore"):
            walk = self.recursion.solution(FLOATS, penalty).walk
        if walk.tilt is not root:
            raise NotOfferedError(
                "the asymptotic form needs a penalty and claims that die out well before the adjustment coefficient"
            )
        return walk.lattice.period

    def ladder_density(self) -> Node:
        def compute(arithmetic: Arithmetic, y: np.ndarray) -> ValuesAndErrors:
            walk = self.recursion.walk(arithmetic)
            return walk.looked_up(walk.ladder_density(), y)

        node = _tabulated(G, (Y,), self.symbolic.ladder_density(), compute, _BY_SUMS)
        self._tell_visits()
        self.tell_ladder_density(Shown(G, (Y,), node))
        return node

    def ladder_mass(self) -> Node:
        ruined_at_zero = DiscreteLundberg(replace(self.process, floor=1), self.discount)
        with self.trace.muted():
            node = substitute(DiscreteNumericalSolver(ruined_at_zero).particular(ONE), {U: ZERO})
        self._tell_visits()
        sentence = r"The sum of $g$ is $\phi(0)$ for the penalty 1, if reaching 0 counts as ruin."
        self.process.tell(sentence, Shown(LADDER_MASS, (), node), equations="as in (10)")
        return node

    def first_drop(self, penalty: Node) -> Node:
        def compute(arithmetic: Arithmetic, u: np.ndarray) -> ValuesAndErrors:
            solution = self.recursion.solution(arithmetic, penalty, deep=True)
            return solution.walk.looked_up(solution.walk.before_descent(solution.source), u)

        pose(self.lundberg, penalty)
        definition = self.symbolic.first_drop(penalty)
        self._check_growth(penalty, definition)
        node = _tabulated(H, (U,), definition, compute, _BY_SUMS)
        self._tell_visits()
        self.tell_first_drop(Shown(H, (U,), node))
        return node

    def renewal_density(self) -> Node:
        def compute(arithmetic: Arithmetic, u: np.ndarray) -> ValuesAndErrors:
            return numerical_sums.renewal_density(self.recursion.walk(arithmetic), u)

        node = _tabulated(RENEWALS, (U,), self.symbolic.renewal_density(), compute, _BY_RECURSION)
        self._tell_visits()
        self.tell_renewal_density(node)
        return node

    def surplus_kernel(self) -> Node:
        def compute(arithmetic: Arithmetic, u: np.ndarray, x: np.ndarray) -> ValuesAndErrors:
            return numerical_sums.visits_before_ruin(self.recursion.walk(arithmetic), u, x)

        self.pose_unit_surplus()
        definition = self.symbolic.surplus_kernel() / self.discount
        node = self.discount * _tabulated(GAMMA, (U, X), definition, compute, _BY_RECURSION)
        self._tell_visits()
        self.tell_surplus_kernel(node)
        return node

    def deficit_density(self) -> Node:
        def compute(arithmetic: Arithmetic, u: np.ndarray, y: np.ndarray) -> ValuesAndErrors:
            return numerical_sums.deficit_density(self.recursion.walk(arithmetic), u, y)

        self.pose_unit_deficit()
        node = _tabulated(DEFICIT_DENSITY, (U, Y), self.symbolic.deficit_density(), compute, _BY_RECURSION)
        self._tell_visits()
        sentence = (
            r"The solution sums over $x$ the claims that ruin from there, with the weight $\gamma$ of that level."
        )
        self.process.tell(sentence, Shown(DEFICIT_DENSITY, (U, Y), node), equations="from (25)")
        return node

    def _tell_visits(self) -> None:
        """Tell the renewal equation, and what the definitions just made sum over."""
        if not self.trace.listens:
            return
        tell_renewal_equation(self.lundberg)
        if self.process.largest_rise == 1:
            self.lundberg.tell_roots(INSIDE, (self.lundberg.rho,))
        self.tell_visits("which Spitzer's identity defines and the ascending ladder heights compute")

    def _tell_solved(self, penalty: Node, use: str, shown: Shown) -> None:
        """Tell the generating function of φ, with a clause on the `use` that is made of it."""
        self._tell_visits()
        if self.symbolic.has_explicit_transform(penalty):
            reason, equations = r"For the penalty 1, $\hat{g}$ and $\hat{h}$ follow from $\hat{p}$ and $\rho$", "(29)"
        else:
            reason, equations = r"Summed over the visits $a$, the masses give $g$ and $\omega$ gives $h$", "(28)"
        sentence = rf"{reason}. A division by $1 - \hat{{g}}$ gives the generating function of $\phi${use}."
        self.process.tell(sentence, shown, equations=f"as in {equations}")
