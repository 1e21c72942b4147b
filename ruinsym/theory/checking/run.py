"""Which check belongs to which quantity."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from ruinsym.algebra.balls import Point, to_float
from ruinsym.algebra.graph import ZERO, Node
from ruinsym.errors import DoesNotExistError
from ruinsym.formula.report import Check
from ruinsym.formula.result import Result
from ruinsym.theory import horizon
from ruinsym.theory.checking import discrete as in_periods
from ruinsym.theory.checking import gerber_shiu as at_ruin
from ruinsym.theory.checking import horizon as in_time
from ruinsym.theory.checking import passage as at_levels
from ruinsym.theory.checking.residuals import DivergentError, Residuals, typical_size
from ruinsym.theory.decisions import capital as solvency
from ruinsym.theory.discrete import at_ruin as discrete_distributions
from ruinsym.theory.discrete import gerber_shiu as discrete_ruin
from ruinsym.theory.discrete import horizon as discrete_horizon
from ruinsym.theory.quantities import approximations, bounds, dividends, passage
from ruinsym.theory.quantities import at_ruin as distributions
from ruinsym.theory.quantities import by_claim_number as claim_numbers
from ruinsym.theory.quantities import gerber_shiu as ruin


def _run(
    quantity: Callable[..., Result], bench: Residuals, process: Any, node: Node, arguments: Mapping[str, Any]
) -> None:
    CHECKS[quantity](bench, process, node, **arguments)


CHECKS: dict[Callable[..., Result], Callable[..., None]] = {
    ruin.gerber_shiu: at_ruin.gerber_shiu,
    ruin.ruin_probability: at_ruin.ruin_probability,
    ruin.ruin_by_creeping: at_ruin.ruin_by_creeping,
    ruin.ruin_by_claim: at_ruin.ruin_by_claim,
    ruin.transform: at_ruin.transform,
    ruin.survival_transform: at_ruin.survival_transform,
    ruin.ladder_density: at_ruin.ladder_density,
    ruin.first_drop: at_ruin.first_drop,
    ruin.adjustment_coefficient: at_ruin.adjustment_coefficient,
    ruin.asymptotic: at_ruin.asymptotic,
    ruin.lundberg_bound: at_ruin.lundberg_bound,
    distributions.joint_density: at_ruin.joint_density,
    distributions.surplus_density: at_ruin.surplus_density,
    distributions.deficit_density: at_ruin.deficit_density,
    distributions.moment: at_ruin.moment,
    distributions.covariance: at_ruin.covariance,
    claim_numbers.ruin_at_claim: at_ruin.ruin_at_claim,
    claim_numbers.joint_density_at_claim: at_ruin.joint_density_at_claim,
    passage.recovery_value: at_levels.recovery_value,
    passage.time_in_deficit: at_levels.time_in_deficit,
    passage.first_passage: at_levels.first_passage,
    passage.upcrossings: at_levels.upcrossings,
    passage.scale_function: at_levels.scale_function,
    passage.exit_above: at_levels.exit_above,
    passage.exit_below: at_levels.exit_below,
    passage.capital_injections: at_levels.capital_injections,
    dividends.dividends: at_levels.dividends,
    dividends.optimal_barrier: at_levels.optimal_barrier,
    horizon.finite_time_ruin_probability: in_time.finite_time_ruin_probability,
    horizon.ruin_time_density: in_time.ruin_time_density,
    bounds.lattice_bound: in_time.lattice_bound,
    solvency.capital_formula: in_time.capital(_run),
    discrete_ruin.gerber_shiu: in_periods.gerber_shiu,
    discrete_ruin.ruin_probability: in_periods.ruin_probability,
    discrete_ruin.transform: in_periods.transform,
    discrete_ruin.ladder_density: in_periods.ladder_density,
    discrete_ruin.first_drop: in_periods.first_drop,
    discrete_ruin.geometric_odds: in_periods.geometric_odds,
    discrete_ruin.ladder_law: in_periods.ladder_law,
    discrete_ruin.compound_geometric_law: in_periods.compound_geometric_law,
    discrete_ruin.adjustment_coefficient: in_periods.adjustment_coefficient,
    discrete_ruin.asymptotic: in_periods.asymptotic,
    discrete_ruin.lundberg_bound: in_periods.lundberg_bound,
    discrete_distributions.joint_density: in_periods.joint_density,
    discrete_distributions.surplus_density: in_periods.surplus_density,
    discrete_distributions.deficit_density: in_periods.deficit_density,
    discrete_distributions.moment: in_periods.moment,
    discrete_distributions.covariance: in_periods.covariance,
    discrete_horizon.finite_time_ruin_probability: in_periods.finite_time_ruin_probability,
    discrete_horizon.ruin_time_density: in_periods.ruin_time_density,
    discrete_horizon.joint_time_density: in_periods.joint_time_density,
}
APPROXIMATIONS = {
    claim_numbers.lagrange_series,
    approximations.de_vylder,
    approximations.beekman_bowers,
    approximations.diffusion,
    approximations.subexponential,
}


def checks(
    quantity: Callable[..., Result], process: Any, result: Result, arguments: Mapping[str, Any], point: Point
) -> list[Check]:
    if quantity in APPROXIMATIONS:
        return [Check("this quantity is an approximation, so no equation of the model defines it", None)]
    if quantity not in CHECKS:
        return [Check("there is no check for this quantity", None)]
    bench = Residuals(point, _scale(process, arguments.get("delta", ZERO), point))
    try:
        _run(quantity, bench, process, result.node, arguments)
    except DivergentError:
        bench.require("the integrals in the equation are finite", False)
    except DoesNotExistError as reason:
        bench.require(f"the check could not be finished: {reason}", None)
    return bench.checks


def _scale(process: Any, delta: Any, point: Point) -> float:
    if process.has_claims:
        return typical_size(process.claims, point)
    drift, sigma, force = (abs(to_float(node, point)) for node in (process.premium, process.volatility, delta))
    return sigma**2 / ((drift + sigma * force**0.5) or sigma**2)
