"""Levels, barriers, dividends and capital injections in continuous time.

The surplus U starts at u and is ruined at the time T; b is a level or a barrier. W is the scale function, and ρ the
root on the right of Lundberg's equation at the force of interest δ.
"""

from __future__ import annotations

import sympy as sp

from ruinsym.formula.formula import Formula
from ruinsym.hints import Real
from ruinsym.models.arguments import count_or_all, nonnegative
from ruinsym.models.bases import InContinuousTime
from ruinsym.theory.quantities import dividends, passage


class BarrierMethods(InContinuousTime):
    """The quantities of passage through a level. The theory refuses all but the injections without Poisson arrivals."""

    def recovery_value(self, delta: Real = 0) -> Formula:
        """E[e^{−δT + ρU(T)}; T < ∞] for δ = `delta`: the value of 1 paid when the surplus is back at 0 after ruin.

        It is the generalized ψ(u) of Gerber and Shiu (1998), (6.4).

        >>> rs.CramerLundberg(rs.Exponential(1), premium=1).recovery_value(delta=0.5).expr
        exp(-u/2)/4
        """
        return self._formula(passage.recovery_value, delta=delta)

    def time_in_deficit(self, delta: Real = 0) -> Formula:
        """The value at `delta` of an annuity from ruin to recovery; at δ = 0, the expected length of that time.

        See Gerber and Shiu (1998), (6.70) and (6.75).

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).time_in_deficit().expr
        exp(-u/2)/2
        """
        return self._formula(passage.time_in_deficit, delta=delta)

    def first_passage(self, delta: Real = 0) -> Formula:
        """E[e^{−δτ}] in (u, b), for δ = `delta` and the first time τ at which the surplus equals b, ruined or not.

        For u ≤ b it is Kendall's e^{−ρ(b−u)} (Gerber and Shiu 1998, (5.7)).

        >>> round(rs.CramerLundberg(rs.Exponential(1), premium=1).first_passage(delta=0.5)(u=0, b=1), 6)
        0.367879
        """
        return self._formula(passage.first_passage, delta=delta)

    def upcrossings(self, delta: Real = 0) -> Formula:
        """The value at `delta` of 1 paid each time that the surplus rises through x, ruined or not; in (u, x).

        See Gerber and Shiu (1998), (6.78).

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).upcrossings()(u=0, x=1)
        2.0
        """
        return self._formula(passage.upcrossings, delta=delta)

    def scale_function(self, delta: Real = 0) -> Formula:
        """W(u), whose transform is 1/(σ²ξ²/2 + cξ − λ − δ + λp̂(ξ)) for δ = `delta`. W(0) = 1/c if σ = 0.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=1).scale_function().expr
        u + 1
        """
        return self._formula(passage.scale_function, delta=delta)

    def exit_above(self, delta: Real = 0) -> Formula:
        """B(0, b|u) = W(u)/W(b), in (u, b): the value at `delta` of 1 paid on reaching b before ruin.

        See Gerber and Shiu (1998), (6.25). From above b it is 1.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=1).exit_above()(u=2, b=3)
        0.75
        """
        return self._formula(passage.exit_above, delta=delta)

    def exit_below(self, delta: Real = 0) -> Formula:
        """A(0, b|u), in (u, b): the value at `delta` of 1 paid on recovery, if ruin comes before b is reached.

        See Gerber and Shiu (1998), (6.24). From above b it is 0.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=1).exit_below()(u=2, b=3)
        0.25
        """
        return self._formula(passage.exit_below, delta=delta)

    def dividends(self, delta: Real = 0) -> Formula:
        """V(u, b) = W(u)/W′(b): the value at `delta` of the dividends until ruin, if all above b is paid out.

        See Gerber and Shiu (1998), (7.5). Above the barrier it is u − b + V(b, b).

        >>> rs.CramerLundberg(rs.Exponential(1), premium=1).dividends()(u=2, b=3)
        3.0
        """
        return self._formula(dividends.dividends, delta=delta)

    def optimal_barrier(self, delta: Real, u: Real = 0) -> Formula:
        """The b ≥ 0 that maximizes V(u, b) for `delta` and the initial surplus `u`.

        All local minima of W′ are compared with b = 0, and which of them wins can depend on u. With a volatility
        V(0, b) is 0 for every b, so u = 0 stands for a small u.

        >>> model = rs.CramerLundberg(rs.Erlang(2, 1), rate=10, premium=21.4)
        >>> float(model.optimal_barrier(0.1)), round(float(model.optimal_barrier(0.1, u=5)), 4)
        (0.0, 10.3423)
        """
        return self._formula(dividends.optimal_barrier, delta=delta, u=nonnegative(u))

    def capital_injections(self, delta: Real = 0, count: Real = sp.oo) -> Formula:
        """A(u): the value at `delta` of the payments that lift each deficit back to 0, or of the first `count`.

        See Pafumi's discussion of Gerber and Shiu (1998), and (R.2) to (R.9) of their reply.

        >>> rs.CramerLundberg(rs.Exponential(1), premium=2).capital_injections().expr
        exp(-u/2)
        """
        return self._formula(passage.capital_injections, delta=delta, count=count_or_all(count))
