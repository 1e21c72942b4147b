"""Distributions of scipy.stats: frozen ones, and the random variables of SciPy 1.15 and later."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from scipy import stats

from ruinsym.algebra.display.decimals import holds_long_floats, with_floats
from ruinsym.algebra.float_reading import ROUNDING
from ruinsym.algebra.numbers import brief, exact
from ruinsym.algebra.sympy_bridge.conversion import from_sympy
from ruinsym.errors import NotOfferedError, ParameterError
from ruinsym.laws.adapters.scipy_form import SciPyForm
from ruinsym.laws.adapters.scipy_functions import SciPyFunctions
from ruinsym.laws.adapters.scipy_members import SciPyMember, member_of
from ruinsym.laws.adapters.support import NEGLIGIBLE_MASS, NO_COUNTERPART, moved
from ruinsym.laws.continuous.empirical import Empirical
from ruinsym.laws.counterparts import Shifted, scipy_family
from ruinsym.laws.forms.derived import ShiftedForm
from ruinsym.laws.forms.form import Form
from ruinsym.laws.integer.finite import Finite
from ruinsym.laws.law import Law, form_of
from ruinsym.laws.mixture import Mixture
from ruinsym.laws.parameters import Inputs

_MOST_VALUES = 100_000  # of a discrete law that is tabulated
_ROUNDED_MASS = 1e-8  # the miss of the sum 1 that is put down to rounding


def from_scipy(value: Any, name: str) -> Law:
    """The law of a SciPy distribution. Errors call it by the `name` of the argument."""
    value = _with_true_support(_one_distribution(value, name))
    if isinstance(value, stats.Mixture):
        return Mixture(value.weights.tolist(), [from_scipy(part, name) for part in value.components])
    with np.errstate(all="ignore"):
        low, high = value.support()
    if np.ndim(low):
        raise ParameterError(f"{name} must have scalar parameters, got the shape {np.shape(low)}; pass one at a time")
    member = member_of(value)
    if np.isnan(low):
        raise ParameterError(f"{name} has parameters that SciPy rejects: {brief(member or value)}")
    if low < 0 and not _is_negligible_below_zero(value, low):
        raise ParameterError(
            f"{name} must have no mass below 0, but {brief(member or value)} reaches down to {low:.6g}; "
            "fit it with floc=0, or truncate it"
        )
    return _discrete(value, member, low, high, name) if _is_discrete(value) else _continuous(value, member, low)


def _one_distribution(value: Any, name: str) -> Any:
    """The distribution itself. A family without shapes, such as `expon`, stands for its standard member."""
    if isinstance(value, stats.rv_continuous | stats.rv_discrete):
        if value.numargs:
            raise TypeError(f"{name} must be a frozen distribution: call {value.name}({value.shapes}) with values")
        value = value.freeze()
    if not hasattr(value, "support"):
        raise TypeError(f"{name} must be a distribution of one variable, got {brief(value)}")
    return value


def _with_true_support(value: Any) -> Any:
    """A Pearson III law as the shifted gamma law that it is, since SciPy states the whole line for it."""
    member = member_of(value)
    if member is None or member.family != "pearson3" or not member.shapes[0] > 0:
        return value
    (skew,) = member.shapes
    return stats.gamma(4 / skew**2, member.loc - 2 * member.scale / skew, member.scale * skew / 2)


def _is_discrete(value: Any) -> bool:
    if isinstance(getattr(value, "dist", None), stats.rv_discrete):
        return True
    return any(kind.__name__ == "DiscreteDistribution" for kind in type(value).__mro__)


def _is_negligible_below_zero(value: Any, low: float) -> bool:
    """Whether the mass below 0 is too small for a float to show, or the lower end is 0 but for rounding."""
    if _is_discrete(value):
        return bool(float(low).is_integer() and value.cdf(-1) < NEGLIGIBLE_MASS)
    functions = SciPyFunctions(value)
    if functions.mass_below_zero() < NEGLIGIBLE_MASS:
        return True
    if functions.has_survival:
        return bool(functions.survival(np.array(-low / ROUNDING)) > 0.01)
    return bool(value.cdf(-low / ROUNDING) < 0.99) if low > -math.inf else False


def _continuous(value: Any, member: SciPyMember | None, low: float) -> Law:
    """The built-in law that a continuous distribution is, or else a law that wraps the distribution."""
    if member is not None and member.family in scipy_family.by_family and 0 < -low <= ROUNDING * member.scale:
        member = replace(member, loc=member.loc - float(low))  # it starts at 0 but for rounding
    built_in = _built_in(member)
    if built_in is not None and built_in.shift.is_zero:
        return built_in.law
    return _FromSciPy(member or value)


def _built_in(member: SciPyMember | None) -> Shifted | None:
    """The built-in law that has registered for the member's family, with the shift that is left over."""
    if member is None or member.family not in scipy_family.by_family or member.frozen().support()[0] < 0:
        return None
    arguments = member.exact_arguments
    if member.is_continuous:  # what a reader makes of a long float is then one too; for a count, 1 − p must be exact
        arguments = with_floats(arguments)
    return scipy_family.by_family[member.family](*arguments)


def _discrete(value: Any, member: SciPyMember | None, low: float, high: float, name: str) -> Law:
    """The built-in law that a discrete distribution from `low` to `high` is, or else the table of its masses."""
    is_short = high - low < _MOST_VALUES
    is_moved_table = member is not None and member.loc and is_short
    if not is_moved_table and (built_in := _built_in(member)) is not None:
        return moved(built_in.law, sp.S.One, built_in.shift, name)
    if (listed := getattr(getattr(value, "dist", None), "xk", None)) is not None:
        points, masses = listed + (low - listed[0]), value.dist.pk
    elif is_short:
        points, masses = low + np.arange(round(high - low) + 1), _masses(value, low, high, name)
    else:
        raise NotOfferedError(f"{name} is a law on the integers that {NO_COUNTERPART}")
    points, masses = points[points >= 0], masses[points >= 0]
    if np.any(points % 1):
        return Empirical(points, weights=masses)
    return Finite(dict(zip(map(int, points), masses.tolist(), strict=True)))


def _masses(value: Any, low: float, high: float, name: str) -> np.ndarray:
    """The masses at low, low + 1, ..., high, which may miss the sum 1 by rounding alone."""
    try:
        masses = value.pmf(low + np.arange(round(high - low) + 1))
    except RecursionError:  # SciPy derives each of the two from the other
        raise NotOfferedError(f"{name} has no pmf or cdf of its own; define one of them") from None
    if not abs(masses.sum() - 1) < _ROUNDED_MASS:
        raise ParameterError(f"the masses of {name} must sum to 1, got {masses.sum():.9g}; check its pmf and support")
    return masses / masses.sum()


class _FromSciPy(Law):
    """A continuous distribution that is no built-in law, or one that is shifted."""

    def __init__(self, distribution: Any) -> None:
        member = distribution if isinstance(distribution, SciPyMember) else None
        built_in = _built_in(member)
        form: Form
        if built_in is None:
            form = SciPyForm(member.frozen() if member else distribution)
        else:
            form = ShiftedForm(form_of(built_in.law), from_sympy(exact(built_in.shift, "loc")))
        self._define(form, Inputs(), distribution=distribution)

    @cached_property
    def _has_long_floats(self) -> bool:
        """Whether some number in the law is a long float. One that is computed from its density has only those."""
        return isinstance(self._form, SciPyForm) or holds_long_floats(self.distribution)

    def __repr__(self) -> str:
        return repr(self.distribution)
