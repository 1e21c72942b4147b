"""Passages through levels: recovery after ruin, capital injections, and exits from an interval."""

from __future__ import annotations

from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import ONE, ZERO, Label, Named, Node, add, exp, factors_of, mul, select, terms_of
from ruinsym.algebra.special import Binder, NotComputableError
from ruinsym.algebra.traversal import substitute, tree_size
from ruinsym.algebra.variables import B, U, X, Y
from ruinsym.errors import DoesNotExistError, NotOfferedError
from ruinsym.formula.result import NONNEGATIVE, PROBABILITY, Result
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities.gerber_shiu import PSI, expected_penalty
from ruinsym.theory.solvers.choice import solve

_LONGEST_INLINE = 60


def at(function: Node, place: Node) -> Node:
    return substitute(function, {U: place})


def poisson_lundberg(process: Process, delta: Node, quantity: str) -> Lundberg:
    process.poisson_rate(quantity)
    return Lundberg(process, delta)


def scale(lundberg: Lundberg) -> Node:
    return solve(lundberg, lambda solver: solver.scale_function())


def relative_scale(lundberg: Lundberg) -> Node:
    """W without the constant factor that all its terms share, for use in ratios."""
    w = scale(lundberg)
    constants = [{factor for factor in factors_of(term) if U not in factor.free} for term in terms_of(w)]
    shared = mul(*(factor for factor in factors_of(terms_of(w)[0]) if all(factor in own for own in constants)))
    return add(*(term / shared for term in terms_of(w)))


def _recovery(lundberg: Lundberg) -> Node:
    """The generalized ψ, (6.4) of 1998."""
    return expected_penalty(lundberg, exp(-lundberg.rho[0] * Y))


def recovery_value(process: Process, delta: Node) -> Result:
    node = _recovery(poisson_lundberg(process, delta, "recovery_value"))
    return Result(PSI, (U,), node, process.case, PROBABILITY)


def time_in_deficit(process: Process, delta: Node) -> Result:
    """(6.73) and (6.75) of 1998."""
    lundberg = poisson_lundberg(process, delta, "time_in_deficit")
    if lundberg.is_discounted:
        node = expected_penalty(lundberg, (1 - exp(-lundberg.rho[0] * Y)) / delta)
    elif process.loading_sign > 0 or process.claims is None:
        node = expected_penalty(lundberg, Y) / (ONE if process.claims is None else process.drift)
    else:
        raise DoesNotExistError("without positive loading the expected time in deficit is infinite; use delta > 0")
    return Result(Label("a", r"\bar{a}"), (U,), node, process.case, NONNEGATIVE)


def first_passage(process: Process, delta: Node) -> Result:
    """Kendall's (5.7) of 1998 below the level; above it, the surplus must first drop and then recover."""
    lundberg = poisson_lundberg(process, delta, "first_passage")
    node = select(U - B, at(_recovery(lundberg), U - B), exp(lundberg.rho[0] * (U - B)))
    return Result(Label("tau", r"\tau"), (U, B), node, process.case, PROBABILITY)


def upcrossings(process: Process, delta: Node) -> Result:
    """(6.78) of 1998."""
    lundberg = poisson_lundberg(process, delta, "upcrossings")
    if process.diffuses:
        raise DoesNotExistError(
            "with a diffusion a level is crossed infinitely often; take a model with claims and no volatility"
        )
    if all(lundberg.zeros):
        raise DoesNotExistError("at zero loading the expected number of upcrossings is infinite; use delta > 0")
    psi = _recovery(lundberg)
    cycles = 1 / (1 - at(psi, ZERO))
    node = select(X - U, cycles * exp(lundberg.rho[0] * (U - X)), cycles * at(psi, U - X))
    return Result(Label("N", "N"), (U, X), node, process.case, NONNEGATIVE)


def scale_function(process: Process, delta: Node) -> Result:
    node = scale(poisson_lundberg(process, delta, "scale_function"))
    return Result(Label("W", "W"), (U,), node, process.case, NONNEGATIVE)


def exit_above(process: Process, delta: Node) -> Result:
    w = relative_scale(poisson_lundberg(process, delta, "exit_above"))
    return Result(Label("B", "B"), (U, B), select(B - U, w / at(w, B), 1), process.case, PROBABILITY)


def exit_below(process: Process, delta: Node) -> Result:
    """(6.24) of 1998, in a form that holds at zero loading too."""
    lundberg = poisson_lundberg(process, delta, "exit_below")
    psi, w = _recovery(lundberg), relative_scale(lundberg)
    node = select(B - U, psi - at(psi, B) * w / at(w, B), 0)
    return Result(Label("A", "A"), (U, B), node, process.case, PROBABILITY)


def _initial_slope(function: Node) -> Node:
    try:
        return at(differentiate(function, U), ZERO)
    except NotComputableError:
        return Binder("derivative", function, U, ZERO)


def capital_injections(process: Process, delta: Node, count: Node | None) -> Result:
    """A_n is φ for the penalty y + A_{n−1}(0): Pafumi's discussion, and (R.2) to (R.9) of 1998."""
    lundberg = Lundberg(process, delta)
    ordinary = lundberg if process.first_wait is None else Lundberg(process.ordinary, delta)
    is_certain = ordinary.zeros[1]
    if count is None and is_certain:
        remedy = "use delta > 0" if process.diffuses else "use delta > 0 or a count"
        raise DoesNotExistError(f"without positive loading the injections add up to infinity; {remedy}")
    if count is not None and process.diffuses:
        remedy = "use count=oo and delta > 0" if is_certain else "use count=oo"
        raise NotOfferedError(f"with a diffusion injections cannot be counted; {remedy}")
    deficit, discount = expected_penalty(ordinary, Y), expected_penalty(ordinary)
    if process.diffuses:
        later = -(1 + _initial_slope(deficit)) / _initial_slope(discount)
    elif is_certain:
        assert count is not None
        later = (count - 1) * at(deficit, ZERO)
    else:
        ratio = at(discount, ZERO)
        later = at(deficit, ZERO) * (1 - (ZERO if count is None else ratio ** (count - 1))) / (1 - ratio)
    if tree_size(later) > _LONGEST_INLINE:
        later = Named(Label("A", "A", "0"), later)
    if ordinary is not lundberg:
        deficit, discount = expected_penalty(lundberg, Y), expected_penalty(lundberg)
    return Result(Label("A", "A"), (U,), deficit + later * discount, process.case, NONNEGATIVE)
