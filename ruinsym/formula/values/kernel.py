"""The function that `Formula.lambdify` returns."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ruinsym.formula.values.calls import CallRouter
from ruinsym.settings import with_own_settings

if TYPE_CHECKING:
    from ruinsym.formula.recipes import Edited


@with_own_settings
class Kernel:
    """A formula as a NumPy function of `arguments`, in that order. It pickles, and threads may share it."""

    def __init__(self, state: Edited, arguments: tuple[str, ...], caller: CallRouter | None = None) -> None:
        self.arguments, self._caller = arguments, caller or CallRouter(state)
        self._scalar = scalar_kernel(self._caller) if len(arguments) == 1 else None

    def __call__(self, *values: Any) -> Any:
        if self._scalar is not None and len(values) == 1 and (found := self._scalar(values[0])) is not None:
            return found
        if len(values) != len(self.arguments):
            raise TypeError(f"this kernel takes ({', '.join(self.arguments)}), got {len(values)} values")
        return self._caller(dict(zip(self.arguments, values, strict=True)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Kernel, (self._caller.state, self.arguments)

    def __repr__(self) -> str:
        return f"<kernel of {self._caller.result.name.text}({', '.join(self.arguments)})>"


def scalar_kernel(caller: CallRouter) -> Callable[[Any], float | None] | None:
    """A short cut past NumPy for one plain number. It returns None for what it leaves to the full route."""
    result = caller.result
    if caller.parameters or len(result.variables) != 1 or result.whole_variables or caller.evaluator.sum is None:
        return None
    scalar, (low, high) = caller.evaluator.sum.scalar, result.range

    def kernel(u: Any) -> float | None:
        if (isinstance(u, float) or type(u) is int) and 0 <= u < 1e15:
            value = scalar(float(u))  # NumPy's own floats would heed np.seterr
            if value is not None and low <= value <= high:
                return value
        return None

    return kernel
