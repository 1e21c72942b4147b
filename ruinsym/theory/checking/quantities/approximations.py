"""The quantities that are approximations, and so are never reported to have passed."""

from ruinsym.algebra.graph import Node
from ruinsym.theory.checking.registry import verifies
from ruinsym.theory.checking.residuals import Residuals
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities import approximations, by_claim_number


@verifies(
    approximations.de_vylder,
    approximations.beekman_bowers,
    approximations.diffusion,
    approximations.subexponential,
    by_claim_number.lagrange_series,
)
def is_an_approximation(residuals: Residuals, process: Process, node: Node, **arguments: object) -> None:
    residuals.require("this quantity is an approximation, so no equation of the model defines it", None)
