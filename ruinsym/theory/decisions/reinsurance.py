"""The premium that is left after reinsurance, and the best retention.

A retention is the share of each claim that is kept (quota share), or the limit up to which it is (excess of loss). The
best one maximizes the adjustment coefficient R, or minimizes the probability of ruin ψ(u). `affordable` is the share
of the expected claims whose cession uses up the whole loading, so it sets a floor to the retention.
"""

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

Objective = Callable[[float], float]
"""What is to be made least, as a function of the retention: −R, or the logarithm of ψ(u)."""

_NET = Label("c", "c", "net")
# The grids on which retentions are first compared.
_NEAR_FLOOR = (1.05, 2, 4)  # multiples of the floor
_NEAR_SURPLUS = (0.5, 1, 2)  # multiples of u
_SHARES = (1e-4, 0.01, 0.03, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)  # of the way from the floor to 1
_LIMITS = (2.0**-10, 2.0**-6, *(2.0**k for k in range(-4, 6)))  # above the floor, in typical claims
_MOST_EXTENSIONS = 20  # of the grid of limits, each by a factor 4
_NOTHING_CEDED = 1e-14  # a share of the expected claims at which that grid ends
_LEAST_ACCURACY = 1e-5  # the largest relative error of a ψ(u) that can be compared
_UNDERFLOW = 1e-300
_NOISE = 1e-9  # a relative gain below this is no reason to buy cover


def net_price(gross: Process, kept: Process, loading: Node) -> dict[str, sp.Expr | None]:
    """Return the arguments `premium` and `loading` of the net model, one of which is None.

    Its claims are those of `kept`, and the `loading` given here is the reinsurer's.
    """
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
    """Return R in floats, which is enough to compare retentions and spares the ball quadrature."""
    return float_root(Lundberg(process, ZERO).adjustment)[0].real


def log_ruin(psi: Formula, u: float) -> float:
    """Return log ψ(u), which stays finite where ψ underflows."""
    (value,), _ = estimates_of(psi, u=np.array([u]))
    return math.log(max(value, _UNDERFLOW))


def require_resolved(psi: Formula, u: float) -> None:
    """Refuse a u at which ψ has too few digits to compare retentions by."""
    (value,), (error,) = estimates_of(psi, u=np.array([u]))
    if value <= _UNDERFLOW or error > _LEAST_ACCURACY * value:
        raise ParameterError(
            f"u = {u:g} is too large to compare retentions by psi(u), which is {value:.1e} ± {error:.0e}; leave u out "
            "to maximize the adjustment coefficient, which comes to the same for a large u and a light tail"
        )


def best_share(objective: Objective, affordable: float) -> float:
    """Return the best retention for a quota share."""
    floor = max(1 - affordable, 0.0)
    grid = {floor + (1 - floor) * share for share in _SHARES} | {floor * factor for factor in _NEAR_FLOOR}
    return _best(objective, [*sorted(share for share in grid if floor < share < 1), 1.0])


def best_limit(
    objective: Objective, affordable: float, ceded: Callable[[float], float], mean: float, u: float | None
) -> float:
    """Return the best retention for an excess of loss, which is inf if no cover is best.

    `ceded` gives the share of the expected claims that lies above a limit, and `mean` is the mean claim.
    R has a single peak. ψ(`u`) may have several dips, and bends at a limit of u, beyond which one claim can ruin.
    """
    objective, grid = functools.cache(objective), _limits_to_try(affordable, ceded, mean, u)
    if u is None:
        grid = _around_the_dip(objective, grid)
    for _ in range(_MOST_EXTENSIONS):
        if len(grid) > 1 and (objective(grid[-1]) >= objective(grid[-2]) or ceded(grid[-1]) < _NOISE):
            break
        grid.append(4 * grid[-1])
    best = _best(objective, grid)
    is_worth_cover = objective(best) < objective(math.inf) - _NOISE * abs(objective(best))
    return best if is_worth_cover else math.inf


def _limits_to_try(affordable: float, ceded: Callable[[float], float], mean: float, u: float | None) -> list[float]:
    """Return rising limits above the floor, up to the first at which next to nothing is ceded."""
    floor = 0.0
    if affordable < 1:
        (floor,) = least_reaching(lambda limits, _: np.array([ceded(limits[0])]), np.array([affordable]), mean, 1e-8)
    regular = [float(floor + max(floor, mean) * step) for step in _LIMITS]
    special = [float(floor) * factor for factor in _NEAR_FLOOR]
    if u is not None:
        special += [u * factor for factor in _NEAR_SURPLUS]
    grid = []
    for limit in sorted({*regular, *(limit for limit in special if limit > floor)}):
        grid.append(limit)
        if ceded(limit) < _NOTHING_CEDED:
            break
    return grid


def _around_the_dip(objective: Objective, grid: list[float]) -> list[float]:
    """Return the lowest point of the grid and its neighbours, for an objective with a single dip."""
    k = len(grid) // 2
    while k and objective(grid[k - 1]) <= objective(grid[k]):
        k -= 1
    while k + 1 < len(grid) and objective(grid[k + 1]) < objective(grid[k]):
        k += 1
    return grid[max(k - 1, 0) : k + 2]


def _best(objective: Objective, grid: list[float]) -> float:
    """Return the minimum near the rising grid. It is refused if the least retention is as good as any."""
    values = [objective(retention) for retention in tracked(grid, "retentions")]
    if values[0] <= min(values) + _NOISE * abs(values[0]):
        raise DoesNotExistError(f"no retention is best: none is safer than {grid[0]:.3g}, which is to cede nearly all")
    return least_near(objective, grid, values)[0]
