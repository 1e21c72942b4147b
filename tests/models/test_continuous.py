"""The constructors of the models in continuous time."""

import pickle

import pytest
import sympy as sp

import ruinsym as rs

law, c = rs.Exponential(1), sp.Symbol("c", positive=True)
MODELS = [
    rs.CramerLundberg(law, rate=2, premium=c, volatility=sp.sqrt(2)),
    rs.CramerLundberg.pooled([(1, law), (2, rs.Erlang(2, 3))], loading=sp.Rational(1, 3)),
    rs.SparreAndersen(law, rs.Erlang(2, 2), premium=1.2, first_wait="stationary"),
    rs.SparreAndersen(law, rs.Erlang(2, 2), loading=0.2, first_wait=rs.Erlang(2, 2).residual(1)),
    rs.Brownian(-1, c / 2),
]


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_models_are_values(model):
    for copy in (eval(repr(model), vars(sp) | vars(rs)), pickle.loads(pickle.dumps(model))):
        assert copy == model
        assert hash(copy) == hash(model)
    assert MODELS.count(model) == 1
    with pytest.raises(AttributeError, match="immutable"):
        model.premium = 3


def test_a_float_is_the_decimal_that_was_typed():
    assert rs.CramerLundberg(law, premium=1.2) == rs.CramerLundberg(law, premium=sp.Rational(6, 5))
    assert rs.CramerLundberg(law, loading=0.2).premium == sp.Rational(6, 5)


@pytest.mark.parametrize(
    ("build", "error", "named"),
    [
        (lambda: rs.CramerLundberg(law), ValueError, "neither"),
        (lambda: rs.CramerLundberg(law, premium=1, loading=1), ValueError, "both"),
        (lambda: rs.CramerLundberg(law, premium=0), ValueError, "premium"),
        (lambda: rs.CramerLundberg(law, premium="2"), TypeError, "premium"),
        (lambda: rs.CramerLundberg(law, loading=-1), ValueError, "loading"),
        (lambda: rs.CramerLundberg(law, rate=float("nan"), premium=1), ValueError, "rate"),
        (lambda: rs.CramerLundberg(law, premium=1, volatility=-1), ValueError, "volatility"),
        (lambda: rs.CramerLundberg(2, premium=1), TypeError, "claims"),
        (lambda: rs.CramerLundberg.pooled([law], premium=1), TypeError, "types"),
        (lambda: rs.SparreAndersen(law, law, premium=2, first_wait="steady"), ValueError, "first_wait"),
        (lambda: rs.Brownian(1, 0), ValueError, "volatility"),
        (lambda: MODELS[2].gerber_shiu(delta=-1), ValueError, "delta"),
        (lambda: MODELS[2].gerber_shiu("y"), TypeError, "penalty"),
        (lambda: MODELS[2].gerber_shiu(sp.I * rs.y), ValueError, "penalty"),
        (lambda: MODELS[2].gerber_shiu([1, 2]), ValueError, "penalty"),
        (lambda: MODELS[2].gerber_shiu(sp.exp(rs.y)), rs.DoesNotExistError, "penalty"),
        (lambda: MODELS[2].gerber_shiu(sp.exp(rs.x)), rs.DoesNotExistError, "penalty"),
        (lambda: MODELS[2].moment(time=0.5), ValueError, "time"),
        (lambda: MODELS[2].covariance("time", "claim"), ValueError, "second"),
        (lambda: MODELS[2].dividends(0.1), rs.NotOfferedError, "CramerLundberg"),
    ],
)
def test_refusals_name_the_parameter(build, error, named):
    with pytest.raises(error, match=named):
        build()


def test_a_law_that_is_always_zero_is_refused():
    with pytest.raises(rs.ParameterError, match="claims are always 0"):
        rs.CramerLundberg(rs.Empirical([0, 0]), loading=0.25)
    with pytest.raises(rs.ParameterError, match="waits are always 0"):
        rs.SparreAndersen(law, rs.Constant(0), premium=1)
