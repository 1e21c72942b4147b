"""The choice of the methods for a finite horizon, by the kind of the process and by what its laws allow.

The claims or the waits must have a rational transform. A law is rough if it has atoms or kinks.
"""

from __future__ import annotations

import numpy as np

from ruinsym.theory.horizon.double_inversion import DoubleInversion
from ruinsym.theory.horizon.double_transform import (
    DoubleTransform,
    PoissonDoubleTransform,
    RenewalDoubleTransform,
    StationaryDoubleTransform,
)
from ruinsym.theory.horizon.first_wait import FirstWaitAverage
from ruinsym.theory.horizon.float_process import FloatProcess
from ruinsym.theory.horizon.float_transforms import FloatTransform, Immediate, RationalTransform
from ruinsym.theory.horizon.lattices import ExactLattice, RoundedLattice
from ruinsym.theory.horizon.method import HorizonMethod
from ruinsym.theory.horizon.phases import PhaseLattice
from ruinsym.theory.horizon.ripple import with_ripple
from ruinsym.theory.horizon.root_inversion import CrowdedRoots, RootInversion
from ruinsym.theory.processes.renewal import Stationary


def methods_for(process: FloatProcess, is_density: bool) -> list[HorizonMethod]:
    """Return the methods in the order in which they are tried."""
    claims = process.claims
    if isinstance(claims, RationalTransform):
        return _for_rational_claims(process, claims.poles, is_density)
    if claims.is_smooth or process.variance:
        return [_for_rational_waits(process, is_density)]
    if process.rate is not None and _has_double_transform(process):
        exact: list[HorizonMethod] = [ExactLattice(process, is_density)] if claims.span else []
        return [*exact, _double_inversion(process, is_density, is_brief=True), RoundedLattice(process, is_density)]
    if claims.span and isinstance(process.opening_wait, RationalTransform):
        return [PhaseLattice(process, is_density), _for_rational_waits(process, is_density)]
    return [_for_rational_waits(process, is_density)]


def keeps_relative_accuracy(process: FloatProcess) -> bool:
    """Return whether even the smallest values are sought to relative accuracy, as the first method can give it."""
    return isinstance(process.claims, RationalTransform) or (process.has_poisson_arrivals and process.claims.span > 0)


def _is_stationary(process: FloatProcess) -> bool:
    return isinstance(process.exact, Stationary)


def _has_double_transform(process: FloatProcess) -> bool:
    """Return whether φ̂(ξ; δ) has a formula, which needs rational waits and no first wait but the stationary one."""
    return isinstance(process.waits, RationalTransform) and (process.first_wait is None or _is_stationary(process))


def _for_rational_claims(process: FloatProcess, poles: np.ndarray, is_density: bool) -> list[HorizonMethod]:
    first_wait = process.first_wait
    has_atoms = bool(process.waits.form.point_masses or process.opening_wait.form.point_masses)
    methods = []
    if first_wait is None or not has_atoms:
        methods.append(_root_inversion(process, process.opening_wait, is_density))
    if not has_atoms and len(np.unique(poles)) < len(poles):
        methods.append(CrowdedRoots(process, is_density))
    if _has_double_transform(process):
        methods.append(_double_inversion(process, is_density))
    elif first_wait is not None:
        after_claim = _root_inversion(process, Immediate(first_wait.form), is_density)
        methods.append(FirstWaitAverage(process, after_claim, is_density))
    return methods


def _for_rational_waits(process: FloatProcess, is_density: bool) -> HorizonMethod:
    """Return the method that serves any claims and any first wait."""
    if _has_double_transform(process):
        return _double_inversion(process, is_density)
    is_rough = not process.claims.is_smooth
    after_claim = DoubleInversion(_double_transform(process), is_density, starts_with_claim=True, is_brief=is_rough)
    return FirstWaitAverage(process, with_ripple(after_claim, process, process.claims), is_density)


def _root_inversion(process: FloatProcess, opening_wait: FloatTransform, is_density: bool) -> HorizonMethod:
    return with_ripple(RootInversion(process, opening_wait, is_density), process, process.waits)


def _double_inversion(process: FloatProcess, is_density: bool, is_brief: bool = False) -> HorizonMethod:
    inversion = DoubleInversion(_double_transform(process), is_density, is_brief=is_brief)
    return with_ripple(inversion, process, process.claims)


def _double_transform(process: FloatProcess) -> DoubleTransform:
    """Return the transform of a stationary process, or else that of the process just after a claim."""
    if process.rate is not None:  # the stationary wait of a Poisson process is like any other
        return PoissonDoubleTransform(process)
    return StationaryDoubleTransform(process) if _is_stationary(process) else RenewalDoubleTransform(process)
