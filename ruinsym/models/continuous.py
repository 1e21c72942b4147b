"""The models in continuous time.

The surplus U(t) starts at u, and gains the premium c in each unit of time. X is a claim, V a wait between two claims,
S(t) the sum of the claims up to the time t, and W a standard Brownian motion.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal, Self

import sympy as sp

from ruinsym.algebra.display.decimals import holds_long_floats, in_floats
from ruinsym.algebra.exponentials.user_input import HIGHEST_ORDER
from ruinsym.algebra.graph import ZERO, Node, add
from ruinsym.algebra.numbers import brief
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.errors import DoesNotExistError, ParameterError
from ruinsym.hints import Real
from ruinsym.laws.as_law import as_law
from ruinsym.laws.continuous.exponential import Exponential
from ruinsym.laws.forms.rational import RationalForm
from ruinsym.laws.law import Law, LawLike, half_line_form
from ruinsym.laws.mixture import Mixture
from ruinsym.laws.parameters import Inputs, listed
from ruinsym.laws.record import replaced
from ruinsym.laws.source import source
from ruinsym.models.methods.approximations import ApproximationMethods
from ruinsym.models.methods.barriers import BarrierMethods
from ruinsym.models.methods.capital import CapitalMethods
from ruinsym.models.methods.fitting import FittingMethods
from ruinsym.models.methods.reinsurance import ReinsuranceMethods
from ruinsym.models.methods.ruin import RuinMethods
from ruinsym.models.methods.simulation import SimulationMethods
from ruinsym.theory.processes.claims import ClaimStream
from ruinsym.theory.processes.levy import LevyProcess
from ruinsym.theory.processes.process import Process
from ruinsym.theory.processes.renewal import delayed, kind_of_process


class ContinuousModel(RuinMethods, BarrierMethods, CapitalMethods, SimulationMethods):
    """The base of every model in continuous time, with the methods that need no claims."""


class ClaimsModel(ContinuousModel, ApproximationMethods, FittingMethods, ReinsuranceMethods):
    """The base of the models in continuous time that have claims. `WithClaims` says what their constructors take."""

    def _with_premium(self, premium: Real) -> Self:
        return replaced(self, premium=premium, loading=None)


def checked_law(value: object, name: str, inputs: Inputs) -> Law:
    """Return the law that a user means by an argument. Its conditions are added to `inputs`."""
    law = as_law(value, name)
    inputs.include(law)
    return law


def priced_process(
    stream: ClaimStream, premium: Real | None, loading: Real | None, inputs: Inputs
) -> tuple[Process, dict[str, Node | None]]:
    """Return the process for a user's premium or loading, and these two arguments as a model keeps them."""
    if (premium is None) == (loading is None):
        raise ParameterError(f"give exactly one of premium and loading, got {'neither' if premium is None else 'both'}")
    _require_usable(stream)
    kind = kind_of_process(stream)
    if premium is not None:
        rate = inputs.positive(premium, "premium")
        return kind(premium=rate, stream=stream), {"premium": rate, "loading": None}
    margin = inputs.above(loading, "loading", -1)
    try:
        rate = simplified((1 + margin) * stream.claims.moment(1) / stream.waits.moment(1))
    except DoesNotExistError as reason:
        raise DoesNotExistError(f"a loading needs claims and waits of finite mean ({reason}); give premium") from None
    return kind(premium=rate, stream=stream, loading=margin), {"premium": None, "loading": margin}


def _require_usable(stream: ClaimStream) -> None:
    """Raise for a law that is always 0, or for rational transforms whose orders are too high together."""
    order = 0
    for name, law in (("claims", stream.claims), ("waits", stream.waits)):
        if law.end is ZERO:
            raise ParameterError(f"the {name} are always 0; give their law some positive values")
        if law.rational_with_atom is not None:
            order += law.rational_with_atom.order
    if order > HIGHEST_ORDER:
        raise ParameterError(f"claims and waits have order {order} together, past the limit of {HIGHEST_ORDER}")


class CramerLundberg(ClaimsModel):
    """The classical model U(t) = u + ct + σW(t) − S(t), with `claims` that arrive at the Poisson `rate` λ.

    Give either the `premium` c, or the `loading` θ for c = (1 + θ)λE[X]. A `volatility` σ adds a Brownian motion;
    ruin by creeping then pays the penalty w(0, 0).

    >>> beta, lam, c = sp.symbols("beta lambda c", positive=True)
    >>> print(rs.CramerLundberg(rs.Exponential(beta), rate=lam, premium=c).ruin_probability())
    psi(u) = lambda*exp(-(beta - lambda/c)*u)/(c*beta)
      assuming c > lambda/beta
    """

    rate: sp.Expr
    volatility: sp.Expr

    def __init__(
        self,
        claims: LawLike,
        rate: Real = 1,
        premium: Real | None = None,
        loading: Real | None = None,
        volatility: Real = 0,
    ) -> None:
        inputs = Inputs()
        law = checked_law(claims, "claims", inputs)
        arrivals = inputs.positive(rate, "rate")
        sigma = inputs.nonnegative(volatility, "volatility")
        stream = ClaimStream(half_line_form(law), RationalForm.of_stages([arrivals]))
        process, price = priced_process(stream, premium, loading, inputs)
        self._define(replace(process, volatility=sigma), inputs, claims=law, rate=arrivals, **price, volatility=sigma)

    @property
    def waits(self) -> Law:
        """The law of the time between claims.

        >>> rs.CramerLundberg(rs.Exponential(1), rate=2, premium=3).waits
        Exponential(2)
        """
        return Exponential(self.rate)

    @classmethod
    def pooled(
        cls, types: Sequence[tuple[Real, LawLike]], premium: Real | None = None, loading: Real | None = None
    ) -> CramerLundberg:
        """Several independent `types` of claim, each a pair (rate, claims), under one `premium` or `loading`.

        A penalty may then be a list, with one entry for each type (Gerber and Shiu 1998, (R.10) to (R.15)).

        >>> model = rs.CramerLundberg.pooled([(1, rs.Exponential(1)), (2, rs.Exponential(4))], premium=2)
        >>> model.gerber_shiu([1, 0])(0)
        0.5
        """
        return _Pooled(types, premium, loading)

    @property
    def _classical_rate(self) -> sp.Expr | None:
        return self.rate if self._arguments["volatility"] == 0 else None


class _Pooled(CramerLundberg):
    """What `CramerLundberg.pooled` returns. Its `claims` are a mixture of the types, and its `rate` is their total."""

    types: tuple[tuple[sp.Expr, Law], ...]

    def __init__(
        self, types: Sequence[tuple[Real, LawLike]], premium: Real | None = None, loading: Real | None = None
    ) -> None:
        inputs, pairs = Inputs(), listed(types, "types", HIGHEST_ORDER)
        if any(not isinstance(pair, tuple | list) or len(pair) != 2 for pair in pairs):
            raise TypeError(f"types must be a list of pairs (rate, claims), got {brief(types)}")
        rates = [inputs.positive(rate, "rate") for rate, _ in pairs]
        laws = [checked_law(claims, "claims", inputs) for _, claims in pairs]
        total = add(*rates)
        shares = [rate / total for rate in rates]
        mixture = Mixture([to_sympy(share) for share in shares], laws)
        claim_types = tuple(zip(shares, map(half_line_form, laws), strict=True))
        stream = ClaimStream(half_line_form(mixture), RationalForm.of_stages([total]), claim_types)
        process, price = priced_process(stream, premium, loading, inputs)
        self._define(process, inputs, types=list(zip(rates, laws, strict=True)), **price)
        if holds_long_floats(mixture):
            mixture = Mixture([in_floats(to_sympy(share)) for share in shares], laws)
        self.__dict__.update(claims=mixture, rate=self._shown(total), volatility=sp.S.Zero)

    def __repr__(self) -> str:
        pairs = ", ".join(f"({source(rate)}, {law!r})" for rate, law in self._arguments["types"])
        price = "loading" if self._arguments["premium"] is None else "premium"
        return f"CramerLundberg.pooled([{pairs}], {price}={source(self._arguments[price])})"

    @property
    def _claim_laws(self) -> tuple[Law, ...]:
        return tuple(law for _, law in self.types)

    def _with_claims(self, change: Callable[[Law], Law], **others: object) -> Self:
        return replaced(self, types=[(rate, change(law)) for rate, law in self.types], **others)

    @property
    def _classical_rate(self) -> None:
        return None


class SparreAndersen(ClaimsModel):
    """The renewal model: `claims` are separated by independent `waits`.

    Give either the `premium` c, or the `loading` θ for c = (1 + θ)E[X]/E[V]. `first_wait` is the law of the time
    to the first claim, or "stationary" for the equilibrium law of the waits (Ng's discussion of Gerber and Shiu's
    Sparre Andersen paper).

    >>> model = rs.SparreAndersen(rs.Erlang(3, 3), rs.Erlang(2, 2), premium=1.2)
    >>> round(model.ruin_probability()(10), 7)
    0.0138794
    """

    waits: Law
    first_wait: Law | Literal["stationary"] | None

    def __init__(
        self,
        claims: LawLike,
        waits: LawLike,
        premium: Real | None = None,
        loading: Real | None = None,
        first_wait: LawLike | Literal["stationary"] | None = None,
    ) -> None:
        inputs = Inputs()
        sizes, times = checked_law(claims, "claims", inputs), checked_law(waits, "waits", inputs)
        stream = ClaimStream(half_line_form(sizes), half_line_form(times))
        process, price = priced_process(stream, premium, loading, inputs)
        if isinstance(first_wait, str):
            if first_wait != "stationary":
                raise ParameterError(f'first_wait must be a law or "stationary", got {brief(first_wait)}')
            process = delayed(process)
        elif first_wait is not None:
            first_wait = checked_law(first_wait, "first_wait", inputs)
            process = delayed(process, half_line_form(first_wait))
        self._define(process, inputs, claims=sizes, waits=times, **price, first_wait=first_wait)


class Brownian(ContinuousModel):
    """The Wiener surplus U(t) = u + μt + σW(t), with `drift` μ and `volatility` σ (Gerber and Shiu 1998, (R.5)).

    >>> rs.Brownian(1, 2).ruin_probability().expr
    exp(-u/2)
    """

    drift: sp.Expr
    volatility: sp.Expr

    def __init__(self, drift: Real, volatility: Real) -> None:
        inputs = Inputs()
        mu, sigma = inputs.real(drift, "drift"), inputs.positive(volatility, "volatility")
        self._define(LevyProcess(premium=mu, stream=None, volatility=sigma), inputs, drift=mu, volatility=sigma)

    def _with_premium(self, premium: Real) -> Self:
        return replaced(self, drift=premium)

    def _natural_unit(self, of_time: bool) -> sp.Expr:
        """Return the distance over which drift and volatility matter alike, or the time that the drift takes for it."""
        distance = self.volatility**2 / abs(self.drift)
        return distance / abs(self.drift) if of_time else distance
