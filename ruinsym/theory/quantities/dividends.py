"""Dividends under a barrier b, and the best barrier, from the scale function W.

In this file `w` is W, or any multiple of it. Equation numbers are those of Gerber and Shiu (1998).
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ruinsym.algebra.balls import equal, sign, to_float
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial
from ruinsym.algebra.graph import ZERO, Label, Node, call, exp, factors_of, is_call, mul, select
from ruinsym.algebra.root_node import Root, RootSet
from ruinsym.algebra.roots.refine import BracketFinder
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.special import Apply, Binder, OpaqueFunction, opaque_functions_in
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import B, U
from ruinsym.errors import DoesNotExistError
from ruinsym.formula.result import NONNEGATIVE, Result
from ruinsym.numerics.kernels.graph_functions import graph_curve
from ruinsym.numerics.roots.finder import float_root
from ruinsym.numerics.search import upward_crossings
from ruinsym.theory.labels import letter
from ruinsym.theory.processes.levy import as_levy
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.processes.process import Process
from ruinsym.theory.quantities.passage import at
from ruinsym.theory.solvers.computed import Computed, ComputedValues
from ruinsym.theory.solvers.scale_functions import ScaleFunctions

BEST = Label("b_star", "b^{*}")
_DIVIDENDS = letter("V")
_GRID = 4000
_TARGET = (1e-5, 1e-8)  # the relative and the absolute error that are aimed at
_SEARCH = (
    "The local minima of W' are found on a fine grid and narrowed down, and their dividends compared with those at 0."
)
_STATIONARY = Apply(OpaqueFunction(Label("W''", "W''"), (B,)), B), ZERO


def _slope(w: Node) -> Node:
    """Return W'. An exponential factor of W stays one, so that it cancels before it can overflow."""
    growth = mul(*(factor for factor in factors_of(w) if is_call(factor, "exp")))
    return growth * (differentiate(w / growth, U) + differentiate(growth, U) / growth * (w / growth))


def _value(w: Node) -> Node:
    """Return the dividends V(u, b) of (7.5). Above the barrier the excess is paid out at once."""
    slope = at(_slope(w), B)
    return select(U - B, U - B + at(w, B) / slope, w / slope)


def _merit(w: Node, u: Node) -> Node:
    """Return what the best barrier maximizes. With a diffusion V(0, b) = 0, so u = 0 stands for a small u."""
    return 1 / at(_slope(w), B) if u is ZERO else substitute(_value(w), {U: u})


def dividends(process: Process, delta: Node) -> Result:
    node = _value(ScaleFunctions(as_levy(process, "dividends"), delta).relative)
    sentence = (
        "The multiple of $W$ whose slope at the barrier is 1 is $W(u)/W'(b)$, and any excess over $b$ is paid at once."
    )
    process.tell(sentence, classical="(7.4) and (7.5)")
    return Result(_DIVIDENDS, (U, B), node, process.case, NONNEGATIVE)


def optimal_barrier(process: Process, delta: Node, u: Node) -> Result:
    functions = ScaleFunctions(as_levy(process, "optimal_barrier"), delta)
    lundberg = functions.lundberg
    if lundberg.zero_is_double:
        raise DoesNotExistError("at zero loading and delta = 0 no one barrier is best; use delta > 0")
    if lundberg.zero_on_right:
        raise DoesNotExistError("at delta = 0 the dividends grow without end as the barrier rises; use delta > 0")
    w = functions.relative
    if not opaque_functions_in(w) and len(lundberg.R) == 1:
        return Result(BEST, (), _two_terms(lundberg, w), process.case, NONNEGATIVE)
    if (parameters := (w.free | u.free) - {U}) or opaque_functions_in(w):
        definition = Binder("argmax", Apply(OpaqueFunction(_DIVIDENDS, (U, B)), u, B), B, ZERO)
        compute = partial(_numerical_best, lundberg, w, u)
        node: Node = Apply(Computed(BEST, (), lambda: definition, compute, parameters, _SEARCH, _TARGET))
    else:
        node = _best_candidate(lundberg, w, u)
    sentence = "The local minima of $W'$ and the barrier 0 are compared by their dividends."
    process.tell(sentence, classical="(7.5) and (7.6)")
    return Result(BEST, (), node, process.case, NONNEGATIVE)


def _two_terms(lundberg: Lundberg, w: Node) -> Node:
    """Return the best barrier where W has two terms. W' is convex then, so the same one is best for every u."""
    process, (rho,), (root,) = lundberg.process, lundberg.rho, lundberg.R
    if root is not ZERO:
        bends = {equal(rate, rho): coefficient * rate**2 for rate, _, coefficient in ExponentialPolynomial.of(w, U)}
        growing, decaying = bends[True], bends[False]
        barrier = call("log", simplified(-decaying / growing, process.case.typical())) / (rho + root)
        if barrier.free or sign(barrier) > 0:
            sentence = (
                "With two terms $W'$ is convex, so the best barrier is the zero of $W''$, or 0 if that is negative."
            )
            process.tell(sentence, classical="(7.6) and (7.10)" if process.has_claims else "(7.6)")
            return select(barrier, barrier, 0) if barrier.free else barrier
    process.tell("Here $W'$ rises from 0 on, so no barrier beats 0.", classical="from (7.5)")
    return ZERO


def _best_candidate(lundberg: Lundberg, w: Node, u: Node) -> Node:
    """Return the best barrier for a closed form in numbers, as an exact root.

    V falls where W' rises, so the candidates are 0 and the local minima of W'. None beyond 1/ρ can win:
    V(b, b) = W(b)/W'(b) is at most 1/ρ, and at least b if b is to beat paying all out.
    """
    process, rho = lundberg.process, lundberg.rho[0]
    bend = at(differentiate(differentiate(w, U), U), B)
    end, mean = 1 / to_float(rho), to_float(process.claims.moment(1))
    grid = _grid(end, mean, 1e-12)
    values = graph_curve(bend * exp(-rho * B), B)(grid)[0]
    value, best = _merit(w, u), ZERO
    for cell in np.flatnonzero((values[:-1] < 0) & (values[1:] >= 0)):
        finder = BracketFinder(float(grid[cell]), float(grid[cell + 1]))
        candidate = Root(RootSet(bend, B, finder, _STATIONARY), 0, 1, BEST, "with the largest V(u, b)")
        if sign(substitute(value, {B: candidate}) - substitute(value, {B: best})) > 0:
            best = candidate
    return best


def _grid(end: float, scale: float, nearest: float) -> np.ndarray:
    """Return barriers up to `end`: on every order of magnitude, and evenly over the first 100 typical claims."""
    by_magnitude = np.geomspace(nearest * min(end, scale), end, _GRID)
    return np.union1d(by_magnitude, np.linspace(0, min(end, 100 * scale), _GRID)[1:])


def _numerical_best(lundberg: Lundberg, w: Node, u: Node) -> ComputedValues:
    """Return the best barrier in floats, with an error that reaches every candidate that might be as good.

    The candidates are those of `_best_candidate`, and more: W' drops at each atom of the claims, and may turn at a kink
    of their density.
    """
    measure, end = lundberg.process.claims.measure, 1 / float_root(lundberg.rho[0])[0].real
    bend = at(_slope(_slope(w)) * exp(-lundberg.rho[0] * U), B)
    turns, margins = upward_crossings(graph_curve(bend, B), _grid(end, measure.scale, 1e-6))
    corners = np.concatenate([[0.0], measure.positions, measure.kinks])
    candidates = np.append(corners[corners < end], turns)
    margins = np.append(np.zeros(len(candidates) - len(turns)), margins)
    values, errors = graph_curve(_merit(w, u), B)(candidates)
    best = int(np.argmax(values))
    rivals = values + errors >= values[best] - errors[best]
    error = (np.abs(candidates - candidates[best]) + margins)[rivals].max()
    return ComputedValues(lambda: (candidates[best : best + 1], np.array([error])))
