"""The solution in closed form, for claims whose generating function is rational, p̂ = A/B.

The symbols are those of `solver.py`. NotExponentialError tells of a task that has no closed form after all.
"""

from __future__ import annotations

from ruinsym.algebra.balls import equal
from ruinsym.algebra.exponentials import sequences
from ruinsym.algebra.exponentials.partial_fractions import Factored, convolve
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError
from ruinsym.algebra.exponentials.sequences import SHIFT, general_term, shifted
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, Symbol, add, mul, select
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.traversal import substitute, tree_size
from ruinsym.algebra.variables import S, U, X, Y, dummy
from ruinsym.theory.discrete.lundberg import INSIDE, OUTSIDE, DiscreteLundberg
from ruinsym.theory.discrete.penalty import PenaltyTerm, exponential_terms
from ruinsym.theory.discrete.solvers.closed_operators import (
    BASE,
    NOTHING,
    DescentOperators,
    LevelFunction,
    for_power_of_y,
    growth_rate,
    in_s,
    sequence_of,
)
from ruinsym.theory.discrete.solvers.solver import (
    LADDER_MASS,
    DiscreteSolver,
    Weights,
    is_falling_power,
    pose,
    tell_renewal_equation,
    time_moment_label,
)
from ruinsym.theory.labels import DEFICIT_DENSITY, OMEGA, PHI, PHI_ASYMPTOTIC, PHI_HAT, G, H
from ruinsym.theory.trace import Shown

_LEVEL = dummy("k")
_MOST_DEFICITS = 12  # that each get a case of their own
_PENALTY_ONE = [PenaltyTerm(x_base=ONE, x_power=0, y_base=ONE, y_power=0, coefficient=ONE)]


class DiscreteClosedSolver(DiscreteSolver):
    """The solver that writes φ as a sum of powers of u, whose bases are the 1/R_k and those of the penalty."""

    def __init__(self, lundberg: DiscreteLundberg) -> None:
        super().__init__(lundberg)
        self.operators = DescentOperators(lundberg)
        self.claims, self.floor, self.R = self.operators.claims, self.process.floor, self.operators.R

    def particular(self, penalty: Node) -> Node:
        return self.operators.written(self._phi(penalty))

    def _phi(self, penalty: Node) -> LevelFunction:
        pose(self.lundberg, penalty)
        if self._is_by_residues(penalty):
            return self._by_residues(exponential_terms(penalty))
        phi = self.operators.renewed(self._first_drop(penalty))
        self._tell_resolvent()
        sentence = r"The solution is $h$ convolved with the coefficients of $1/(1 - \hat{g})$, by partial fractions."
        self.process.tell(sentence, self._shown(PHI, phi), equations="as in (23)")
        return phi

    def _is_by_residues(self, penalty: Node) -> bool:
        """Return whether the penalty is a sum of c·y^k·b^y, and the roots R_k are simple and enough to carry φ."""
        try:
            exponential_terms(penalty)
        except NotExponentialError:
            return False
        return X not in penalty.free and len(set(self.R)) == len(self.R) >= max(self.claims.order, 1)

    def _by_residues(self, terms: list[PenaltyTerm]) -> LevelFunction:
        """Return φ for a penalty of the deficit alone, by a route that needs no ρ_j and cancels little.

        For w = q^y the coefficient of R_k^{−u} is B(R_k)/B(q)·Π_{j≠k}(q − R_j)/(R_k − R_j), and φ(0) is ĝ(q).
        """
        self.operators.check_growth(terms)
        polynomial, bottom = self.lundberg.polynomial, substitute(self.claims.bottom, {S: BASE})
        assert polynomial is not None

        def for_penalty(function: Node) -> Node:
            return add(*(term.coefficient * for_power_of_y(function, term.y_power, term.y_base) for term in terms))

        powers = []
        for root in self.R:
            others = [other for other in self.R if other is not root]
            factor = for_penalty(mul(BASE**self.process.least_deficit, *(BASE - other for other in others)) / bottom)
            top = self._times_bottom_at(root, factor)
            powers.append((1 / root, 0, top / mul(root, *(root - other for other in others))))
        if terms == _PENALTY_ONE and self.process.premium == 1:
            at_zero = 1 - self.lundberg.escape()
        else:
            at_zero = for_penalty(1 - polynomial[-1] * mul(*(BASE - root for root in self.R)) / bottom)
        phi = LevelFunction(at_zero, ExponentialPolynomial(powers))
        self._tell_residues(terms, phi)
        return phi

    def _times_bottom_at(self, root: Node, factor: Node) -> Node:
        """Return factor·B(R). That is also factor·v·A(R)/R^c, and for one or two roots the shorter form is taken."""
        by_bottom = factor * substitute(self.claims.bottom, {S: root})
        if len(self.R) > 2:
            return by_bottom
        by_top = factor * substitute(self.discount * self.claims.top / S**self.process.premium, {S: root})
        return min(simplified(by_bottom), simplified(by_top), key=tree_size)

    def transform(self, penalty: Node) -> Node:
        phi = self._phi(penalty)
        node = sequences.generating_function(phi.from_floor, S)
        if self.floor:
            node = phi.at_zero + S * node
        self.process.tell(
            r"The series $\hat{\phi}$ of $s^u\,\phi(u)$ is summed term by term.", Shown(PHI_HAT, (S,), node)
        )
        return node

    def time_moment(self, penalty: Node, weights: Weights) -> Node:
        """Return the weighted sum of the factorial moments of T.

        The n-th solves the recursion of φ with n·(the one below, less its own source) in the place of v·ω.
        """
        moment, source = self._phi(penalty), NOTHING
        moments = [moment]
        for n in range(1, len(weights)):
            source = moment.plus(source.scaled(-1)).scaled(n)
            moment = self.operators.solved(source)
            moments.append(moment)
        total = NOTHING
        for moment, weight in zip(moments, weights, strict=True):
            total = total.plus(moment.scaled(weight))
        node = self.operators.written(total)
        self._tell_moments(moments, weights, node)
        return node

    def asymptotic(self, penalty: Node) -> Node:
        """Return the terms of φ that decay most slowly, be they those of R or ones that the penalty brings."""
        parts = self._phi(penalty).from_floor.pruned().parts
        leading = self._leading_bases([base for base in parts if base is not ZERO])
        node: Node = ZERO
        if leading:
            power = max(len(parts[base]) for base in leading) - 1
            highest = (base for base in leading if len(parts[base]) > power)
            node = U**power * add(*(parts[a][power] * sequences.raised(a, U - self.floor - power) for a in highest))
        self.process.tell("The terms that decay most slowly are kept.", Shown(PHI_ASYMPTOTIC, (U,), node))
        return node

    def _leading_bases(self, bases: list[Node]) -> list[Node]:
        """Return the bases of the largest modulus. The order among the 1/R_k is known, and decides no sign."""
        of_roots = [base for base in bases if any(equal(base, 1 / root) for root in self.R)]
        farther = self.R[self.lundberg.period :]
        minor = [base for base in of_roots if any(equal(base, 1 / root) for root in farther)]
        candidates = [base for base in bases if base not in minor] or bases
        leading = candidates[:1]
        for base in candidates[1:]:
            if base in of_roots and leading[0] in of_roots:
                lead = 0
            else:
                lead = self.process.case.compare(growth_rate(leading[0]), growth_rate(base))
            if lead < 0:
                leading = [base]
            elif lead == 0:
                leading.append(base)
        return leading

    def ladder_density(self) -> Node:
        node = sequences.term(self.operators.ladder_density, Y)
        self._tell_visits()
        self.tell_ladder_density(Shown(G, (Y,), node))
        return node

    def ladder_mass(self) -> Node:
        node = 1 - 1 / substitute(self.operators.resolvent.node, {SHIFT: ONE})
        self._tell_resolvent()
        self.process.tell("The sum of $g$ is its generating function at 1.", Shown(LADDER_MASS, (), node))
        return node

    def first_drop(self, penalty: Node) -> Node:
        pose(self.lundberg, penalty)
        return self.operators.written(self._first_drop(penalty))

    def _first_drop(self, penalty: Node) -> LevelFunction:
        source = self.operators.source(penalty)
        if self.trace.listens:
            omega = self._shown(OMEGA, source.scaled(1 / self.discount))
            self.process.tell(r"The penalty is summed over the claims that ruin, which gives $\omega$.", omega)
        h = self.operators.before_descent(source)
        self._tell_visits()
        self.tell_first_drop(self._shown(H, h))
        return h

    def renewal_density(self) -> Node:
        node = sequences.term(self.operators.renewals, U)
        self._tell_resolvent()
        self.tell_renewal_density(node)
        return node

    def surplus_kernel(self) -> Node:
        """Return v·Σ_k r(u − k)·a(x − k), where a counts the visits to a level before the descent (Theorem 4)."""
        self.pose_unit_surplus()
        operators = self.operators
        if not operators.rho or sequences.exceptions(operators.renewals) > 1:
            raise NotExponentialError("the visits have exceptions")
        visits = sequence_of(operators.visits)
        below = self._partial_convolution(operators.visits, X, operators.renewals, U)
        above = self._partial_convolution(operators.resolvent, U, visits, X)
        node = select(U - X, self.discount * below, self.discount * above)
        if self.floor:  # at x = 0 the sum is empty and its closed form is 0 by itself, so only u = 0 needs a case
            node = select(1 - U, self.discount * general_term(visits, X), node)
        self._tell_visits()
        self._tell_resolvent()
        self.tell_surplus_kernel(node)
        return node

    def _partial_convolution(self, kernel: Factored, low: Symbol, other: ExponentialPolynomial, high: Symbol) -> Node:
        """Return Σ_k kernel(low − k)·other(high − k), over k from the floor to `low`, which is at most `high`."""
        backwards = sequences.from_expression(general_term(other, high - self.floor - _LEVEL), _LEVEL)
        return sequences.term(convolve(kernel, backwards).pruned(), low - self.floor)

    def deficit_density(self) -> Node:
        self.pose_unit_deficit()
        operators, least = self.operators, self.process.least_deficit
        falls = shifted(operators.masses, self.discount * SHIFT**self.process.premium)
        if sequences.exceptions(falls) > _MOST_DEFICITS:
            raise NotExponentialError("too many cases")
        # There is a source v·p(u + y + c) for each deficit that meets an exception, and one for all the larger ones.
        sources = [shifted(falls, SHIFT**y) for y in range(sequences.exceptions(falls))]
        sources.append(sequences.from_expression(general_term(falls, _LEVEL + Y), _LEVEL))
        *first, later = (operators.written(operators.solved(operators.from_zero(source))) for source in sources)
        node = sequences.after_values([ZERO] * least + first[least:], later, Y)
        self._tell_visits()
        self._tell_resolvent()
        sentence = (
            rf"Summing $\omega(u) = p(u + y + {self.process.premium})$ over the visits gives $h$, which is convolved "
            r"with the coefficients of $1/(1 - \hat{g})$."
        )
        self.process.tell(sentence, Shown(DEFICIT_DENSITY, (U, Y), node), equations="as in (23)")
        return node

    def _shown(self, label: Label, function: LevelFunction) -> Shown:
        return Shown(label, (U,), lambda: self.operators.written(function))

    def _tell_visits(self) -> None:
        tell_renewal_equation(self.lundberg)
        self.lundberg.tell_roots(INSIDE, self.operators.rho)
        self.tell_visits(r"whose generating function is the product of the $1/(1 - \rho_j\,s)$")

    def _tell_resolvent(self) -> None:
        tell_renewal_equation(self.lundberg)
        self.lundberg.tell_roots(INSIDE, self.operators.rho)
        self.lundberg.tell_roots(OUTSIDE, self.R)
        sentence = (
            r"With $\hat{g}$ the generating function of $g$, the zeros of $1 - \hat{g}$ are the roots outside the unit "
            r"disc, and its poles are those of $\hat{p}$."
        )
        defect = Label("1 - g_hat", r"1 - \hat{g}")
        self.process.tell(sentence, Shown(defect, (S,), lambda: 1 / in_s(self.operators.resolvent)))

    def _tell_residues(self, terms: list[PenaltyTerm], phi: LevelFunction) -> None:
        self.lundberg.tell_roots(OUTSIDE, self.R)
        if len(self.R) == 1:
            power, fitted = "The power $R^{-u}$", "Its coefficient is the one"
        else:
            power, fitted = "Each power $R_j^{-u}$", "Their coefficients are those"
        sentence = (
            f"{power} solves the recursion if the penalty is its own value at the level of ruin. {fitted} for which "
            r"that gives the same $\omega$ as $w$ does."
        )
        if any(term.y_power for term in terms):
            sentence += " That is done for a penalty $b^y$, and each power of $y$ is a derivative in $b$."
        self.process.tell(sentence, self._shown(PHI, phi))

    def _tell_moments(self, moments: list[LevelFunction], weights: Weights, total: Node) -> None:
        """Tell the factorial moments from the first on, and their `total` under the weights."""
        self._tell_visits()
        self._tell_resolvent()
        result = Shown(time_moment_label(weights), (U,), total)
        for n in range(1, len(moments)):
            if n == 1:
                sentence = (
                    r"A factor $T$ in the penalty leaves the equations of $\phi$ as they are, with $\phi$ itself for "
                    r"the term in $\omega$."
                )
            else:
                sentence = f"The factorial moment of order {n} of $T$ follows likewise from the one below."
            is_result = n == len(moments) - 1 and is_falling_power(weights)
            shown = result if is_result else self._shown(time_moment_label((0,) * n + (1,)), moments[n])
            self.process.tell(sentence, shown, equations="as in Theorem 6")
        if not is_falling_power(weights):
            self.process.tell("Stirling's numbers combine the factorial moments to the power of $T$.", result)
