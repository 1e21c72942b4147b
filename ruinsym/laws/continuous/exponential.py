"""The exponential law, and the named sums and mixtures of it. All have a `RationalForm`."""

from __future__ import annotations

import sympy as sp

from ruinsym.algebra.exponentials.user_input import HIGHEST_ORDER
from ruinsym.algebra.graph import ONE, number
from ruinsym.algebra.numbers import whole_number
from ruinsym.errors import ParameterError
from ruinsym.hints import Real, Vector, Whole
from ruinsym.laws.counterparts import Shifted, reciprocal, scipy_family, sympy_family
from ruinsym.laws.forms.mixed import mixed
from ruinsym.laws.forms.nonnegativity import check_weights
from ruinsym.laws.forms.rational import RationalForm
from ruinsym.laws.keywords import gamma_rate
from ruinsym.laws.law import Law, Reparametrized
from ruinsym.laws.parameters import Inputs, listed


class Exponential(Reparametrized):
    """The density β e^{−βx}, with `rate` β. In its place give the `mean` 1/β, which is also called the `scale`.

    >>> rs.Exponential(4).mean, rs.Exponential(mean=4)
    (1/4, Exponential(0.25))
    """

    def __init__(self, rate: Real | None = None, *, mean: Real | None = None, scale: Real | None = None) -> None:
        inputs = Inputs()
        beta = gamma_rate(inputs, ONE, rate, scale, mean)
        self._define(RationalForm.of_stages([beta]), inputs, rate=beta)

    def _scaled(self, factor: sp.Expr) -> Law:
        return self._rescaled(factor, rate=-1)


class Erlang(Reparametrized):
    """The sum of `shape` exponentials that have the same `rate` β: the transform is (β/(β + ξ))^shape.

    In the place of the rate give the `mean` shape/β or the `scale` 1/β.

    >>> rs.Erlang(3, 2).transform
    8/(xi + 2)**3
    """

    def __init__(
        self, shape: Whole, rate: Real | None = None, *, mean: Real | None = None, scale: Real | None = None
    ) -> None:
        inputs = Inputs()
        count = whole_number(shape, "shape", 1, HIGHEST_ORDER, "; Gamma takes any positive shape")
        beta = gamma_rate(inputs, number(count), rate, scale, mean)
        self._define(RationalForm.of_stages([beta] * count), inputs, shape=count, rate=beta)

    def _scaled(self, factor: sp.Expr) -> Law:
        return self._rescaled(factor, rate=-1)


class GeneralizedErlang(Law):
    """The sum of exponentials with the given `rates`, equal or not: the transform is Π β_i/(β_i + ξ).

    >>> rs.GeneralizedErlang([1, 2]).density
    2*exp(-x) - 2*exp(-2*x)
    """

    def __init__(self, rates: Vector) -> None:
        inputs = Inputs()
        betas = [inputs.positive(rate, "rates") for rate in listed(rates, "rates", HIGHEST_ORDER)]
        self._define(RationalForm.of_stages(betas), inputs, rates=betas)

    def _scaled(self, factor: sp.Expr) -> Law:
        return self._rescaled(factor, rates=-1)


class ExponentialMixture(Law):
    """The density Σ A_i β_i e^{−β_i x}, with `weights` A_i that sum to 1 and `rates` β_i.

    Weights may be negative as long as the density is not.

    >>> rs.ExponentialMixture([4, -3], [3, 4]).mean
    7/12
    """

    def __init__(self, weights: Vector, rates: Vector) -> None:
        inputs = Inputs()
        betas = [inputs.positive(rate, "rates") for rate in listed(rates, "rates", HIGHEST_ORDER)]
        given = listed(weights, "weights", HIGHEST_ORDER)
        if len(given) != len(betas):
            raise ParameterError(f"weights and rates must have the same length, got {len(given)} and {len(betas)}")
        shares = inputs.weights(given, "weights")
        form = mixed(shares, [RationalForm.of_stages([beta]) for beta in betas])
        check_weights(form, shares, inputs)
        self._define(form, inputs, weights=inputs.reals(given, "weights"), rates=betas)

    def _scaled(self, factor: sp.Expr) -> Law:
        return self._rescaled(factor, rates=-1)


@scipy_family("expon")
def _from_scipy(loc: sp.Expr, scale: sp.Expr) -> Shifted:
    return Shifted(Exponential(reciprocal(scale)), loc)


@sympy_family("Exponential")
def _from_sympy(rate: sp.Expr) -> Law:
    return Exponential(rate)
