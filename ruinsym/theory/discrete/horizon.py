"""The law of the time of ruin."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ruinsym.algebra.balls import is_zero
from ruinsym.algebra.exponentials.sequences import raised
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, call, select
from ruinsym.algebra.polynomials import coefficients
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.special import Apply
from ruinsym.algebra.variables import S, T, U, X, Y
from ruinsym.formula.result import PROBABILITY, Result
from ruinsym.numerics.estimates import Estimate
from ruinsym.numerics.lattices.ladder_heights import one_step
from ruinsym.numerics.lattices.number_types import FLOATS, Arithmetic, Tabulated
from ruinsym.numerics.progress import tracked
from ruinsym.theory.discrete import gerber_shiu as ruin
from ruinsym.theory.discrete import symbolic as written
from ruinsym.theory.discrete.fractions import result
from ruinsym.theory.discrete.process import DiscreteProcess

_METHOD = "The law of the surplus is carried through the periods one by one, in sums of positive terms."
_NEGLIGIBLE = 1e-290
_STEP_COST = 10**5  # what a period costs beside its products


def ruin_time_density(process: DiscreteProcess) -> Result:
    label = Label("f", "f", "T")
    node = _by_lagrange(process) or _by_steps(process, label, cumulated=False)
    return result(label, (U, T), node, process, PROBABILITY)


def finite_time_ruin_probability(process: DiscreteProcess) -> Result:
    label = Label("psi", r"\psi")
    return result(label, (U, T), _by_steps(process, label, cumulated=True), process, PROBABILITY)


def joint_time_density(process: DiscreteProcess) -> Result:
    """f₃(x, y, t|u) = P(U(t − 1) = x, T ≥ t)·p(x + y + c)."""

    def compute(arithmetic: Arithmetic, u: np.ndarray, x: np.ndarray, t: np.ndarray) -> Estimate:
        values, errors = arithmetic.zeros(len(u)), arithmetic.zeros(len(u))
        reachable = np.isfinite(u + t) & (x <= u + process.premium * (t - 1))
        for level in np.unique(x[reachable]):
            places = np.flatnonzero(reachable & (x == level))
            arithmetic.afford(level * 1e4, f"x is {level:g}")
            start = np.append(arithmetic.zeros(int(level)), arithmetic.array([1]))
            values[places], errors[places] = _carried(process, arithmetic, start, u[places], t[places], False)
        return values, errors

    survivors = Apply(Tabulated(Label("q", "q"), (U, X, T), written.survivors(process), compute, _METHOD), U, X, T)
    node = survivors * process.claims.tabulated_mass(X + Y + process.premium)
    node = node if process.floor else select(Y, node, ZERO)
    return result(Label("f", "f", "3"), (U, X, Y, T), node, process, PROBABILITY)


def _by_steps(process: DiscreteProcess, label: Label, cumulated: bool) -> Node:
    def compute(arithmetic: Arithmetic, u: np.ndarray, t: np.ndarray) -> Estimate:
        values, errors = arithmetic.zeros(len(u)), arithmetic.zeros(len(u))
        if cumulated and len(ultimate := np.flatnonzero(np.isinf(t))):
            values[ultimate], errors[ultimate] = arithmetic.evaluate(
                ruin.ruin_probability(process).node, {U: u[ultimate]}
            )
        if len(places := np.flatnonzero(np.isfinite(u + t))):
            u, t = u[places], t[places]
            tails = process.claims.table(arithmetic, needed=(u + process.premium * t).max() + 1).tails
            start = np.append(tails[process.premium - process.floor :], arithmetic.zeros(1))
            values[places], errors[places] = _carried(process, arithmetic, start, u, t, cumulated)
        return values, errors

    return Apply(Tabulated(label, (U, T), written.by_first_step(process, label, cumulated), compute, _METHOD), U, T)


def _carried(
    process: DiscreteProcess, arithmetic: Arithmetic, start: np.ndarray, u: np.ndarray, t: np.ndarray, cumulated: bool
) -> Estimate:
    """m(u, t), or its sum over time, where m(·, 1) is the start and each period takes one step without ruin."""
    table = process.claims.table(arithmetic, needed=(u + process.premium * t).max() + 1)
    values, total = arithmetic.zeros(len(u)), arithmetic.zeros(0)
    order = np.argsort(t, kind="stable")
    times, firsts = np.unique(t[order], return_index=True)
    wanted = dict(zip(times.tolist(), np.split(order, firsts[1:]), strict=True))

    def read(row: np.ndarray, places: np.ndarray) -> None:
        values[places] = np.append(row, arithmetic.zeros(1))[np.minimum(u[places], len(row)).astype(int)]

    time = 0
    for time, row in enumerate(_rows(process, arithmetic, start, table.masses, u.max(), t.max()), 1):
        if cumulated:
            length = int(min(max(len(total), len(row)), u.max() + 1))
            total = arithmetic.padded(total, length) + arithmetic.padded(row, length)
        if time in wanted:
            read(total if cumulated else row, wanted.pop(time))
    for places in (places for later, places in wanted.items() if later and cumulated):
        read(total, places)
    if arithmetic.unit == 0:
        return values, 0 * values
    steps = np.minimum(t, time + 1)
    lost = table.floor * len(table.masses) + _NEGLIGIBLE * (arithmetic is FLOATS)
    rounding = values * (steps * (4 + np.sqrt(len(table.masses)))) * arithmetic.unit
    return values, rounding + steps * np.minimum(t, 1e30) * lost


def _rows(
    process: DiscreteProcess, arithmetic: Arithmetic, row: np.ndarray, masses: np.ndarray, highest: float, last: float
) -> Iterator[np.ndarray]:
    """Each holds only the levels that can still matter. They end early once all in them has underflowed."""
    threshold, work = _NEGLIGIBLE if arithmetic is FLOATS else 0, 0.0
    for time in tracked(range(1, int(last) + 1), "periods"):
        row = row[: int(min(highest + process.premium * (last - time) + 1, len(row)))]
        alive = np.flatnonzero(row > threshold)
        if not len(alive):
            return
        yield (row := row[: alive[-1] + 1])
        cost = len(row) * len(masses) + (_STEP_COST if arithmetic is FLOATS else 0)
        work += cost
        # The rows of a surplus that drifts upwards die out, perhaps long before the last period.
        ahead = 0 if time < 2000 or float(row.max()) < 1e-20 else cost * (last - time) / 2
        arithmetic.afford(work + ahead, f"t is {last:g}")
        row = one_step(arithmetic, row, masses, process.premium, process.floor)


def _by_lagrange(process: DiscreteProcess) -> Node | None:
    """P(T = t) where Lundberg's equation has three terms and one root R: geometric claims, and random walks.

    Then σ = 1/R solves σ = α + β·σ^n, where α and β are proportional to v or free of it, and E[v^T] is a power of σ
    times v or 1. Lagrange's inversion gives σ^m = Σ_k m/(m + nk)·C(m + nk, k)·α^{m + (n−1)k}·β^k.
    """
    claims, premium = process.claims.generating, process.premium
    if claims is None or claims.order > 1 or not process.largest_rise or process.claims.largest <= premium:
        return None
    # Each term of s^c·B − v·A as (power of s, power of v, coefficient), the highest first.
    sides = ((premium, 0, claims.bottom), (0, 1, -claims.top))
    terms = [(k + lift, i, c) for lift, i, side in sides for k, c in enumerate(coefficients(side, S)) if not is_zero(c)]
    terms.sort(key=lambda term: -term[0])
    if len(terms) != 3 or [power for power, _, _ in terms[:2]] != [premium + 1, premium]:
        return None
    (_, in_alpha, top), (_, _, middle), (lowest, _, bottom) = terms
    alpha, beta, n = simplified(-top / middle), simplified(-bottom / middle), premium + 1 - lowest
    # With a pole, B(R)/B(1) is v/R^{n−1}; without one it is 1.
    extra, start = claims.order, U + 1 - process.floor + claims.order * (n - 1)

    stride = in_alpha * (n - 1) + 1

    def series_term(m: Node, time: Node, factor: Node = ONE) -> Node:
        """The coefficient of v^time in σ^m, times the factor."""
        spare = time - in_alpha * m
        k = spare / stride
        term = factor * m / (m + n * k) * call("binomial", m + n * k, k) * raised(alpha, m + (n - 1) * k)
        term = term * raised(beta, k)
        if stride == 2:
            term = term * (1 + (-ONE) ** spare) / 2
        return select(-spare, ZERO, select(spare - stride * call("floor", k), ZERO, term) if stride > 2 else term)

    node = series_term(start, T - extra)
    if extra or not process.floor:
        return node
    # From 0 the first claim ruins, or lifts the surplus to n − 1.
    later = series_term(ONE * (n - 1), T - 1, beta)
    return select(1 - U, select(2 - T, alpha * T, later.args[2] if n == 2 else later), node)
