"""Graphs with roots in them, evaluated at many parameter values at once, in float64 with error bounds.

The roots of a polynomial are the eigenvalues of its companion matrix, polished by Newton's method; the error of each
is what is left of the equation, with its noise, over the slope. The one real root of another equation is found by
bisection; its error is the width over which the equation clearly changes sign. Where roots crowd, or the sign is lost
in the noise, the error is infinite, and the caller must take those parameters one by one.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import Node
from ruinsym.algebra.polynomials import evaluate_polynomial
from ruinsym.algebra.root_node import Root, RootSet
from ruinsym.algebra.roots.isolation import PolynomialFinder
from ruinsym.algebra.special import Apply, Binder
from ruinsym.algebra.traversal import postorder
from ruinsym.numerics.estimates import UNIT, ValuesAndErrors
from ruinsym.numerics.kernels.plan import Plan
from ruinsym.numerics.roots.finder import HalfPlane

_NEWTON_STEPS = 12
_APART = 1e3  # roots are distinct if they are so many errors apart
_HALVINGS = 64  # of the logarithm of the bracket of a real root
_SPAN = 1e-60  # the ratio of the ends of that bracket


class _Polynomials:
    """Many polynomials, one in each column of `coefficients`, lowest power first."""

    def __init__(self, coefficients: np.ndarray) -> None:
        self.coefficients = coefficients

    def __add__(self, other: _Polynomials) -> _Polynomials:
        short, long = sorted((self.coefficients, other.coefficients), key=len)
        return _Polynomials(np.concatenate([long[: len(short)] + short, long[len(short) :]]))

    def __mul__(self, other: _Polynomials) -> _Polynomials:
        short, long = sorted((self.coefficients, other.coefficients), key=len)
        product = np.zeros((len(short) + len(long) - 1, long.shape[1]))
        for power, row in enumerate(short):
            product[power : power + len(long)] += row * long
        return _Polynomials(product)

    def __pow__(self, exponent: int) -> _Polynomials:
        power = self
        for _ in range(exponent - 1):
            power = power * self
        return power


def can_batch(nodes: Sequence[Node]) -> bool:
    """Return whether `evaluate` can handle these nodes for arrays of parameters."""
    for part in postorder(nodes):
        if type(part) is Binder or (type(part) is Apply and part.data.parameters):
            return False
        if isinstance(part, Root) and part.free:
            has_solver = type(part.source.finder) is PolynomialFinder or _is_lone_real_root(part.source)
            if not (has_solver and can_batch([part.source.equation])):
                return False
    return True


def evaluate(nodes: Sequence[Node], inputs: Mapping[Node, ValuesAndErrors]) -> list[ValuesAndErrors]:
    """Return the values of nodes at flat arrays of parameters, solving for the roots in them."""
    known = dict(inputs)
    solved: dict[Node, ValuesAndErrors] = {}
    for root in postorder(nodes, lambda node: node.free):
        if isinstance(root, Root) and root.free:
            if root.source not in solved:
                solve = _lone_real_root if _is_lone_real_root(root.source) else _polynomial_roots
                solved[root.source] = solve(root.source, inputs)
            values, errors = (part[root.position] for part in solved[root.source])
            known[root] = root.sign * (values if values.imag.any() else values.real), errors
    return Plan(nodes, known).run(known)


def _starting_values(source: RootSet, inputs: Mapping[Node, ValuesAndErrors], count: int) -> np.ndarray:
    """Return the eigenvalues of the companion matrices, one column for each set of parameters."""

    def constant(node: Node) -> _Polynomials:
        return _Polynomials(np.broadcast_to(np.real(evaluate([node], inputs)[0][0]), (1, count)))

    generator = _Polynomials(np.repeat([[0.0], [1.0]], count, axis=1))
    rows = evaluate_polynomial(source.equation, source.variable, generator, constant).coefficients
    rows = np.array(source.finder.deflated(list(rows)))
    order = len(rows) - 1
    companion = np.zeros((count, order, order))
    companion[:, np.arange(1, order), np.arange(order - 1)] = 1.0
    companion[:, 0, :] = np.nan_to_num(-rows[-2::-1] / rows[-1], nan=0.0, posinf=0.0, neginf=0.0).T
    return np.linalg.eigvals(companion).T.astype(complex)


def _count(inputs: Mapping[Node, ValuesAndErrors]) -> int:
    """Return how many sets of parameters there are."""
    values, _ = next(iter(inputs.values()))
    return len(values)


def _polynomial_roots(source: RootSet, inputs: Mapping[Node, ValuesAndErrors]) -> ValuesAndErrors:
    """Return all roots in the finder's order, one row each. Where they cannot be told apart the errors are infinite."""
    variable, finder = source.variable, source.finder
    sides = [source.equation, differentiate(source.equation, variable)]
    fixed = [node for node in postorder(sides, lambda node: variable in node.free) if variable not in node.free]
    known = dict(zip(fixed, evaluate(fixed, inputs), strict=True))
    plan = Plan(sides, {*known, variable})
    with np.errstate(all="ignore"):
        roots = _starting_values(source, inputs, _count(inputs))
        for _ in range(_NEWTON_STEPS):
            # The equation as written is far better conditioned than its coefficients.
            (value, noise), (slope, slope_noise) = plan.run({**known, variable: (roots, 0.0)})
            step = value / slope
            errors = (np.abs(value) + noise) / np.maximum(np.abs(slope) - slope_noise, 0.0) + UNIT * np.abs(roots)
            if not np.any(np.abs(value) > noise + UNIT * np.abs(roots * slope)):
                break
            roots = roots - np.where(np.isfinite(step), step, 0.0)
        apart = _are_apart(roots, errors, finder.removed)
    first_key = np.abs(roots) if finder.by_modulus else roots.real
    order = np.lexsort((-roots.imag, -np.abs(roots.imag), first_key), axis=0)
    return np.take_along_axis(roots, order, 0), np.where(apart, np.take_along_axis(errors, order, 0), np.inf)


def _are_apart(roots: np.ndarray, errors: np.ndarray, removed: Sequence[int]) -> np.ndarray:
    """Return whether the roots in each column are clear of each other, and of the exact ones that were `removed`."""
    apart = np.isfinite(errors).all(axis=0)
    for position, (root, error) in enumerate(zip(roots, errors, strict=True)):
        apart &= np.all(np.abs(roots[:position] - root) > _APART * (error + errors[:position]), axis=0)
        for exact in removed:
            apart &= np.abs(exact - root) > _APART * error
    return np.asarray(apart)


def _is_lone_real_root(source: RootSet) -> bool:
    """Return whether the set is the one real root that a HalfPlane finds."""
    finder = source.finder
    return type(finder) is HalfPlane and len(finder.poles) < 2 and not finder.has_zero


def _lone_real_root(source: RootSet, inputs: Mapping[Node, ValuesAndErrors]) -> ValuesAndErrors:
    """Return one row of roots. The error is infinite unless the equation clearly changes sign across the root."""
    finder, count = source.finder, _count(inputs)
    plan = Plan([source.equation], {*inputs, source.variable})

    def equation(s: np.ndarray) -> ValuesAndErrors:
        ((value, noise),) = plan.run({**inputs, source.variable: (finder.side * s, 0.0)})
        return np.real(value), noise

    bound = finder.poles[0] if finder.poles else finder.end
    end: Any = np.inf if bound is None else Plan([bound], inputs).run(inputs)[0][0]
    with np.errstate(all="ignore"):
        end = np.broadcast_to(np.real(end), count)
        high = np.where(np.isinf(end), _SPAN**-0.5, end)
        low = high * _SPAN
        for _ in range(_HALVINGS):
            middle = np.sqrt(low * high)
            value, noise = equation(middle)
            # Near 0 the equation is positive, but may be lost in its rounding errors.
            below = np.isfinite(value) & (value > -noise)
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        errors = np.full(count, np.inf)
        for width in UNIT * 2.0 ** np.arange(14, 1, -1):
            before, before_noise = equation(low * (1 - width))
            after, after_noise = equation(low * (1 + width))
            changes_sign = (before > before_noise) & (after < -after_noise) & (low * (1 + width) < end)
            errors = np.where(changes_sign, width * low, errors)
    return finder.side * low[None] + 0j, errors[None]
