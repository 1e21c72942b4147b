"""The model in discrete time.

T is the time of ruin from the initial surplus u, c the premium of one period, and p̂ the generating function of its
claims. The factor v discounts by one period. Theorems and corollaries are those of Li and Garrido (2002).
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Self, TypeVar

import numpy as np
import sympy as sp

from ruinsym.algebra.case import Case
from ruinsym.algebra.numbers import whole_number
from ruinsym.algebra.simplification import simplified
from ruinsym.errors import DoesNotExistError, NotOfferedError
from ruinsym.formula.display.sympy_form import sympy_equation
from ruinsym.formula.formula import Formula
from ruinsym.formula.groups import CompoundGeometric, LundbergRoots, RenewalEquation
from ruinsym.hints import PenaltyLike, Real, Whole
from ruinsym.laws.as_law import integer_law
from ruinsym.laws.integer_forms.tables import LARGEST_AMOUNT, LONGEST_TABLE
from ruinsym.laws.law import Law, LawLike, form_of, integer_form_of
from ruinsym.laws.parameters import Inputs
from ruinsym.laws.record import replaced
from ruinsym.models.arguments import switch
from ruinsym.models.continuous import CramerLundberg
from ruinsym.models.discrete_recipe import DiscreteRecipe
from ruinsym.models.methods.capital import CapitalMethods
from ruinsym.models.methods.simulation import SimulationMethods
from ruinsym.models.plain_arguments import flag
from ruinsym.theory.decisions import capital
from ruinsym.theory.discrete import at_ruin, gerber_shiu, horizon
from ruinsym.theory.discrete.all_roots import all_roots
from ruinsym.theory.discrete.coarse import require_small
from ruinsym.theory.discrete.lundberg import DiscreteLundberg
from ruinsym.theory.discrete.process import DiscreteProcess

SomeClass = TypeVar("SomeClass", bound=type)


class _NotInDiscreteTime(NotOfferedError, AttributeError):
    """The refusal of a method of continuous time. As an AttributeError, it lets `hasattr` tell what a model offers."""


def _explaining_discount(model: SomeClass) -> SomeClass:
    """Make each method that takes `discount` answer the keyword `delta` with a hint."""
    for name, method in inspect.getmembers(model, inspect.isfunction):
        if "discount" in inspect.signature(method).parameters:
            setattr(model, name, _refusing_delta(method))
    return model


def _refusing_delta(method: Callable[..., object]) -> Callable[..., object]:
    @functools.wraps(method)
    def checked(*arguments: object, **named: object) -> object:
        if "delta" in named:
            raise TypeError(f"in discrete time {method.__name__} takes discount, the factor exp(-delta), and no delta")
        return method(*arguments, **named)

    return checked


@_explaining_discount
class DiscreteTime(CapitalMethods, SimulationMethods):
    """U(t) = u + ct − X_1 − ... − X_t for t = 1, 2, ..., the model of Li and Garrido (2002) with any whole `premium` c.

    `claims` is the law, on the integers, of the total claims of one period. Ruin is the first U(t) ≤ 0 with t ≥ 1,
    or the first U(t) < 0 if `ruin_at_zero` is False. In a penalty x is U(T − 1) and y is |U(T)|.

    >>> theta, v = sp.symbols("theta v", positive=True)
    >>> phi = rs.DiscreteTime(rs.Geometric(theta)).gerber_shiu(discount=v)
    >>> phi.expr
    v*R**(-u - 1)
    >>> round(phi(2, theta=0.25, v=0.9), 6)
    0.029066
    """

    claims: Law
    premium: int
    ruin_at_zero: bool

    _is_discrete = True
    _recipe_class = DiscreteRecipe

    def __init__(self, claims: LawLike, premium: Whole = 1, ruin_at_zero: bool = True) -> None:
        inputs = Inputs()
        remedy = "; choose the unit of money to suit"
        self._keep(
            inputs,
            claims=integer_law(claims, "claims", inputs, "other laws in CramerLundberg or SparreAndersen"),
            premium=whole_number(premium, "premium", 1, LARGEST_AMOUNT, remedy),
            ruin_at_zero=flag(ruin_at_zero, "ruin_at_zero"),
        )
        # The tables grow with the premium, but only once a common divisor of premium and claims has been taken out.
        unit = self._process(Case()).unit
        name = "premium" if unit == 1 else f"premium over the divisor {unit} that it shares with the claims"
        whole_number(self.premium // unit, name, 1, LONGEST_TABLE // 2, remedy)

    def _process(self, case: Case) -> DiscreteProcess:
        return DiscreteProcess(integer_form_of(self.claims), self.premium, int(self.ruin_at_zero), case=case)

    def _with_premium(self, premium: Real) -> Self:
        require_small(self._process(Case()), "required_premium")  # most premiums share no divisor with the claims
        return replaced(self, premium=premium)

    def _least_premiums(self, targets: np.ndarray, u: np.ndarray, horizons: np.ndarray | None) -> np.ndarray:
        """The `Search` for premiums, which are whole numbers here."""
        risk = capital.risk_by_premium(lambda premium: self._with_premium(premium)._ruin_by(horizons), u, horizons)
        return capital.least_whole_premium(risk, targets)

    if not TYPE_CHECKING:  # or a type checker would let every name pass

        def __getattr__(self, name: str) -> object:
            if not name.startswith("_") and callable(getattr(CramerLundberg, name, None)):
                raise _NotInDiscreteTime(f"{name} is not offered in discrete time; see CramerLundberg")
            return super().__getattr__(name)

    @property
    def loading(self) -> sp.Expr:
        """The relative loading c/E[X] − 1.

        >>> rs.DiscreteTime(rs.Poisson(0.8)).loading
        1/4
        """
        if not self._process(Case()).claims.largest:
            raise DoesNotExistError("the loading is infinite, because there are no claims")
        return self._shown(simplified(self.premium / form_of(self.claims).moment(1) - 1))

    def lundberg_equation(self, discount: Real = 1) -> sp.Eq:
        """Lundberg's equation v·p̂(s) = s^c in `ruinsym.s`, for the factor v = `discount` (Li and Garrido 2002, (3)).

        >>> rs.DiscreteTime(rs.Poisson(1), premium=2).lundberg_equation(discount=0.5)
        Eq(exp(s - 1)/2, s**2)
        """
        recipe = self._recipe(gerber_shiu.adjustment_coefficient, discount=discount)
        recipe.refuse_names("s")
        process, arguments = recipe.prepared()
        return sympy_equation(DiscreteLundberg(process, **arguments).statement, process.case)

    def lundberg_roots(self, discount: Real = 1) -> LundbergRoots:
        """The roots of Lundberg's equation for `discount`: the c roots `.rho` in the unit disc, and `.R` outside it.

        At v = 1 the root 1 is inside under positive loading, outside under negative, and both at zero. Unless the
        generating function is rational, `.R` holds the adjustment coefficient alone.

        >>> roots = rs.DiscreteTime(rs.Finite({0: 0.7, 2: 0.3})).lundberg_roots()
        >>> roots.rho, roots.R
        ((1,), (7/3,))
        """
        process, arguments = self._recipe(gerber_shiu.adjustment_coefficient, discount=discount).prepared()
        require_small(process, "lundberg_roots")
        lundberg = DiscreteLundberg(process, **arguments)
        return LundbergRoots(
            process.case, *all_roots(lundberg), is_discrete=True, decaying=gerber_shiu.decaying(lundberg)
        )

    def adjustment_coefficient(self, discount: Real = 1) -> Formula:
        """R, the root above 1 of Lundberg's equation for `discount`. At v = 1 it is 1 unless the loading is positive.

        ψ(u) falls like R^{−u}. What most textbooks call the adjustment coefficient is log R.

        >>> rs.DiscreteTime(rs.Geometric(0.25)).adjustment_coefficient().expr
        3
        """
        return self._formula(gerber_shiu.adjustment_coefficient, discount=discount)

    def gerber_shiu(self, penalty: PenaltyLike = 1, discount: Real = 1) -> Formula:
        """φ(u) = E[v^T w(U(T − 1), |U(T)|); T < ∞], for the `penalty` w and v = `discount` (Theorem 1).

        The penalty is an expression in `x` and `y`, or a Python function of them. With a rational generating
        function, sums of x^j y^k a^x b^y give a closed form; with bounded claims every expression does.

        >>> rs.DiscreteTime(rs.Finite([0.55, 0.2, 0.15, 0.06, 0.04])).gerber_shiu(rs.y).subs(u=1).expr
        18/55
        """
        return self._formula(gerber_shiu.gerber_shiu, penalty=penalty, discount=discount)

    def gerber_shiu_transform(self, penalty: PenaltyLike = 1, discount: Real = 1) -> Formula:
        """φ̂(s) = Σ s^u φ(u) for `penalty` and `discount`, continued analytically where the series diverges.

        >>> rs.DiscreteTime(rs.Geometric(0.25)).gerber_shiu_transform()(1)
        0.5
        """
        require_small(self._process(Case()), "gerber_shiu_transform")
        return self._formula(gerber_shiu.transform, penalty=penalty, discount=discount)

    def renewal_equation(self, penalty: PenaltyLike = 1, discount: Real = 1) -> RenewalEquation:
        """g and h of φ(u) = Σ_z φ(u − z)·g(z) + h(u), for `penalty` and `discount` (Li and Garrido 2002, (20)).

        g(y) is the discounted probability that the surplus first returns to its start, or below, at the depth y.
        The sum runs over z < u, or over z ≤ u if `ruin_at_zero` is False.

        >>> rs.DiscreteTime(rs.Geometric(0.25)).renewal_equation().g([0, 1])
        array([0.25  , 0.0625])
        """
        g = self._formula(gerber_shiu.ladder_density, discount=discount)
        return RenewalEquation(g, self._formula(gerber_shiu.first_drop, penalty=penalty, discount=discount))

    def compound_geometric(self, discount: Real = 1) -> CompoundGeometric:
        """`.beta`, `.l` and `.k` of the compound geometric form for `discount` (Theorems 2 and 5).

        g = l/(1 + β), and k is the law of a geometric sum of draws from l. E[v^T; T < ∞] is the sum of k over
        u, u + 1, ... for u ≥ 1, or over u + 1, u + 2, ... if `ruin_at_zero` is False.

        >>> rs.DiscreteTime(rs.Geometric(0.25)).compound_geometric().k.subs(u=0).expr
        8/9
        """
        parts = (gerber_shiu.geometric_odds, gerber_shiu.ladder_law, gerber_shiu.compound_geometric_law)
        return CompoundGeometric(*(self._formula(part, discount=discount) for part in parts))

    def ruin_probability(self) -> Formula:
        """ψ(u) = P(T < ∞). Without positive loading it is 1, unless every claim equals the premium.

        >>> rs.DiscreteTime(rs.Poisson(0.7)).ruin_probability()([0, 7]).round(6)
        array([0.7     , 0.007064])
        """
        return self._formula(gerber_shiu.ruin_probability)

    def asymptotic(self, penalty: PenaltyLike = 1, discount: Real = 1) -> Formula:
        """The leading term C·R^{−u} of φ(u) as u grows, for `penalty` and `discount`.

        If all steps of the surplus are multiples of d > 1, then C depends on the remainder of u by d.

        >>> rs.DiscreteTime(rs.Finite({0: 0.8, 2: 0.2})).asymptotic().expr
        4**(-u)
        """
        return self._formula(gerber_shiu.asymptotic, penalty=penalty, discount=discount)

    def lundberg_bound(self) -> Formula:
        """The upper bound R^{−u} on ψ(u), or R^{−(u+1)} if `ruin_at_zero` is False.

        >>> rs.DiscreteTime(rs.Geometric(0.25)).lundberg_bound().expr
        3**(-u)
        """
        return self._formula(gerber_shiu.lundberg_bound)

    def joint_density(self, discount: Real = 1) -> Formula:
        """E[v^T; U(T − 1) = x, |U(T)| = y], in (u, x, y), for v = `discount` (Theorems 3 and 4).

        >>> rs.DiscreteTime(rs.Geometric(0.25)).joint_density().subs(u=0, x=1, y=0).expr
        3/64
        """
        return self._formula(at_ruin.joint_density, discount=discount)

    def surplus_density(self, discount: Real = 1) -> Formula:
        """E[v^T; U(T − 1) = x], in (u, x), for v = `discount`.

        >>> rs.DiscreteTime(rs.Geometric(0.25)).surplus_density()(u=0, x=1)
        0.0625
        """
        return self._formula(at_ruin.surplus_density, discount=discount)

    def deficit_density(self, discount: Real = 1) -> Formula:
        """E[v^T; |U(T)| = y], in (u, y), for v = `discount`.

        >>> rs.DiscreteTime(rs.Geometric(0.25)).deficit_density()(u=0, y=1)
        0.0625
        """
        return self._formula(at_ruin.deficit_density, discount=discount)

    def moment(
        self,
        time: Whole = 0,
        surplus: Whole = 0,
        deficit: Whole = 0,
        discount: Real = 1,
        conditional: bool = False,
        factorial: bool = False,
    ) -> Formula:
        """E[T^`time` · U(T − 1)^`surplus` · |U(T)|^`deficit` · v^T; T < ∞], for v = `discount`.

        With `conditional` it is divided by ψ(u). With `factorial` each power z^n is z(z − 1)···(z − n + 1), as in
        Li and Garrido (2002), section 3.1, Theorem 6 and Corollaries 2 and 3.

        >>> rs.DiscreteTime(rs.Geometric(sp.Rational(1, 3))).moment(time=1, conditional=True).expr
        u + 2
        """
        return self._formula(
            at_ruin.moment,
            time=time,
            surplus=surplus,
            deficit=deficit,
            discount=discount,
            conditional=conditional,
            factorial=switch(factorial),
        )

    def covariance(self, first: str, second: str) -> Formula:
        """The covariance, given ruin, of `first` and `second`: any two of "time", "surplus" and "deficit".

        >>> rs.DiscreteTime(rs.Geometric(0.25)).covariance("time", "deficit").expr
        0
        """
        return self._formula(at_ruin.covariance, first=first, second=second)

    def ruin_time_density(self) -> Formula:
        """P(T = t), in (u, t). It is a closed form for geometric claims, and for claims of 0 or c + 1.

        >>> rs.DiscreteTime(rs.Geometric(sp.Rational(1, 3))).ruin_time_density().subs(u=0, t=2).expr
        2/27
        """
        return self._formula(horizon.ruin_time_density)

    def finite_time_ruin_probability(self) -> Formula:
        """P(T ≤ t), in (u, t).

        >>> rs.DiscreteTime(rs.Finite({0: 0.7, 2: 0.3})).finite_time_ruin_probability().subs(u=0, t=2).expr
        51/100
        """
        return self._formula(horizon.finite_time_ruin_probability)

    def joint_time_density(self) -> Formula:
        """P(U(T − 1) = x, |U(T)| = y, T = t), in (u, x, y, t): the f₃ of Li and Garrido (2002).

        >>> rs.DiscreteTime(rs.Finite({0: 0.7, 2: 0.3})).joint_time_density().subs(u=0, x=1, y=0, t=2).expr
        21/100
        """
        return self._formula(horizon.joint_time_density)
