"""The laws on the integers."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import ruinsym as rs
from ruinsym.laws.law import form_of
from ruinsym.numerics.lattices.number_types import FLOATS
from support.closeness import close

K = np.arange(150)
POISSON = stats.poisson(1.5).pmf(K)
KNOWN = [
    (rs.Geometric(0.4), stats.nbinom(1, 0.6).pmf(K)),
    (rs.NegativeBinomial(3, 0.2), stats.nbinom(3, 0.8).pmf(K)),
    (rs.NegativeBinomial(2.5, 0.3), stats.nbinom(2.5, 0.7).pmf(K)),
    (rs.Poisson(1.5), POISSON),
    (rs.Binomial(7, 0.3), stats.binom(7, 0.3).pmf(K)),
    (rs.Finite({1: 0.25, 4: 0.75}), 0.25 * (K == 1) + 0.75 * (K == 4)),
    (rs.Compound(rs.Poisson(3), rs.Binomial(1, 0.5)), POISSON),
    (rs.Compound(rs.Binomial(7, 0.6), rs.Finite([0.5, 0.5])), stats.binom(7, 0.3).pmf(K)),
    (rs.Mixture([0.25, 0.75], [rs.Poisson(1.5), rs.Finite([1])]), POISSON / 4 + 0.75 * (K == 0)),
    (rs.FromPGF(sp.log(1 - rs.s / 2) / sp.log(0.5), rs.s), stats.logser(0.5).pmf(K)),
    (rs.FromPGF(rs.s**2 / (3 - 2 * rs.s), rs.s), stats.nbinom(1, 1 / 3).pmf(K - 2)),
]
EACH = pytest.mark.parametrize(("law", "masses"), KNOWN, ids=[repr(law) for law, _ in KNOWN])


@EACH
def test_masses_tails_and_moments(law, masses):
    assert law.is_discrete
    for k in (0, 1, 4):
        assert float(law.density.subs(rs.x, k).doit()) == close(masses[k], rel=1e-12)
        assert float(law.survival.subs(rs.x, k).doit()) == close(masses[k + 1 :].sum(), rel=1e-12)
    assert FLOATS.padded(form_of(law).table(FLOATS).masses, 100) == close(masses[:100], rel=1e-11)
    assert float(law.transform.subs(rs.s, 0.5)) == close(masses @ 0.5**K)
    assert float(law.moment(3)) == close(masses @ K**3)
    assert float(law.factorial_moment(3)) == close(masses @ (K * (K - 1) * (K - 2)))


@EACH
def test_equilibrium_laws_follow_lemmas_2_to_4(law, masses):
    mu, n = [float(law.factorial_moment(k)) for k in range(5)], 2
    second, beyond = law.equilibrium(n), np.maximum(K - 2, 0)
    assert float(second.survival.subs(rs.x, 1).doit()) == close(masses @ (beyond * (beyond - 1)) / mu[n])
    at_half = 2 / mu[2] * (mu[1] / 0.5 - (1 - masses @ 0.5**K) / 0.25)
    assert float(second.transform.subs(rs.s, 0.5)) == close(at_half)
    assert float(second.factorial_moment(2)) == close(mu[4] / mu[2] / math.comb(4, 2))


@EACH
def test_samples_plain_and_tilted(law, masses):
    for r in (0.0, 0.2):
        tilted = masses * np.exp(r * K) / (masses @ np.exp(r * K))
        draws = form_of(law).tilted_sample(np.random.default_rng(1), 20_000, r) if r else law.sample(20_000, seed=1)
        assert np.abs(np.cumsum(np.bincount(draws, minlength=150)[:150] / 20_000 - tilted)).max() < 0.012


@EACH
def test_laws_rebuild_themselves(law, masses):
    assert pickle.loads(pickle.dumps(law)) == law
    assert hash(eval(repr(law), vars(sp) | vars(rs))) == hash(law)


def test_a_large_poisson_mean_does_not_underflow():
    table = form_of(rs.Compound(rs.Poisson(6000), rs.Finite([0.5, 0.5]))).table(FLOATS)
    places = np.array([1500, 3000, 4500])
    assert table.masses[places] == close(stats.poisson(3000).pmf(places), rel=1e-10)


def test_thirds_are_rescaled_and_symbols_need_not_look_like_a_law():
    assert rs.Finite([1 / 3] * 3) == rs.Finite(dict.fromkeys(range(3), Fraction(1, 3)))
    p, q = sp.symbols("p q")
    psi = rs.DiscreteTime(rs.Finite([p, 0, q])).ruin_probability()
    assert psi(2, p=0.75, q=0.25) == close(1 / 9)
    with pytest.raises(rs.ParameterError, match="sum to 1"):
        psi(2, p=0.75, q=0.5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rs.Finite([0.5, -0.1, 0.6]), "masses must be zero or positive, got -0.1"),
        (lambda: rs.Finite([0.5, 0.4]), "masses must sum to 1"),
        (lambda: rs.Finite({0.5: 1}), "key of masses must be an integer"),
        (lambda: rs.Finite({10**16: 1}), "past the limit"),
        (lambda: rs.Finite([]), "must not be empty"),
        (lambda: rs.Geometric(1), "ratio must be less than 1"),
        (lambda: rs.Binomial(2.5, 0.5), "trials must be an integer"),
        (lambda: rs.Binomial(2, 1.5), "probability must be at most 1"),
        (lambda: rs.Poisson(-1), "mean must be zero or positive"),
        (lambda: rs.Compound(rs.Poisson(1), rs.Exponential(1)), "size must be a law on the integers"),
        (lambda: rs.FromPGF(2 - rs.s, rs.s), "negative"),
        (lambda: rs.FromPGF(rs.s / 2, rs.s), "must be 1 at 1"),
        (lambda: rs.FromPGF(1 / rs.s, rs.s), "power series"),
        (lambda: rs.FromPGF(1 - sp.sqrt(1 - rs.s), rs.s).mean, "infinite"),
        (lambda: rs.Finite([0.5, 0.5]).equilibrium(2), "no equilibrium law"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make()
