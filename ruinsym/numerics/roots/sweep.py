"""The roots of one polynomial at many parameter values at once, in float64 with error bounds."""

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
from ruinsym.numerics.estimates import UNIT, Estimate
from ruinsym.numerics.kernels.plan import Plan
from ruinsym.numerics.roots.finder import HalfPlane

_NEWTON_STEPS = 12


class _Polynomials:
    """One polynomial a column, lowest power first."""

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
    """Whether `evaluate` can handle these nodes for arrays of parameters."""
    for part in postorder(nodes):
        if type(part) is Binder or (type(part) is Apply and part.data.parameters):
            return False
        if isinstance(part, Root) and part.free:
            source = part.source
            if not (type(source.finder) is PolynomialFinder or is_lone_real_root(source)) or not can_batch(
                [source.equation]
            ):
                return False
    return True


def evaluate(nodes: Sequence[Node], inputs: Mapping[Node, Estimate]) -> list[Estimate]:
    """Evaluate nodes on flat arrays of parameters, solving for the roots in them."""
    known = dict(inputs)
    solved: dict[Node, Estimate] = {}
    for root in postorder(nodes, lambda node: node.free):
        if isinstance(root, Root) and root.free:
            if root.source not in solved:
                solved[root.source] = (lone_real_root if is_lone_real_root(root.source) else _solve)(
                    root.source, inputs
                )
            values, errors = (part[root.position] for part in solved[root.source])
            known[root] = root.sign * (values if values.imag.any() else values.real), errors
    return Plan(nodes, known).run(known)


def _starting_values(source: RootSet, inputs: Mapping[Node, Estimate], count: int) -> np.ndarray:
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


def _solve(source: RootSet, inputs: Mapping[Node, Estimate]) -> Estimate:
    """All roots in the finder's order, one row each. Where they cannot be told apart the errors are infinite."""
    count = len(next(iter(inputs.values()))[0])
    variable, finder = source.variable, source.finder
    sides = [source.equation, differentiate(source.equation, variable)]
    fixed = [node for node in postorder(sides, lambda node: variable in node.free) if variable not in node.free]
    known = dict(zip(fixed, evaluate(fixed, inputs), strict=True))
    plan = Plan(sides, {*known, variable})
    with np.errstate(all="ignore"):
        roots: Any = _starting_values(source, inputs, count)
        for _ in range(_NEWTON_STEPS):
            # The equation as written is far better conditioned than its coefficients.
            (value, noise), (slope, slope_noise) = plan.run({**known, variable: (roots, 0.0)})
            step = value / slope
            errors = (np.abs(value) + noise) / np.maximum(np.abs(slope) - slope_noise, 0.0) + UNIT * np.abs(roots)
            if not np.any(np.abs(value) > noise + UNIT * np.abs(roots * slope)):
                break
            roots = roots - np.where(np.isfinite(step), step, 0.0)
        apart = np.ones(count, bool)
        for position, root in enumerate(roots):
            others = np.concatenate([roots[:position], np.outer(finder.removed, np.ones(count))])
            margin = errors[position] + np.pad(errors[:position], ((0, len(finder.removed)), (0, 0)))
            apart &= np.all(np.abs(others - root) > 1e3 * margin, axis=0) & np.isfinite(errors[position])
    order = np.lexsort((-roots.imag, -np.abs(roots.imag), np.abs(roots) if finder.by_modulus else roots.real), axis=0)
    return np.take_along_axis(roots, order, 0), np.where(apart, np.take_along_axis(errors, order, 0), np.inf)


_HALVINGS = 64  # of the logarithm of the bracket


_SPAN = 1e-60


def is_lone_real_root(source: RootSet) -> bool:
    finder = source.finder
    return type(finder) is HalfPlane and len(finder.poles) < 2 and not finder.has_zero


def lone_real_root(source: RootSet, inputs: Mapping[Node, Estimate]) -> Estimate:
    """One row of roots, by bisection. The error is infinite unless the equation clearly changes sign across it."""
    finder, count = source.finder, len(next(iter(inputs.values()))[0])
    plan = Plan([source.equation], {*inputs, source.variable})

    def equation(s: np.ndarray) -> Estimate:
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
            (before, early), (after, late) = equation(low * (1 - width)), equation(low * (1 + width))
            errors = np.where((before > early) & (after < -late) & (low * (1 + width) < end), width * low, errors)
    return finder.side * low[None] + 0j, errors[None]
