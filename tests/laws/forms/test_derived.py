"""Equilibrium, residual, scaled, capped and mixed laws, against the same operation on a reference."""

import numpy as np
import pytest
import sympy as sp
from scipy import optimize, stats

import ruinsym as rs
from ruinsym.algebra.balls import to_float
from ruinsym.algebra.graph import MINUS_ONE
from ruinsym.laws.forms.derived import scaled
from ruinsym.laws.law import form_of
from support.closeness import close
from support.law_checks import Reference, check_law, check_value_semantics, piecewise

a, m = sp.symbols("a m", positive=True)
BASES = [
    (rs.Erlang(2, 1), stats.gamma(2)),
    (
        rs.ExponentialMixture([0.5, 0.5], [1, 2]),
        stats.Mixture([stats.make_distribution(stats.expon)() / k for k in (1, 2)]),
    ),
    (rs.Gamma(2.5, 2), stats.gamma(2.5, scale=0.5)),
    (rs.InverseGaussian(1, 2), stats.invgauss(0.5, scale=2)),
    (rs.LogNormal(0, 0.5), stats.lognorm(0.5)),
    (rs.Weibull(1.5, 2), stats.weibull_min(1.5, scale=2)),
    (rs.Lomax(4.5, 2), stats.lomax(4.5, scale=2)),
    (rs.Pareto(4.5, 1), stats.pareto(4.5)),
    (rs.Uniform(1, 3), stats.uniform(1, 2)),
]
every_base = pytest.mark.parametrize(("law", "known"), BASES, ids=[type(law).__name__ for law, _ in BASES])


def survival(known):
    return known.sf if hasattr(known, "sf") else known.ccdf


@every_base
def test_equilibrium(law, known):
    check_law(law.equilibrium(), Reference(lambda x: survival(known)(x) / known.mean(), cuts=[1, 3]))


@every_base
def test_residual(law, known):
    reference = Reference(lambda x: known.pdf(x + 0.75) / survival(known)(0.75), cuts=[0.25, 2.25])
    check_law(law.residual(0.75), reference)
    check_value_semantics(law.residual(0.75))


@every_base
def test_capped(law, known):
    reference = Reference(lambda x: known.pdf(x) * (x < 2), cuts=[1, 2], atoms=[(2, survival(known)(2))])
    check_law(law.capped(2), reference)
    assert to_float(form_of(law.capped(2)).transform(MINUS_ONE)) == close(reference.expect(np.exp), rel=1e-12)


@every_base
def test_scaled(law, known):
    assert type(law.scaled(0.25)) is type(law)
    assert to_float(scaled(form_of(law), form_of(rs.Constant(0.25)).position).moment(2)) == close(
        float(law.scaled(0.25).moment(2))
    )
    check_law(law.scaled(0.25), Reference(lambda x: 4 * known.pdf(4 * x), 0.25, cuts=[0.25, 0.75]))


@pytest.mark.parametrize("size", [4, 50])
def test_laws_from_a_sample(size):
    sample = np.arange(size) * 4 / size
    law, left = rs.Empirical(sample), sample[sample > 1] - 1
    for derived, values in [
        (law.residual(1), left),
        (law.capped(2), np.minimum(sample, 2)),
        (law.scaled(0.5), sample / 2),
    ]:
        positions, counts = np.unique(values, return_counts=True)
        check_law(derived, Reference(np.zeros_like, atoms=zip(positions, counts / len(values), strict=True)))
        assert sum(to_float(at * mass) for at, mass in form_of(derived).atoms) == close(values.mean())
        check_value_semantics(derived)
    heights = (size - 1 - np.arange(size - 1)) / sample.sum()
    check_law(law.equilibrium(), Reference(piecewise(sample, heights), cuts=sample[1:]))


def test_mixture_of_all_kinds():
    law = rs.Mixture([0.25, 0.25, 0.5], [rs.Constant(1), rs.Lomax(4, 2), rs.Gamma(0.5, 1)])
    reference = Reference(lambda x: stats.lomax.pdf(x, 4, scale=2) / 4 + stats.gamma.pdf(x, 0.5) / 2, atoms=[(1, 0.25)])
    check_law(law, reference)
    check_value_semantics(law)
    assert not form_of(law).atoms
    assert len(form_of(rs.Mixture([0.5, 0.5], [rs.Constant(1), rs.Empirical([1, 2])])).atoms) == 2


def test_a_part_without_weight_has_no_say():
    assert rs.Mixture([1, 0], [rs.Exponential(2), rs.Lomax(0.5, 1)]).mean == sp.S.Half


def test_a_symbolic_limit():
    assert sp.simplify(rs.Exponential(a).capped(m).mean - (1 - sp.exp(-a * m)) / a) == 0
    found = rs.Exponential(a).capped(m).transform
    assert sp.simplify(found - (a + rs.xi * sp.exp(-(a + rs.xi) * m)) / (a + rs.xi)) == 0
    assert sp.simplify(rs.Lomax(1, 1).capped(m).mean - sp.log(1 + m)) == 0


def test_an_unspecified_law():
    p = rs.Generic("p")
    assert str(p.equilibrium().mean) == "p_2/(2*p_1)"
    assert str(p.equilibrium().transform) == "(1 - p_hat(xi))/(p_1*xi)"
    assert str(p.residual(a).survival) == "P_bar(a + x)/P_bar(a)"


def test_a_residual_far_out_in_the_tail():
    law = rs.Gamma(2.5, 1).residual(800)
    assert form_of(law).measure.mean == close(1 + 1.5 / 800, rel=1e-5)
    assert form_of(law).measure.mean == close(to_float(form_of(law).moment(1)), rel=1e-11)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: rs.Lomax(1, 1).equilibrium(), rs.DoesNotExistError, "no equilibrium law.*mean is infinite"),
        (lambda: rs.Pareto(1.5, 1).equilibrium().mean, rs.DoesNotExistError, "mean is infinite"),
        (lambda: rs.Constant(0).equilibrium(), rs.DoesNotExistError, "mean is 0"),
        (lambda: rs.Uniform(0, 1).residual(1), rs.ParameterError, "elapsed must be below"),
        (lambda: rs.Constant(1).residual(2), rs.ParameterError, "elapsed must be below"),
        (lambda: rs.Exponential(1).scaled(0), rs.ParameterError, "factor must be positive"),
        (lambda: rs.Exponential(1).capped(-1), rs.ParameterError, "limit must be positive"),
        (lambda: rs.Mixture([2, -1], [rs.Gamma(0.5, 1), rs.Exponential(2)]), rs.NotOfferedError, "negative"),
    ],
)
def test_refusals(make, error, message):
    with pytest.raises(error, match=message):
        make()


def test_a_root_beyond_the_pole_of_the_uncapped_law():
    def excess(r, limit):
        return (r * np.exp((r - 1) * limit) - 1) / (r - 1) - 1 - 1.5 * r * (1 - np.exp(-limit))

    want = [optimize.brentq(excess, 2, 20, (limit,), xtol=1e-14) for limit in (0.09999, 0.1, 0.10001)]
    root = rs.CramerLundberg(rs.Exponential(1).capped(m), loading=0.5).adjustment_coefficient()
    assert root(m=0.1) == close(want[1], rel=1e-11)
    assert root.diff(m)(m=0.1) == close((want[2] - want[0]) / 2e-5, rel=1e-6)
