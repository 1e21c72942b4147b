"""The premium that is left after reinsurance, and the best retention."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np
import sympy as sp

from ruinsym.algebra.balls import sign, to_float
from ruinsym.algebra.graph import ZERO, Label, Named, Node
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.special import opaque_functions_in
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.errors import DoesNotExistError, NotOfferedError, ParameterError
from ruinsym.formula.formula import Formula, estimates_of
from ruinsym.numerics.progress import tracked
from ruinsym.numerics.roots.finder import float_root
from ruinsym.numerics.search import least_near, least_reaching
from ruinsym.theory.processes.lundberg import Lundberg
from ruinsym.theory.processes.process import Process

Danger = Callable[[float], float]
"""What is to be made least, as a function of the retention: −R, or the logarithm of ψ(u)."""

_NET = Label("c", "c", "net")
_NEAR_FLOOR = (1.05, 2, 4)
_SHARES = (1e-4, 0.01, 0.03, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
_LIMITS = (2.0**-10, 2.0**-6, *(2.0**k for k in range(-4, 6)))
_MOST_EXTENSIONS = 20
_UNDERFLOW = 1e-300
_NOISE = 1e-9  # a relative gain below this is no reason to buy cover


def net_price(gross: Process, kept: Process, loading: Node) -> dict[str, sp.Expr | None]:
    """The premium or the loading of the net model, whose claims are those of `kept`. `loading` is the reinsurer's."""
    try:
        price = (1 + loading) * (gross.claim_cost - kept.claim_cost)
    except DoesNotExistError as reason:
        raise DoesNotExistError(f"reinsurance is priced by expected claims, so it needs means ({reason})") from None
    net = simplified(gross.premium - price)
    if gross.claims.is_unspecified:
        # A premium would hold the unknown mean, which a law substituted later could not reach.
        if gross.loading is None:
            raise NotOfferedError("with Generic claims reinsurance needs the model's loading in place of its premium")
        return {"premium": None, "loading": to_sympy(simplified(net / kept.claim_cost - 1))}
    if opaque_functions_in(net):
        # Integrals and sums do not come back from SymPy, but numbers and named values do.
        net = Named(_NET, net) if net.free else float_node(to_float(net))
    if not net.free and sign(net) <= 0:
        paid, earned = (to_sympy(part) if part.free else f"{to_float(part):.6g}" for part in (price, gross.premium))
        raise ParameterError(
            f"the net premium is not positive: the reinsurer takes {paid} of the premium {earned}; "
            "raise the retention, or lower the reinsurer's loading"
        )
    return {"premium": to_sympy(net), "loading": None}


def float_adjustment(process: Process) -> float:
    """R in floating point, which is enough to compare retentions and spares the ball quadrature."""
    return float_root(Lundberg(process, ZERO).adjustment)[0].real


def log_ruin(psi: Formula, u: float) -> float:
    return math.log(max(estimates_of(psi, u=np.array([u]))[0][0], _UNDERFLOW))


def require_resolved(psi: Formula, u: float) -> None:
    """Retentions can be compared only by values that have some digits."""
    (value,), (error,) = estimates_of(psi, u=np.array([u]))
    if value <= _UNDERFLOW or error > 1e-5 * value:
        raise ParameterError(
            f"u = {u:g} is too large to compare retentions by psi(u), which is {value:.1e} ± {error:.0e}; leave u out "
            "to maximize the adjustment coefficient, which comes to the same for a large u and a light tail"
        )


def best_share(danger: Danger, affordable: float) -> float:
    """`affordable` is the share of the expected claims whose cession uses up the whole loading."""
    floor = max(1 - affordable, 0.0)
    grid = {floor + (1 - floor) * share for share in _SHARES} | {floor * factor for factor in _NEAR_FLOOR}
    return _best(danger, [*sorted(share for share in grid if floor < share < 1), 1.0])


def best_limit(
    danger: Danger, affordable: float, ceded: Callable[[float], float], mean: float, u: float | None
) -> float:
    """`ceded` gives the share of the expected claims that lies above a limit. No cover at all is a limit of inf.

    R has a single peak. ψ(`u`) may have several dips, and bends at a limit of u, beyond which one claim can ruin.
    """
    floor, danger = 0.0, functools.cache(danger)
    if affordable < 1:
        floor = least_reaching(lambda limits, _: np.array([ceded(limits[0])]), np.array([affordable]), mean, 1e-8)[0]
    grid = [float(floor + max(floor, mean) * step) for step in _LIMITS]
    others = [*((u or 0) * factor for factor in (0.5, 1, 2)), *(float(floor) * factor for factor in _NEAR_FLOOR)]
    grid = sorted({*grid, *(limit for limit in others if limit > floor)})
    grid = grid[: next((k for k, limit in enumerate(grid, 1) if ceded(limit) < 1e-14), len(grid))]
    if u is None:
        grid = _around_the_dip(danger, grid)
    for _ in range(_MOST_EXTENSIONS):
        if len(grid) > 1 and (danger(grid[-1]) >= danger(grid[-2]) or ceded(grid[-1]) < _NOISE):
            break
        grid.append(4 * grid[-1])
    best = _best(danger, grid)
    return best if danger(best) < danger(math.inf) - _NOISE * abs(danger(best)) else math.inf


def _around_the_dip(danger: Danger, grid: list[float]) -> list[float]:
    k = len(grid) // 2
    while k and danger(grid[k - 1]) <= danger(grid[k]):
        k -= 1
    while k + 1 < len(grid) and danger(grid[k + 1]) < danger(grid[k]):
        k += 1
    return grid[max(k - 1, 0) : k + 2]


def _best(danger: Danger, grid: list[float]) -> float:
    values = [danger(retention) for retention in tracked(grid, "retentions")]
    if values[0] <= min(values) + _NOISE * abs(values[0]):
        raise DoesNotExistError(f"no retention is best: none is safer than {grid[0]:.3g}, which is to cede nearly all")
    return least_near(danger, grid, values)[0]
