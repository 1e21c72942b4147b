"""The types of public arguments, for editors and type checkers. What is accepted is checked where it is used.

They are protocols, since a union with a class of an untyped library such as SciPy would accept anything.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol, SupportsFloat, SupportsInt, TypeAlias

import numpy as np
import numpy.typing as npt


class Symbolic(Protocol):
    """A SymPy expression or condition."""

    @property
    def free_symbols(self) -> object: ...


class Array(Protocol):
    """A NumPy array, a pandas Series, or anything else that NumPy can read as an array."""

    def __array__(self) -> npt.NDArray[Any]: ...


Real: TypeAlias = SupportsFloat
"""An int, a float, a Fraction, a Decimal, a number of NumPy or mpmath, or a SymPy expression, with symbols or not."""

Whole: TypeAlias = SupportsInt
"""A number of any of those kinds whose value is whole, such as 3, 1e6 or a NumPy integer."""

Vector: TypeAlias = Sequence[Real] | Array
"""A list or an array of numbers."""

Matrix: TypeAlias = Sequence[Vector] | Array | Symbolic
"""A list of rows, an array with two dimensions, or a SymPy matrix."""


class KeyedMasses(Protocol):
    """A dict or a pandas Series from whole values to their masses."""

    def items(self) -> Iterable[tuple[Whole, Real]]: ...


Masses: TypeAlias = Vector | Mapping[int, Real] | KeyedMasses | Sequence[tuple[Whole, Real]]
"""The masses of 0, 1, 2, ... in a list, or those of any whole values in a dict or as pairs (value, mass)."""

# A recursive alias would admit text, since a str is a sequence of str.
_UpToTwoDeep: TypeAlias = Real | Array | Sequence[Real | Vector]

Reals: TypeAlias = Real | Array | Sequence[_UpToTwoDeep]
"""A number, or numbers in an array or in lists that are nested up to three deep."""

Many: TypeAlias = Sequence[_UpToTwoDeep] | npt.NDArray[np.number]
"""Those `Reals` that are sure to give an array. Overloads use it to tell which of the `Floats` a call returns."""

Floats: TypeAlias = float | npt.NDArray[np.float64]
"""What a call returns: a float for scalar arguments, and else an array."""

OnePenalty: TypeAlias = Real | Symbolic | Callable[..., Reals]
PenaltyLike: TypeAlias = OnePenalty | Sequence[OnePenalty]
"""w(x, y) as a number, a SymPy expression or a Python function. A pooled model also takes one for each type."""


class RandomSource(Protocol):
    """A Generator or a SeedSequence of NumPy. Naming them here would load `numpy.random` at start-up."""

    def spawn(self, n_children: int) -> object: ...


Seed: TypeAlias = Whole | RandomSource | None
"""What fixes random draws. With None they differ from run to run."""
