"""Two-sided bounds on the classical ψ, from the formula of Pollaczek and Khinchine."""

from __future__ import annotations

from functools import partial

import numpy as np
import sympy as sp

from ruinsym.algebra.graph import ONE, Label, Node, Symbol, call
from ruinsym.algebra.special import Apply, Binder, OpaqueFunction
from ruinsym.algebra.variables import U
from ruinsym.errors import NotOfferedError
from ruinsym.formula.result import PROBABILITY, Result
from ruinsym.laws.forms.form import Form
from ruinsym.numerics.estimates import EPSILON, Estimate
from ruinsym.numerics.kernels.graph_functions import estimate, real_estimate
from ruinsym.numerics.lattices.geometric_sums import geometric_tail_bounds
from ruinsym.theory.processes.process import Process
from ruinsym.theory.solvers.computed import Computed, ComputedValues

_METHOD = "Each ladder height is rounded to a lattice in one direction, and their geometric sum is taken by FFT."
_COUNT = Symbol(sp.Symbol("n", integer=True, positive=True), True)
_SAFETY = 16  # on the estimated error of the law of the ladder heights


def lattice_bound(process: Process, cells: int, is_upper: bool) -> Result:
    claims = process.claims
    if process.rate is None or claims is None or process.diffuses:
        raise NotOfferedError("ruin_probability_bounds is offered by CramerLundberg without volatility")
    label = Label("psi_upper", r"\psi^{+}") if is_upper else Label("psi_lower", r"\psi^{-}")
    if process.loading_sign <= 0:
        return Result(label, (U,), ONE, process.case, PROBABILITY)
    ratio = process.claim_cost / process.premium

    def compute() -> ComputedValues:
        value, error = estimate(ratio)
        outward = min(max(value.real + (error if is_upper else -error), 0.0), 1 - EPSILON)
        heights = partial(_ladder_tail, claims, real_estimate(claims.moment(1)))

        def bound(u: np.ndarray) -> Estimate:
            values = geometric_tail_bounds(outward, heights, u, cells, is_upper)
            return np.where(np.isinf(u), 0.0, values), np.zeros(u.size)

        return ComputedValues(bound)

    def define() -> Node:
        name = (
            Label("rounded_up_tail", r"\overline{H}^{+}")
            if is_upper
            else Label("rounded_down_tail", r"\overline{H}^{-}")
        )
        tail = Apply(OpaqueFunction(name, (_COUNT, U)), _COUNT, U)
        return Binder("sum", (1 - ratio) * ratio**_COUNT * tail, _COUNT, ONE, call("oo"))

    special = Computed(label, (U,), define, compute, ratio.free | claims.free, _METHOD, (0.0, 0.0))
    return Result(label, (U,), Apply(special, U), process.case, PROBABILITY)


def _ladder_tail(claims: Form, mean: float, x: np.ndarray) -> Estimate:
    measure = claims.measure
    values, errors = measure.area(x)
    return values / mean, (
        _SAFETY * (errors + EPSILON * values) + 4 * measure.smearing_error(x, integrated=True)
    ) / mean
