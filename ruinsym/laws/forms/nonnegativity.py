"""The check that a law with a rational transform, such as a mixture with negative weights, has a density ≥ 0."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ruinsym.algebra.balls import sign, to_complex
from ruinsym.algebra.graph import ONE, ZERO, Node, exp
from ruinsym.algebra.variables import X
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.mixed import ZeroModifiedForm
from ruinsym.laws.forms.rational import RationalForm
from ruinsym.laws.parameters import Inputs
from ruinsym.numerics.kernels.evaluator import Evaluator

_SCANS = 6  # the first covers all, and each later one closes in on the dips of the last
_MOST_DIPS, _POINTS_IN_A_DIP = 8, 21


def check_weights(mixture: Form, weights: Sequence[Node], inputs: Inputs) -> None:
    """Raise unless the mixture is a law, in spite of any negative ones among its `weights`."""
    if not any(not weight.free and sign(weight) < 0 for weight in weights):
        return
    positive = mixture
    if isinstance(mixture, ZeroModifiedForm):
        for mass in (mixture.atom, mixture.share):
            inputs.require(mass, ">=", ZERO, "weights must leave no negative mass, at 0 or above it")
        positive = mixture.positive
    if not isinstance(positive, RationalForm):
        raise NotOfferedError("weights may be negative only among laws with a rational transform")
    check_density(positive, inputs, "weights")


def check_density(form: RationalForm, inputs: Inputs, name: str) -> None:
    """Raise, blaming the argument `name`, if the density is negative anywhere. With symbols the check is put off."""
    if form.rational.node.free - {form.rational.variable}:
        inputs.needs_validation = True
    elif (point := _negative_point(form)) is not None:
        where = f"at {point:.6g}" if point < math.inf else "far out"
        raise ParameterError(f"{name} must give a density that is nowhere negative, but it is negative {where}")


def _negative_point(form: RationalForm) -> float | None:
    """A point where the density is negative, or None. It is infinite if waves outlast everything else."""
    rates = {rate: to_complex(rate) for rate in form.terms.parts}
    if _ends_in_waves(form, rates):
        return math.inf
    slowest = max(rates, key=lambda rate: (rates[rate].real, -abs(rates[rate].imag)))
    decay, fastest = -rates[slowest].real, max(map(abs, rates.values()))
    undamped = form.density(X) * (ONE if rates[slowest].imag else exp(-slowest * X))  # it does not underflow far out
    has_waves = any(rate.imag for rate in rates.values())
    farthest = (200 if has_waves else 1e12) / decay
    grid = np.union1d(np.geomspace(1e-12 / fastest, farthest, 600), np.linspace(0, 40 / decay, 1500))
    return _scan(Evaluator(undamped, [X]), grid)


def _ends_in_waves(form: RationalForm, rates: dict[Node, complex]) -> bool:
    """Whether the terms x^k·e^{rate·x} that last longest all have complex rates."""
    slowest = max(value.real for value in rates.values())
    lasting = [rate for rate, value in rates.items() if value.real >= slowest * (1 + 1e-15)]
    highest = max(len(form.terms.parts[rate]) for rate in lasting)
    return all(rates[rate].imag for rate in lasting if len(form.terms.parts[rate]) == highest)


def _scan(function: Evaluator, grid: np.ndarray) -> float | None:
    """The first negative point that is met on the grid, or on finer grids around its deep dips."""
    for _ in range(_SCANS):
        values = function([grid], len(grid), True, False)[0]
        if values.min() < 0:
            return float(grid[np.argmax(values < 0)])
        left, middle, right = values[:-2], values[1:-1], values[2:]
        dips = np.flatnonzero((middle < left) & (middle <= right) & (middle < (left + right) / 4))
        if not len(dips):
            break
        grid = np.concatenate([np.linspace(grid[dip], grid[dip + 2], _POINTS_IN_A_DIP) for dip in dips[:_MOST_DIPS]])
    return None
