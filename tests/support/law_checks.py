"""What every continuous law must satisfy, checked against a reference that knows nothing of ruinsym."""

import math
import pickle
from itertools import pairwise

import numpy as np
import pytest
import sympy as sp
from numpy.polynomial import legendre

import ruinsym as rs
from ruinsym.algebra.balls import to_float
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.variables import XI
from ruinsym.laws.law import form_of
from ruinsym.numerics.kernels.plan import Plan
from support.closeness import close

NAMES = {**vars(sp), **{name: getattr(rs, name) for name in rs.__all__}}
_NODES, _WEIGHTS = legendre.leggauss(24)


class Reference:
    """A law as a quadrature rule: Gauss's rule on a geometric mesh that is graded towards each cut, plus atoms."""

    def __init__(self, pdf, scale=1.0, cuts=(), atoms=()):
        self.pdf, self.scale, self.cuts, self.atoms = pdf, scale, tuple(cuts), tuple(atoms)

    def rule(self, *more_cuts):
        graded = [cut + self.scale * 2.0 ** np.arange(-30, 0) for cut in self.cuts]
        mesh = self.scale * np.concatenate([2.0 ** np.arange(-160.0, 200), np.arange(0, 60, 0.25)])
        edges = np.unique(np.concatenate([mesh, self.cuts, more_cuts, *graded]))
        halves = np.diff(edges)[:, None] / 2
        x = (edges[:-1, None] + halves * (_NODES + 1)).ravel()
        with np.errstate(all="ignore"):
            weights = np.nan_to_num(self.pdf(x), posinf=0.0) * (halves * _WEIGHTS).ravel()
        positions, masses = np.reshape(self.atoms, (-1, 2)).T
        x, weights = np.append(x, positions), np.append(weights, masses)
        return x[weights != 0], weights[weights != 0]

    def expect(self, function, *cuts):
        x, weights = self.rule(*cuts)
        return function(x) @ weights


def transform_values(form, points, order=0):
    node = form.transform(XI)
    for _ in range(order):
        node = differentiate(node, XI)
    return Plan([node], [XI]).run({XI: (np.asarray(points), 0.0)})[0]


def check_value_semantics(law):
    for twin in (eval(repr(law), NAMES), pickle.loads(pickle.dumps(law))):
        assert twin == law
        assert hash(twin) == hash(law)
    assert law != rs.Exponential(123456)
    with pytest.raises(AttributeError):
        law.rate = 1


def check_draws(draws, x, weights):
    """Kolmogorov's distance, at the level 1e-6."""
    order = np.argsort(x)
    shares = np.cumsum(weights[order]) / weights.sum()
    probes = np.unique(np.searchsorted(shares, np.linspace(0.02, 0.98, 25)))
    found = np.searchsorted(np.sort(draws), x[order][probes] * (1 + 1e-14), "right") / len(draws)
    blur = np.minimum(weights[order][probes] / weights.sum(), 0.005)
    assert np.all(np.abs(found - shares[probes]) <= 2.7 / math.sqrt(len(draws)) + blur)


def check_law(law, reference, moments=2, tolerance=1e-10):
    """`moments` is how many are finite and within reach of the reference."""
    form, scale = form_of(law), reference.scale
    x, weights = reference.rule()
    assert weights.sum() == close(1, rel=tolerance)
    for k in range(moments + 1):
        assert to_float(form.moment(k)) == close(x**k @ weights, rel=tolerance)
    if moments:
        assert form.measure.mean == close(x @ weights, rel=tolerance)

    for point in (0.37 * scale, 2.3 * scale):
        z, (nodes, shares) = float_node(point), reference.rule(point)
        above = nodes > point
        assert to_float(form.density(z)) == close(reference.pdf(np.array([point]))[0], rel=tolerance)
        assert form.measure.survival_at(point)[0] == close(shares[above].sum(), rel=tolerance, abs=1e-14)
        for k in range(min(moments, 2) + 1):
            want = nodes[above] ** k @ shares[above]
            assert to_float(form.moment_above(k, z)) == close(want, rel=tolerance, abs=1e-14 * scale**k)

    points = np.array([0.01, 1.0, 0.5 + 2j]) / scale
    for order in (0, 1):
        want = np.exp(-points[:, None] * x) @ (weights * (-x) ** order)
        np.testing.assert_allclose(transform_values(form, points, order)[0], want, rtol=tolerance * 10)

    generator, abscissa = np.random.default_rng(1), form.abscissa
    check_draws(law.sample(20_000, seed=generator), x, weights)
    rise = min(1 / scale, math.inf if abscissa is None else to_float(abscissa) / 2)
    for r in {-1 / scale, rise}:
        check_draws(form.tilted_sample(generator, 20_000, r), x, weights * np.exp(r * x))


def piecewise(edges, heights):
    def pdf(x):
        return sum(
            np.where((low < x) & (x <= high), h, 0) for (low, high), h in zip(pairwise(edges), heights, strict=True)
        )

    return pdf
