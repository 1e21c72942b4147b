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
from ruinsym.errors import DoesNotExistError, NotOfferedError
from ruinsym.formula.result import NONNEGATIVE, PROBABILITY, Result
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.rational import RationalForm
from ruinsym.laws.forms.tails import equilibrium
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities.gerber_shiu import ruin_probability

_SHORT = 5  # a constant with more leaves than this gets a name


def de_vylder(process: Process) -> Result:
    """ψ of the model with exponential claims whose surplus has the same first three cumulants."""

    def node() -> Node:
        second, third = (rate * _moment(process, process.claims, k, "De Vylder's approximation") for k in (2, 3))
        beta = simplified(3 * second / third)
        arrivals = simplified(second * beta**2 / 2)
        claims, waits = RationalForm.of_stages([beta]), RationalForm.of_stages([arrivals])
        premium = simplified(process.drift + arrivals / beta)
        # Only the sign of a loading is read, and the two drifts are the same.
        loading = process.drift if process.loading is None else process.loading
        stand_in = replace(process, premium=premium, claims=claims, waits=waits, loading=loading, types=())
        psi = ruin_probability(stand_in).node
        if process.diffuses or not psi.free - {U}:
            return psi
        ((decay, _, at_zero),) = ExponentialPolynomial.of(psi, U)
        return simplified(at_zero) * exp(-_named("R", simplified(-decay, process.case.typical())) * U)

    rate = _poisson_rate(process, "De Vylder's approximation")
    return _result(process, "DV", node)


def beekman_bowers(process: Process) -> Result:
    """The largest loss L, given that it is positive, is taken for a gamma variable with the same two moments."""

    def node() -> Node:
        second, third = (rate * _moment(process, process.claims, k, "the Beekman-Bowers approximation") for k in (2, 3))
        at_zero = ONE if process.diffuses else simplified(process.claim_cost / process.premium)
        mean = (second + process.volatility**2) / (2 * process.drift)
        square = third / (3 * process.drift) + 2 * mean**2
        inverse_scale = simplified(1 / (square / mean - mean / at_zero), process.case.typical())
        shape = simplified(inverse_scale * mean / at_zero, process.case.typical())
        if shape is ONE:
            return at_zero * exp(-inverse_scale * U)
        shape, inverse_scale = _named("a", shape), _named("k", inverse_scale)
        return at_zero * call("uppergamma", shape, inverse_scale * U) / call("gamma", shape)

    rate = _poisson_rate(process, "the Beekman-Bowers approximation")
    return _result(process, "BB", node)


def diffusion(process: Process) -> Result:
    """ψ of the Brownian motion with the drift and the variance that the surplus has in the long run."""

    def node() -> Node:
        (claim, claim_square), (wait, wait_square) = (
            [_moment(process, law, k, "the diffusion approximation") for k in (1, 2)]
            for law in (process.claims, process.waits)
        )
        variance = (claim_square - claim**2 + (claim / wait) ** 2 * (wait_square - wait**2)) / wait
        variance = simplified(variance + process.volatility**2)
        if variance is ZERO:
            raise DoesNotExistError("the diffusion approximation needs claims or waits that vary")
        return exp(-_named("R", simplified(2 * process.drift / variance, process.case.typical())) * U)

    return _result(process, "D", node)


def subexponential(process: Process) -> Result:
    """∫_u^∞ P(X > x) dx / (cE[V] − E[X]), after Embrechts and Veraverbeke (1982)."""

    def node() -> Node:
        claims = process.claims
        assert claims is not None
        if not claims.is_unspecified and not _has_heavy_tail(process.case, claims):
            raise DoesNotExistError(
                "these claims have a light tail, so the subexponential asymptote does not hold; "
                "where there is an adjustment coefficient, use asymptotic()"
            )
        claim, wait = (_moment(process, law, 1, "the subexponential asymptote") for law in (claims, process.waits))
        return simplified(claim / (process.premium * wait - claim)) * equilibrium(claims).survival(U)

    return replace(_result(process, "S", node), range=NONNEGATIVE)


def _result(process: Process, initials: str, node: Callable[[], Node]) -> Result:
    """Without a positive loading ruin is certain, and there is nothing to approximate."""
    label = Label(f"psi_{initials}", rf"\psi_{{\mathrm{{{initials}}}}}")
    return Result(label, (U,), node() if process.loading_sign > 0 else ONE, process.case, PROBABILITY)


def _named(name: str, node: Node) -> Node:
    return Named(Label(name, name), node) if tree_size(node) > _SHORT else node


def _poisson_rate(process: Process, name: str) -> Node:
    if process.rate is None:
        raise NotOfferedError(
            f"{name} needs Poisson arrivals, as in CramerLundberg; "
            "for renewal arrivals there is diffusion_approximation, and for heavy tails subexponential_asymptote"
        )
    return process.rate


def _moment(process: Process, law: Form | None, k: int, name: str) -> Node:
    """Where symbols decide whether it is finite, that becomes a condition."""

    def finite_branch(node: Node) -> Node:
        if type(node) is not Select or not is_call(node.args[2], "oo"):
            return node
        left, right = comparison(node.args[0])
        process.case.require(Condition(left, ">", right), DoesNotExistError("it is infinite"))
        return node.args[1]

    assert law is not None
    try:
        return rewrite(law.moment(k), finite_branch)
    except DoesNotExistError as reason:
        raise DoesNotExistError(f"{name} needs a finite moment of order {k} ({reason})") from None


def _has_heavy_tail(case: Case, claims: Form) -> bool:
    abscissa = claims.abscissa
    while type(abscissa) is Select:
        test, yes, no = abscissa.args
        left, right = comparison(test)
        abscissa = yes if case.compare(left, right, prefer=1 if yes is ZERO else -1) > 0 else no
    return abscissa is ZERO
