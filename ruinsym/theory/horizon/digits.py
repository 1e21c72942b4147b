"""P(T ≤ t) and its density to many digits, in ball arithmetic. The float methods give the lines and first guesses.

φ(u; δ) is made as in `root_sum` or `double_transform`, whose notation this is, and inverted by Euler summation. The
formulas are written out here, since the solvers' graphs of them take several times as long for each pair of ξ and δ,
and lose time and bits with many roots.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from flint import acb, acb_poly, arb, ctx

from ruinsym.algebra.balls import SingularError, at_balls, ball
from ruinsym.algebra.graph import ZERO, Node
from ruinsym.algebra.polynomials import coefficients
from ruinsym.algebra.precision import precision
from ruinsym.algebra.roots.refine import polish
from ruinsym.algebra.special import NotComputableError
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import XI, U, dummy
from ruinsym.numerics.inversion.contour import octave_tops
from ruinsym.numerics.inversion.euler_balls import invert, working_bits
from ruinsym.theory.horizon.double_inversion import DoubleInversion
from ruinsym.theory.horizon.double_transform import StationaryDoubleTransform
from ruinsym.theory.horizon.float_transforms import FloatTransform
from ruinsym.theory.horizon.method import HorizonMethod
from ruinsym.theory.horizon.ripple import WithRipple
from ruinsym.theory.horizon.root_inversion import RootInversion
from ruinsym.theory.horizon.seal_digits import lattice_ball
from ruinsym.theory.horizon.values import HorizonValues
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.quantities.gerber_shiu import expected_penalty

_BallFunction = Callable[[acb], acb]

_DELTA = dummy("delta")
_ENDLESS = arb(2) ** 250  # how a limit at infinity is asked for
_GUESSES_AT_ONCE = 256
_MOST_BITS_FOR_TWO, _MOST_PAIRS = 320, 1_000_000  # of the inversion in two variables


def to_ball(values: HorizonValues, u: arb, t: arb) -> arb:
    """Return the value at one point, at flint's current precision."""
    process, exact, is_density = values.process, values.process.exact, values.is_density
    if t > _ENDLESS:
        return arb(0) if is_density else at_balls(expected_penalty(Lundberg(exact, ZERO)), {U: acb(u)}).real
    if u > _ENDLESS:
        return arb(0)
    if u.is_zero() and process.variance:
        return arb(0 if is_density else 1)
    if t.is_zero() and not exact.opening_wait.point_masses:
        start = exact.opening_wait.density(ZERO) * exact.claims.survival(U) if is_density else ZERO
        return at_balls(start, {U: acb(u)}).real
    if process.claims.span and process.has_poisson_arrivals and not process.variance:
        return lattice_ball(process, u, t, is_density)
    if not all(law.rational or law.is_analytic for law in exact.laws):
        raise NotComputableError("more digits need laws with a smooth density and an analytic transform")
    # The caller doubles its precision until it is satisfied, and the inversion adds guard bits of its own.
    with precision(20 + ctx.prec * 13 // 32), np.errstate(all="ignore"):
        transform, shift = _transform_and_shift(values.methods[0], u, float(t))
        for_claims = _term_factor(process.claims, float(u) + process.premium * float(t))
        for_waits = max(_term_factor(wait, float(t)) for wait in (process.waits, process.opening_wait))
        return invert(transform, t, arb(-shift), max(for_claims, for_waits))


def _transform_and_shift(method: HorizonMethod, u: arb, t: float) -> tuple[_BallFunction, float]:
    """Return the transform in t, and the shift of the line that the float method takes for this point."""
    if isinstance(method, WithRipple):
        method = method.inner
    surpluses, times = np.array([float(u)]), np.array([t])
    u_top, t_top = float(octave_tops(surpluses)[0]), float(octave_tops(times)[0])
    if isinstance(method, RootInversion):
        (shift,), _ = method.saddles(surpluses, times, t_top)
        return _transform_by_roots(method, u, t), shift
    if isinstance(method, DoubleInversion) and ctx.prec <= _MOST_BITS_FOR_TWO:
        (rate,), (shift,), _ = method.saddles(surpluses, times, u_top, t_top)
        return _TransformByInversion(method, u, t, arb(rate)), shift
    raise NotComputableError("the method for this model does not reach that far")


def _term_factor(law: FloatTransform, length: float) -> float:
    """Return by what factor `invert` needs more terms to see a ripple of the law that lasts over this length."""
    repeats = length / law.scale
    return 12 * repeats / ctx.prec if repeats < law.sharpness * ctx.prec / 20 else 0.0


class _PolishedRoots:
    """The roots in ξ of an `equation` in ξ and δ, for the δ that `invert` asks for at t, which are π/t apart.

    They are refined from those that `in_floats` gives for an array of δ, of which many cost as much as one.
    """

    def __init__(self, equation: Node, in_floats: Callable[[np.ndarray], np.ndarray], t: float) -> None:
        self._equation, self._t = equation, t
        self._batch = lru_cache(maxsize=2)(
            lambda real, start: in_floats(real + 1j * math.pi / t * (start + np.arange(_GUESSES_AT_ONCE)))
        )

    def __call__(self, delta: acb) -> list[acb]:
        """Return the roots at the current precision. Each must stay nearer to its own guess than to any other."""
        batch, place = divmod(round(float(delta.imag) * self._t / math.pi), _GUESSES_AT_ONCE)
        guesses = self._batch(float(delta.real), batch * _GUESSES_AT_ONCE)[place]
        if not np.isfinite(guesses).all():
            raise NotComputableError("the roots of Lundberg's equation were not found")
        middle, roots = delta.mid(), []
        for k, guess in enumerate(guesses):
            room = min(np.abs(np.delete(guesses, k) - guess).min(initial=math.inf), abs(guess)) / 4
            try:
                roots.append(polish(lambda xi: at_balls(self._equation, {XI: xi, _DELTA: middle}), guess, room))
            except SingularError:
                raise NotComputableError("the roots of Lundberg's equation lie too close together") from None
        return roots


def _transform_by_roots(method: RootInversion, u: arb, t: float) -> _BallFunction:
    """Return the transform in t for rational claims, from the sum over the roots on the left."""
    exact = method.process.exact
    equation = exact.characteristic(_DELTA)
    claims = equation.rational_claims
    assert claims is not None
    cleared = claims.bottom - claims.top * equation.wait_transform(equation.z)
    left_roots = _PolishedRoots(cleared, lambda delta: -method.terms(delta).rates, t)
    if method.process.first_wait is None:
        factor = claims.bottom
    else:
        factor = claims.top * exact.opening_wait.transform(equation.z)
    factor = factor / substitute(claims.bottom, {XI: ZERO})

    def transform(delta: acb) -> acb:
        roots, phi = left_roots(delta), acb(0)
        for root in roots:
            weight = math.prod((other / (other - root) for other in roots if other is not root), start=acb(1))
            phi += at_balls(factor, {XI: root, _DELTA: delta}) * weight * (root * u).exp()
        return phi if method.is_density else phi / delta

    return transform


class _TransformByInversion:
    """The transform in t for rational waits, with k̂ = N/D, by inverting φ̂ on the line of ξ that is moved by `rate`.

    Only the real part is computed, as only that is used.
    """

    def __init__(self, method: DoubleInversion, u: arb, t: float, rate: arb) -> None:
        self._method, self._u, self._rate, self._bits = method, u, rate, ctx.prec * 3 // 2 - 4
        exact, in_floats = method.process.exact, method.transform
        self._is_stationary = isinstance(in_floats, StationaryDoubleTransform)
        equation = exact.characteristic(_DELTA)
        self._right_roots = _PolishedRoots(
            equation.function, lambda delta: in_floats.rho(delta[:, None], in_floats.roots(delta).values), t
        )
        with precision(working_bits(self._bits)):
            self._top, self._bottom = _in_balls(equation.required_waits.top), _in_balls(equation.required_waits.bottom)
            self._premium, self._mean_wait = ball(exact.premium, ctx.prec), ball(exact.waits.moment(1), ctx.prec)
            self._z_less_delta = acb_poly([0, -self._premium, -ball(exact.volatility**2 / 2, ctx.prec)])
        self._claim_transform, self._pairs = equation.claim_transform, 0
        self._known_claims: dict[complex, tuple[acb, acb]] = {}  # the line of ξ is the same for every δ

    def __call__(self, delta: acb) -> acb:
        # A radius would be magnified with each term, though a shift of δ that small does nothing to the sum.
        delta = delta.mid()
        with precision(working_bits(self._bits)):
            kernel = 1 if self._method.is_density else 1 / delta
            phi_hat, at_zero = self._solution(delta)
        if self._u.is_zero():
            return kernel * at_zero

        def of_real_part(xi: acb) -> acb:
            claims, mirrored = self._claims_at(xi)
            return kernel * (phi_hat(xi, claims) + phi_hat(xi.conjugate(), mirrored)) / 2

        with precision(self._bits):
            term_factor = _term_factor(self._method.process.claims, float(self._u))
            return acb(invert(of_real_part, self._u, self._rate, term_factor))

    def _solution(self, delta: acb) -> tuple[Callable[[acb, acb], acb], acb]:
        """Return φ̂ as a function of ξ and p̂(ξ), and φ(0) if there is no diffusion."""
        premium, mean_wait, z = self._premium, self._mean_wait, self._z_less_delta + delta
        factors = (acb_poly([premium * rho, -premium]) for rho in self._right_roots(delta))
        of_roots = math.prod(factors, start=acb_poly([1]))
        defect = (self._bottom(delta) - self._top(delta)) / of_roots(0)  # 1 − φ(0) just after a claim
        numerator, wait_bottom, wait_top = of_roots * defect, self._bottom(z), self._top(z)

        def quotient(xi: acb, claims: acb) -> acb:
            return numerator(xi) / (wait_bottom(xi) - wait_top(xi) * claims)

        def ordinary(xi: acb, claims: acb) -> acb:
            return (1 - quotient(xi, claims)) / xi

        if not self._is_stationary:
            return ordinary, 1 - defect
        constant = defect * of_roots(delta / premium) / self._bottom(0) * premium / delta

        def stationary(xi: acb, claims: acb) -> acb:
            return (quotient(xi, claims) * (1 - claims) / xi - constant) / (mean_wait * z(xi))

        return stationary, constant / (premium * mean_wait)

    def _claims_at(self, xi: acb) -> tuple[acb, acb]:
        """Return p̂ at ξ and at its conjugate, and count one more pair of ξ and δ."""
        if self._pairs > _MOST_PAIRS:
            raise NotComputableError("the inversion in two variables would take too long")
        self._pairs += 1
        if (key := complex(xi)) not in self._known_claims:
            claims = at_balls(self._claim_transform, {XI: xi})
            self._known_claims[key] = claims, claims.conjugate(exact=True)
        return self._known_claims[key]


def _in_balls(polynomial: Node) -> acb_poly:
    return acb_poly([ball(coefficient, ctx.prec) for coefficient in coefficients(polynomial, XI)])
