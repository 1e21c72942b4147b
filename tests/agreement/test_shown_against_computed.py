"""Without a closed form, the definition that a formula displays is a second implementation. It must agree."""

from functools import cached_property

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from sympy.core.function import AppliedUndef

import ruinsym as rs
from ruinsym.algebra.graph import ZERO, number
from ruinsym.theory.checking.definitions import check_definitions
from ruinsym.theory.checking.quantities.survivors import Survivors
from ruinsym.theory.checking.residuals import Residuals
from ruinsym.theory.checking.run import divided_definition_checks
from ruinsym.theory.checking.sizes import Sizes
from ruinsym.theory.discrete.coarse import DividedProcess
from ruinsym.theory.discrete.solvers.symbolic import DiscreteSymbolicSolver
from ruinsym.theory.horizon.quantities import RuinTime
from ruinsym.theory.solvers import symbolic
from ruinsym.theory.solvers.delayed_symbolic import DelayedSymbolicSolver
from support.closeness import close
from support.quantities import DISCRETE_QUANTITIES

CLAIMS, WAITS = rs.Gamma(1.5, 1.5), rs.Erlang(2, 2)
BY_TRANSFORM = rs.FromTransform(sp.exp(1 - sp.sqrt(1 + 2 * rs.xi)) / sp.sqrt(1 + rs.xi), rs.xi)
BY_DENSITY = rs.FromDensity(sp.exp(1 - rs.x - sp.exp(-rs.x)) / (sp.E - 1), rs.x)
GAMMA = rs.CramerLundberg(CLAIMS, premium=1.5)
DIFFUSING = rs.CramerLundberg(CLAIMS, premium=1.5, volatility=0.5)
STATIONARY = rs.SparreAndersen(CLAIMS, WAITS, premium=1.5, first_wait="stationary")
DELAYED = rs.SparreAndersen(CLAIMS, WAITS, premium=1.5, first_wait=rs.Exponential(2))
EXPONENTIAL = rs.CramerLundberg(rs.Exponential(1), premium=1.5)
POISSON = rs.DiscreteTime(rs.Poisson(0.5))
BELOW_ZERO = rs.DiscreteTime(rs.Poisson(0.5), 2, ruin_at_zero=False)

FORMULAS = {
    "psi": GAMMA.ruin_probability,
    "psi with a diffusion": DIFFUSING.ruin_probability,
    "penalty": lambda: GAMMA.gerber_shiu(rs.x * rs.y, 0.1),
    "penalty with a diffusion": lambda: DIFFUSING.gerber_shiu(1 + rs.x, 0.1),
    "complex roots": lambda: rs.SparreAndersen(CLAIMS, rs.Erlang(3, 3), premium=1.5).gerber_shiu(rs.x, 0.1),
    "transform": lambda: GAMMA.gerber_shiu_transform(rs.y, 0.1),
    "g": lambda: GAMMA.renewal_equation(delta=0.1).g,
    "h with a diffusion": lambda: DIFFUSING.renewal_equation(1 + rs.x, 0.1).h,
    "h with an atom": lambda: rs.CramerLundberg(rs.Constant(1), premium=1.5).renewal_equation(rs.x, 0.1).h,
    "asymptote": lambda: GAMMA.asymptotic(rs.x),
    "limit": lambda: rs.CramerLundberg(CLAIMS, premium=0.5).asymptotic(rs.y),
    "surplus": lambda: GAMMA.surplus_density(0.1),
    "deficit": lambda: GAMMA.deficit_density(0.1),
    "deficit without discounting": GAMMA.deficit_density,
    "square of the time": lambda: GAMMA.moment(time=2),
    "time": lambda: GAMMA.moment(time=1, conditional=True),
    "W and its slope": lambda: GAMMA.dividends(0.1),
    "stationary": lambda: STATIONARY.gerber_shiu(delta=0.1),
    "stationary transform": lambda: STATIONARY.gerber_shiu_transform(delta=0.1),
    "stationary psi": STATIONARY.ruin_probability,
    "stationary, certain ruin": lambda: rs.SparreAndersen(CLAIMS, WAITS, 0.7, first_wait="stationary").gerber_shiu(
        rs.y
    ),
    "surplus with a first wait": lambda: DELAYED.surplus_density(0.1),
    "first wait": lambda: DELAYED.gerber_shiu(delta=0.1),
    "fixed first wait": rs.SparreAndersen(CLAIMS, WAITS, premium=1.5, first_wait=rs.Constant(0.5)).ruin_probability,
    "transform with a first wait": lambda: DELAYED.gerber_shiu_transform(delta=0.1),
    "h with a first wait": lambda: DELAYED.renewal_equation(delta=0.1).h,
    "random walk": rs.SparreAndersen(rs.Uniform(0, 2), rs.Constant(1), premium=1.5).ruin_probability,
    "horizon": EXPONENTIAL.finite_time_ruin_probability,
    "density of the time": EXPONENTIAL.ruin_time_density,
    "transform of a law": rs.CramerLundberg(rs.Weibull(1.5, 1), premium=1.5).gerber_shiu_transform,
    "transform of a power tail": rs.CramerLundberg(rs.Lomax(3, 2), premium=1.5).gerber_shiu_transform,
    "law in floats": rs.CramerLundberg(stats.fisk(4), premium=2).diffusion_approximation,
    "transform of a density": rs.CramerLundberg(BY_DENSITY, premium=3).gerber_shiu_transform,
    "tail of a density": rs.CramerLundberg(BY_DENSITY, premium=3).surplus_density,
    "law by its transform": lambda: rs.CramerLundberg(BY_TRANSFORM, premium=3).renewal_equation().g,
    "moment of a density": rs.CramerLundberg(BY_DENSITY, premium=3).diffusion_approximation,
    **{f"discrete {name}": lambda make=make: make(POISSON, 0.9) for name, make in DISCRETE_QUANTITIES.items()},
    "discrete transform": lambda: POISSON.gerber_shiu_transform(rs.y, 0.9),
    "premium 2": lambda: BELOW_ZERO.gerber_shiu(rs.y, discount=0.9),
    "no deficit of 0": lambda: BELOW_ZERO.deficit_density(0.9),
}
for closed in ("adjustment_coefficient", "lundberg_bound", "gerber_shiu_transform", "beta"):
    del FORMULAS[f"discrete {closed}"]


def outcomes(formula):
    """What the check of the definitions alone finds: that of the equations takes far longer."""
    process, _ = formula._state.recipe.prepared()
    residuals = Residuals({}, Sizes(process, ZERO, {}))
    if residuals.sizes.is_discrete:
        residuals.stand_ins.append(Survivors(process))
    check_definitions(residuals, formula._result.node)
    return residuals.checks


@pytest.mark.parametrize("name", FORMULAS)
def test_each_displayed_definition_has_the_computed_values(name):
    found = outcomes(FORMULAS[name]())
    assert {check.passed for check in found} == {True}, found


@pytest.mark.parametrize(
    ("name", "owner", "member"),
    [
        ("psi", symbolic, "deficit_value_at_zero"),
        ("penalty", symbolic, "general_transform"),
        ("g", symbolic.SymbolicSolver, "ladder_density"),
        ("asymptote", symbolic.SymbolicSolver, "asymptotic"),
        ("first wait", DelayedSymbolicSolver, "solution"),
        ("horizon", RuinTime, "definition"),
        ("discrete h", DiscreteSymbolicSolver, "first_drop"),
        ("discrete moment", DiscreteSymbolicSolver, "time_moment"),
        ("discrete deficit_density", DiscreteSymbolicSolver, "deficit_density"),
    ],
)
def test_a_definition_that_is_off_by_one_percent_fails(monkeypatch, name, owner, member):
    right = getattr(owner, member)
    if isinstance(right, cached_property):
        monkeypatch.setattr(owner, member, property(lambda self: right.func(self) * number(101, 100)))
    else:
        monkeypatch.setattr(owner, member, lambda *arguments: right(*arguments) * number(101, 100))
    assert False in {check.passed for check in outcomes(FORMULAS[name]())}


def test_verify_reports_the_definition_as_a_check_of_its_own(monkeypatch):
    right = symbolic.deficit_transform
    monkeypatch.setattr(symbolic, "deficit_transform", lambda *arguments: 7 * right(*arguments))
    report = GAMMA.ruin_probability().verify()
    assert report.status == "failed"
    (failure,) = [check.condition for check in report.checks if not check.passed]
    assert failure == "the displayed definition of psi(u) agrees with its values"


def test_the_best_barrier_is_the_displayed_maximum():
    report = GAMMA.optimal_barrier(0.02).verify()
    assert report, report
    assert "the displayed definition of b_star agrees with its values" in [check.condition for check in report.checks]


def test_a_definition_that_cannot_be_evaluated_leaves_a_remark_and_the_status():
    report = EXPONENTIAL.ruin_probability_bounds()[1].verify()
    assert report, report
    assert "definition of psi_upper(u) was not compared" in str(report)


@pytest.mark.parametrize("is_upper", [False, True])
def test_the_displayed_sum_of_a_lattice_bound_has_its_values(is_upper):
    """`verify` cannot read the tails of the rounded heights, so here they come from plain convolution."""
    cells, step, u = 64, 1 / 16, 3.01
    bound = EXPONENTIAL.ruin_probability_bounds(cells)[is_upper]
    rounded_down = -np.diff(np.exp(-step * np.arange(cells + 1)))  # a ladder height has the law of a claim
    masses = np.append(0, rounded_down) if is_upper else rounded_down
    (tail,) = bound.expr.atoms(AppliedUndef)
    n, first, last = bound.expr.limits[0]
    assert (first, last) == (1, sp.oo)
    total, masses_of_sum = 0.0, np.ones(1)
    for count in range(1, 80):
        masses_of_sum = np.convolve(masses_of_sum, masses)[: int(u / step) + 1]
        total += float(bound.expr.function.subs(tail, 1 - masses_of_sum.sum()).subs(n, count))
    assert bound(u) == close(total, rel=1e-9)


@pytest.mark.parametrize("penalty", [rs.y, 1 / (1 + rs.y)], ids=["by terms", "by remainders"])
def test_definitions_in_amounts_with_a_common_divisor(penalty):
    claims = rs.Finite([0.98] + [0] * 89 + [0.02])
    formula = rs.DiscreteTime(claims, 2).gerber_shiu(penalty, discount=0.5)
    process, _ = formula._state.recipe.prepared()
    found = divided_definition_checks(DividedProcess(process), formula._result, {})
    assert {check.passed for check in found} == {True}, found


def against_spikes(density, power):
    """The integral of x^power against a sum of Dirac spikes."""
    return sp.integrate(rs.x**power * density, (rs.x, -1, sp.oo))


@pytest.mark.parametrize("weights", [None, np.arange(70) % 3 + 1])
def test_the_displayed_sums_of_a_sample_are_its_averages(weights):
    """`verify` cannot read X(i) and P(i), so here the observations are put in for them."""
    sample = np.arange(1, 71) / 32
    law, shares = rs.Empirical(sample, weights), None if weights is None else weights / weights.sum()
    columns = {"X": sample, "P": shares}

    def written_out(expression):
        def entry(call):
            return sp.Rational(columns[call.name][int(call.args[0]) - 1])

        terms = expression.replace(sp.Sum, lambda term, limits: sum(term.subs(limits[0], k) for k in range(1, 71)))
        assert [total.limits[0][1:] for total in expression.atoms(sp.Sum)] == [(1, 70)]
        return terms.replace(lambda part: isinstance(part, AppliedUndef), entry)

    assert float(written_out(law.transform).subs(rs.xi, 1)) == close(np.average(np.exp(-sample), weights=weights))
    assert float(written_out(law.survival).subs(rs.x, 1)) == close(np.average(sample > 1, weights=weights))
    assert float(against_spikes(written_out(law.density), 2)) == close(np.average(sample**2, weights=weights))


def test_the_displayed_spikes_of_a_count_have_its_masses():
    density = rs.Poisson(1).scaled(2).density
    first_terms = density.replace(sp.Sum, lambda term, limits: sum(term.subs(limits[0], k) for k in range(20)))
    assert [total.limits[0][1:] for total in density.atoms(sp.Sum)] == [(0, sp.oo)]
    assert float(against_spikes(first_terms, 2)) == close(4 * stats.poisson(1).moment(2))


def test_a_numerical_slope_and_a_limit_display_the_formula_that_they_come_from():
    c = sp.Symbol("c", positive=True)
    psi, phi = rs.CramerLundberg(CLAIMS, premium=c).ruin_probability(), GAMMA.gerber_shiu(rs.y)
    assert psi.diff(c).expr == sp.Derivative(psi.expr, c)
    assert phi.subs(u=sp.oo).expr == sp.Limit(phi.expr, rs.u, sp.oo)
