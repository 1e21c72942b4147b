"""Results with symbolic parameters, proved equal to the (corrected) formulas of the papers.

A root is a symbol here. The parameters are then written in terms of the roots, which makes each proof an identity
between rational functions.
"""

import pytest
import sympy as sp
from sympy import exp

import ruinsym as rs
from ruinsym import b, u, x, xi, y
from support.papers import R, beta, branch, c, delta, is_identity, lam, plain, rho

MODEL = rs.CramerLundberg(rs.Exponential(beta), rate=lam, premium=c)
BY_ROOTS = {lam: c * (beta + rho) * (beta - R) / beta, delta: c * rho * R / beta}  # (4.34) and (5.39)
PSI = (beta - R) / (beta + rho) * exp(-R * u)
INJECTIONS = 1 / rho - (c - lam / beta) / delta
BELOW, ABOVE = {u: 1, x: 2, b: 2}, {u: 2, x: 1, b: 1}
SLOPE = lam * beta / (beta - R) ** 2 - c
LOW_SURPLUS = lam * (beta - R) / (c * (R + rho)) * exp(-(rho + beta) * x) * (exp((R + rho) * x) - 1) * exp(-R * u)


def psi(z):
    return PSI.subs(u, z)


def test_the_proof_tells_unequal_things_apart():
    assert not is_identity(MODEL.gerber_shiu(delta=delta), (beta - R) / beta * exp(-rho * u), BY_ROOTS)
    assert not is_identity(MODEL.gerber_shiu(delta=delta), PSI, BY_ROOTS)


EXPONENTIAL_CASES = {
    "3.3": (lambda: MODEL.joint_density(delta).subs(u=0), lam * beta / c * exp(-(rho + beta) * x - beta * y)),
    "3.9": (lambda: MODEL.gerber_shiu(delta=delta).subs(u=0), 1 - delta / (c * rho)),
    "3.13": (lambda: MODEL.renewal_equation(delta=delta).g, lam * beta / (c * (beta + rho)) * exp(-beta * y)),
    "3.14": (lambda: MODEL.gerber_shiu(delta=delta).subs(u=0), lam / (c * (beta + rho))),
    "3.18": (lambda: MODEL.gerber_shiu(1 / delta, delta), (1 / delta - 1 / (c * rho)) * exp(-R * u)),
    "4.18": (lambda: MODEL.asymptotic(delta=delta), delta / SLOPE * (1 / R + 1 / rho) * exp(-R * u)),
    "4.29": (lambda: MODEL.renewal_equation(y**2, delta).h, 2 * lam / (beta**2 * c * (beta + rho)) * exp(-beta * u)),
    "5.4": (lambda: MODEL.gerber_shiu(exp(MODEL.adjustment_coefficient(delta).expr * y), delta), exp(-R * u)),
    "5.30": (lambda: MODEL.survival_transform(delta), (1 / xi - 1 / rho) / (lam * xi / (beta + xi) + delta - c * xi)),
    "5.38": (lambda: MODEL.gerber_shiu(delta=delta), (beta - R) / beta * exp(-R * u)),
    "5.42": (lambda: MODEL.gerber_shiu(y**2 * exp(-y), delta), 2 / (beta + 1) ** 3 * (beta - R) * exp(-R * u)),
    "6.37": (lambda: MODEL.recovery_value(delta), PSI),
    "6.72": (lambda: MODEL.time_in_deficit(delta), ((beta - R) / beta * exp(-R * u) - PSI) / delta),
    "Pafumi": (lambda: MODEL.capital_injections(delta), INJECTIONS * exp(-R * u)),
    "R.4": (lambda: MODEL.capital_injections(delta, 3), (1 - (1 - delta / (c * rho)) ** 3) * INJECTIONS * exp(-R * u)),
}


@pytest.mark.parametrize("number", EXPONENTIAL_CASES)
def test_exponential_claims(number):
    derive, printed = EXPONENTIAL_CASES[number]
    assert is_identity(branch(plain(derive()), {x: 1}), printed, BY_ROOTS)


PIECES = {
    "5.7": ("first_passage", BELOW, exp(-rho * (b - u))),
    "6.18": ("first_passage", ABOVE, psi(u - b)),
    "6.24": ("exit_below", BELOW, (exp(rho * b) * PSI - exp(rho * u) * psi(b)) / (exp(rho * b) - psi(b))),
    "6.25": ("exit_above", BELOW, (exp(rho * u) - PSI) / (exp(rho * b) - psi(b))),
    "6.39": (
        "surplus_density",
        BELOW,
        lam / (c * (R + rho)) * exp(-(rho + beta) * x) * ((beta + rho) * exp(rho * u) - (beta - R) * exp(-R * u)),
    ),
    "6.40": ("surplus_density", ABOVE, LOW_SURPLUS),
    "4.35": ("joint_density", ABOVE, LOW_SURPLUS * beta * exp(-beta * y)),
    "6.78, first line": ("upcrossings", BELOW, exp(-rho * (x - u)) / (1 - psi(0))),
    "6.78, second line": ("upcrossings", ABOVE, psi(u - x) / (1 - psi(0))),
    "7.8": (
        "dividends",
        BELOW,
        ((beta + rho) * exp(rho * u) - (beta - R) * exp(-R * u))
        / (rho * (beta + rho) * exp(rho * b) + R * (beta - R) * exp(-R * b)),
    ),
}


@pytest.mark.parametrize("number", PIECES)
def test_exponential_claims_piece_by_piece(number):
    quantity, point, printed = PIECES[number]
    assert is_identity(branch(plain(getattr(MODEL, quantity)(delta)), point), printed, BY_ROOTS)


def test_exponential_claims_without_discount():
    ruin = lam / (c * beta) * exp(-(beta - lam / c) * u)
    assert is_identity(MODEL.adjustment_coefficient(), beta - lam / c)  # (4.25)
    assert is_identity(MODEL.ruin_probability(), ruin)
    assert is_identity(MODEL.asymptotic(), ruin)  # (4.15)
    assert is_identity(MODEL.time_in_deficit(), ruin / beta / (c - lam / beta))  # (6.75)
    mean = lam / (c * (c * beta - lam)) * (c / lam + u)
    assert is_identity(MODEL.moment(time=1, deficit=2, conditional=True), 2 / beta**2 * mean)  # (5.47)


def test_the_roots_in_radicals():
    """(3.12) and (4.24)."""
    root = sp.sqrt((c * beta - delta - lam) ** 2 + 4 * c * beta * delta)
    found = MODEL.adjustment_coefficient(delta).radicals().expr
    assert sp.expand(found + (lam + delta - c * beta - root) / (2 * c)) == 0
    value = MODEL.gerber_shiu(delta=delta).subs(u=0).radicals().expr
    assert sp.expand(value * (c * beta + delta + lam + root) - 2 * lam) == 0  # (3.15)


def test_the_optimal_barrier():
    """(7.10), and 0 where that is negative."""
    found = plain(MODEL.optimal_barrier(delta))
    positive, negative = ({beta: 1, R: sp.S.Half, rho: value} for value in (sp.Rational(1, 10), 2))
    (ratio,) = branch(found, positive).atoms(sp.log)
    assert is_identity(branch(found, positive), ratio / (rho + R))
    assert is_identity(ratio.args[0], R**2 * (beta - R) / (rho**2 * (beta + rho)), BY_ROOTS)
    assert branch(found, negative) == 0


def test_a_mixture_of_two_exponentials():
    """(6.58), (6.63) and (6.66). Lundberg's function is c(ρ − ξ)Π(ξ + R_k)/Π(ξ + β_j), which gives λ, δ and A."""
    share, *betas = sp.symbols("A beta1 beta2", positive=True)
    roots, pairs = sp.symbols("R_1 R_2", positive=True), list(zip([share, 1 - share], betas, strict=True))
    model = rs.CramerLundberg(rs.ExponentialMixture([share, 1 - share], betas), rate=lam, premium=c)
    top = c * (rho - xi) * (xi + roots[0]) * (xi + roots[1])
    intensities = [-top.subs(xi, -own) / (own * (other - own)) for own, other in (betas, betas[::-1])]
    total = sum(intensities)
    by_roots = {lam: total, share: intensities[0] / total, delta: top.subs(xi, 0) / sp.prod(betas)}

    def mixed(power, rho_power, r):
        return sum(a * rate / ((rate - r) ** power * (rate + rho) ** rho_power) for a, rate in pairs)

    found = model.recovery_value(delta)
    assert is_identity(found, sum(mixed(1, 2, r) / mixed(2, 1, r) * exp(-r * u) for r in roots), by_roots)
    slopes = {r: lam * mixed(2, 0, r) - c for r in roots}
    assert is_identity(
        found, c * sum(exp(-r * u) / slopes[r] for r in roots) / (1 + sum(c / d for d in slopes.values())), by_roots
    )
    g = sum(lam / c * a * rate / (rate + rho) * exp(-rate * y) for a, rate in pairs)
    assert is_identity(model.renewal_equation(delta=delta).g, g, by_roots)


def test_the_wiener_surplus():
    """(R.5), (R.7) and (R.8)."""
    mu, sigma = sp.symbols("mu sigma", positive=True)
    model, by_roots = rs.Brownian(mu, sigma), {mu: sigma**2 * (R - rho) / 2, delta: sigma**2 * rho * R / 2}
    equation = model.lundberg_equation(delta)
    assert is_identity(equation.lhs - equation.rhs, sigma**2 * xi**2 / 2 + mu * xi - delta)
    root = model.adjustment_coefficient(delta).radicals().expr
    assert sp.expand(root - (mu + sp.sqrt(mu**2 + 2 * sigma**2 * delta)) / sigma**2) == 0
    assert is_identity(model.capital_injections(delta), exp(-R * u) / R, by_roots)
    value = (exp(rho * u) - exp(-R * u)) / (rho * exp(rho * b) + R * exp(-R * b))
    assert is_identity(branch(plain(model.dividends(delta)), BELOW), value, by_roots)


P = rs.Generic("p")
p, p_1 = (lambda z: P.density.subs(x, z)), plain(P.mean)
GENERIC = rs.CramerLundberg(P, rate=lam, premium=c)
lams, rhos = sp.symbols("lambda1:4", positive=True), sp.symbols("rho_1:4", positive=True)


def p_hat(z):
    return P.transform.subs(xi, z)


def test_the_classical_model_with_unspecified_claims():
    lundberg, equation = lam * (1 - p_hat(xi)) + delta - c * xi, GENERIC.lundberg_equation(delta)
    assert is_identity(equation.lhs - equation.rhs, lundberg)  # (2.22)
    transform = (lam * rho * (1 - p_hat(xi)) + xi * (delta - c * rho)) / (xi * rho * lundberg)
    assert is_identity(GENERIC.gerber_shiu_transform(delta=delta), transform)  # (2.59)
    transform = lam * (1 - p_1 * xi - p_hat(xi)) / (xi * lundberg.subs(delta, 0))
    assert is_identity(GENERIC.gerber_shiu_transform(), transform)  # (2.60)
    assert is_identity(GENERIC.joint_density(delta).subs(u=0), lam / c * exp(-rho * x) * p(x + y))  # (3.3)
    assert is_identity(GENERIC.ruin_probability().subs(u=0), lam * p_1 / c)  # (3.8)
    assert is_identity(GENERIC.gerber_shiu(delta=delta).subs(u=0), 1 - delta / (c * rho))  # (3.9)
    assert is_identity(GENERIC.survival_transform(delta), (1 / xi - 1 / rho) / lundberg)  # (5.30)
    assert is_identity(GENERIC.capital_injections(delta).subs(u=0), 1 / rho - (c - lam * p_1) / delta)  # Pafumi's (1)
    first = lam * p_1 / (c * rho) + delta / (c * rho**2) - 1 / rho
    assert is_identity(GENERIC.capital_injections(delta, 1).subs(u=0), first)  # (R.2)


def test_the_asymptotes_with_unspecified_claims():
    """(4.15) and (4.18), where p̂ at each root is known from Lundberg's equation."""
    for force, factor in ((0, c - lam * p_1), (delta, delta * (1 / R + 1 / rho))):
        found = plain(GENERIC.asymptotic(delta=force))
        at_roots = {p_hat(root): 1 + (force - c * root) / lam for root in (rho, -R)}
        (slope,) = {f for f in found.atoms(sp.Function) if "'" in str(f.func)}
        assert slope.args == (-R,)
        assert is_identity(found, factor / (-lam * slope - c) * exp(-R * u), at_roots)


def divided(function, points):
    """(5.2)."""
    return sum(function(r) / sp.prod(r - other for other in points if other != r) for r in points)


@pytest.mark.parametrize("n", [2, 3])
def test_renewal_arrivals_with_unspecified_claims(n):
    waits, roots = rs.GeneralizedErlang(lams[:n]), rhos[:n]
    model, product = rs.SparreAndersen(P, waits, premium=c), sp.prod(lams[:n])
    gamma = sp.prod(1 + (delta - c * xi) / rate for rate in lams[:n])
    equation = model.lundberg_equation(delta)
    assert is_identity(equation.lhs - equation.rhs, gamma - p_hat(xi))  # (4.2)
    at_zero = 1 - (sp.prod(rate + delta for rate in lams[:n]) - product) / (c**n * sp.prod(roots))
    assert is_identity(model.gerber_shiu(delta=delta).subs(u=0), at_zero)  # (9.9)
    density = product / c**n * p(x + y) * (-1) ** (n - 1) * divided(lambda r: exp(-r * x), roots)
    assert is_identity(model.joint_density(delta).subs(u=0), density)  # (7.6)
    stationary = rs.SparreAndersen(P, waits, premium=c, first_wait="stationary")
    terms = (exp(-r * x) * sp.prod((delta / c - s) / (r - s) for s in roots if s != r) for r in roots)
    assert is_identity(stationary.joint_density(delta).subs(u=0), p(x + y) / (c * waits.mean) * sum(terms))  # Ng's (7)
    assert is_identity(stationary.ruin_probability().subs(u=0), p_1 / (c * waits.mean))


def test_the_transform_by_divided_differences():
    """(6.4) for w = 1 and two stages."""
    model, points = rs.SparreAndersen(P, rs.GeneralizedErlang(lams[:2]), premium=c), (xi, *rhos[:2])
    printed = divided(lambda z: (1 - p_hat(z)) / z, points) / (c**2 / (lams[0] * lams[1]) - divided(p_hat, points))
    at_roots = {p_hat(r): sp.prod(1 + (delta - c * r) / rate for rate in lams[:2]) for r in rhos[:2]}
    assert is_identity(model.gerber_shiu_transform(delta=delta), printed, at_roots)


def test_the_functions_of_the_renewal_equation_with_unspecified_claims():
    """(2.31), and (2.26) for any penalty: the integrals are taken for exponential claims."""
    w = sp.Function("w")

    def integrated(formula):
        given = (
            plain(formula).replace(p(x).func, lambda z: beta * exp(-beta * z)).replace(w, lambda _, deficit: deficit)
        )
        return given.replace(sp.Integral, lambda body, *limits: sp.integrate(sp.expand(body), *limits))

    assert is_identity(
        integrated(GENERIC.renewal_equation(delta=delta).g), lam * beta / (c * (beta + rho)) * exp(-beta * y)
    )
    at_zero = GENERIC.gerber_shiu(w(x, y), delta).subs(u=0)
    assert is_identity(integrated(at_zero), lam / (c * beta * (beta + rho)))


@pytest.mark.parametrize("n", [1, 2])
def test_ruin_at_a_given_claim(n):
    """(13) of De Vylder and Goovaerts, for the claim after the n-th."""
    a = sp.Symbol("a")
    slope = sp.diff(exp(-a * x) * (beta / (beta + a)) ** n, a, n - 1).subs(a, (lam + delta) / c)
    printed = lam / c * -x * (-lam / c) ** n / sp.factorial(n) * slope * beta * exp(-beta * (x + y))
    assert is_identity(MODEL.joint_density_at_claim(n + 1, delta), printed)
