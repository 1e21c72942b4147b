"""Models, quadrature and exact algebra for checking results against the continuous-time papers."""

import functools
import itertools

import numpy as np
import sympy as sp
from flint import fmpq_mpoly_ctx
from sympy.core.function import AppliedUndef

import ruinsym as rs
from ruinsym.algebra.sympy_bridge.named_values import NamedValue

beta, lam, c, delta, rho, R = sp.symbols("beta lambda c delta rho R", positive=True)

CLAIMS = rs.ExponentialMixture([0.4, 0.6], [1, 3])
CLASSICAL = rs.CramerLundberg(CLAIMS, rate=1.3, premium=1.5)
EXPONENTIAL = rs.CramerLundberg(rs.Exponential(2), rate=1.3, premium=1.5)
TWO_STAGES = rs.SparreAndersen(CLAIMS, rs.GeneralizedErlang([2, 3.5]), premium=1.5)
THREE_STAGES = rs.SparreAndersen(CLAIMS, rs.GeneralizedErlang([3, 4, 5]), premium=1.5)
DOUBLE_LEFT_ROOT = rs.CramerLundberg(rs.GeneralizedErlang([1, 2, 3]), rate=192, premium=625)  # at δ = 1183
DOUBLE_RIGHT_ROOT = rs.SparreAndersen(rs.Exponential(1), rs.GeneralizedErlang([3, 7, 12]), premium=7)  # at δ = 25

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_FAR = (0.25, 1, 3, 7, 15, 30, 60, 120)


def rule(low, high=np.inf, kinks=()):
    """Gauss-Legendre nodes and weights for an integrand that decays exponentially and is smooth between kinks."""
    inner = (point for point in (*kinks, *(low + step for step in _FAR)) if low < point < high)
    edges = sorted({low, *inner, min(high, low + 2 * _FAR[-1])})
    halves = [(start, (end - start) / 2) for start, end in itertools.pairwise(edges)] or [(low, 0.0)]
    return np.concatenate([a + h * (_NODES + 1) for a, h in halves]), np.concatenate([h * _WEIGHTS for _, h in halves])


def integral(function, low=0.0, high=np.inf, kinks=()):
    nodes, weights = rule(low, high, kinks)
    return np.broadcast_to(function(nodes), nodes.shape) @ weights


def density_of(law):
    return sp.lambdify(rs.x, law.density)


def after_claim(phi, claims, penalty, kinks=lambda surplus: ()):
    """z ↦ (φ∗p + ω)(z): the value of meeting a claim with the surplus z. `kinks` are the claims at which it bends."""
    p, w = density_of(claims), sp.lambdify((rs.x, rs.y), sp.S(penalty).rewrite(sp.Piecewise))

    def value(z):
        survived = integral(lambda claim: phi(z - claim) * p(claim), 0.0, z, kinks(z))
        return survived + integral(lambda claim: w(np.full_like(claim, z), claim - z) * p(claim), z, kinks=kinks(z))

    return np.vectorize(value)


def plain(formula):
    """The expression, with each root and each unspecified moment as a symbol of its name."""
    expression = getattr(formula, "expr", formula)
    named = expression.atoms(NamedValue) | {f for f in expression.atoms(AppliedUndef) if not f.args}
    expression = expression.xreplace({value: sp.Symbol(str(value), positive=True) for value in named})
    return expression.xreplace({s: sp.Symbol(s.name, positive=True) for s in expression.free_symbols - _VARIABLES})


_VARIABLES = {rs.u, rs.x, rs.y, rs.b, rs.xi}


def branch(expression, point):
    """The piece that holds at a point."""

    def chosen(*pieces):
        return next(value for value, condition in pieces if sp.S(condition).subs(point))

    return expression.replace(sp.Piecewise, chosen)


def is_identity(left, right, relations=None):
    """Whether two expressions are the same rational function of their symbols, exponentials and other functions.

    `relations` gives some symbols in terms of the others.
    """
    difference = (plain(left) - plain(right)).xreplace(relations or {})
    atoms = {}

    def power_product(exponent):
        parts = (term.as_coeff_Mul() for term in sp.Add.make_args(sp.expand(exponent)))
        return sp.Mul(*(atoms.setdefault(sp.exp(rest), sp.Dummy()) ** factor for factor, rest in parts))

    difference = difference.replace(sp.exp, power_product)
    difference = difference.xreplace({f: sp.Dummy() for f in difference.atoms(sp.Function)})
    return _numerator(difference).is_zero()


def _numerator(expression):
    """In lowest terms, by flint: SymPy's `cancel` takes minutes on some of these."""
    symbols = list(expression.free_symbols)
    ring = fmpq_mpoly_ctx.get(("z", len(symbols) + 1))
    one = ring.constant(1)

    @functools.cache
    def fraction(part):
        if part.is_Symbol:
            return ring.gen(symbols.index(part)), one
        if part.is_Rational:
            return one * part.p, one * part.q
        if part.is_Pow and part.exp.is_Integer:
            return tuple(side ** abs(int(part.exp)) for side in fraction(part.base)[:: 1 if part.exp > 0 else -1])
        assert part.is_Add or part.is_Mul, part
        top, bottom = fraction(part.args[0])
        for above, below in map(fraction, part.args[1:]):
            top, bottom = top * below + above * bottom if part.is_Add else top * above, bottom * below
            common = top.gcd(bottom)
            top, bottom = top / common, bottom / common
        assert not bottom.is_zero()
        return top, bottom

    return fraction(expression)[0]
