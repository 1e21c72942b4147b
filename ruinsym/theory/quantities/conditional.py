"""Quotients by ψ that keep their value where ψ underflows.

By the key renewal theorem E[T^j w e^{−δT}; T < ∞] ends as a polynomial of degree j times e^{−Ru}, with the R of that δ.
"""

from __future__ import annotations

import contextlib
import math
from functools import cached_property

import numpy as np
from flint import acb

from ruinsym.algebra.balls import at_balls
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError
from ruinsym.algebra.graph import ZERO, Label, Node, exp
from ruinsym.algebra.special import Apply, OpaqueFunction, opaque_functions_in
from ruinsym.algebra.traversal import postorder, substitute
from ruinsym.algebra.variables import U
from ruinsym.errors import DoesNotExistError
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.numerics.kernels.evaluator import Evaluator
from ruinsym.numerics.roots.finder import float_root
from ruinsym.theory.processes.lundberg import Lundberg

_REACH = 300.0  # of R·u, within which even ψ² is a float


def divided(moment: Node, psi: Node, undiscounted: Lundberg) -> Node:
    """Return moment/ψ. A closed form with numerical constants has floats alone, so there e^{−Ru} is cancelled."""
    if psi is ZERO:
        raise DoesNotExistError("the surplus never falls below 0, so there is no ruin to condition on")
    if U in psi.free and opaque_functions_in(moment / psi) and undiscounted.equation.rational_claims is not None:
        with contextlib.suppress(NotExponentialError):
            growth = exp(undiscounted.R[0] * U)
            moment, psi = (ExponentialPolynomial.of(side * growth, U).at(U) for side in (moment, psi))
    return moment / psi


def continued(label: Label, quotient: Node, degree: int, above: Lundberg, below: Lundberg) -> Node:
    """Return a numerical quotient as a function that is extrapolated where its parts underflow.

    Its numerator belongs to the roots `above`, and ends as a polynomial of this `degree` times their e^{−Ru}. Its
    denominator ψ belongs to the roots `below`. Any other quotient comes back as it is.
    """
    is_numerical = any(type(part) is Apply and U in part.free for part in postorder(quotient))
    if not is_numerical or quotient.free != {U} or above.process.has_generic_law:
        return quotient
    with above.process.trace.muted():  # the method of the function says what these roots are for
        if above.process.claims.abscissa is ZERO or not above.R or not below.R or below.R[0] is ZERO:
            return quotient
        return Apply(_Continued(label, quotient, degree, above.R[0], below.R[0]), U)


class _Continued(OpaqueFunction):
    """A quotient up to an edge, and beyond it a polynomial times an exponential, wherever that is more accurate."""

    method = "Where ψ underflows, the quotient is continued as a polynomial times an exponential in the roots R."

    def __init__(self, label: Label, quotient: Node, degree: int, top_rate: Node, bottom_rate: Node) -> None:
        super().__init__(label, (U,), quotient)
        self.quotient, self.degree, self.rates = quotient, degree, (top_rate, bottom_rate)
        self.target = max(special.target for special in opaque_functions_in(quotient))
        self._evaluator = Evaluator(quotient, [U])

    def ball(self, *arguments: acb) -> acb:
        return at_balls(self.quotient, {U: arguments[0]})

    def derivative(self, position: int, arguments: tuple[Node, ...]) -> Node:
        return substitute(differentiate(self.quotient, U), {U: arguments[0]})

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        u = np.real(arguments[0]).astype(float)
        values, errors = self._direct(u)
        far = np.flatnonzero(u > self._edge)
        if len(far):
            with np.errstate(all="ignore"):
                found, bounds = self._extrapolated(u[far])
            better = ~(np.isfinite(values[far]) & (errors[far] <= bounds))
            values[far[better]], errors[far[better]] = found[better], bounds[better]
        return values, errors

    def _direct(self, u: np.ndarray) -> ValuesAndErrors:
        values, errors = self._evaluator([u], len(u), False, True)
        assert errors is not None
        return values, errors

    @cached_property
    def _edge(self) -> float:
        """The u up to which the parts of the quotient are floats."""
        return _REACH / float_root(self.rates[0])[0].real

    @cached_property
    def _decay(self) -> tuple[float, float]:
        """The exponential rate at which the quotient falls, and its error."""
        (top, top_error), (bottom, bottom_error) = map(float_root, self.rates)
        return (0.0, 0.0) if self.rates[0] is self.rates[1] else ((top - bottom).real, top_error + bottom_error)

    def _extrapolated(self, u: np.ndarray) -> ValuesAndErrors:
        """Return values from two sets of points, whose disagreement tells whether the other terms have died out."""
        decay, decay_error = self._decay
        finite = np.minimum(u / self._edge, 10.0 ** (250 // max(self.degree, 1)))  # so that no power overflows
        values, errors = self._polynomial(finite, last=1.0)
        earlier, _ = self._polynomial(finite, last=0.7)
        errors = errors + 4 * np.abs(values - earlier)
        if decay:
            factor = np.exp(-decay * u)
            return values * factor, (errors + np.abs(values) * finite * self._edge * decay_error) * factor
        if self.degree:
            is_endless = np.isinf(u) & (errors < np.abs(values))
            errors = np.where(is_endless, 0.0, np.where(finite < u / self._edge, np.inf, errors))
            values = np.where(is_endless, np.sign(values) * np.inf, values)
        return values, errors

    def _polynomial(self, z: np.ndarray, last: float) -> ValuesAndErrors:
        """Return Lagrange's polynomial through points from last/3 to last, at z. All are in units of the edge."""
        nodes = np.linspace(last, last / 3, self.degree + 1)
        gain = np.exp(self._decay[0] * self._edge * nodes)
        values, errors = (part * gain for part in self._direct(self._edge * nodes))
        weights = np.array([math.prod(((z - b) / (a - b) for b in nodes if b != a), start=z**0) for a in nodes])
        return values @ weights, errors @ np.abs(weights)
