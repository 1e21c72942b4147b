"""P(T ≤ t) and the density of T. Their transforms in t are φ(u; δ)/δ and φ(u; δ), for the penalty 1."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import sympy as sp
from flint import acb

from ruinsym.algebra.case import Case
from ruinsym.algebra.graph import HALF, PI, ZERO, Label, Node, Symbol, call, exp
from ruinsym.algebra.special import Apply, Binder, NotComputableError, OpaqueFunction
from ruinsym.algebra.variables import T, U
from ruinsym.errors import DoesNotExistError, NotOfferedError
from ruinsym.formula.result import NONNEGATIVE, PROBABILITY, Result
from ruinsym.numerics.estimates import Estimate
from ruinsym.theory.horizon.choice import HorizonValues
from ruinsym.theory.horizon.digits import to_ball
from ruinsym.theory.labels import PSI
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities.gerber_shiu import expected_penalty

DENSITY = Label("f_T", "f_T")


def finite_time_ruin_probability(process: Process) -> Result:
    if process.has_claims:
        node: Node = Apply(RuinTime(process.thinned, False), U, T)
    elif process.diffuses:
        drift, spread = process.premium, process.volatility * (2 * T) ** HALF
        reflected = exp(-2 * drift * U / process.volatility**2) * call("erfc", (U - drift * T) / spread)
        node = call("erfc", (U + drift * T) / spread) / 2 + reflected / 2
    else:
        node = ZERO
    _tell(process, node, r"\phi(u)/\delta")
    return Result(PSI, (U, T), node, process.case, PROBABILITY)


def ruin_time_density(process: Process) -> Result:
    if process.has_claims:
        node: Node = Apply(RuinTime(process.thinned, True), U, T)
    elif process.diffuses:
        bell = exp(-((U + process.premium * T) ** 2) / (2 * process.volatility**2 * T))
        node = U * bell / (process.volatility * (2 * PI) ** HALF * T ** (3 * HALF))
    else:
        node = ZERO
    _tell(process, node, r"\phi(u)")
    return Result(DENSITY, (U, T), node, process.case, NONNEGATIVE)


def _tell(process: Process, node: Node, transform: str) -> None:
    if not process.has_claims:
        process.tell("The surplus is a Brownian motion with drift, whose first passage is known by reflection.")
        return
    sentence = rf"The Laplace transform in $t$ is ${transform}$, for the penalty 1 and the force $\delta$."
    process.tell(sentence, classical="(2.65)")
    process.trace.tell_methods(node)
    process.tell("The function so computed is defined by this expression.")


class RuinTime(OpaqueFunction):
    """P(T ≤ t), or its density, as the inverse of its transform in δ."""

    def __init__(self, process: Process, is_density: bool) -> None:
        super().__init__(Label("f", "f") if is_density else Label("F", "F"), (U, T))
        self.process, self.is_density = process, is_density
        claims, waits, laws = process.claims, process.waits, process.laws
        self._is_unspecified = any(law.is_unspecified for law in laws)
        if claims.rational is None and waits.rational is None and not self._is_unspecified:
            raise NotOfferedError(
                "a finite horizon needs claims or waits with a rational transform and no atom at 0; approximate one "
                "of them by an Erlang, a mixture or a PhaseType law, give a symbolic shape its whole value, or "
                "use simulate"
            )
        if is_density and (process.first_wait or waits).point_masses:
            raise DoesNotExistError(
                "the time of ruin has no density, since the first wait has atoms; use finite_time_ruin_probability"
            )
        if is_density and waits.point_masses:
            raise NotOfferedError("the density is not offered for waits with atoms; use finite_time_ruin_probability")
        if any(law.point_masses or law.kinks for law in laws):
            self.target = (1e-6, 1e-11)

    @cached_property
    def parameters(self) -> frozenset[Symbol]:
        process = self.process
        return process.premium.free.union(process.volatility.free, *(law.free for law in process.laws))

    @cached_property
    def definition(self) -> Node:
        names = {symbol.name for symbol in self.parameters}
        name = next(name for k in range(len(names) + 1) if (name := "delta" + (f"_{k}" if k else "")) not in names)
        delta = Symbol(sp.Symbol(name, positive=True), True)
        # What is decided for δ is no condition of the result.
        process = self.process.in_case(Case(self.process.case.typical(), self.process.case.conditions))
        phi = expected_penalty(Lundberg(process, delta))
        return Binder("inverse_laplace", phi if self.is_density else phi / delta, delta, T)

    @cached_property
    def values(self) -> HorizonValues:
        if self._is_unspecified or self.parameters:
            raise NotComputableError("give the laws and their parameters values to get numbers")
        return HorizonValues(self.process, self.is_density)

    @property
    def method(self) -> str:  # type: ignore[override]
        if self._is_unspecified or self.parameters:
            return "The transform is inverted numerically in δ once the parameters have values."
        return getattr(self.values.methods[0], "method", "")

    def floats(self, *arguments: np.ndarray) -> Estimate:
        u, t = (np.real(array).astype(float) for array in arguments)
        return self.values(np.maximum(u, 0), np.maximum(t, 0))

    def ball(self, *arguments: acb) -> acb:
        return acb(to_ball(self.values, arguments[0].real, arguments[1].real))

    def derivative(self, position: int, arguments: tuple[Node, ...]) -> Node:
        if position == 1 and not self.is_density:
            return Apply(RuinTime(self.process, True), *arguments)
        return super().derivative(position, arguments)
