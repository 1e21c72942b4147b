"""The Laplace transform of panels at all the points of a Bromwich line at once, by FFT.

The function is reduced to its first moments on each cell of a lattice, and the transform is a Taylor series in z whose
coefficients are FFTs of those moments. The series is exact to rounding on the lower third of the line and errs
smoothly above it, where the inversion's filter takes over. So these values serve an inversion and nothing else;
`panels.transform` serves single points. Their noise is the rounding of the largest, which `damped_totals` gives.
"""

import numpy as np
from numpy.polynomial import legendre

from ruinsym.numerics.inversion.contour import Contour
from ruinsym.numerics.panels.panels import Panels, horner

_MOMENTS = 12
_NODES, _WEIGHTS = legendre.leggauss(_MOMENTS)
_BLOCK = 2048  # pieces at a time


def transform_on_line(function: Panels, line: Contour) -> np.ndarray:
    """Return the transform, at the points of `line`, of a real function that is cut off at the line's horizon."""
    cells = 2 * line.terms
    step = line.period / cells
    moments = _cell_moments(function, step, min(line.horizon, function.edges[-1]))
    moments *= np.exp(-line.real * step * np.arange(moments.shape[1]))
    scaled, total = -step * line.points, np.zeros(line.terms, complex)
    for order in reversed(range(_MOMENTS)):
        total = np.fft.rfft(moments[order], cells)[: line.terms] + total * scaled / (order + 1)
    return total


def _cell_moments(function: Panels, step: float, end: float) -> np.ndarray:
    """Return in row n and column k the integral of f(x)·(x/step − k)^n over the x < `end` nearest to k·step."""
    borders = (np.arange(int(end / step + 0.5)) + 0.5) * step
    # Each piece between two cuts lies in one panel and in one cell.
    cuts = np.unique(np.concatenate([function.edges[function.edges < end], borders[borders < end], [end]]))
    moments = np.zeros((_MOMENTS, int(end / step) + 2))
    for start in range(0, len(cuts) - 1, _BLOCK):
        block = cuts[start : start + _BLOCK + 1]
        lows, halves = block[:-1], np.diff(block) / 2
        panel = np.searchsorted(function.edges, lows, "right") - 1
        cell = ((lows + halves) / step + 0.5).astype(int)
        offsets = halves[:, None] * (_NODES + 1)
        local = function.local(panel, lows)[:, None] + 2 * offsets / function.widths[panel, None]
        terms = horner(function.powers[panel], local) * halves[:, None]
        positions = ((lows - cell * step)[:, None] + offsets) / step
        for order in range(_MOMENTS):
            moments[order, cell[0] : cell[-1] + 1] += np.bincount(cell - cell[0], terms @ _WEIGHTS)
            terms *= positions
    return moments


def damped_totals(function: Panels, decay: float) -> tuple[float, float]:
    """Return roughly the integrals of exp(−decay·x) times |f| and times the error of f, for error estimates."""
    weights = np.exp(-decay * function.edges[:-1]) * -np.expm1(-decay * function.widths) / decay
    return float(weights @ function.sizes), float(weights @ function.errors)
