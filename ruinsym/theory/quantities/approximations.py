"""The classic approximations to the probability of ultimate ruin."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ruinsym.algebra.case import Case, Condition
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial
from ruinsym.algebra.graph import ONE, ZERO, Label, Named, Node, Select, call, exp, is_call
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.sympy_bridge.conversion import comparison
from ruinsym.algebra.traversal import rewrite, tree_size
from ruinsym.algebra.variables import U
from ruinsym.errors import DoesNotExistError
from ruinsym.formula.result import NONNEGATIVE, PROBABILITY, Result
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.rational import RationalForm
from ruinsym.laws.forms.tails import equilibrium
from ruinsym.theory.labels import letter
from ruinsym.theory.processes.claims import ClaimStream
from ruinsym.theory.processes.levy import LevyProcess, as_levy
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities.gerber_shiu import RUIN_IS_CERTAIN, ruin_probability

_LONGEST_INLINE = 5  # a constant with more leaves than this gets a name
_DE_VYLDER, _BEEKMAN_BOWERS = "De Vylder's approximation", "the Beekman-Bowers approximation"


def de_vylder(process: Process) -> Result:
    """Return ψ of the model with exponential claims whose surplus has the same first three cumulants."""
    levy = _with_poisson_arrivals(process, _DE_VYLDER)
    return _unless_certain(process, "DV", lambda: _de_vylder(levy))


def _de_vylder(process: LevyProcess) -> Node:
    second, third = _cumulants(process, _DE_VYLDER)
    beta = simplified(3 * second / third)
    rate = simplified(second * beta**2 / 2)
    stream = ClaimStream(RationalForm.of_stages([beta]), RationalForm.of_stages([rate]))
    # Only the sign of a loading is read, and the two drifts are the same.
    loading = process.drift if process.loading is None else process.loading
    stand_in = replace(process, premium=simplified(process.drift + rate / beta), stream=stream, loading=loading)
    process.tell(
        "The model is replaced by the one with exponential claims whose surplus has the same first three cumulants, "
        "and the next steps are about that one."
    )
    psi = ruin_probability(stand_in).node
    process.tell(r"The $\psi$ of that model is De Vylder's approximation.")
    if process.diffuses or psi.free <= {U}:
        return psi
    ((exponent, _, at_zero),) = ExponentialPolynomial.of(psi, U)
    return simplified(at_zero) * exp(-_named("R", simplified(-exponent, process.case.typical())) * U)


def beekman_bowers(process: Process) -> Result:
    """Return ψ with the largest loss, given that it is positive, taken as a gamma variable."""
    levy = _with_poisson_arrivals(process, _BEEKMAN_BOWERS)
    return _unless_certain(process, "BB", lambda: _beekman_bowers(levy))


def _beekman_bowers(process: LevyProcess) -> Node:
    second, third = _cumulants(process, _BEEKMAN_BOWERS)
    at_zero = ONE if process.diffuses else simplified(process.claim_cost / process.premium)
    mean_loss = (second + process.volatility**2) / (2 * process.drift)
    mean_square = third / (3 * process.drift) + 2 * mean_loss**2
    inverse_scale = simplified(1 / (mean_square / mean_loss - mean_loss / at_zero), process.case.typical())
    shape = simplified(inverse_scale * mean_loss / at_zero, process.case.typical())
    process.tell(
        "The largest loss, given that it is positive, is approximated by a gamma variable with the same two moments."
    )
    if shape is ONE:
        return at_zero * exp(-inverse_scale * U)
    shape, inverse_scale = _named("a", shape), _named("k", inverse_scale)
    return at_zero * call("uppergamma", shape, inverse_scale * U) / call("gamma", shape)


def diffusion(process: Process) -> Result:
    """Return ψ of the Brownian motion with the drift and the variance that the surplus has in the long run."""
    return _unless_certain(process, "D", lambda: _diffusion(process))


def _diffusion(process: Process) -> Node:
    name = "the diffusion approximation"
    claim, claim_square = (_moment(process, process.claims, k, name) for k in (1, 2))
    wait, wait_square = (_moment(process, process.waits, k, name) for k in (1, 2))
    variance = (claim_square - claim**2 + (claim / wait) ** 2 * (wait_square - wait**2)) / wait
    variance = simplified(variance + process.volatility**2)
    if variance is ZERO:
        raise DoesNotExistError(f"{name} needs claims or waits that vary")
    process.tell("The surplus is approximated by the Brownian motion with its drift and its variance in the long run.")
    return exp(-_named("R", simplified(2 * process.drift / variance, process.case.typical())) * U)


def subexponential(process: Process) -> Result:
    """Return ∫_u^∞ P(X > x) dx/(cE[V] − E[X]), after Embrechts and Veraverbeke (1982)."""
    return replace(_unless_certain(process, "S", lambda: _subexponential(process)), range=NONNEGATIVE)


def _subexponential(process: Process) -> Node:
    claims = process.claims
    if not claims.is_unspecified and not _has_heavy_tail(process.case, claims):
        raise DoesNotExistError(
            "these claims have a light tail, so the subexponential asymptote does not hold; "
            "where there is an adjustment coefficient, use asymptotic()"
        )
    claim, wait = (_moment(process, law, 1, "the subexponential asymptote") for law in (claims, process.waits))
    process.tell(
        r"For subexponential claims $\psi$ approaches their integrated tail, divided by the mean gain between claims."
    )
    return simplified(claim / (process.premium * wait - claim)) * equilibrium(claims).survival(U)


def _unless_certain(process: Process, initials: str, approximate: Callable[[], Node]) -> Result:
    """Return an approximation under its initials. Where ruin is certain there is nothing to approximate."""
    node: Node = ONE
    if process.loading_sign > 0:
        node = approximate()
    else:
        process.tell(RUIN_IS_CERTAIN)
    return Result(Label(f"psi_{initials}", rf"\psi_{{\mathrm{{{initials}}}}}"), (U,), node, process.case, PROBABILITY)


def _named(name: str, node: Node) -> Node:
    return Named(letter(name), node) if tree_size(node) > _LONGEST_INLINE else node


def _with_poisson_arrivals(process: Process, name: str) -> LevyProcess:
    refusal = (
        f"{name} needs Poisson arrivals, as in CramerLundberg; "
        "for renewal arrivals there is diffusion_approximation, and for heavy tails subexponential_asymptote"
    )
    return as_levy(process, name, refusal)


def _cumulants(process: LevyProcess, name: str) -> tuple[Node, Node]:
    """Return the second and the third cumulant of the claims in a unit of time."""
    second, third = (process.rate * _moment(process, process.claims, k, name) for k in (2, 3))
    return second, third


def _moment(process: Process, law: Form, order: int, name: str) -> Node:
    """Return a moment that the approximation `name` needs. Where symbols decide if it is finite, that is assumed."""

    def finite_branch(node: Node) -> Node:
        if type(node) is not Select:
            return node
        test, finite, otherwise = node.args
        if not is_call(otherwise, "oo"):
            return node
        left, right = comparison(test)
        process.case.require(Condition(left, ">", right), DoesNotExistError("it is infinite"))
        return finite

    try:
        return rewrite(law.moment(order), finite_branch)
    except DoesNotExistError as reason:
        raise DoesNotExistError(f"{name} needs a finite moment of order {order} ({reason})") from None


def _has_heavy_tail(case: Case, claims: Form) -> bool:
    """Return whether the claims have no exponential moment. Where symbols decide it, they are taken to have none."""
    abscissa = claims.abscissa
    while type(abscissa) is Select:
        test, if_positive, otherwise = abscissa.args
        left, right = comparison(test)
        is_positive = case.compare(left, right, prefer=1 if if_positive is ZERO else -1) > 0
        abscissa = if_positive if is_positive else otherwise
    return abscissa is ZERO
