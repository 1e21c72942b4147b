"""The mass beside a point where a density is infinite, which floats cannot approach closely enough to add up.

Such a point shows in a mesh as panels that are as short as they can be. The mass around it is then taken from another
source, a distribution function or a quadrature in balls, and put on the panel at the pole. Integrals come out right,
with the error of that source; the values of the density on that panel mean nothing.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from flint import acb, arb, ctx

from ruinsym.algebra.precision import precision
from ruinsym.numerics.ball_quadrature import MOST_BITS, integral
from ruinsym.numerics.estimates import EPSILON
from ruinsym.numerics.panels.meshing import SHORTEST_HEAD
from ruinsym.numerics.panels.panels import Panels

MassBetween = Callable[[float, float], tuple[float, float]]
"""The mass between two points, and its error."""
CUT_BITS = 16 * MOST_BITS
"""The precision to which the place of a pole must be given."""
_ZONE = 1e-3  # its radius, relative to the place of the pole
_MOST_POLES = 20


def has_pole_at_zero(density: Panels, scale: float) -> bool:
    """Return whether the first panel is as short as it may be, and yet holds mass."""
    return bool(density.edges[1] <= SHORTEST_HEAD * scale and density.sizes[0] * density.edges[1] >= EPSILON)


def beside_poles(density: Panels) -> np.ndarray:
    """Return which panels are nearly as short as floats allow, and yet hold mass."""
    return (density.widths < 1e-10 * density.edges[1:]) & (density.sizes * density.widths > 1e-12)


def with_mass_at_poles(density: Panels, scale: float, mass_between: MassBetween) -> Panels:
    """Return the density with the mass in a zone around each pole made up to what `mass_between` gives."""
    lows, highs, widths = density.edges[:-1], density.edges[1:], density.widths
    series, errors = density.series.copy(), density.errors.copy()
    unsettled = beside_poles(density) & (errors * widths > 1e-13)
    unsettled[0] = has_pole_at_zero(density, scale)
    for _ in range(_MOST_POLES):
        if not unsettled.any():
            break
        pole = np.argmax(np.where(unsettled, density.sizes, -1))
        zone = np.flatnonzero((highs > lows[pole] * (1 - _ZONE)) & (lows < highs[pole] * (1 + _ZONE)))
        unsettled[zone] = False
        # The last edge is a rounded one, and the pole may lie just beyond it.
        stop = highs[-1] * (1 + _ZONE) if zone[-1] == len(highs) - 1 else highs[zone[-1]]
        mass, error = mass_between(lows[zone[0]], stop)
        if not math.isfinite(mass + error):
            continue
        series[pole, 0] += (mass - series[zone, 0] @ widths[zone]) / widths[pole]
        series[pole, 1:] = 0
        # Now an error in the zone only moves mass, by no more than its distance from the pole.
        distances = np.abs(lows[zone] - lows[pole]) + widths[zone]
        errors[zone] *= np.minimum(distances / max(highs[pole], scale), 1)
        errors[pole] += (error + 8 * EPSILON) / widths[pole]
    return replace(density, series=series, errors=errors)


def integral_between_poles(function: Callable[[acb], acb], low: arb, high: arb) -> acb:
    """Return the integral, at flint's precision, of a function that may be nearly as steep as 1/x at either end.

    Each half is measured from its own end, with as many more bits as it takes to tell a node from that end.
    """

    def half(end: arb, direction: int) -> acb:
        def at_distance(distance: acb) -> acb:
            lost_bits = 0.0 if end.is_zero() else max(float((end / distance.real).log()) / math.log(2), 0.0)
            if lost_bits > CUT_BITS - 16:
                return acb(arb.nan())  # the rule stops here, and counts what it leaves out as an error
            with precision(ctx.prec + 64 * math.ceil(lost_bits / 64)):
                return function(end + direction * distance.mid())

        return integral(at_distance, [arb(0), radius], False)

    with precision(CUT_BITS):
        radius = ((high - low) / 2).mid()
    return half(low, 1) + half(high, -1)
