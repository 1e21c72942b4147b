"""How a tail falls, read from the logarithms of a density or a survival function in floating point."""

from __future__ import annotations

import math

import numpy as np

from ruinsym.algebra.graph import ZERO
from ruinsym.algebra.numbers import float_node
from ruinsym.laws.adapters.scipy_functions import LOWEST_LOG
from ruinsym.laws.forms.from_density import Decay

STEPS_PER_OCTAVE = 4
_ABRUPT_LOG = -100  # a function that drops to 0 from above this has not underflowed
_SUBNORMAL_LOG = -700  # below this, the logarithm of a float has lost digits


def read_decay(x: np.ndarray, logs: np.ndarray) -> Decay:
    """How a function falls, from the slope of its `logs` as far out as they have digits.

    The points x rise by STEPS_PER_OCTAVE to the octave. A slope that still flattens from one octave to the next counts
    as a heavy tail.
    """
    finite = np.isfinite(logs)
    if not finite[-1] and finite.any() and logs[finite][-1] + math.log(x[finite][-1]) > _ABRUPT_LOG:
        return Decay(None)  # the law ends there
    last = _last_with_digits(logs)
    step = min(STEPS_PER_OCTAVE, last // 2)
    if step < 1:
        return Decay(None)
    last_three = slice(last - 2 * step, last + 1, step)
    x, logs = x[last_three], logs[last_three]
    near_rate, far_rate = -np.diff(logs) / np.diff(x)
    slack = 1e-9 if -logs[-1] > 1e20 else 1e-2  # so far out, a power of x no longer shows beside an exponential
    if far_rate > near_rate * (1 + slack) or far_rate <= 0:
        return Decay(None)
    if far_rate > near_rate * (1 - slack) > 0:
        limit = far_rate + (far_rate - near_rate) / (x[1] / x[0] - 1)  # a power of x adds c/x to the rate
        return Decay(float_node(float(f"{limit:.13g}")))
    return Decay(ZERO, float((logs[1] - logs[2]) / math.log(x[2] / x[1])))


def _last_with_digits(logs: np.ndarray) -> int:
    """The index at which the first run of accurate logarithms ends, or −1 if there is none."""
    usable = np.isfinite(logs)
    is_own_formula = logs[usable].min(initial=0) < LOWEST_LOG  # no float has such a logarithm
    if not is_own_formula:
        usable &= logs > _SUBNORMAL_LOG
    first = int(np.argmax(usable))
    length = int(np.argmin(np.append(usable[first:], False)))
    return first + length - 1
