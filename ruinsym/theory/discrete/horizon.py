"""The law of the time T of ruin in discrete time, by a recursion over the periods.

Each function m(u, t) here is given at t = 1. One period later it is the mean of m(u + c − X, t) over the claims X that
do not ruin, for the premium c. A row holds m(·, t) for one t.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ruinsym.algebra.graph import ZERO, Label, Node, select
from ruinsym.algebra.special import Apply
from ruinsym.algebra.variables import T, U, X, Y
from ruinsym.formula.result import PROBABILITY, Result
from ruinsym.laws.integer_forms.tables import MassTable
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.numerics.lattices.ladder_heights import one_step
from ruinsym.numerics.lattices.number_types import FLOATS, Arithmetic, Tabulated
from ruinsym.numerics.progress import tracked
from ruinsym.theory.discrete.coarse import by_levels, carried_over
from ruinsym.theory.discrete.fractions import discrete_result
from ruinsym.theory.discrete.gerber_shiu import ruin_probability
from ruinsym.theory.discrete.lagrange import by_lagrange
from ruinsym.theory.discrete.notation import SURVIVORS
from ruinsym.theory.discrete.process import DiscreteProcess
from ruinsym.theory.discrete.solvers.symbolic import JOINT_TIME_DENSITY, by_first_step, survivors
from ruinsym.theory.labels import PSI, letter
from ruinsym.theory.trace import Shown

_METHOD = "The values are carried through the periods one by one, in sums of positive terms."
_NEGLIGIBLE = 1e-290  # in floats, a row ends at its last value above this
_LONGEST_COUNTED = 1e30  # periods; it keeps the count of what was neglected finite
_STEP_COST, _LEVEL_COST = 10**5, 1e4  # in products: of a period beside its own, and of each level below a start x
_TRIAL_PERIODS, _DYING = 2000, 1e-20  # a row that is above this after so many periods is expected to last


@carried_over(by_levels)
def ruin_time_density(process: DiscreteProcess) -> Result:
    """Return P(T = t)."""
    label = letter("f", "T")
    node = by_lagrange(process) or _by_periods(process, label, cumulated=False)
    return discrete_result(label, (U, T), node, process, PROBABILITY)


@carried_over(by_levels)
def finite_time_ruin_probability(process: DiscreteProcess) -> Result:
    """Return P(T ≤ t)."""
    return discrete_result(PSI, (U, T), _by_periods(process, PSI, cumulated=True), process, PROBABILITY)


@carried_over(by_levels)
def joint_time_density(process: DiscreteProcess) -> Result:
    """Return f₃(x, y, t|u) = P(U(t − 1) = x, T ≥ t)·p(x + y + c), where p holds the masses of a claim."""

    def compute(arithmetic: Arithmetic, u: np.ndarray, x: np.ndarray, t: np.ndarray) -> ValuesAndErrors:
        values, errors = arithmetic.zeros(len(u)), arithmetic.zeros(len(u))
        reachable = np.isfinite(u + t) & (x <= u + process.premium * (t - 1))
        for level in np.unique(x[reachable]):
            places = np.flatnonzero(reachable & (x == level))
            arithmetic.afford(level * _LEVEL_COST, f"x is {level:g}")
            start = np.append(arithmetic.zeros(int(level)), arithmetic.array([1]))
            values[places], errors[places] = _carried(process, arithmetic, start, u[places], t[places], cumulated=False)
        return values, errors

    q = Apply(Tabulated(SURVIVORS, (U, X, T), survivors(process), compute, _METHOD), U, X, T)
    _tell_recursion(process, r"$q = P(U(t - 1) = x, T \ge t)$", Shown(SURVIVORS, (U, X, T), q))
    node = q * process.claims.tabulated_mass(X + Y + process.premium)
    if process.least_deficit:
        node = select(Y, node, ZERO)
    process.tell(f"From there, the claim $x + y + {process.premium}$ ruins with the deficit $y$.")
    return discrete_result(JOINT_TIME_DENSITY, (U, X, Y, T), node, process, PROBABILITY)


def _by_periods(process: DiscreteProcess, label: Label, cumulated: bool) -> Node:
    """Return P(T = t), or P(T ≤ t) if it is `cumulated`, as a function with this label."""

    def compute(arithmetic: Arithmetic, u: np.ndarray, t: np.ndarray) -> ValuesAndErrors:
        values, errors = arithmetic.zeros(len(u)), arithmetic.zeros(len(u))
        ultimate, finite = np.flatnonzero(np.isinf(t)), np.flatnonzero(np.isfinite(u + t))
        if cumulated and len(ultimate):
            values[ultimate], errors[ultimate] = arithmetic.evaluate(ruin_probability(process).node, {U: u[ultimate]})
        if len(finite):
            u, t = u[finite], t[finite]
            tails = _table(process, arithmetic, u, t).tails
            ruin_at_once = np.append(tails[process.premium - process.floor :], arithmetic.zeros(1))
            values[finite], errors[finite] = _carried(process, arithmetic, ruin_at_once, u, t, cumulated)
        return values, errors

    node = Apply(Tabulated(label, (U, T), by_first_step(process, label, cumulated), compute, _METHOD), U, T)
    _tell_recursion(process, r"$P(T \le t)$" if cumulated else "$P(T = t)$", Shown(label, (U, T), node))
    return node


def _tell_recursion(process: DiscreteProcess, subject: str, shown: Shown) -> None:
    process.tell_claim_transform()
    sentence = f"With $T$ the time of ruin, conditioning on the first claim gives a recursion in $t$ for {subject}."
    process.tell(sentence, shown, equations="as in (5)")


def _table(process: DiscreteProcess, arithmetic: Arithmetic, u: np.ndarray, t: np.ndarray) -> MassTable:
    """Return the masses of the claims, as far as one of them can be survived by the time t."""
    return process.claims.table(arithmetic, needed=(u + process.premium * t).max() + 1)


def _carried(
    process: DiscreteProcess, arithmetic: Arithmetic, start: np.ndarray, u: np.ndarray, t: np.ndarray, cumulated: bool
) -> ValuesAndErrors:
    """Return m(u, t), or its sum over the times up to t if it is `cumulated`, from the row `start` at t = 1."""
    table = _table(process, arithmetic, u, t)
    values, total = arithmetic.zeros(len(u)), arithmetic.zeros(0)
    waiting = _places_by_time(t)

    def read(row: np.ndarray, places: np.ndarray) -> None:
        values[places] = np.append(row, arithmetic.zeros(1))[np.minimum(u[places], len(row)).astype(int)]

    time = 0
    for time, row in enumerate(_rows(process, arithmetic, start, table.masses, u.max(), t.max()), 1):
        if cumulated:
            length = int(min(max(len(total), len(row)), u.max() + 1))
            total = arithmetic.padded(total, length) + arithmetic.padded(row, length)
        if time in waiting:
            read(total if cumulated else row, waiting.pop(time))
    if cumulated:  # the rows have died out, and add nothing at the later times
        waiting.pop(0, None)
        for places in waiting.values():
            read(total, places)
    return values, _errors(arithmetic, table, values, np.minimum(t, time + 1), t)


def _places_by_time(t: np.ndarray) -> dict[float, np.ndarray]:
    order = np.argsort(t, kind="stable")
    times, firsts = np.unique(t[order], return_index=True)
    return dict(zip(times.tolist(), np.split(order, firsts[1:]), strict=True))


def _errors(
    arithmetic: Arithmetic, table: MassTable, values: np.ndarray, steps: np.ndarray, t: np.ndarray
) -> np.ndarray:
    """Return the errors after so many steps: their rounding, and what each has left out of the table and the row."""
    if arithmetic.unit == 0:
        return 0 * values
    lost = table.floor * len(table.masses)
    if arithmetic is FLOATS:
        lost += _NEGLIGIBLE
    rounding = values * (steps * (4 + np.sqrt(len(table.masses)))) * arithmetic.unit
    return rounding + steps * np.minimum(t, _LONGEST_COUNTED) * lost


def _rows(
    process: DiscreteProcess, arithmetic: Arithmetic, row: np.ndarray, masses: np.ndarray, highest: float, last: float
) -> Iterator[np.ndarray]:
    """Yield the rows from t = 1 to `last`, or until all in them has underflowed.

    Each holds only the levels that can still matter to a start of at most `highest`.
    """
    threshold, step_cost = (_NEGLIGIBLE, _STEP_COST) if arithmetic is FLOATS else (0, 0)
    work = 0.0
    for time in tracked(range(1, int(last) + 1), "periods"):
        row = row[: int(min(highest + process.premium * (last - time) + 1, len(row)))]
        alive = np.flatnonzero(row > threshold)
        if not len(alive):
            return
        row = row[: alive[-1] + 1]
        yield row
        cost = len(row) * len(masses) + step_cost
        work += cost
        # The rows of a surplus that drifts upwards die out, perhaps long before the last period.
        may_die_out = time < _TRIAL_PERIODS or float(row.max()) < _DYING
        ahead = 0 if may_die_out else cost * (last - time) / 2
        arithmetic.afford(work + ahead, f"t is {last:g}")
        row = one_step(arithmetic, row, masses, process.premium, process.floor)
