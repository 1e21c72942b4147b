"""Laplace transforms of panels: at scattered points, and by FFT along a vertical line."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from ruinsym.numerics.estimates import EPSILON, DivergenceError, Estimate
from ruinsym.numerics.panels.panels import NODES, WEIGHTS, Panels, horner
from ruinsym.numerics.panels.translation import remainder

_BLOCK_ELEMENTS = 1 << 16
# Up to this |z| times the half-width a panel is summed by Gauss's rule, and beyond it by parts.
_GAUSS_LIMIT = 6.0
_MOMENTS = 12
_CELL_NODES, _CELL_WEIGHTS = legendre.leggauss(_MOMENTS)


@dataclass(frozen=True)
class Line:
    """The points damping + 2 pi i k / period for k < count. What a function does after `horizon` is of no interest."""

    damping: float
    period: float
    count: int
    horizon: float

    @property
    def points(self) -> np.ndarray:
        return self.damping + 2j * np.pi / self.period * np.arange(self.count)


def transform(function: Panels, z: np.ndarray | complex) -> Estimate:
    """The integral of exp(-z x) f(x), exact for the polynomial on each panel; infinite where it diverges."""
    flat = np.asarray(z, complex).ravel()
    values, errors = np.zeros(flat.size, complex), np.zeros(flat.size)
    ends = _derivatives_at_ends(function.powers)
    rows = max(1, _BLOCK_ELEMENTS // len(function.widths))
    for start in range(0, flat.size, rows):
        block = slice(start, start + rows)
        with np.errstate(over="ignore", invalid="ignore"):
            values[block], errors[block] = _transform_block(function, ends, flat[block])
    if function.endless:
        end = function.edges[-1]
        for k in np.flatnonzero(flat.real * end < 50):
            try:
                rest, rest_error = remainder(function, flat[k])
                factor = np.exp(-flat[k] * end) if -flat[k].real * end < 700 else math.inf
            except DivergenceError:
                factor = math.inf
            if factor == math.inf:
                values[k] = errors[k] = math.inf
            else:
                values[k] += rest * factor
                errors[k] += rest_error * abs(factor)
    return values.reshape(np.shape(z)), errors.reshape(np.shape(z))


def _derivatives_at_ends(powers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    degrees = np.arange(powers.shape[1])
    falling = np.array([[float(math.perm(n, k)) for k in degrees] for n in degrees])
    return powers @ (falling * (-1.0) ** (degrees[:, None] - degrees)), powers @ falling


def _transform_block(function: Panels, ends: tuple[np.ndarray, np.ndarray], z: np.ndarray) -> Estimate:
    lows, highs, halves = function.edges[:-1], function.edges[1:], function.widths / 2
    decay = z.real[:, None]
    largest = np.exp(np.minimum(-decay * np.where(decay < 0, highs, lows), 700))
    reach = largest * function.widths / np.maximum(1, np.abs(decay) * function.widths)
    bounds = largest * function.sizes * function.widths / np.maximum(1, np.abs(z[:, None]) * halves)
    total = bounds.sum(axis=1)
    point, panel = np.nonzero(bounds > EPSILON / 1000 * total[:, None])
    scaled = z[point] * halves[panel]
    terms = np.empty(len(point), complex)

    near = np.abs(scaled) <= _GAUSS_LIMIT
    terms[near] = (function.values[panel[near]] * np.exp(-scaled[near, None] * (NODES + 1))) @ WEIGHTS
    terms[near] *= np.exp(-z[point[near]] * lows[panel[near]]) * halves[panel[near]]

    far, far_z, inverse = panel[~near], z[point[~near]], 1 / scaled[~near, None]
    left = horner(ends[0][far], inverse)[:, 0] * np.exp(-far_z * lows[far])
    right = horner(ends[1][far], inverse)[:, 0] * np.exp(-far_z * highs[far])
    terms[~near] = (left - right) / far_z

    values = np.bincount(point, terms.real, len(z)) + 1j * np.bincount(point, terms.imag, len(z))
    phase = np.bincount(point, bounds[point, panel] * np.abs(z[point]) * lows[panel], len(z))
    return values, reach @ function.errors + EPSILON * (4 * total + phase)


def transform_on_line(function: Panels, line: Line) -> np.ndarray:
    """The transform on `line` of a real function, cut off at the line's horizon.

    The function is reduced to its first moments on each cell of a lattice, and the transform is a Taylor series in z
    whose coefficients are FFTs of those moments. The series is exact to rounding on the lower third of the line and
    errs smoothly above it, where the inversion's filter takes over.
    """
    cells = 2 * line.count
    step = line.period / cells
    end = min(line.horizon, function.edges[-1])
    borders = (np.arange(int(end / step + 0.5)) + 0.5) * step
    cuts = np.unique(np.concatenate([function.edges[function.edges < end], borders[borders < end], [end]]))
    used = int(end / step) + 2
    moments = np.zeros((_MOMENTS, used))
    for start in range(0, len(cuts) - 1, 2048):
        block = cuts[start : start + 2049]
        lows, halves = block[:-1], np.diff(block) / 2
        panel = np.searchsorted(function.edges, lows, "right") - 1
        cell = ((lows + halves) / step + 0.5).astype(int)
        offsets = halves[:, None] * (_CELL_NODES + 1)
        local = function.local(panel, lows)[:, None] + 2 * offsets / function.widths[panel, None]
        terms = horner(function.powers[panel], local) * halves[:, None]
        positions = ((lows - cell * step)[:, None] + offsets) / step
        for order in range(_MOMENTS):
            moments[order, cell[0] : cell[-1] + 1] += np.bincount(cell - cell[0], terms @ _CELL_WEIGHTS)
            terms *= positions
    moments *= np.exp(-line.damping * step * np.arange(used))
    scaled, total = -step * line.points, np.zeros(line.count, complex)
    for order in reversed(range(_MOMENTS)):
        total = np.fft.rfft(moments[order], cells)[: line.count] + total * scaled / (order + 1)
    return total


def damped_totals(function: Panels, decay: float) -> tuple[float, float]:
    """Roughly the integrals of exp(-decay x) |f| and of exp(-decay x) times f's error, for error estimates."""
    weights = np.exp(-decay * function.edges[:-1]) * -np.expm1(-decay * function.widths) / decay
    return float(weights @ function.sizes), float(weights @ function.errors)
