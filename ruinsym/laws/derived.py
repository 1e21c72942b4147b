"""The laws of factor·X and min(X, limit), which reinsurance leaves to the insurer."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp

from ruinsym.algebra.decimals import with_floats
from ruinsym.algebra.graph import ONE
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.errors import ParameterError
from ruinsym.laws.continuous.constant import Constant
from ruinsym.laws.continuous.exponential import Erlang, Exponential, ExponentialMixture, GeneralizedErlang
from ruinsym.laws.continuous.named import Gamma, InverseGaussian, LogNormal, Lomax, Pareto, Uniform, Weibull
from ruinsym.laws.continuous.phase_type import PhaseType
from ruinsym.laws.law import Law, form_of
from ruinsym.laws.mixture import Mixture
from ruinsym.laws.parameters import Inputs
from ruinsym.laws.record import replaced
from ruinsym.laws.source import source

_POWERS_OF_MONEY: dict[type, dict[str, int]] = {
    Constant: {"value": 1},
    Erlang: {"rate": -1},
    Exponential: {"rate": -1},
    ExponentialMixture: {"rates": -1},
    Gamma: {"rate": -1},
    GeneralizedErlang: {"rates": -1},
    InverseGaussian: {"mean": 1, "shape": 1},
    Lomax: {"scale": 1},
    Pareto: {"minimum": 1},
    PhaseType: {"generator": -1},
    Uniform: {"low": 1, "high": 1},
    Weibull: {"scale": 1},
}


def scaled(law: Law, factor: Any) -> Law:
    """The law of factor·X. A named law stays one."""
    node = Inputs().positive(factor, "factor")
    if node is ONE:
        return law
    value = with_floats(to_sympy(node))
    if type(law) in _POWERS_OF_MONEY:
        powers = _POWERS_OF_MONEY[type(law)].items()
        try:
            return replaced(law, **{name: _each(getattr(law, name), (value**k).__mul__) for name, k in powers})
        except ParameterError:  # rounding long floats has tipped a density that touches 0
            return _Scaled(law, value)
    if type(law) is LogNormal:
        return replaced(law, mu=law.mu + sp.log(value))
    if type(law) is Mixture and not form_of(law).is_discrete:
        return replaced(law, laws=[scaled(part, value) for part in law.laws])
    return scaled(law.law, law.factor * value) if type(law) is _Scaled else _Scaled(law, value)


def capped(law: Law, limit: Any) -> Law:
    """The law of min(X, limit)."""
    return _Capped(law, limit)


def _each(value: Any, change: Callable[[Any], Any]) -> Any:
    return [_each(item, change) for item in value] if isinstance(value, tuple) else change(value)


def _inputs_from(law: Law) -> Inputs:
    inputs = Inputs()
    inputs.include(law)
    return inputs


class _Scaled(Law):
    def __init__(self, law: Law, factor: Any) -> None:
        inputs = _inputs_from(law)
        node = inputs.positive(factor, "factor")
        self._define(form_of(law).scaled(node), inputs, law=law, factor=node)

    def __repr__(self) -> str:
        return f"{self.law!r}.scaled({source(self.factor)})"


class _Capped(Law):
    def __init__(self, law: Law, limit: Any) -> None:
        inputs = _inputs_from(law)
        node = inputs.positive(limit, "limit")
        self._define(form_of(law).capped(node), inputs, law=law, limit=node)

    def __repr__(self) -> str:
        return f"{self.law!r}.capped({source(self.limit)})"
