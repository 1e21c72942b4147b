"""A user's program, for mypy with its default settings. `.ci/run` checks it, and `test_hints.py` runs it.

Each wrong call is marked with the error that it must get. A mark that is not needed is an error too.
"""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import assert_type

import numpy as np
import scipy.stats
import sympy as sp

import ruinsym as rs

model = rs.CramerLundberg(rs.Erlang(2, 2), premium=1.5)
psi = model.ruin_probability()


def right_calls() -> None:
    beta = sp.Symbol("beta", positive=True)
    rs.Erlang(np.int64(3), Fraction(1, 2))
    rs.Gamma(np.float32(2.5), mean=Decimal("1.5"))
    rs.ExponentialMixture(np.array([0.5, 0.5]), [1, 2.5])
    rs.Mixture([0.5, 0.5], [rs.Exponential(beta), scipy.stats.gamma(2)])
    rs.CramerLundberg(rs.Exponential(beta), rate=sp.Rational(1, 2), loading=beta / 2).ruin_probability()(1, beta=2)
    rs.CramerLundberg.pooled([(1, rs.Exponential(1)), (0.5, rs.Erlang(2, 4))], premium=2).gerber_shiu([1, rs.y])
    rs.SparreAndersen(scipy.stats.expon(), rs.Erlang(2, 2), premium=Fraction(3, 2), first_wait="stationary")
    rs.DiscreteTime(rs.Finite({0: 0.7, 2: 0.3}), premium=np.int32(1)).moment(time=1, discount=0.9)
    rs.Brownian(-1, np.sqrt(2)).required_premium(np.array([0.1, 0.2]), u=[[1], [2]])
    model.gerber_shiu(rs.y > 1, delta=Fraction(1, 10))
    model.gerber_shiu(lambda x, y: np.sqrt(x + y), delta=0.1)
    model.capital_injections(0.1, count=sp.oo)
    model.simulate(1, 5, paths=1e2, seed=np.random.default_rng(1)).ruin_probability(level=0.9)
    rs.fit_mixture([0.5, 1, 4], terms=1)
    psi([[0, 1], [2.5, 3]])
    psi.subs(u=Fraction(1, 2))
    values = {"u": 0.5}
    psi.subs(values)
    round(psi(1), 3)
    psi([0, 1])[1]
    round(model.required_premium(0.01, u=5), 3)
    assert_type(model.claims, rs.Law)
    assert_type(model.quota_share(0.8, loading=0.6), rs.CramerLundberg)
    assert_type(model.fit_claims("erlang", terms=1).model, rs.CramerLundberg)
    assert_type(rs.DiscreteTime(rs.Poisson(0.5)).premium, int)


WRONG_CALLS: list[Callable[[], object]] = [
    lambda: rs.Erlang("3", 1),  # type: ignore[arg-type]
    lambda: rs.Exponential([1, 2]),  # type: ignore[arg-type]
    lambda: rs.CramerLundberg(3, premium=2),  # type: ignore[arg-type]
    lambda: rs.CramerLundberg([1.5, 2.5], premium=2),  # type: ignore[arg-type]
    lambda: rs.CramerLundberg(rs.Exponential, premium=2),  # type: ignore[arg-type]
    lambda: rs.CramerLundberg(rs.Exponential(1), premium="c"),  # type: ignore[arg-type]
    lambda: rs.SparreAndersen(model.claims, model.waits, 2, first_wait="steady"),  # type: ignore[arg-type]
    lambda: model.gerber_shiu("y**2"),  # type: ignore[arg-type]
    lambda: model.gerber_shiu(delta=None),  # type: ignore[arg-type]
    lambda: model.simulate(1, seed="one"),  # type: ignore[arg-type]
    lambda: model.ruin_probabilty(),  # type: ignore[attr-defined]
    lambda: rs.Brownian(1, 2).claims,  # type: ignore[attr-defined]
    lambda: rs.DiscreteTime(rs.Poisson(0.5)).gerber_shiu(delta=0.1),  # type: ignore[call-arg]
    lambda: rs.DiscreteTime(rs.Poisson(0.5)).dividends(),  # type: ignore[attr-defined]
    lambda: psi("3"),  # type: ignore[arg-type]
]
