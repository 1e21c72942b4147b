"""The Gerber-Shiu function of a model in continuous time, the laws at ruin, and the time of ruin.

T is the time of ruin from the initial surplus u, x = U(T−) is the surplus just before it, and y = |U(T)| the deficit.
The Gerber-Shiu function is φ(u) = E[e^{−δT} w(x, y); T < ∞], for a penalty w and the force of interest δ. The premium
is c, the Poisson rate λ, and the Laplace transform of a claim p̂.
"""

from __future__ import annotations

import sympy as sp

from ruinsym.algebra.numbers import brief, exact
from ruinsym.errors import DoesNotExistError
from ruinsym.formula.display.sympy_form import sympy_equation
from ruinsym.formula.formula import Formula
from ruinsym.formula.groups import LundbergRoots, RenewalEquation
from ruinsym.hints import PenaltyLike, Real, Whole
from ruinsym.models.arguments import whole
from ruinsym.models.bases import InContinuousTime
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.quantities import at_ruin, by_claim_number, gerber_shiu

MOST_CLAIMS = 100


class RuinMethods(InContinuousTime):
    """The quantities of ruin that every model in continuous time has."""

    def lundberg_equation(self, delta: Real = 0) -> sp.Eq:
        """Lundberg's fundamental equation in `ruinsym.xi`, for the force of interest `delta`.

        With Poisson arrivals it is λ + δ − cξ = λp̂(ξ) (Gerber and Shiu 1998, (2.22)).

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).lundberg_equation(delta=1)
        Eq(2 - 2*xi, 1/(xi + 1))
        """
        recipe = self._recipe(gerber_shiu.adjustment_coefficient, delta=delta)  # it serves to read delta
        recipe.refuse_names("xi")
        process, arguments = recipe.prepared()
        return sympy_equation(process.characteristic(**arguments).statement, process.case)

    def lundberg_roots(self, delta: Real = 0) -> LundbergRoots:
        """The roots of Lundberg's equation for `delta`: `.rho` on the right, and −`.R` on the left.

        At δ = 0 the root 0 is on the right under positive loading, on the left under negative, and on both at zero.

        >>> roots = rs.CramerLundberg(rs.ExponentialMixture([0.5, 0.5], [3, 7]), rate=3, premium=1).lundberg_roots()
        >>> roots.rho, roots.R
        ((0,), (1, 6))
        """
        process, arguments = self._recipe(gerber_shiu.adjustment_coefficient, delta=delta).prepared()
        lundberg = Lundberg(process, **arguments)
        return LundbergRoots(process.case, lundberg.rho, lundberg.R)

    def adjustment_coefficient(self, delta: Real = 0) -> Formula:
        """R, where −R is the negative root of Lundberg's equation for `delta` that is nearest to 0.

        At δ = 0 it is 0 unless the loading is positive.

        >>> float(rs.CramerLundberg(rs.Exponential(1), premium=2).adjustment_coefficient())
        0.5
        """
        return self._formula(gerber_shiu.adjustment_coefficient, delta=delta)

    def gerber_shiu(self, penalty: PenaltyLike = 1, delta: Real = 0) -> Formula:
        """φ(u) = E[e^{−δT} w(U(T−), |U(T)|); T < ∞], for the `penalty` w and the force of interest `delta`.

        The penalty is an expression in `x` and `y`. Sums of x^j y^k e^{ax+by} give a closed form, also when they
        are cut into pieces by Piecewise, Min, Max or Heaviside along straight lines. Any other expression, or a Python
        function w(x, y), is evaluated numerically.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).gerber_shiu(rs.y**2).expr
        exp(-u/2)
        """
        return self._formula(gerber_shiu.gerber_shiu, penalty=penalty, delta=delta)

    def gerber_shiu_transform(self, penalty: PenaltyLike = 1, delta: Real = 0) -> Formula:
        """φ̂(ξ) = ∫ e^{−ξu} φ(u) du for `penalty` and `delta`, continued analytically where the integral diverges.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).gerber_shiu_transform().expr
        1/(2*xi + 1)
        """
        return self._formula(gerber_shiu.transform, penalty=penalty, delta=delta)

    def renewal_equation(self, penalty: PenaltyLike = 1, delta: Real = 0) -> RenewalEquation:
        """g and h of φ = φ∗g + h (Gerber and Shiu 1998, (2.34)), for `penalty` and `delta`.

        g is the discounted density of the first drop below the initial surplus. A first wait changes only h.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).renewal_equation().g.expr
        exp(-y)/2
        """
        g = self._formula(gerber_shiu.ladder_density, delta=delta)
        return RenewalEquation(g, self._formula(gerber_shiu.first_drop, penalty=penalty, delta=delta))

    def ruin_probability(self) -> Formula:
        """ψ(u) = P(T < ∞). It is 1 unless the loading is positive.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).ruin_probability()(0)
        0.5
        """
        return self._formula(gerber_shiu.ruin_probability)

    def ruin_by_creeping(self, delta: Real = 0) -> Formula:
        """E[e^{−δT}; U(T) = 0] for δ = `delta`: the part of ruin that the diffusion causes.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2, volatility=1).ruin_by_creeping()(0)
        1.0
        """
        return self._formula(gerber_shiu.ruin_by_creeping, delta=delta)

    def ruin_by_claim(self, delta: Real = 0) -> Formula:
        """E[e^{−δT}; U(T) < 0] for δ = `delta`: the part of ruin that a claim causes.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2, volatility=1).ruin_by_claim()(0)
        0.0
        """
        return self._formula(gerber_shiu.ruin_by_claim, delta=delta)

    def asymptotic(self, penalty: PenaltyLike = 1, delta: Real = 0) -> Formula:
        """The leading term of φ(u) as u grows, for `penalty` and `delta`.

        It is C e^{−Ru} (Gerber and Shiu 1998, (4.10)), unless the penalty brings a term that decays more slowly.

        >>> rs.CramerLundberg(rs.ExponentialMixture([0.5, 0.5], [3, 7]), rate=3, premium=1).asymptotic().expr
        24*exp(-u)/35
        """
        return self._formula(gerber_shiu.asymptotic, penalty=penalty, delta=delta)

    def lundberg_bound(self) -> Formula:
        """The upper bound e^{−Ru} on ψ(u). A first wait V₁ multiplies it by E[e^{−RcV₁}]/E[e^{−RcV}].

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).lundberg_bound().expr
        exp(-u/2)
        """
        return self._formula(gerber_shiu.lundberg_bound)

    def survival_transform(self, delta: Real) -> Formula:
        """∫∫ e^{−ξu − δt} P(T > t | u) dt du, in ξ, for a positive `delta` (Gerber and Shiu 1998, (5.30)).

        >>> rs.CramerLundberg(rs.Exponential(1), premium=1).survival_transform(delta=0.5)(2)
        0.6
        """
        if exact(delta, "delta").is_zero:
            raise DoesNotExistError(f"the transform of survival needs a positive delta, got {brief(delta)}")
        return self._formula(gerber_shiu.survival_transform, delta=delta)

    def joint_density(self, delta: Real = 0, claim_type: Whole | None = None) -> Formula:
        """f(x, y|u), in (u, x, y): the density of the surplus before ruin and the deficit, discounted by `delta`.

        At x = u it takes the value from x < u. Ruin by creeping is an atom at the origin, and is left out. In a
        pooled model `claim_type`, counted from 0, picks ruin by that type of claim.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).joint_density().subs(u=0)(x=1, y=0) * np.e
        0.5
        """
        return self._formula(at_ruin.joint_density, delta=delta, claim_type=claim_type)

    def surplus_density(self, delta: Real = 0, claim_type: Whole | None = None) -> Formula:
        """The density of the surplus before ruin, in (u, x). `delta` and `claim_type` are as in `joint_density`.

        >>> round(rs.CramerLundberg(rs.Exponential(1), premium=2).surplus_density()(u=0, x=1), 6)
        0.18394
        """
        return self._formula(at_ruin.surplus_density, delta=delta, claim_type=claim_type)

    def deficit_density(self, delta: Real = 0, claim_type: Whole | None = None) -> Formula:
        """The density of the deficit at ruin, in (u, y). `delta` and `claim_type` are as in `joint_density`.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).deficit_density().expr
        exp(-u/2 - y)/2
        """
        return self._formula(at_ruin.deficit_density, delta=delta, claim_type=claim_type)

    def moment(
        self, time: Whole = 0, surplus: Whole = 0, deficit: Whole = 0, delta: Real = 0, conditional: bool = False
    ) -> Formula:
        """E[T^`time` · U(T−)^`surplus` · |U(T)|^`deficit` · e^{−δT}; T < ∞], for δ = `delta`.

        With `conditional` it is divided by ψ(u).

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).moment(time=1, conditional=True).expr
        u/2 + 1
        """
        return self._formula(
            at_ruin.moment, time=time, surplus=surplus, deficit=deficit, delta=delta, conditional=conditional
        )

    def covariance(self, first: str, second: str) -> Formula:
        """The covariance, given ruin, of `first` and `second`: any two of "time", "surplus" and "deficit".

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).covariance("time", "deficit").expr
        0
        """
        return self._formula(at_ruin.covariance, first=first, second=second)

    def ruin_at_claim(self, n: Whole, penalty: PenaltyLike = 1, delta: Real = 0) -> Formula:
        """The part of φ(u), for `penalty` and `delta`, that comes from ruin at the `n`-th claim.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).ruin_at_claim(1).expr
        exp(-u)/3
        """
        return self._formula(by_claim_number.ruin_at_claim, n=whole(n, 1, MOST_CLAIMS), penalty=penalty, delta=delta)

    def joint_density_at_claim(self, n: Whole, delta: Real = 0) -> Formula:
        """The part of f(x, y|0), in (x, y), that comes from ruin at the `n`-th claim, discounted by `delta`.

        It is (13) of De Vylder and Goovaerts (1998), who count the claims before that one.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).joint_density_at_claim(1).expr
        exp(-3*x/2 - y)/2
        """
        return self._formula(by_claim_number.joint_density_at_claim, n=whole(n, 1, MOST_CLAIMS), delta=delta)

    def lagrange_series(self, terms: Whole, delta: Real = 0) -> Formula:
        """Lagrange's series for the root ρ at `delta`: (λ + δ)/c and so many further `terms`.

        It is (14) of De Vylder and Goovaerts (1998). The partial sums fall to ρ.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=1).lagrange_series(2, delta=1).expr
        44/27
        """
        return self._formula(by_claim_number.lagrange_series, terms=whole(terms, 0, MOST_CLAIMS), delta=delta)

    def finite_time_ruin_probability(self) -> Formula:
        """ψ(u, t) = P(T ≤ t), for any sign of the loading and for claims of infinite mean too.

        Its Laplace transform in t is φ(u)/δ, for the penalty 1. The Brownian surplus has a closed form. Otherwise
        the transform is inverted numerically, or, for claims on a lattice, the formulas of Prabhu and Seal are summed
        (Gerber and Shiu 1998, (5.24) and (5.31)). Claims or waits must have a rational transform.

        >>> psi = rs.CramerLundberg(rs.Exponential(1), premium=1.1).finite_time_ruin_probability()
        >>> psi(10, [0, 100, np.inf]).round(8)
        array([0.        , 0.26053065, 0.36626393])
        """
        from ruinsym.theory import horizon  # late, to keep the import of the package quick

        return self._formula(horizon.finite_time_ruin_probability)

    def ruin_time_density(self) -> Formula:
        """The defective density of the time of ruin T: the derivative of ψ(u, t) in t, whose integral is ψ(u).

        Where it jumps, as it does for claims with atoms, the value is that on the right.

        >>> density = rs.CramerLundberg(rs.Exponential(1), premium=1.1).ruin_time_density()
        >>> round(density(u=5, t=2), 9)
        0.022659504
        """
        from ruinsym.theory import horizon

        return self._formula(horizon.ruin_time_density)
