"""The outcome of a simulation, and what can be estimated from it.

T is the time of ruin, x = U(T−) the surplus just before it, and y = |U(T)| the deficit. δ is the force of interest.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
import numpy.typing as npt

from ruinsym.algebra.numbers import brief
from ruinsym.algebra.variables import X, Y
from ruinsym.errors import ParameterError
from ruinsym.hints import PenaltyLike, Real, Whole
from ruinsym.models.arguments import read_now
from ruinsym.models.plain_arguments import flag, force_of_interest, nonnegative_number
from ruinsym.numerics.kernels.plan import Plan, given
from ruinsym.settings import with_own_settings
from ruinsym.theory.simulation import estimates
from ruinsym.theory.simulation.engine import Run
from ruinsym.theory.simulation.estimates import Estimate, Payoff
from ruinsym.theory.simulation.walk import Walk


@with_own_settings
class Simulation:
    """What `simulate` returns: read-only arrays with one entry for each path, and estimates made from them.

    `time` is the time of ruin, and inf for a path that was not ruined. `surplus` (just before ruin) and `deficit`
    are NaN there, and 0 on ruin by creeping. `claim_type` counts the types of a pooled model from 0, and is −1
    where no claim caused ruin. `tilt` is the exponent θ by which the claims were tilted, or 0.

    The paths of a tilted run do not follow the model's own law: use `weight` in every mean and histogram.

    >>> run = rs.CramerLundberg(rs.Exponential(1), premium=2).simulate(0, 100, paths=10_000, seed=1)
    >>> run.time.shape, round(float(run.deficit[run.ruined].mean()), 1)
    ((10000,), 1.0)
    """

    time: npt.NDArray[np.float64]
    surplus: npt.NDArray[np.float64]
    deficit: npt.NDArray[np.float64]
    claim_type: npt.NDArray[np.integer]
    tilt: float

    def __init__(self, run: Run, walk: Walk, delta: float) -> None:
        self._run, self._delta = run, delta
        self._is_discrete, self._type_count = walk.is_discrete, len(walk.types)
        self.time, self.surplus, self.deficit, self.claim_type = map(_read_only, run.ruins)
        self.tilt = run.tilt.theta

    @cached_property
    def ruined(self) -> npt.NDArray[np.bool_]:
        """Whether each path was ruined.

        >>> bool(rs.Brownian(-1, 1).simulate(1, paths=100, seed=1).ruined.all())
        True
        """
        return _read_only(np.isfinite(self.time))

    @cached_property
    def weight(self) -> npt.NDArray[np.float64]:
        """What each path counts for: the mean of weight·f over all paths estimates E[f; T ≤ horizon].

        It is 0 for a path that was not ruined. For the others it is the likelihood ratio, which is 1 in a plain run.

        >>> run = rs.CramerLundberg(rs.Exponential(1), premium=2).simulate(0, seed=1)
        >>> round(float(run.weight.mean()), 2)
        0.5
        """
        return _read_only(estimates.weights(self._run))

    def ruin_probability(self, *, level: Real = 0.95) -> Estimate:
        """P(T ≤ horizon), with an interval at the confidence `level`.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).simulate(50, 1, paths=1000, seed=1).ruin_probability()
        0 (95% interval 0 to 0.0037)
        """
        return estimates.probability(self._serving(0.0), _level(level))

    def gerber_shiu(
        self, penalty: PenaltyLike = 1, delta: Real | None = None, *, discount: Real | None = None, level: Real = 0.95
    ) -> Estimate:
        """E[e^{−δT} w(U(T−), |U(T)|); T ≤ horizon] for the `penalty` w, with an interval at the confidence `level`.

        The penalty is an expression in `x` and `y`, a Python function of them, or for a pooled model a list.
        `delta` (for DiscreteTime, `discount`) is by default that of the run.

        >>> model = rs.CramerLundberg(rs.Exponential(1), premium=2)
        >>> model.gerber_shiu(rs.y, 0.1)(3) in model.simulate(3, seed=1).gerber_shiu(rs.y, 0.1)
        True
        """
        force = force_of_interest(delta, discount, self._is_discrete, self._delta)
        penalties = self._listed(penalty)
        return estimates.expectation(self._serving(force), list(map(_payoff, penalties)), force, _level(level))

    def moment(
        self,
        time: Whole = 0,
        surplus: Whole = 0,
        deficit: Whole = 0,
        delta: Real | None = None,
        conditional: bool = False,
        *,
        discount: Real | None = None,
        level: Real = 0.95,
    ) -> Estimate:
        """E[T^`time` · U(T−)^`surplus` · |U(T)|^`deficit` · e^{−δT}; T ≤ horizon], with an interval at the `level`.

        With `conditional` it is divided by P(T ≤ horizon). `delta` and `discount` are as in `gerber_shiu`.

        >>> run = rs.CramerLundberg(rs.Exponential(1), premium=2).simulate(4, seed=1)
        >>> 3 in run.moment(time=1, conditional=True)
        True
        """
        j, k, m = read_now(time, "time"), read_now(surplus, "surplus"), read_now(deficit, "deficit")
        force = force_of_interest(delta, discount, self._is_discrete, self._delta)

        def payoff(t: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
            return t**j * x**k * y**m

        if flag(conditional, "conditional"):
            return estimates.conditional_expectation(self._serving(0.0), payoff, force, _level(level))
        return estimates.expectation(self._serving(force), [payoff], force, _level(level))

    def _listed(self, penalty: PenaltyLike) -> list[object]:
        """Return a list of one penalty for all types of claim, or of one for each."""
        if not isinstance(penalty, list | tuple):
            return [penalty]
        if not penalty or len(penalty) != self._type_count:
            raise ParameterError(
                f"penalty lists {len(penalty)} functions for {self._type_count} types of claim; give one function, "
                "or one for each type of CramerLundberg.pooled"
            )
        return list(penalty)

    def _serving(self, delta: float) -> Run:
        """Return the run, if it can serve δ. Below the rate that an endless run was tuned to, weights have no bound."""
        kappa = self._run.tilt.kappa
        if self._run.horizon < math.inf or delta >= kappa:
            return self._run
        if self._is_discrete:
            own, wanted = f"discount={math.exp(-kappa):g}", f"discount={math.exp(-delta):g}"
        else:
            own, wanted = f"delta={kappa:g}", f"delta={delta:g}"
        raise ParameterError(f"this run was made for {own} and cannot serve {wanted}; simulate again with that")

    def __repr__(self) -> str:
        run, count = self._run, len(self.time)
        text = f"Simulation of {count} paths from u = {run.u:g} to t = {run.horizon:g}: {self.ruined.sum()} ruined"
        if run.tilt.kills:
            return f"{text} before a random end, so they count by their weight"
        return f"{text} under the tilt {self.tilt:.6g}, so they count by their weight" if self.tilt else text


def _level(value: Real) -> float:
    level = nonnegative_number(value, "level")
    if not 0 < level < 1:
        raise ParameterError(f"level must lie between 0 and 1, such as 0.95, got {brief(value)}")
    return level


def _payoff(penalty: object) -> Payoff:
    """Return one penalty as a function of the arrays of times, surpluses and deficits at ruin."""
    node = read_now(penalty, "penalty")
    if unknown := node.free - {X, Y}:
        names = ", ".join(sorted(symbol.name for symbol in unknown))
        raise ParameterError(f"penalty may depend only on x and y in a simulation; give {names} a value")
    plan = Plan([node], [X, Y])

    def payoff(time: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        values, _ = plan.run({X: given(x), Y: given(y)})[0]
        return np.broadcast_to(np.real(values), x.shape)

    return payoff


def _read_only(array: np.ndarray) -> np.ndarray:
    array.setflags(write=False)
    return array
