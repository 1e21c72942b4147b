"""Passages through levels: recovery after ruin, capital injections, and exits from an interval.

All but the injections need Poisson arrivals. The surplus then rises by a given amount z before anything else matters,
and that is worth e^{−ρz}. Equation numbers are those of Gerber and Shiu (1998).
"""

from __future__ import annotations

from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import ONE, ZERO, Label, Named, Node, exp, select
from ruinsym.algebra.special import Binder, NotComputableError
from ruinsym.algebra.traversal import substitute, tree_size
from ruinsym.algebra.variables import B, U, X, Y
from ruinsym.errors import DoesNotExistError, NotOfferedError
from ruinsym.formula.result import NONNEGATIVE, PROBABILITY, Result
from ruinsym.theory.labels import PSI, SCALE, letter
from ruinsym.theory.papers import PAFUMI, Citation
from ruinsym.theory.processes.levy import as_levy
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities.gerber_shiu import expected_penalty
from ruinsym.theory.solvers.scale_functions import ScaleFunctions

_LONGEST_INLINE = 60  # a constant with more leaves than this gets a name


def at(function: Node, place: Node) -> Node:
    """Return a function of u at a place."""
    return substitute(function, {U: place})


def _recovery(lundberg: Lundberg) -> Node:
    """Return the generalized ψ of (6.4): the value of 1 paid when the surplus is back at 0 after ruin."""
    return expected_penalty(lundberg, exp(-lundberg.rho[0] * Y))


def recovery_value(process: Process, delta: Node) -> Result:
    node = _recovery(Lundberg(as_levy(process, "recovery_value"), delta))
    sentence = r"Climbing back from the deficit $y$ is worth $e^{-\rho\,y}$, so this is the generalized $\psi$."
    process.tell(sentence, classical="(6.4)")
    return Result(PSI, (U,), node, process.case, PROBABILITY)


def time_in_deficit(process: Process, delta: Node) -> Result:
    """Return the value of an annuity paid from ruin until the surplus is back at 0."""
    lundberg = Lundberg(as_levy(process, "time_in_deficit"), delta)
    if lundberg.is_discounted:
        node = expected_penalty(lundberg, (1 - exp(-lundberg.rho[0] * Y)) / delta)
        process.tell(r"This penalty is the annuity until recovery, so $\phi$ is its value.", classical="(6.73)")
    elif process.loading_sign > 0 or not process.has_claims:
        # Without claims there is no deficit, whatever the drift.
        node = expected_penalty(lundberg, Y) / (process.drift if process.has_claims else ONE)
        process.tell("The expected deficit is divided by the drift that makes it up.", classical="(6.75)")
    else:
        raise DoesNotExistError("without positive loading the expected time in deficit is infinite; use delta > 0")
    return Result(Label("a", r"\bar{a}"), (U,), node, process.case, NONNEGATIVE)


def first_passage(process: Process, delta: Node) -> Result:
    """Return the value of 1 paid when the surplus first rises through b, whether or not it was ruined before."""
    lundberg = Lundberg(as_levy(process, "first_passage"), delta)
    node = select(U - B, at(_recovery(lundberg), U - B), exp(lundberg.rho[0] * (U - B)))
    sentence = (
        r"Below $b$ the value is Kendall's $e^{-\rho\,(b - u)}$, and above it the surplus must drop and recover, which "
        r"is this $\phi$ at $u - b$."
    )
    process.tell(sentence, classical="(5.7) and (6.4)")
    return Result(Label("tau", r"\tau"), (U, B), node, process.case, PROBABILITY)


def upcrossings(process: Process, delta: Node) -> Result:
    """Return the value of 1 paid each time that the surplus rises through x."""
    lundberg = Lundberg(as_levy(process, "upcrossings"), delta)
    if process.diffuses:
        raise DoesNotExistError(
            "with a diffusion a level is crossed infinitely often; take a model with claims and no volatility"
        )
    if lundberg.zero_is_double:
        raise DoesNotExistError("at zero loading the expected number of upcrossings is infinite; use delta > 0")
    psi = _recovery(lundberg)
    cycles = 1 / (1 - at(psi, ZERO))
    node = select(X - U, cycles * exp(lundberg.rho[0] * (U - X)), cycles * at(psi, U - X))
    sentence = r"The first upcrossing is followed by a geometric number of returns, each worth $\phi(0)$."
    process.tell(sentence, classical="(6.78)")
    return Result(letter("N"), (U, X), node, process.case, NONNEGATIVE)


def scale_function(process: Process, delta: Node) -> Result:
    return Result(SCALE, (U,), ScaleFunctions(as_levy(process, "scale_function"), delta).W, process.case, NONNEGATIVE)


def exit_above(process: Process, delta: Node) -> Result:
    """Return the value of 1 paid when the surplus reaches b, if that is before ruin."""
    scale = ScaleFunctions(as_levy(process, "exit_above"), delta).relative
    node = select(B - U, scale / at(scale, B), 1)
    sentence = (
        r"The value of reaching $b$ before ruin is $W(u)/W(b)$, where $W$ is a multiple of $e^{\rho\,u} - \psi(u)$ or "
        "its limit."
    )
    process.tell(sentence, classical="(6.25)")
    return Result(letter("B"), (U, B), node, process.case, PROBABILITY)


def exit_below(process: Process, delta: Node) -> Result:
    """Return the generalized ψ for ruin before b: (6.24), in a form that holds at zero loading too."""
    functions = ScaleFunctions(as_levy(process, "exit_below"), delta)
    psi, scale = _recovery(functions.lundberg), functions.relative
    node = select(B - U, psi - at(psi, B) * scale / at(scale, B), 0)
    sentence = r"Taking away the paths that reach $b$ first leaves $\phi(u) - \phi(b)\,W(u)/W(b)$."
    process.tell(sentence, classical="(6.22) and (6.24)")
    return Result(letter("A"), (U, B), node, process.case, PROBABILITY)


def capital_injections(process: Process, delta: Node, count: Node | None) -> Result:
    """Return the value A_n of the first `count` payments that bring the surplus back to 0, or of all for None.

    A_n is φ for the penalty y + A_{n−1}(0): Pafumi's discussion, and (R.2) to (R.9) of the authors' reply.
    """
    after_a_claim = Lundberg(process.ordinary, delta)
    is_certain = after_a_claim.zero_on_left
    if count is None and is_certain:
        remedy = "use delta > 0" if process.diffuses else "use delta > 0 or a count"
        raise DoesNotExistError(f"without positive loading the injections add up to infinity; {remedy}")
    if count is not None and process.diffuses:
        remedy = "use count=oo and delta > 0" if is_certain else "use count=oo"
        raise NotOfferedError(f"with a diffusion injections cannot be counted; {remedy}")
    deficit, discount = expected_penalty(after_a_claim, Y), expected_penalty(after_a_claim)
    if process.diffuses:
        later = -(1 + _initial_slope(deficit)) / _initial_slope(discount)
    elif count is not None and is_certain:
        later = (count - 1) * at(deficit, ZERO)
    else:
        ratio = at(discount, ZERO)
        beyond_count = ZERO if count is None else ratio ** (count - 1)
        later = at(deficit, ZERO) * (1 - beyond_count) / (1 - ratio)
    if tree_size(later) > _LONGEST_INLINE:
        later = Named(letter("A", "0"), later)
    if process is not process.ordinary:
        from_the_start = Lundberg(process, delta)
        deficit, discount = expected_penalty(from_the_start, Y), expected_penalty(from_the_start)
    _tell_injections(process, is_endless=count is None)
    return Result(letter("A"), (U,), deficit + later * discount, process.case, NONNEGATIVE)


def _initial_slope(function: Node) -> Node:
    """Return the derivative at u = 0, which for an unspecified law is only written down."""
    try:
        return at(differentiate(function, U), ZERO)
    except NotComputableError:
        return Binder("derivative", function, U, ZERO)


def _tell_injections(process: Process, is_endless: bool) -> None:
    sentence = (
        r"The first injection costs $\phi$ for $w = y$, and $\phi$ for $w = 1$ discounts the later ones, whose value"
    )
    if process.diffuses:
        process.tell(f"{sentence} follows from $A'(0) = -1$.", classical="(R.9)")
    elif is_endless:
        equations = process.citation("(2) and (4)", "").equations
        process.trace.tell(f"{sentence} from 0 is a geometric series.", cite=Citation(PAFUMI, equations))
    else:
        process.tell(f"{sentence} from 0 is a geometric series.", classical="(R.3)")
