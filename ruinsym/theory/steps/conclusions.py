"""The last step of each quantity in continuous time that is more than a solver's answer."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from ruinsym.algebra.graph import ZERO
from ruinsym.formula.display.derivation import Step
from ruinsym.formula.result import Result
from ruinsym.theory.decisions import capital as solvency
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities import approximations, dividends, passage
from ruinsym.theory.quantities import at_ruin as distributions
from ruinsym.theory.quantities import by_claim_number as claim_numbers
from ruinsym.theory.quantities import gerber_shiu as ruin
from ruinsym.theory.steps.papers import CLASSICAL, DE_VYLDER, PAFUMI, RENEWAL


def _classical(sentence: str, equations: str) -> Step:
    return Step(sentence, (), CLASSICAL, equations)


_FIXED: dict[Callable[..., Result], Step] = {
    ruin.survival_transform: _classical(
        r"The double transform of survival is $(1/\xi - \hat{\phi})/\delta$.", "(5.28)"
    ),
    ruin.adjustment_coefficient: Step("The adjustment coefficient is minus the root on the left that is nearest to 0."),
    distributions.joint_density: _classical("The joint density is $k$ times the claim density at $x + y$.", "(2.40)"),
    distributions.surplus_density: _classical(
        "Integrating over $y$ leaves $k$ times the probability of a claim above $x$.", "(2.38)"
    ),
    distributions.covariance: Step(r"The moments are divided by $\psi$ and combined to the covariance given ruin."),
    passage.recovery_value: _classical(
        r"Climbing back from the deficit $y$ is worth $e^{-\rho\,y}$, so this $\phi$ is the generalized $\psi$.",
        "(6.4)",
    ),
    passage.first_passage: _classical(
        r"Below $b$ the value is Kendall's $e^{-\rho\,(b - u)}$, and above it the surplus must drop and recover, which "
        r"is this $\phi$ at $u - b$.",
        "(5.7) and (6.4)",
    ),
    passage.upcrossings: _classical(
        r"The first upcrossing is followed by a geometric number of returns, each worth $\phi(0)$.", "(6.78)"
    ),
    passage.exit_above: _classical(
        r"The value of reaching $b$ before ruin is $W(u)/W(b)$, where $W$ is a multiple of $e^{\rho\,u} - \psi(u)$ or "
        "its limit.",
        "(6.25)",
    ),
    passage.exit_below: _classical(
        r"Taking away the paths that reach $b$ first leaves $\phi(u) - \phi(b)\,W(u)/W(b)$.", "(6.22) and (6.24)"
    ),
    dividends.dividends: _classical(
        "The multiple of $W$ whose slope at the barrier is 1 is $W(u)/W'(b)$, and any excess over $b$ is paid at once.",
        "(7.4) and (7.5)",
    ),
    solvency.capital_formula: Step(
        r"The single exponential term of $\psi$ is set equal to the probability and solved for $u$."
    ),
    claim_numbers.lagrange_series: Step(
        r"Lundberg's equation is written as $\xi = a - (\lambda/c)\,\hat{p}(\xi)$ with $a = (\lambda + \delta)/c$, and "
        r"Lagrange's series about $a$ is cut off to approximate $\rho$.",
        (),
        DE_VYLDER,
        "(14)",
    ),
    claim_numbers.joint_density_at_claim: Step(
        r"The claims before ruin enter through a derivative of a power of $\hat{p}$ at $(\lambda + \delta)/c$.",
        (),
        DE_VYLDER,
        "(13)",
    ),
    claim_numbers.ruin_at_claim: Step(
        r"The expected penalty $\omega$ of the last claim is carried back by discounting over each wait, and by a "
        "convolution with $p$ for each earlier claim."
    ),
}


def conclusion(
    quantity: Callable[..., Result], process: Process, result: Result, arguments: Mapping[str, Any]
) -> Step | None:
    """None where the solver's last step is the result."""
    if quantity is ruin.lundberg_bound:
        sentence = r"Stopping the martingale of the root $-R$ at ruin bounds $\psi$ by $e^{-R\,u}$"
        sentence += ", times a factor for the first wait" * (process.first_wait is not None)
        return Step(f"{sentence}.", (), RENEWAL, "from (3.4)")
    if quantity is approximations.de_vylder and process.loading_sign > 0:
        return Step(r"The $\psi$ of that model is De Vylder's approximation.")
    if quantity is ruin.ruin_by_creeping and not process.diffuses:
        return Step("Without a diffusion the surplus cannot creep to 0.")
    if quantity is distributions.moment and arguments["conditional"]:
        return Step(r"Dividing the moment by $\psi$ conditions it on ruin.")
    if quantity is passage.time_in_deficit:
        if Lundberg(process, arguments["delta"]).is_discounted:
            return _classical(r"This penalty is the annuity until recovery, so $\phi$ is its value.", "(6.73)")
        return _classical("The expected deficit is divided by the drift that makes it up.", "(6.75)")
    if quantity is passage.capital_injections:
        return _injections(process, arguments["count"] is None)
    if quantity is dividends.optimal_barrier:
        return _barrier(Lundberg(process, arguments["delta"]), result)
    return _FIXED.get(quantity)


def _injections(process: Process, is_endless: bool) -> Step:
    sentence = (
        r"The first injection costs $\phi$ for $w = y$, and $\phi$ for $w = 1$ discounts the later ones, whose value "
    )
    if process.diffuses:
        return _classical(
            sentence + "follows from $A'(0) = -1$.", "(R.9)" if process.claims is None else "extending (R.9)"
        )
    sentence += "from 0 is a geometric series."
    extending = "extending " * (process.rate is None)
    return (
        Step(sentence, (), PAFUMI, f"{extending}(2) and (4)")
        if is_endless
        else _classical(sentence, f"{extending}(R.3)")
    )


def _barrier(lundberg: Lundberg, result: Result) -> Step:
    if lundberg.rational_claims is not None and len(lundberg.R) == 1:
        is_classical = lundberg.process.claims is not None
        if result.node is ZERO:
            return _classical("Here $W'$ rises from 0 on, so no barrier beats 0.", "from (7.5)")
        sentence = "With two terms $W'$ is convex, so the best barrier is the zero of $W''$, or 0 if that is negative."
        return _classical(sentence, "(7.6) and (7.10)" if is_classical else "extending (7.6)")
    return _classical("The local minima of $W'$ and the barrier 0 are compared by their dividends.", "(7.5) and (7.6)")
