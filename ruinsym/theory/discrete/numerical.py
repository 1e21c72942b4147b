"""The solution for any law and penalty: the formulas of `written`, with the numbers of `recursion`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from flint import acb, arb, ctx

from ruinsym.algebra.balls import to_float
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, Symbol, call
from ruinsym.algebra.special import Apply, NotComputableError, OpaqueFunction, opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import S, U, X, Y
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.numerics.estimates import Estimate
from ruinsym.numerics.lattices.ladder_heights import look_ahead
from ruinsym.numerics.lattices.number_types import FLOATS, FRACTIONS, Arithmetic, Digits, Tabulated
from ruinsym.theory.discrete.lundberg import DiscreteLundberg
from ruinsym.theory.discrete.recursion import LONGEST_RECURSION, Recursion, Scaled, Solution
from ruinsym.theory.discrete.symbolic import SymbolicSolver, coefficient
from ruinsym.theory.labels import PHI, PSI

METHOD = (
    "The renewal equation (Li and Garrido 2002, Theorem 1) is solved by recursion in u, scaled by the adjustment "
    "coefficient and in sums of positive terms."
)
_FAR = 3000.0  # u·log R, beyond which any moment has underflowed


def tabulated(label: Label, formals: tuple[Symbol, ...], shown: Node, compute: Callable[..., Estimate]) -> Node:
    def refusing_fractions(arithmetic: Arithmetic, *arguments: np.ndarray) -> Estimate:
        if arithmetic is FRACTIONS:
            raise NotComputableError("the value need not be rational")
        return compute(arithmetic, *arguments)

    return Apply(Tabulated(label, formals, shown, refusing_fractions, METHOD), *formals)


def _looked_up(scaled: Scaled, sequence: Estimate, n: np.ndarray) -> Estimate:
    """For a scaled sequence that is 0 after its end."""
    places = np.minimum(n, len(sequence[0])).astype(int)
    values, errors = (np.append(part, scaled.arithmetic.zeros(1))[places] for part in sequence)
    return scaled.unscaled((values, errors + scaled.floor), scaled.tilt, n)


class NumericalSolver:
    """It has the methods of ClosedSolver."""

    def __init__(self, lundberg: DiscreteLundberg) -> None:
        self.lundberg, self.process = lundberg, lundberg.process
        self.written, self.recursion = SymbolicSolver(lundberg), Recursion(lundberg)

    def _values(self, arithmetic: Arithmetic, penalty: Node, weights: tuple[int, ...], u: np.ndarray) -> Estimate:
        solution = self.recursion.solution(arithmetic, penalty, weights)
        tilt = solution.scaled.tilt
        far = arithmetic is FLOATS and len(weights) > 1 and u * to_float(call("log", tilt)) > _FAR
        return solution.scaled.unscaled(solution(np.where(far, np.inf, u)), tilt, u)

    def _check(self, penalty: Node, shown: Node) -> None:
        """A penalty that may grow too fast is tried at once."""
        if penalty is not ONE and not shown.free - {U, S}:
            with np.errstate(all="ignore"):
                self.recursion.solution(FLOATS, penalty)

    def gerber_shiu(self, penalty: Node) -> Node:
        def compute(arithmetic: Arithmetic, u: np.ndarray) -> Estimate:
            return self._exactly(penalty, u) if arithmetic is FRACTIONS else self._values(arithmetic, penalty, (1,), u)

        self._check(penalty, shown := self.written.gerber_shiu(penalty))
        label = PSI if penalty is ONE and self.lundberg.discount is ONE else PHI
        return Apply(Tabulated(label, (U,), shown, compute, METHOD), U)

    def _exactly(self, penalty: Node, u: np.ndarray) -> Estimate:
        """Theorem 1 in fractions, which ρ = 1 allows: for bounded claims, or else for the penalty 1."""
        process, count = self.process, int(u[0]) + 1
        bounded = process.claims.largest < math.inf
        if self.lundberg.rho is not ONE or process.premium != 1 or not (bounded or penalty is ONE):
            raise NotComputableError("the value need not be rational")
        masses, tails, _ = process.claims.table(FRACTIONS, needed=math.inf if bounded else count + 2)
        FRACTIONS.afford(count**2 + len(masses) ** 2 * (penalty is not ONE), "the fractions are long")
        source = tails[process.least_deficit :] if penalty is ONE else FRACTIONS.zeros(len(masses))
        for claim in np.flatnonzero(masses > 0) if penalty is not ONE else ():
            x = np.arange(claim - process.least_deficit)
            source[x] += FRACTIONS.evaluate(penalty, {X: x, Y: claim - 1 - x})[0] * masses[claim]
        h = FRACTIONS.padded(look_ahead(FRACTIONS, source, FRACTIONS.array([0, 1])), count + 1)
        h = h + (FRACTIONS.scalar(process.claims.moment(1)) - tails.sum()) * int(not bounded)
        later = FRACTIONS.renew(h[process.floor :] / masses[0], tails / masses[0])
        return np.append(h[: process.floor], later)[count - 1 : count], FRACTIONS.zeros(1)

    def time_moment(self, penalty: Node, weights: list[int]) -> Node:
        shown = self.written.time_moment(penalty, len(weights) - 1, not any(weights[:-1]))
        return tabulated(Label("m", "m"), (U,), shown, lambda a, u: self._values(a, penalty, tuple(weights), u))

    def given_ruin(self, penalty: Node, weights: list[int], shown: Node, plain: NumericalSolver) -> Node:
        """A moment over ψ, which is that of `plain`. Their scaled values are divided, since both may underflow."""

        def compute(arithmetic: Arithmetic, u: np.ndarray) -> Estimate:
            above = self.recursion.solution(arithmetic, penalty, tuple(weights))
            below = plain.recursion.solution(arithmetic, ONE)
            (top, top_error), (bottom, bottom_error) = above(u), below(u)
            errors = np.where(abs(top) < np.inf, (top_error + abs(top) * bottom_error / bottom) / bottom, 0)
            if not np.all(bottom > 2 * bottom_error):
                raise NotComputableError("the probability of ruin is too small here to divide by; take a smaller u")
            return above.scaled.unscaled((top / bottom, errors), above.scaled.tilt / below.scaled.tilt, u)

        return tabulated(Label("M", "M"), (U,), shown, compute)

    def transform(self, penalty: Node) -> Node:
        self._check(penalty, shown := self.written.transform(penalty))
        if self.written.has_explicit_transform(penalty) and not opaque_functions_in(shown):
            return shown
        return Apply(_Transform(self.recursion, penalty, shown), S)

    def asymptotic(self, penalty: Node) -> Node:
        root, period = self.lundberg.adjustment, 1
        if not self.written.gerber_shiu(penalty).free - {U}:
            with np.errstate(all="ignore"):
                scaled = self.recursion.solution(FLOATS, penalty).scaled
            if scaled.tilt is not root:
                raise NotOfferedError(
                    "the asymptotic form needs a penalty and claims that die out well before the adjustment coefficient"
                )
            period = scaled.walk.period

        def compute(arithmetic: Arithmetic, u: np.ndarray) -> Estimate:
            solution = self.recursion.solution(arithmetic, penalty)
            scaled, floor = solution.scaled, self.process.floor
            residues = (np.where(np.isinf(u), 0, u - floor) % period).astype(int)
            sums = (np.array([h[floor + k :: period].sum() + 0 * h[0] for k in range(period)]) * period
                    for h in scaled.first_drop(solution.source))  # fmt: skip
            values, errors = (part[residues] / scaled.walk.mean_descent for part in sums)
            return scaled.unscaled((values, errors * 2), root, u)

        return tabulated(
            Label("phi_asymptotic", r"\phi_{\infty}"), (U,), self.written.asymptotic(penalty, period), compute
        )

    def ladder_density(self) -> Node:
        def compute(arithmetic: Arithmetic, y: np.ndarray) -> Estimate:
            scaled = self.recursion.scaled(arithmetic)
            masses = np.append(scaled.masses[self.process.premium :], arithmetic.zeros(1))
            return _looked_up(scaled, scaled.first_drop((masses, masses)), y)

        return tabulated(Label("g", "g"), (Y,), self.written.ladder(), compute)

    def first_drop(self, penalty: Node) -> Node:
        def compute(arithmetic: Arithmetic, u: np.ndarray) -> Estimate:
            solution = self.recursion.solution(arithmetic, penalty, deep=True)
            return _looked_up(solution.scaled, solution.scaled.first_drop(solution.source), u)

        self._check(penalty, shown := self.written.first_drop(penalty))
        return tabulated(Label("h", "h"), (U,), shown, compute)

    def renewal_density(self) -> Node:
        def compute(arithmetic: Arithmetic, u: np.ndarray) -> Estimate:
            scaled = self.recursion.scaled(arithmetic)
            return scaled.unscaled(self._renewals(scaled)(u + self.process.floor), scaled.tilt, u)

        return tabulated(Label("r", "r"), (U,), coefficient(self.written.resolvent, U), compute)

    def _renewals(self, scaled: Scaled) -> Solution:
        """The scaled r, which starts at the floor."""
        source = scaled.arithmetic.array([0] * self.process.floor + [1])
        return Solution(scaled, (source, source))

    def ladder_mass(self) -> Node:
        at_zero = NumericalSolver(DiscreteLundberg(replace(self.process, floor=1), self.lundberg.discount)).gerber_shiu(
            ONE
        )
        return substitute(at_zero, {U: ZERO})

    def surplus_kernel(self) -> Node:
        floor = self.process.floor

        def compute(arithmetic: Arithmetic, u: np.ndarray, x: np.ndarray) -> Estimate:
            scaled, lower = self.recursion.scaled(arithmetic), np.minimum(u, x)
            if (reach := x[np.isfinite(x)].max(initial=0)) > LONGEST_RECURSION:
                raise ParameterError(f"x is {reach:g}, past the limit of {LONGEST_RECURSION} for this recursion")
            renewals, visits = self._renewals(scaled), scaled.visits(int(reach) + 1)
            values, errors = arithmetic.zeros(len(u)), arithmetic.zeros(len(u))
            start = np.flatnonzero((u < floor) & np.isfinite(x))
            values[start] = visits[x[start].astype(int)]
            # Along a diagonal, where u − x is fixed, the sums over k are the partial sums of one sequence.
            inner = np.flatnonzero((lower >= floor) & np.isfinite(x))
            inner = inner[np.argsort((u - x)[inner], kind="stable")]
            gaps = (u - x)[inner]
            for places in np.split(inner, np.flatnonzero(gaps[1:] != gaps[:-1]) + 1) if len(inner) else ():
                gap, counts = u[places[0]] - x[places[0]], lower[places].astype(int) - floor
                k = np.arange(counts.max() + 1)
                weights = visits[k + int(max(-gap, 0))] * arithmetic.powers(scaled.ratio, k)
                for output, part in zip((values, errors), renewals(k + max(gap, 0.0) + floor), strict=True):
                    output[places] = np.cumsum(part * weights)[counts]
            errors = errors + values * scaled.relative_error(np.minimum(x, reach))
            found = scaled.unscaled((values, errors), scaled.tilt, np.where(u > x, u - x, 0.0))
            if self.lundberg.rho is ZERO:
                return found[0] * (x <= u).astype(int).astype(values.dtype), found[1]
            return scaled.unscaled(found, 1 / self.lundberg.rho, np.where(x > u, x - u, 0.0))

        shown = self.written.surplus_kernel() / self.lundberg.discount
        return self.lundberg.discount * tabulated(Label("gamma", r"\gamma"), (U, X), shown, compute)

    def deficit_density(self) -> Node:
        def compute(arithmetic: Arithmetic, u: np.ndarray, y: np.ndarray) -> Estimate:
            scaled = self.recursion.scaled(arithmetic)
            values, errors = arithmetic.zeros(len(u)), arithmetic.zeros(len(u)) + scaled.floor
            for deficit in np.unique(y[(y >= self.process.least_deficit) & (y < len(scaled.masses))]):
                source = np.append(scaled.masses[self.process.premium + int(deficit) :], arithmetic.zeros(1))
                places = np.flatnonzero(y == deficit)
                values[places], errors[places] = Solution(scaled, (source, source))(u[places])
            return scaled.unscaled((values, errors), scaled.tilt, u + y)

        return tabulated(Label("f", "f", "Y"), (U, Y), self.written.deficit_density(), compute)


class _Transform(OpaqueFunction):
    """(28), summed from the tables of g and h."""

    method = "The generating functions of g and h are summed term by term (Li and Garrido 2002, (28))."

    def __init__(self, recursion: Recursion, penalty: Node, shown: Node) -> None:
        super().__init__(Label("phi_hat", r"\hat{\phi}"), (S,), shown)
        self.recursion, self.penalty = recursion, penalty

    def floats(self, *arguments: np.ndarray) -> Estimate:
        with np.errstate(all="ignore"):
            return self._summed(FLOATS, arguments[0])

    def ball(self, *arguments: acb) -> acb:
        (value,), (error,) = self._summed(Digits(ctx.prec), np.array([arguments[0].real]))
        return acb(value + arb(0, arb(error).abs_upper()))

    def _summed(self, arithmetic: Arithmetic, s: np.ndarray) -> Estimate:
        solution = self.recursion.solution(arithmetic, self.penalty, deep=True)
        scaled, process = solution.scaled, solution.scaled.process
        z = s / arithmetic.scalar(scaled.tilt)
        masses = np.append(scaled.masses[process.premium :], arithmetic.zeros(1))

        def series(values: np.ndarray, errors: np.ndarray) -> Estimate:
            cut = abs(values) * (np.arange(len(values)) >= 0.9 * len(values) - 2).astype(int) * 8 * scaled.is_cut
            return np.polyval(values[::-1], z), np.polyval((abs(errors - scaled.floor) + cut)[::-1], abs(z))

        h, h_errors = scaled.first_drop(solution.source)
        top, top_error = series(np.append(h[:1] * (1 - process.floor), h[1:]), h_errors)
        g, g_error = series(*scaled.first_drop((masses, masses)))
        if not np.all((abs(top) < math.inf) & (g_error < (1 + abs(g)) / 1000)):
            raise NotOfferedError("s lies beyond the circle in which this transform can be summed; take a smaller |s|")
        gap = np.where(abs(1 - g) > g_error, abs(1 - g) - g_error, 0 * g_error)
        return top / (1 - g) + h[0] * process.floor, (top_error + abs(top / (1 - g)) * g_error) / gap + h_errors[0]
