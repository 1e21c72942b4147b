"""Densities as functions on arrays: from a graph, or from the graph of their Laplace transform."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from flint import acb

from ruinsym.algebra.balls import at_balls
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.graph import Add, Node, Symbol, is_call
from ruinsym.algebra.precision import precision
from ruinsym.algebra.traversal import postorder
from ruinsym.numerics.estimates import EPSILON, Estimate
from ruinsym.numerics.kernels.plan import Plan

Density = Callable[[np.ndarray], Estimate]
_SCAN = np.geomspace(1e-30, 1e30, 3001) * 1.0012345
_BLOCK = 512
_MOST_CENTRES = 40
_DAMPING, _PLAIN, _AVERAGED = 26.0, 40, 16
_ALIAS = math.exp(-_DAMPING)
LEVELS = np.array([1e-6, 1e-3, 0.03, 0.2, 0.5, 0.8, 0.97, 1 - 1e-3, 1 - 1e-6])


def graph_density(node: Node, variable: Symbol) -> Density:
    """Where floats overflow or cancel, balls take over. A value that is not real is NaN."""
    plan = Plan([node], [variable])

    def density(x: np.ndarray) -> Estimate:
        ((found, bounds),) = plan.run({variable: (x, 0.0)})
        values, errors = np.array(np.broadcast_to(found, x.shape), complex), np.array(np.broadcast_to(bounds, x.shape))
        with np.errstate(invalid="ignore"), precision(256):
            for place in zip(*np.nonzero(~(errors <= 1e-11 * np.abs(values) + 1e-300) | np.isinf(values)), strict=True):
                value = at_balls(node, {variable: acb(float(x[place]))})
                values[place] = complex(value) if value.is_finite() else math.nan
                errors[place] = float(value.rad()) + EPSILON * abs(values[place])
            return np.where(np.abs(values.imag) > errors, np.nan, values.real), errors

    return density


def find_landmarks(density: Density, kinks: Sequence[float], scan: np.ndarray = _SCAN) -> np.ndarray:
    """Rough quantiles, and the highest peaks. There are none if the density is 0 wherever it was looked at."""
    cuts = np.unique([0.0, *kinks])
    between = cuts[:-1, None] + np.diff(cuts)[:, None] * (np.arange(16) + 0.5) / 16
    points = np.union1d(scan, between)
    with np.errstate(all="ignore"):
        heights = np.nan_to_num(np.abs(density(points)[0]), posinf=0.0)
    shares = np.cumsum(heights * np.gradient(points))
    if not shares[-1] > 0:
        return np.empty(0)
    masses = (heights * points)[1:-1]
    peaks = np.flatnonzero((heights[1:-1] > heights[:-2] * 1.001) & (heights[1:-1] >= heights[2:]))
    peaks = peaks[np.argsort(-masses[peaks])[:30]] + 1
    quantiles = np.searchsorted(shares, shares[-1] * LEVELS)
    return points[np.unique(np.clip([*quantiles, *peaks - 1, *peaks, *peaks + 1], 0, len(points) - 1))]


def around_centres(node: Node, variable: Symbol) -> np.ndarray:
    """Points that close in on each place where a formula may hide a narrow peak or dip.

    Those are where a sum in it changes sign, as x − 3000 does, or where an exponent turns.
    """
    parts = [part for part in postorder(node) if variable in part.free]
    telling: list[Node] = [part for part in parts if type(part) is Add]
    telling += [differentiate(part.args[0], variable) for part in parts if is_call(part, "exp")]
    centres: list[float] = []
    for part in telling:
        plan = Plan([part], [variable])

        def signs(x: np.ndarray, plan: Plan = plan) -> np.ndarray:
            with np.errstate(all="ignore"):
                return np.sign(np.broadcast_to(plan.run({variable: (x, 0.0)})[0][0], x.shape).real)

        found = signs(_SCAN)
        cells = np.flatnonzero(found[:-1] * found[1:] < 0)[:_MOST_CENTRES]
        lows, highs = _SCAN[cells], _SCAN[cells + 1]
        for _ in range(40 if cells.size else 0):
            middles = (lows + highs) / 2
            before = signs(middles) == found[cells]
            lows, highs = np.where(before, middles, lows), np.where(before, highs, middles)
        centres.extend(lows)
    offsets = 4.0 ** -np.arange(1, 16)
    return np.outer(np.unique(centres)[:_MOST_CENTRES], 1 + np.append(offsets, -offsets)).ravel()


def _euler_weights(plain: int) -> np.ndarray:
    """Abate and Whitt (1995): a Fourier series along a vertical line, with Euler's summation after `plain` terms."""
    fading = np.cumsum([math.comb(_AVERAGED, j) for j in range(_AVERAGED + 1)])[::-1] / 2.0**_AVERAGED
    weights = np.concatenate([[0.5], np.ones(plain - 1), fading])
    return weights * (-1.0) ** np.arange(len(weights)) * math.exp(_DAMPING / 2)


def _talbot_rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    """The contour of Trefethen, Weideman and Schmelzer (2006), in the upper half-plane."""
    angle = (np.arange(count // 2) + 0.5) * 2 * np.pi / count
    points = count * (0.5017 * angle / np.tan(0.6407 * angle) - 0.6122 + 0.2645j * angle)
    slopes = 0.5017 / np.tan(0.6407 * angle) - 0.5017 * 0.6407 * angle / np.sin(0.6407 * angle) ** 2 + 0.2645j
    return points, -2j * np.exp(points) * slopes


def inverted_density(derivatives: Sequence[Node], variable: Symbol, abscissa: float) -> Density:
    """The density whose transform and its first derivatives are given.

    Each derivative gives x^k e^{abscissa·x} times the density, and the best of them counts: that keeps digits in the
    tail. Talbot's contour gives more digits than Euler's line, but is believed only where the line confirms it.
    """
    plans = [Plan([node], [variable]) for node in derivatives]
    fine, rough = _euler_weights(_PLAIN), np.pad(_euler_weights(_PLAIN - 5), (0, 5))
    line_rule = _DAMPING / 2 + 1j * np.pi * np.arange(len(fine)), fine, rough
    (outer, fine), (inner, rough) = _talbot_rule(30), _talbot_rule(26)
    loop_rule = np.append(outer, inner), np.append(fine, 0 * rough), np.append(0 * fine, rough)

    def by_rule(plan: Plan, rule: tuple[np.ndarray, ...], x: np.ndarray) -> Estimate:
        points, fine, rough = rule
        ((values, errors),) = plan.run({variable: (points / x[:, None] - abscissa, EPSILON * abscissa / 2)})
        error = np.sqrt((np.abs(errors * fine) ** 2).sum(1)) / 4 + np.abs((values * (fine - rough)).real.sum(1))
        return np.nan_to_num((values * fine).real.sum(1) / x), np.nan_to_num(error / x, nan=np.inf, posinf=np.inf)

    def density(points: np.ndarray) -> Estimate:
        blocks = map(at_block, np.array_split(points.ravel(), 1 + points.size // _BLOCK))
        values, errors = (np.concatenate(parts).reshape(points.shape) for parts in zip(*blocks, strict=True))
        return values, errors

    def at_block(x: np.ndarray) -> Estimate:
        values, errors = np.zeros(x.size), np.full(x.size, np.inf)
        with np.errstate(all="ignore"):
            live = np.flatnonzero(abscissa * x < 740)
            errors[abscissa * x >= 740] = 0
            for k, plan in enumerate(plans):
                (line, line_error), (loop, loop_error) = (by_rule(plan, r, x[live]) for r in (line_rule, loop_rule))
                # The line's result holds a faint copy of the function at 3x, which may be far larger there.
                line_error += _ALIAS * 8 * np.abs(line)
                odd = np.flatnonzero(~(np.abs(line - loop) <= 4 * line_error) | (loop_error >= line_error))
                line_error[odd] += _ALIAS * 2 * np.abs(by_rule(plan, line_rule, 3 * x[live[odd]])[0])
                confirmed = (np.abs(line - loop) <= 4 * line_error) & (loop_error < line_error)
                factor = np.exp(-abscissa * x[live]) / (-x[live]) ** k
                error = np.where(confirmed, loop_error, line_error) * np.abs(factor)
                better = error < errors[live]
                values[live[better]] = (np.where(confirmed, loop, line) * factor)[better]
                errors[live[better]] = error[better]
                live = live[~(errors[live] <= 1e-11 * values[live])]
        return values, errors

    return density
