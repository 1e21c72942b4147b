"""The expectation E[weight(X); low < X ≤ high] under a law: written down as an integral, and computed in balls."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Protocol

from flint import acb, arb, ctx

from ruinsym.algebra.balls import at_balls, ball
from ruinsym.algebra.graph import ONE, ZERO, Node, Symbol, add, call, is_call, select
from ruinsym.algebra.special import Binder
from ruinsym.algebra.traversal import rewrite, substitute
from ruinsym.algebra.variables import X, Z
from ruinsym.laws.forms.atom_lists import Atoms
from ruinsym.numerics.ball_quadrature import MOST_BITS, integral
from ruinsym.numerics.panels.measure import Measure
from ruinsym.numerics.panels.poles import CUT_BITS, integral_between_poles

INFINITY = call("oo")
_MOST_SHOWN_ATOMS = 12
_ROUNDED_KINK = 1e-6  # a mark within this share of a kink stands for the kink
_TOLERATED_LOSS = 48  # bits; a piece that loses more may end in a pole


class Integrable(Protocol):
    """What integration asks of a law. `Form` has these members, and says what they mean."""

    kinks: tuple[Node, ...]
    end: Node | None
    has_exact_density: bool

    @property
    def atoms(self) -> Atoms: ...
    @property
    def point_masses(self) -> Atoms: ...
    @property
    def free(self) -> frozenset[Symbol]: ...
    @property
    def abscissa(self) -> Node | None: ...
    @property
    def measure(self) -> Measure: ...
    def density(self, z: Node) -> Node: ...
    def moment(self, k: int) -> Node: ...


def smooth_density(form: Integrable, z: Node) -> Node:
    """The density of a form at z, without its atoms."""
    return ZERO if form.atoms else rewrite(form.density(z), lambda node: ZERO if is_call(node, "dirac") else node)


def written_expectation(form: Integrable, weight: Node, low: Node | None = None, high: Node | None = None) -> Node:
    """E[weight; low < X ≤ high] for display, where `weight` is a graph in Z. A few atoms get terms of their own."""

    def inside(position: Node) -> Node:
        above_low = ONE if low is None else select(position - low, 1, 0)
        until_high = ONE if high is None else select(position - high, 0, 1)
        return above_low * until_high

    if len(form.point_masses) > _MOST_SHOWN_ATOMS:
        return Binder("integral", weight * form.density(Z), Z, low or ZERO, high or INFINITY)
    spikes = add(*(mass * inside(at) * substitute(weight, {Z: at}) for at, mass in form.point_masses))
    return spikes + Binder("integral", weight * smooth_density(form, Z), Z, low or ZERO, high or form.end or INFINITY)


def expectation(form: Integrable, weight: Callable[[acb], acb], low: arb | None = None, high: arb | None = None) -> acb:
    """E[weight(X); low < X ≤ high] at flint's precision, by quadrature."""
    total, bits = acb(0), ctx.prec
    for position, mass in form.point_masses:
        at = ball(position, bits)
        if (low is None or at.real > low) and (high is None or not at.real > high):
            total += ball(mass, bits) * weight(at)
    if form.atoms:
        return total
    density = smooth_density(form, X)
    start = arb(0) if low is None else low
    if form.end is not None and (high is None or not high < ball(form.end, bits).real):
        high = ball(form.end, CUT_BITS).real
    if high is not None and not high > start:
        return total
    marks = (*form.measure.landmarks, *form.measure.sharp_turns)
    return total + piecewise_integral(lambda x: weight(x) * at_balls(density, {X: x}), start, high, form.kinks, marks)


def piecewise_integral(
    function: Callable[[acb], acb], low: arb, high: arb | None, kinks: Sequence[Node], marks: Sequence[float] = ()
) -> acb:
    """The integral from `low` to `high`, or to infinity for None, at flint's precision.

    The range is cut at `marks`, and at `kinks`, where the function may be infinite.
    """
    corners = [ball(kink, CUT_BITS).real.mid() for kink in kinks]
    cuts = _cuts(low, high, corners, marks)
    total = integral(function, cuts[-1:], True) if high is None else acb(0)
    for start, stop in pairwise(cuts):
        piece = integral(function, [start, stop], False)
        is_poor = piece.rel_accuracy_bits() < min(ctx.prec, MOST_BITS) - _TOLERATED_LOSS
        if is_poor and (start in corners or stop in corners):
            piece = min(piece, integral_between_poles(function, start, stop), key=lambda value: float(value.rad()))
        total += piece
    return total


def _cuts(low: arb, high: arb | None, corners: list[arb], marks: Sequence[float]) -> list[arb]:
    """The ascending ends of the finite pieces. The endless piece, if any, starts clear of 0 and of the corners."""
    # A mark that is a rounded kink would leave a pole just outside its piece.
    apart = [arb(mark) for mark in marks if all(abs(mark - corner) > _ROUNDED_KINK * mark for corner in corners)]
    cuts = [low.mid()]
    for cut in sorted([*corners, *apart], key=float):
        if cut > cuts[-1] and (high is None or cut < high):
            cuts.append(cut)
    if high is not None:
        cuts.append(high.mid())
    elif cuts[-1].is_zero() or cuts[-1] in corners:
        cuts.append((2 * cuts[-1] + max(marks, default=1)).mid())
    return cuts
