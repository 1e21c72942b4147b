"""The choice of the generator of equations. It is the one place in checking that asks for the kind of a process."""

from __future__ import annotations

from typing import overload

from ruinsym.algebra.graph import Node
from ruinsym.theory.checking.equations.continuous import Equations, OrdinaryEquations
from ruinsym.theory.checking.equations.discrete import DiscreteEquations
from ruinsym.theory.checking.equations.levy import LevyEquations
from ruinsym.theory.checking.equations.renewal import DelayedEquations, RenewalEquations
from ruinsym.theory.checking.residuals import Residuals
from ruinsym.theory.discrete.process import DiscreteProcess
from ruinsym.theory.processes.levy import LevyProcess
from ruinsym.theory.processes.process import Process
from ruinsym.theory.processes.renewal import Delayed, RenewalProcess


@overload
def equations_of(residuals: Residuals, process: LevyProcess | RenewalProcess, rate: Node) -> OrdinaryEquations: ...
@overload
def equations_of(residuals: Residuals, process: Process, rate: Node) -> Equations: ...
@overload
def equations_of(residuals: Residuals, process: DiscreteProcess, rate: Node) -> DiscreteEquations: ...
def equations_of(residuals: Residuals, process: Process | DiscreteProcess, rate: Node) -> Equations | DiscreteEquations:
    """Return the equations of a process. `rate` is the force of interest δ, or in discrete time the discount v."""
    if isinstance(process, DiscreteProcess):
        return DiscreteEquations(residuals, process, rate)
    if isinstance(process, LevyProcess):
        return LevyEquations(residuals, process, rate)
    if isinstance(process, RenewalProcess):
        return RenewalEquations(residuals, process, rate)
    assert isinstance(process, Delayed), "a new kind of process needs its equations here"
    ordinary = equations_of(residuals, process.ordinary, rate)
    assert isinstance(ordinary, OrdinaryEquations)
    return DelayedEquations(ordinary, process)
