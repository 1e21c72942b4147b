"""Whole paths of the surplus, to look at and to plot."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import numpy.typing as npt

from ruinsym.formula.plots.axes import axes_or_new, whole_ticks
from ruinsym.settings import with_own_settings
from ruinsym.theory.simulation.trajectories import Trajectory

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Corners: TypeAlias = tuple[npt.NDArray[np.float64], npt.NDArray[np.float64]]
"""The times and the levels of the corners of one path."""


@with_own_settings
class SamplePaths:
    """What `sample_paths` returns: a sequence of pairs of arrays (times, levels), the corners of each path.

    In continuous time a claim gives two corners at one time, before and after it. A diffusion is recorded on 1000
    steps and at the claims. `ruin_time` holds the time of ruin of each path, or inf.

    >>> paths = rs.SparreAndersen(rs.Constant(3), rs.Constant(1), premium=2).sample_paths(1, 10, paths=1)
    >>> paths[0], paths.ruin_time
    ((array([0., 1., 1., 2., 2.]), array([ 1.,  3.,  0.,  2., -1.])), array([2.]))
    """

    ruin_time: npt.NDArray[np.float64]

    def __init__(self, paths: Sequence[Trajectory], is_discrete: bool) -> None:
        self._paths = tuple((path.times, path.levels) for path in paths)
        self._is_discrete = is_discrete
        self.ruin_time = np.array([path.ruin_time for path in paths])

    def __len__(self) -> int:
        return len(self._paths)

    def __getitem__(self, position: int) -> Corners:
        return self._paths[position]

    def __iter__(self) -> Iterator[Corners]:
        return iter(self._paths)

    def __repr__(self) -> str:
        return f"{len(self)} sample paths, {np.isfinite(self.ruin_time).sum()} ruined"

    def plot(self, ax: Axes | None = None, **style: object) -> Axes:
        """Draw the paths on `ax`, or on a new figure, with a cross where ruin occurs. `style` goes to each line.

        >>> rs.Brownian(1, 2).sample_paths(2, 10, seed=1).plot().get_ylabel()
        'surplus $U(t)$'
        """
        ax, ruined = axes_or_new(ax), np.isfinite(self.ruin_time)
        for (times, levels), is_ruined in zip(self._paths, ruined, strict=True):
            own = {"color": "C3", "zorder": 3} if is_ruined else {"color": "C0", "alpha": 0.6}
            own |= {"linewidth": 0.9, "drawstyle": "steps-post" if self._is_discrete else "default"}
            (line,) = ax.plot(times, levels, **own)
            line.set(**style)  # afterwards, so that the user's lw may override linewidth
        if ruined.any():
            ends = [levels[-1] for _, levels in self._paths]
            label = f"ruin: {ruined.sum()} of {len(self)} paths"
            ax.plot(self.ruin_time[ruined], np.array(ends)[ruined], "x", color="black", zorder=4, label=label)
            ax.legend(loc="upper left")
        ax.axhline(0, color="black", linewidth=0.8)
        ax.set(xlabel="time $t$", ylabel="surplus $U(t)$")
        if self._is_discrete:
            whole_ticks(ax.xaxis, ax.yaxis)
        return ax
