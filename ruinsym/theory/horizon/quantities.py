"""The probability ψ(u, t) = P(T ≤ t) of ruin within a finite time, and the density of the time of ruin T.

Their Laplace transforms in t are φ(u; δ)/δ and φ(u; δ), where φ is the Gerber-Shiu function for the penalty 1.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
import sympy as sp
from flint import acb

from ruinsym.algebra.case import Case
from ruinsym.algebra.graph import HALF, PI, ZERO, Node, Symbol, call, exp
from ruinsym.algebra.special import Apply, Binder, NotComputableError, OpaqueFunction
from ruinsym.algebra.variables import T, U
from ruinsym.errors import DoesNotExistError, NotOfferedError
from ruinsym.formula.result import NONNEGATIVE, PROBABILITY, Result
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.theory.horizon.digits import to_ball
from ruinsym.theory.horizon.values import HorizonValues, SourcedValues
from ruinsym.theory.labels import PSI, letter
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities.gerber_shiu import expected_penalty

_DENSITY = letter("f_T")
_ROUGH_TARGET = (1e-6, 1e-11)  # for laws with atoms or kinks


def finite_time_ruin_probability(process: Process) -> Result:
    if process.has_claims:
        node = _inverse_transform(process, is_density=False)
    else:
        node = _brownian_probability(process) if process.diffuses else ZERO
        _tell_reflection(process)
    return Result(PSI, (U, T), node, process.case, PROBABILITY)


def ruin_time_density(process: Process) -> Result:
    if process.has_claims:
        node = _inverse_transform(process, is_density=True)
    else:
        node = _brownian_density(process) if process.diffuses else ZERO
        _tell_reflection(process)
    return Result(_DENSITY, (U, T), node, process.case, NONNEGATIVE)


def _brownian_probability(process: Process) -> Node:
    drift, spread = process.premium, process.volatility * (2 * T) ** HALF
    reflected = exp(-2 * drift * U / process.volatility**2) * call("erfc", (U - drift * T) / spread)
    return call("erfc", (U + drift * T) / spread) / 2 + reflected / 2


def _brownian_density(process: Process) -> Node:
    bell = exp(-((U + process.premium * T) ** 2) / (2 * process.volatility**2 * T))
    return U * bell / (process.volatility * (2 * PI) ** HALF * T ** (3 * HALF))


def _tell_reflection(process: Process) -> None:
    process.tell("The surplus is a Brownian motion with drift, whose first passage is known by reflection.")


def _inverse_transform(process: Process, is_density: bool) -> Node:
    node = Apply(RuinTime(process.thinned, is_density), U, T)
    transform = r"\phi(u)" if is_density else r"\phi(u)/\delta"
    sentence = rf"The Laplace transform in $t$ is ${transform}$, for the penalty 1 and the force $\delta$."
    process.tell(sentence, classical="(2.65)")
    process.trace.tell_methods(node)
    process.tell("The function so computed is defined by this expression.")
    return node


class RuinTime(OpaqueFunction):
    """P(T ≤ t), or its density, as the inverse of its transform in δ, for a process with claims."""

    def __init__(self, process: Process, is_density: bool) -> None:
        super().__init__(letter("f" if is_density else "F"), (U, T))
        _require_offered(process, is_density)
        self.process, self.is_density = process, is_density
        if any(law.point_masses or law.kinks for law in process.laws):
            self.target = _ROUGH_TARGET

    @cached_property
    def parameters(self) -> frozenset[Symbol]:
        process = self.process
        return process.premium.free.union(process.volatility.free, *(law.free for law in process.laws))

    @cached_property
    def definition(self) -> Node:
        delta = _new_delta(self.parameters)
        # What is decided for δ is no condition of the result.
        process = self.process.in_case(Case(self.process.case.typical(), self.process.case.conditions))
        phi = expected_penalty(Lundberg(process, delta))
        return Binder("inverse_laplace", phi if self.is_density else phi / delta, delta, T)

    @property
    def _has_values(self) -> bool:
        return not self.process.has_generic_law and not self.parameters

    @cached_property
    def values(self) -> HorizonValues:
        if not self._has_values:
            raise NotComputableError("give the laws and their parameters values to get numbers")
        return HorizonValues(self.process, self.is_density)

    @property
    def method(self) -> str:  # type: ignore[override]
        if not self._has_values:
            return "The transform is inverted numerically in δ once the parameters have values."
        return self.values.description

    def method_at(self, *arguments: float) -> str:
        if not self._has_values:
            return ""
        u, t = arguments
        (origin,) = self._at(np.array([u]), np.array([t])).origins
        return f"The value at this point comes from {origin}."

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        found = self._at(*arguments)
        return found.values, found.errors

    def _at(self, u: np.ndarray, t: np.ndarray) -> SourcedValues:
        return self.values(np.maximum(np.real(u).astype(float), 0), np.maximum(np.real(t).astype(float), 0))

    def ball(self, *arguments: acb) -> acb:
        u, t = arguments
        return acb(to_ball(self.values, u.real, t.real))

    def derivative(self, position: int, arguments: tuple[Node, ...]) -> Node:
        if self.formals[position] is T and not self.is_density:
            return Apply(RuinTime(self.process, is_density=True), *arguments)
        return super().derivative(position, arguments)


def _require_offered(process: Process, is_density: bool) -> None:
    if process.claims.rational is None and process.waits.rational is None and not process.has_generic_law:
        raise NotOfferedError(
            "a finite horizon needs claims or waits with a rational transform and no atom at 0; approximate one "
            "of them by an Erlang, a mixture or a PhaseType law, give a symbolic shape its whole value, or "
            "use simulate"
        )
    if is_density and process.opening_wait.point_masses:
        raise DoesNotExistError(
            "the time of ruin has no density, since the first wait has atoms; use finite_time_ruin_probability"
        )
    if is_density and process.waits.point_masses:
        raise NotOfferedError("the density is not offered for waits with atoms; use finite_time_ruin_probability")


def _new_delta(parameters: frozenset[Symbol]) -> Symbol:
    """Return the variable of the transform, under the first of the names delta, delta_1, ... that is free."""
    taken, name, count = {symbol.name for symbol in parameters}, "delta", 0
    while name in taken:
        count += 1
        name = f"delta_{count}"
    return Symbol(sp.Symbol(name, positive=True), True)
