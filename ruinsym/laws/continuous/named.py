"""The named laws whose transform is in general not rational."""

from __future__ import annotations

from typing import Any

from ruinsym.algebra.decimals import as_precise_as
from ruinsym.algebra.exponentials.public import HIGHEST_ORDER
from ruinsym.algebra.graph import HALF, ONE, Node, as_integer, call
from ruinsym.algebra.numbers import brief
from ruinsym.laws.continuous.named_forms import GammaForm, InverseGaussianForm, LogNormalForm, UniformForm, WeibullForm
from ruinsym.laws.continuous.pareto import LomaxForm, ParetoForm
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.rational import RationalForm
from ruinsym.laws.keywords import gamma_rate, one_of
from ruinsym.laws.law import Law, Reparametrized
from ruinsym.laws.parameters import Inputs


def gamma_form(shape: Node, rate: Node) -> Form:
    count = as_integer(shape)
    return RationalForm.of_stages([rate] * count) if count and count <= HIGHEST_ORDER else GammaForm(shape, rate)


class Gamma(Reparametrized):
    """The density β^α x^{α−1} e^{−βx}/Γ(α), with `shape` α and `rate` β. The mean is α/β.

    A whole shape up to 200 makes it an Erlang law, with closed forms. In the place of the shape give the coefficient
    of variation `cv` = 1/√α, and in that of the rate the `mean` or the `scale` 1/β.

    >>> rs.Gamma(2.5, 2).transform
    (xi/2 + 1)**(-5/2)
    >>> rs.Gamma(mean=2, cv=0.5)
    Gamma(4, 2)
    """

    def __init__(
        self, shape: Any = None, rate: Any = None, *, mean: Any = None, cv: Any = None, scale: Any = None
    ) -> None:
        inputs = Inputs()
        name, value = one_of(shape=shape, cv=cv)
        given = inputs.positive(value, name)
        alpha = given if name == "shape" else as_precise_as(given**-2, given)
        beta = gamma_rate(inputs, alpha, rate, scale, mean)
        self._define(gamma_form(alpha, beta), inputs, shape=alpha, rate=beta)


class InverseGaussian(Law):
    """The density √(λ/(2πx³)) exp(−λ(x − μ)²/(2μ²x)), with `mean` μ and `shape` λ. The variance is μ³/λ.

    E[e^{rX}] is finite up to and at r = λ/(2μ²), so a large loading leaves no adjustment coefficient.

    >>> rs.InverseGaussian(1, 2).transform
    exp(2 - 2*sqrt(xi + 1))
    """

    def __init__(self, mean: Any, shape: Any) -> None:
        inputs = Inputs()
        mu, lam = inputs.positive(mean, "mean"), inputs.positive(shape, "shape")
        self._define(InverseGaussianForm(mu, lam), inputs, mean=mu, shape=lam)


class LogNormal(Reparametrized):
    """The law of e^Y, where Y is normal with mean `mu` and standard deviation `sigma`. The tail is heavy.

    In the place of mu give the `mean` of the law itself, and in that of sigma its coefficient of variation `cv`.

    >>> rs.LogNormal(0, 1).moment(2), rs.LogNormal(mean=3, cv=2).moment(2)
    (exp(2), 45)
    """

    def __init__(self, mu: Any = None, sigma: Any = None, *, mean: Any = None, cv: Any = None) -> None:
        inputs = Inputs()
        one_of(mu=mu, mean=mean)
        one_of(sigma=sigma, cv=cv)
        if cv is None:
            spread = inputs.positive(sigma, "sigma")
        else:
            variation = inputs.positive(cv, "cv")
            spread = as_precise_as(call("log", 1 + variation**2) ** HALF, variation)
        if mean is None:
            centre = inputs.real(mu, "mu")
        else:
            average = inputs.positive(mean, "mean")
            centre = as_precise_as(call("log", average) - spread**2 / 2, average, spread)
        self._define(LogNormalForm(call("exp", centre), spread), inputs, mu=centre, sigma=spread)


class Weibull(Law):
    """P(X > x) = exp(−(x/θ)^k), with `shape` k and `scale` θ. The tail is heavy for k < 1, and exponential for k = 1.

    >>> rs.Weibull(0.5, 3).mean
    6
    """

    def __init__(self, shape: Any, scale: Any) -> None:
        inputs = Inputs()
        k, theta = inputs.positive(shape, "shape"), inputs.positive(scale, "scale")
        form = RationalForm.of_stages([1 / theta]) if k is ONE else WeibullForm(theta, k)
        self._define(form, inputs, shape=k, scale=theta)


class Lomax(Law):
    """P(X > x) = (1 + x/θ)^{−α}, with `shape` α and `scale` θ: the Pareto law that starts at 0.

    Moments of order α and above are infinite.

    >>> rs.Lomax(3, 2).mean
    1
    """

    def __init__(self, shape: Any, scale: Any) -> None:
        inputs = Inputs()
        alpha, theta = inputs.positive(shape, "shape"), inputs.positive(scale, "scale")
        self._define(LomaxForm(theta, alpha), inputs, shape=alpha, scale=theta)


class Pareto(Law):
    """P(X > x) = (m/x)^α for x ≥ m, with `shape` α and `minimum` m. For the law that starts at 0, see Lomax.

    Moments of order α and above are infinite.

    >>> rs.Pareto(3, 2).mean
    3
    """

    def __init__(self, shape: Any, minimum: Any) -> None:
        inputs = Inputs()
        alpha, least = inputs.positive(shape, "shape"), inputs.positive(minimum, "minimum")
        self._define(ParetoForm(least, alpha), inputs, shape=alpha, minimum=least)


class Uniform(Law):
    """The constant density between `low` ≥ 0 and `high`.

    >>> rs.Uniform(1, 3).moment(2)
    13/3
    """

    def __init__(self, low: Any, high: Any) -> None:
        inputs = Inputs()
        start, stop = inputs.nonnegative(low, "low"), inputs.real(high, "high")
        inputs.require(stop, ">", start, f"high must exceed low, got {brief(high)} and {brief(low)}")
        self._define(UniformForm(stop - start, low=start), inputs, low=start, high=stop)
