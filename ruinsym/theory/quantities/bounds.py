"""Two-sided bounds on the classical ψ, from the formula of Pollaczek and Khinchine."""

from __future__ import annotations

from functools import partial

import numpy as np
import sympy as sp

from ruinsym.algebra.graph import ONE, Label, Node, Symbol, call
from ruinsym.algebra.special import Apply, Binder, OpaqueFunction
from ruinsym.algebra.variables import U
from ruinsym.formula.result import PROBABILITY, Result
from ruinsym.laws.forms.form import Form
from ruinsym.numerics.estimates import EPSILON, ValuesAndErrors
from ruinsym.numerics.kernels.graph_functions import estimate, real_estimate
from ruinsym.numerics.lattices.geometric_sums import geometric_tail_bounds
from ruinsym.theory.processes.levy import as_classical
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities.gerber_shiu import RUIN_IS_CERTAIN
from ruinsym.theory.solvers.computed import Computed, ComputedValues

_METHOD = "Each ladder height is rounded to a lattice in one direction, and their geometric sum is taken by FFT."
_COUNT = Symbol(sp.Symbol("n", integer=True, positive=True), True)
# The tails of the sum of n rounded ladder heights.
_ROUNDED_UP = Label("rounded_up_tail", r"\overline{H}^{+}")
_ROUNDED_DOWN = Label("rounded_down_tail", r"\overline{H}^{-}")
_SAFETY = 16  # on the estimated error of the law of the ladder heights


def lattice_bound(process: Process, cells: int, is_upper: bool) -> Result:
    """Return the tail of the geometric sum whose ladder heights are all rounded up, or all down, to a lattice."""
    claims = as_classical(process, "ruin_probability_bounds").claims
    label = Label("psi_upper", r"\psi^{+}") if is_upper else Label("psi_lower", r"\psi^{-}")
    if process.loading_sign <= 0:
        process.tell(RUIN_IS_CERTAIN)
        return Result(label, (U,), ONE, process.case, PROBABILITY)
    ratio = process.claim_cost / process.premium

    def compute() -> ComputedValues:
        value, error = estimate(ratio)
        outward = min(max(value.real + (error if is_upper else -error), 0.0), 1 - EPSILON)
        heights = partial(_ladder_tail, claims, real_estimate(claims.moment(1)))

        def bound(u: np.ndarray) -> ValuesAndErrors:
            values = geometric_tail_bounds(outward, heights, u, cells, is_upper)
            return np.where(np.isinf(u), 0.0, values), np.zeros(u.size)

        return ComputedValues(bound)

    def define() -> Node:
        tail = Apply(OpaqueFunction(_ROUNDED_UP if is_upper else _ROUNDED_DOWN, (_COUNT, U)), _COUNT, U)
        return Binder("sum", (1 - ratio) * ratio**_COUNT * tail, _COUNT, ONE, call("oo"))

    node = Apply(Computed(label, (U,), define, compute, ratio.free | claims.free, _METHOD, (0.0, 0.0)), U)
    process.tell(r"By the formula of Pollaczek and Khinchine, $\psi$ is the tail of a geometric sum of ladder heights.")
    process.trace.tell_methods(node)
    process.tell(
        "Rounding up can only raise that tail, and rounding down can only lower it. The function of $n$ and $u$ is the "
        "probability that $n$ rounded heights sum to more than $u$."
    )
    return Result(label, (U,), node, process.case, PROBABILITY)


def _ladder_tail(claims: Form, mean: float, x: np.ndarray) -> ValuesAndErrors:
    """Return the probability that a ladder height exceeds x, with a generous bound on its error."""
    areas, errors = claims.measure.area(x)
    bounds = _SAFETY * (errors + EPSILON * areas) + 4 * claims.measure.smearing_error(x, integrated=True)
    return areas / mean, bounds / mean
