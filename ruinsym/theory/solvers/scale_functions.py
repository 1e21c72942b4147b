"""The scale function of a Lévy process, in which passages through levels and dividends are expressed."""

from __future__ import annotations

from functools import cached_property

from ruinsym.algebra.graph import Node, add, factors_of, mul, terms_of
from ruinsym.algebra.variables import U
from ruinsym.theory.processes.levy import LevyProcess
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.solvers.choice import solve


class ScaleFunctions:
    """The functions of u that belong to one process and one δ. κ is the Laplace exponent of the process."""

    def __init__(self, process: LevyProcess, delta: Node) -> None:
        self.lundberg = Lundberg(process, delta)

    @property
    def rho(self) -> Node:
        """The largest root of κ(ξ) = δ, which the theory of Lévy processes calls Φ(δ). W grows at this rate."""
        return self.lundberg.rho[0]

    @cached_property
    def W(self) -> Node:
        """The function with the Laplace transform 1/(κ(ξ) − δ)."""
        (function,) = solve(self.lundberg, lambda solver: solver.homogeneous())
        return function

    @cached_property
    def relative(self) -> Node:
        """W without the constant factor that all its terms share, for use in ratios."""
        terms = terms_of(self.W)
        constants = [{factor for factor in factors_of(term) if U not in factor.free} for term in terms]
        shared = mul(*(factor for factor in factors_of(terms[0]) if all(factor in own for own in constants)))
        return add(*(term / shared for term in terms))
