"""The steps of the quantities in continuous time that do not begin with a solver's work on the model itself."""

from __future__ import annotations

from collections.abc import Callable

from ruinsym.algebra.graph import ONE, ZERO
from ruinsym.formula.display.derivation import Step
from ruinsym.formula.result import Result
from ruinsym.theory import horizon
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities import approximations, bounds
from ruinsym.theory.steps.papers import CLASSICAL

Opening = Callable[[Process, Result], list[Step]]
CERTAIN = Step(r"Without positive loading ruin is certain, whatever the laws, so $\psi = 1$ and no root is needed.")


def _unless_certain(sentence: str) -> Opening:
    return lambda process, result: [CERTAIN if result.node is ONE else Step(sentence)]


def _horizon(transform: str) -> Opening:
    def opening(process: Process, result: Result) -> list[Step]:
        if result.node is ZERO:
            return [Step("Without claims and without a diffusion there is no ruin.")]
        if process.claims is None or process.claims.end is ZERO:
            return [Step("The surplus is a Brownian motion with drift, whose first passage is known by reflection.")]
        sentence = rf"The Laplace transform in $t$ is ${transform}$, for the penalty 1 and the force $\delta$."
        return [Step(sentence, (), CLASSICAL, "extending " * (process.rate is None or process.diffuses) + "(2.65)")]

    return opening


OPENINGS: dict[Callable[..., Result], Opening] = {
    horizon.finite_time_ruin_probability: _horizon(r"\phi(u)/\delta"),
    horizon.ruin_time_density: _horizon(r"\phi(u)"),
    bounds.lattice_bound: _unless_certain(
        r"By the formula of Pollaczek and Khinchine, $\psi$ is the tail of a geometric sum of ladder heights."
    ),
    approximations.de_vylder: _unless_certain(
        "The model is replaced by the one with exponential claims whose surplus has the same first three cumulants, "
        "and the next steps are about that one."
    ),
    approximations.beekman_bowers: _unless_certain(
        "The largest loss, given that it is positive, is approximated by a gamma variable with the same two moments."
    ),
    approximations.diffusion: _unless_certain(
        "The surplus is approximated by the Brownian motion with its drift and its variance in the long run."
    ),
    approximations.subexponential: _unless_certain(
        r"For subexponential claims $\psi$ approaches their integrated tail, divided by the mean gain between claims."
    ),
}
