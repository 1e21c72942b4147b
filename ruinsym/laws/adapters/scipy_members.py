"""Which member of which of SciPy's own families a distribution is."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp
from scipy import stats

from ruinsym.algebra.display.decimals import holds_long_floats
from ruinsym.algebra.numbers import exact


@dataclass(frozen=True, repr=False)
class SciPyMember:
    """A member of one of SciPy's own families. Unlike a frozen distribution, it is compared by value."""

    family: str
    shapes: tuple[float, ...]
    loc: float = 0.0
    scale: float = 1.0

    @property
    def is_continuous(self) -> bool:
        return isinstance(getattr(stats, self.family), stats.rv_continuous)

    @property
    def arguments(self) -> tuple[float, ...]:
        """What the family is called with. A discrete one takes no scale."""
        if self.is_continuous:
            return (*self.shapes, self.loc, self.scale)
        return (*self.shapes, self.loc)

    @property
    def exact_arguments(self) -> tuple[sp.Expr, ...]:
        """The numbers that the `arguments` mean."""
        return tuple(exact(number, self.family) for number in self.arguments)

    @property
    def _has_long_floats(self) -> bool:
        """Whether a parameter is a long float, as a fitted one is. `holds_long_floats` asks for this."""
        return holds_long_floats(self.exact_arguments)

    def frozen(self) -> Any:
        return getattr(stats, self.family)(*self.arguments)

    def __repr__(self) -> str:
        arguments = [*map(repr, self.shapes), f"loc={self.loc!r}", f"scale={self.scale!r}"]
        return f"scipy.stats.{self.family}({', '.join(arguments)})"


def member_of(distribution: Any) -> SciPyMember | None:
    """The member that a frozen distribution or a random variable is, or None if that cannot be told."""
    return _frozen_member(distribution) if hasattr(distribution, "dist") else _variable_member(distribution)


def _own_family(family: Any) -> str | None:
    """The name of a family, or None if it is a subclass or has a support of its own."""
    own: Any = getattr(stats, str(getattr(family, "name", "")), None)
    return family.name if type(own) is type(family) and (own.a, own.b) == (family.a, family.b) else None


def _frozen_member(frozen: Any) -> SciPyMember | None:
    if (family := _own_family(frozen.dist)) is None:
        return None
    names = _shape_names(frozen.dist)
    given = {"loc": 0, "scale": 1} | dict(zip([*names, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    if any(np.ndim(number) for number in given.values()):
        return None
    *shapes, loc, scale = (float(given[key]) for key in (*names, "loc", "scale"))
    return SciPyMember(family, tuple(shapes), loc, scale)


def _variable_member(variable: Any) -> SciPyMember | None:
    """The member that a random variable is. SciPy has no public way to take these apart.

    What is not understood gives None, and is computed from its density instead.
    """
    kind = type(variable).__name__
    inner: Any = getattr(variable, "_dist", None)
    if kind == "Uniform":
        low, high = (exact(end, "the end of a range") for end in variable.support())
        return SciPyMember("uniform", (), float(low), float(high - low))
    if kind == "Binomial":
        return SciPyMember("binom", (float(variable.n), float(variable.p)))
    if kind == "ShiftedScaledDistribution" and variable.scale > 0 and (member := _variable_member(inner)):
        loc, scale = float(variable.loc), float(variable.scale)
        return replace(member, loc=member.loc * scale + loc, scale=member.scale * scale)
    if getattr(variable, "_g", None) is np.exp and type(inner).__name__ in ("Normal", "StandardNormal"):
        return SciPyMember("lognorm", (float(inner.standard_deviation()),), 0.0, math.exp(inner.mean()))
    for formula in ("_pdf_formula", "_pmf_formula"):  # make_distribution borrows them from the family
        owner = getattr(getattr(variable, formula, None), "__self__", None)
        if isinstance(owner, stats.rv_continuous | stats.rv_discrete) and (family := _own_family(owner)):
            return SciPyMember(family, tuple(float(getattr(variable, name)) for name in _shape_names(owner)))
    return None


def _shape_names(family: Any) -> list[str]:
    return (family.shapes or "").replace(",", " ").split()
