"""A density from the graph of its Laplace transform."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ruinsym.algebra.graph import Node, Symbol
from ruinsym.numerics.estimates import EPSILON, Estimate
from ruinsym.numerics.kernels.plan import Plan
from ruinsym.numerics.panels.densities import Density

_BLOCK = 512


_DAMPING, _PLAIN, _AVERAGED = 26.0, 40, 16


_ALIAS = math.exp(-_DAMPING)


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
