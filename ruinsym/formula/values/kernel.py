"""The function that `Formula.lambdify` returns, and the short cut for a call with one number."""

from __future__ import annotations

from collections.abc import Callable
from typing import overload

import numpy as np
import numpy.typing as npt

from ruinsym.formula.values.calls import CallRouter
from ruinsym.formula.values.derivable import Derivable
from ruinsym.hints import Floats, Many, Reals
from ruinsym.settings import with_own_settings

ScalarKernel = Callable[[object], float | None]
_LARGEST_SCALAR = 1e15  # below this, an int is exact as a float


@with_own_settings
class Kernel:
    """A formula as a NumPy function of `arguments`, in that order. It pickles, and threads may share it."""

    def __init__(self, formula: Derivable, arguments: tuple[str, ...], router: CallRouter | None = None) -> None:
        self.arguments = arguments
        self._router = router or CallRouter(formula)
        self._scalar = scalar_kernel(self._router) if len(arguments) == 1 else None

    @overload
    def __call__(self, *values: float) -> float: ...
    @overload
    def __call__(self, first: Many, /, *values: Reals) -> npt.NDArray[np.float64]: ...
    @overload
    def __call__(self, *values: Reals) -> Floats: ...
    def __call__(self, *values: Reals) -> Floats:
        if self._scalar is not None and len(values) == 1:
            found = self._scalar(values[0])
            if found is not None:
                return found
        if len(values) != len(self.arguments):
            raise TypeError(f"this kernel takes ({', '.join(self.arguments)}), got {len(values)} values")
        return self._router(dict(zip(self.arguments, values, strict=True)))

    def __reduce__(self) -> tuple[type[Kernel], tuple[Derivable, tuple[str, ...]]]:
        return Kernel, (self._router.formula, self.arguments)

    def __repr__(self) -> str:
        return f"<kernel of {self._router.result.name.text}({', '.join(self.arguments)})>"


def scalar_kernel(router: CallRouter) -> ScalarKernel | None:
    """Return a short cut past NumPy for one plain number, if the formula is a sum of exponentials in one variable.

    The short cut returns None for what it leaves to the router.
    """
    result = router.result
    if router.parameters or len(result.variables) != 1 or result.whole_variables or router.evaluator.sum is None:
        return None
    scalar = router.evaluator.sum.scalar
    low, high = result.range

    def kernel(u: object) -> float | None:
        if (isinstance(u, float) or type(u) is int) and 0 <= u < _LARGEST_SCALAR:
            value = scalar(float(u))  # NumPy's own floats would heed np.seterr
            if value is not None and low <= value <= high:
                return value
        return None

    return kernel
