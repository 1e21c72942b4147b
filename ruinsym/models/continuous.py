"""The models in continuous time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from ruinsym.algebra.case import Case
from ruinsym.algebra.exponentials.user_input import HIGHEST_ORDER
from ruinsym.algebra.graph import ZERO, Node, add
from ruinsym.algebra.numbers import brief
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.errors import DoesNotExistError, ParameterError
from ruinsym.laws.as_law import as_law
from ruinsym.laws.continuous.exponential import Exponential
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.rational import RationalForm
from ruinsym.laws.law import Law, half_line_form
from ruinsym.laws.mixture import Mixture
from ruinsym.laws.parameters import Inputs, listed
from ruinsym.laws.source import source
from ruinsym.models.methods.barriers import BarrierMethods
from ruinsym.models.methods.bounds import Bounds
from ruinsym.models.methods.capital import CapitalMethods
from ruinsym.models.methods.horizon import HorizonQuantities
from ruinsym.models.methods.reinsurance import ReinsuranceMethods
from ruinsym.models.methods.ruin import RuinMethods
from ruinsym.models.methods.simulation import SimulationMethods
from ruinsym.theory.processes.claims import ClaimStream
from ruinsym.theory.processes.levy import LevyProcess
from ruinsym.theory.processes.process import Process
from ruinsym.theory.processes.renewal import delayed, kind_of_process


class ContinuousModel(RuinMethods, BarrierMethods, HorizonQuantities, CapitalMethods, SimulationMethods):
    _template: Process

    def _process(self, case: Case) -> Process:
        return self._template.in_case(case)

    def _define(self, template: Process, inputs: Inputs, **arguments: Any) -> None:
        self._keep(inputs, **arguments)
        self.__dict__["_template"] = template


class ClaimsModel(ContinuousModel, ReinsuranceMethods, Bounds):
    @property
    def premium(self) -> sp.Expr:
        """The premium rate c, however it was given.

        >>> rs.CramerLundberg(rs.Exponential(1), rate=2, loading=0.5).premium
        3
        """
        return self._shown(self._template.premium)

    @property
    def loading(self) -> sp.Expr:
        """The relative loading c·E[V]/E[X] − 1, however the premium was given.

        >>> rs.CramerLundberg(rs.Exponential(1), rate=2, premium=3).loading
        1/2
        """
        template = self._template
        return self._shown(template.loading or simplified(template.premium / template.claim_cost - 1))

    def _natural_unit(self, of_time: bool) -> sp.Expr:
        return self.waits.mean if of_time else self.claims.mean


def _law(value: Any, name: str, inputs: Inputs) -> Law:
    law = as_law(value, name)
    inputs.include(law)
    return law


def _form(law: Law) -> Form:
    return half_line_form(law)


def _priced(stream: ClaimStream, premium: Any, loading: Any, inputs: Inputs) -> tuple[Process, dict[str, Any]]:
    """The process, and the arguments that state its premium."""
    claims, waits, kind = stream.claims, stream.waits, kind_of_process(stream)
    if (premium is None) == (loading is None):
        raise ParameterError(f"give exactly one of premium and loading, got {'neither' if premium is None else 'both'}")
    for name, law in (("claims", claims), ("waits", waits)):
        if law.end is ZERO:
            raise ParameterError(f"the {name} are always 0; give their law some positive values")
    order = sum(function.order for law in (claims, waits) if (function := law.rational_with_atom) is not None)
    if order > HIGHEST_ORDER:
        raise ParameterError(f"claims and waits have order {order} together, past the limit of {HIGHEST_ORDER}")
    if premium is not None:
        rate = inputs.positive(premium, "premium")
        return kind(premium=rate, stream=stream), {"premium": rate, "loading": None}
    margin = inputs.above(loading, "loading", -1)
    try:
        rate = simplified((1 + margin) * claims.moment(1) / waits.moment(1))
    except DoesNotExistError as reason:
        raise DoesNotExistError(f"a loading needs claims and waits of finite mean ({reason}); give premium") from None
    return kind(premium=rate, stream=stream, loading=margin), {"premium": None, "loading": margin}


class CramerLundberg(ClaimsModel):
    """The classical model U(t) = u + ct + σW(t) − S(t), with `claims` that arrive at the Poisson `rate` λ.

    Give either the `premium` c, or the `loading` θ for c = (1 + θ)λE[X]. A `volatility` σ adds a Brownian motion;
    ruin by creeping then pays the penalty w(0, 0).

    >>> beta, lam, c = sp.symbols("beta lambda c", positive=True)
    >>> print(rs.CramerLundberg(rs.Exponential(beta), rate=lam, premium=c).ruin_probability())
    psi(u) = lambda*exp(-(beta - lambda/c)*u)/(c*beta)
      assuming c > lambda/beta
    """

    def __init__(
        self, claims: Any, rate: Any = 1, premium: Any = None, loading: Any = None, volatility: Any = 0
    ) -> None:
        inputs = Inputs()
        law, arrivals = _law(claims, "claims", inputs), inputs.positive(rate, "rate")
        sigma = inputs.nonnegative(volatility, "volatility")
        process, price = _priced(ClaimStream(_form(law), RationalForm.of_stages([arrivals])), premium, loading, inputs)
        self._define(replace(process, volatility=sigma), inputs, claims=law, rate=arrivals, **price, volatility=sigma)

    @property
    def waits(self) -> Law:
        """The law of the time between claims.

        >>> rs.CramerLundberg(rs.Exponential(1), rate=2, premium=3).waits
        Exponential(2)
        """
        return Exponential(self.rate)

    @classmethod
    def pooled(cls, types: Sequence[tuple[Any, Any]], premium: Any = None, loading: Any = None) -> CramerLundberg:
        """Several independent `types` of claim, each a pair (rate, claims), under one `premium` or `loading`.

        A penalty may then be a list, with one entry for each type (Gerber and Shiu 1998, (R.10) to (R.15)).

        >>> model = rs.CramerLundberg.pooled([(1, rs.Exponential(1)), (2, rs.Exponential(4))], premium=2)
        >>> model.gerber_shiu([1, 0])(0)
        0.5
        """
        return _Pooled(types, premium, loading)


class _Pooled(CramerLundberg):
    def __init__(self, types: Sequence[tuple[Any, Any]], premium: Any = None, loading: Any = None) -> None:
        inputs, pairs = Inputs(), listed(types, "types", HIGHEST_ORDER)
        if any(not isinstance(pair, tuple | list) or len(pair) != 2 for pair in pairs):
            raise TypeError(f"types must be a list of pairs (rate, claims), got {brief(types)}")
        rates: list[Node] = [inputs.positive(rate, "rate") for rate, _ in pairs]
        laws, total = [_law(claims, "claims", inputs) for _, claims in pairs], add(*rates)
        mixture = Mixture([to_sympy(rate / total) for rate in rates], laws)
        shares = tuple((rate / total, _form(law)) for rate, law in zip(rates, laws, strict=True))
        stream = ClaimStream(_form(mixture), RationalForm.of_stages([total]), shares)
        process, price = _priced(stream, premium, loading, inputs)
        self._define(process, inputs, types=list(zip(rates, laws, strict=True)), **price)
        self.__dict__.update(claims=mixture, rate=self._shown(total), volatility=sp.S.Zero)

    def __repr__(self) -> str:
        name, value = next(
            (name, self._arguments[name]) for name in ("premium", "loading") if self._arguments[name] is not None
        )
        pairs = ", ".join(f"({source(rate)}, {law!r})" for rate, law in self._arguments["types"])
        return f"CramerLundberg.pooled([{pairs}], {name}={source(value)})"


class SparreAndersen(ClaimsModel):
    """The renewal model: `claims` are separated by independent `waits`.

    Give either the `premium` c, or the `loading` θ for c = (1 + θ)E[X]/E[V]. `first_wait` is the law of the time
    to the first claim, or "stationary" for the equilibrium law of the waits (Ng's discussion of Gerber and Shiu's
    Sparre Andersen paper).

    >>> model = rs.SparreAndersen(rs.Erlang(3, 3), rs.Erlang(2, 2), premium=1.2)
    >>> round(model.ruin_probability()(10), 7)
    0.0138794
    """

    def __init__(
        self, claims: Any, waits: Any, premium: Any = None, loading: Any = None, first_wait: Any = None
    ) -> None:
        inputs = Inputs()
        sizes, times = _law(claims, "claims", inputs), _law(waits, "waits", inputs)
        process, price = _priced(ClaimStream(_form(sizes), _form(times)), premium, loading, inputs)
        if isinstance(first_wait, str):
            if first_wait != "stationary":
                raise ParameterError(f'first_wait must be a law or "stationary", got {brief(first_wait)}')
            process = delayed(process)
        elif first_wait is not None:
            first_wait = _law(first_wait, "first_wait", inputs)
            process = delayed(process, _form(first_wait))
        self._define(process, inputs, claims=sizes, waits=times, **price, first_wait=first_wait)


class Brownian(ContinuousModel):
    """The Wiener surplus U(t) = u + μt + σW(t), with `drift` μ and `volatility` σ (Gerber and Shiu 1998, (R.5)).

    >>> rs.Brownian(1, 2).ruin_probability().expr
    exp(-u/2)
    """

    def __init__(self, drift: Any, volatility: Any) -> None:
        inputs = Inputs()
        mu, sigma = inputs.real(drift, "drift"), inputs.positive(volatility, "volatility")
        self._define(LevyProcess(premium=mu, stream=None, volatility=sigma), inputs, drift=mu, volatility=sigma)

    def _natural_unit(self, of_time: bool) -> sp.Expr:
        """The distance over which drift and volatility matter alike, or the time that the drift takes for it."""
        distance = self.volatility**2 / abs(self.drift)
        return distance / abs(self.drift) if of_time else distance
