"""What SymPy makes of the roots in `.expr`: it is right, or it refuses."""

import pickle

import mpmath
import pytest
import sympy as sp

import ruinsym as rs
from ruinsym import u
from support.closeness import close

beta, lam, c, delta, theta = sp.symbols("beta lambda c delta theta", positive=True)
CL = rs.CramerLundberg
COMPLEX_ROOTS = {
    "ruin": lambda premium: CL(rs.Erlang(3, 3), premium=premium).ruin_probability(),
    "slope": lambda premium: CL(rs.Erlang(3, 3), premium=premium).ruin_probability().diff(u),
    "dividends": lambda premium: CL(rs.Erlang(3, 3), premium=premium).dividends(0.1).subs(b=3),
    "discrete": lambda premium: rs.DiscreteTime(rs.Binomial(4, 1 / (4 * premium))).ruin_probability(),
}


def from_quadratic(side):
    """ρ for side 1 and R for side −1, with claims of mean 1 at rate 1 and premium 2."""
    return (side * (delta - 1) + sp.sqrt((delta - 1) ** 2 + 8 * delta)) / 4


@pytest.mark.parametrize("module", ["numpy", "scipy", "math", "mpmath"])
@pytest.mark.parametrize("kind", COMPLEX_ROOTS)
def test_lambdify_is_right_in_every_module(kind, module):
    formula = COMPLEX_ROOTS[kind](c)
    assert float(sp.lambdify((u, c), formula.expr, module)(2, 1.5)) == close(formula(2, c=1.5), rel=1e-12)


@pytest.mark.parametrize("module", ["numpy", "math"])
def test_lambdify_with_common_subexpressions(module):
    kernel = sp.lambdify((u, c), COMPLEX_ROOTS["ruin"](c).expr, module, cse=True)
    assert kernel(0.5, 1.5) == close(0.5425689323555129, rel=1e-13)


@pytest.mark.parametrize("premium", [c, sp.Rational(3, 2)])
def test_mpmath_gets_all_its_digits(premium):
    kernel = sp.lambdify((u, c), COMPLEX_ROOTS["ruin"](premium).expr, "mpmath")
    with mpmath.workdps(40):
        wanted = mpmath.invertlaplace(lambda z: 1 / z - 0.5 / (1.5 * z - 1 + (3 / (3 + z)) ** 3), 0.5)
        assert abs(kernel(0.5, 1.5) - wanted) < 1e-37


def test_the_series_of_a_root_is_that_of_its_radical():
    roots = CL(rs.Exponential(1), premium=2).lundberg_roots(delta)
    for root, side in ((roots.rho[0], 1), (roots.R[0], -1)):
        assert sp.series(root, delta, 0, 4) == sp.series(from_quadratic(side), delta, 0, 4)
    assert sp.limit(delta / roots.rho[0], delta, 0) == 1


def test_the_adjustment_coefficient_starts_with_the_diffusion_approximation():
    """R = 2 p₁ θ / p₂ + O(θ²), with p₁ = 1 and p₂ = 3/2."""
    coefficient = CL(rs.Erlang(2, 2), loading=theta).adjustment_coefficient().expr
    assert sp.series(coefficient, theta, 0, 2) == 4 * theta / 3 + sp.Order(theta**2)


@pytest.mark.parametrize(
    "operation",
    [
        lambda root: sp.limit(delta / root, delta, 0),
        lambda root: sp.limit(root / delta, delta, sp.oo),
        lambda root: sp.limit(sp.sin(root) / delta, delta, 0),
        lambda root: sp.limit(sp.log(1 + root) / delta, delta, 0),
        lambda root: sp.limit(root - 1, delta, sp.oo),
        lambda root: sp.limit((root - root.subs(delta, 1)) / (delta - 1), delta, 1),
        lambda root: sp.series(root, delta, 0, 2).removeO(),
        lambda root: root.diff(delta, 2),
        lambda root: root.diff(delta).subs(delta, 0),
        lambda root: (delta / root).subs(delta, 0),
    ],
)
@pytest.mark.parametrize("side", [1, -1])
def test_sympy_never_takes_a_root_for_a_constant(operation, side):
    roots = CL(rs.Exponential(beta), rate=lam, premium=c).lundberg_roots(delta)
    values = {beta: 1, lam: 1, c: 2}
    generic = roots.rho[0] if side > 0 else roots.R[0]
    wanted = operation(from_quadratic(side)).subs(delta, 3)
    for root in (generic, generic.subs(values)):
        try:
            found = operation(root).subs(values).subs(delta, 3)
        except NotImplementedError as refusal:
            assert "SymPy cannot expand" in str(refusal)
        else:
            assert found == wanted or float(found) == close(float(wanted), rel=1e-12)


@pytest.mark.parametrize("claims", [rs.Erlang(2, 2), rs.Lomax(3, 2), rs.Generic("p")])
def test_a_quotient_of_two_zeros_has_no_value(claims):
    rho = CL(claims, premium=2).lundberg_roots(delta).rho[0]
    assert (delta / rho).subs(delta, 0) is sp.nan
    assert (delta / rho).subs(delta, 1) is not sp.nan


def test_the_integral_of_a_root_stays_unevaluated_and_has_its_value():
    rho = CL(rs.Exponential(1), premium=2).lundberg_roots(delta).rho[0]
    assert sp.integrate(rho, delta, risch=True).has(sp.Integral)
    wanted = mpmath.quad(sp.lambdify(delta, from_quadratic(1), "mpmath"), [0, 1])
    assert float(sp.Integral(rho, (delta, 0, 1)).evalf(4)) == close(float(wanted), rel=1e-4)


def test_the_advice_of_a_refusal_gives_the_series():
    formula = CL(rs.Exponential(1), premium=c).gerber_shiu(delta=delta).subs(u=0)
    with pytest.raises(NotImplementedError, match="subs, after its diff"):
        sp.series(formula.expr, delta, 0, 2)
    wanted = -from_quadratic(-1).diff(delta).subs(delta, 0)  # φ(0) = 1 − R
    assert formula.diff(delta).subs(delta=0).expr.subs(c, 2) == wanted


def test_an_expression_pickles():
    expression = COMPLEX_ROOTS["ruin"](c).expr
    assert pickle.loads(pickle.dumps(expression)) == expression
