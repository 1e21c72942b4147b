"""What the code from `sympy.lambdify` calls for a root or a named constant, in each kind of arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from flint import acb, fmpq
from sympy.printing.pycode import SymPyPrinter

from ruinsym.algebra.balls import FLOAT_GOAL, accurate, has_imaginary_part, to_mpmath
from ruinsym.algebra.graph import Node, Symbol, number
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.roots.values import with_values

_GUARD_BITS = 8


class Lambdified:
    """Makes a SymPy function call the method of its `_imp_` that suits the module. NumPy calls `_imp_` itself."""

    args: tuple[Any, ...]

    def _call_code(self, printer: Any, method: str, args: tuple[Any, ...]) -> str:
        """Return the code that calls `method`. Outside `lambdify` nothing would define it, so the printer refuses."""
        if not printer._settings.get("allow_unknown_functions"):
            return printer._print_not_supported(self)
        return f"{type(self).__name__}.{method}({', '.join(map(printer._print, args))})"

    def _pythoncode(self, printer: Any) -> str:
        if isinstance(printer, SymPyPrinter):
            return self._call_code(printer, "in_sympy", self.args)
        return self._call_code(printer, "in_math", self._arguments_in_math())

    def _arguments_in_math(self) -> tuple[Any, ...]:
        return self.args

    def _mpmathcode(self, printer: Any) -> str:
        return self._call_code(printer, "in_mpmath", self.args)


@dataclass(frozen=True)
class Implementation:
    """The value of `node` as a function of `symbols`. `function` is the SymPy function that stands for it.

    A call serves NumPy, and the methods `in_...` serve the modules that they name.
    """

    node: Node
    symbols: tuple[Symbol, ...]
    function: Callable[..., sp.Expr]

    def _ball(self, values: Iterable[Node], bits: int) -> acb:
        return accurate(with_values(self.node, dict(zip(self.symbols, values, strict=True))), bits)

    def _complex(self, *values: Any) -> complex:
        if any(np.iscomplex(value) for value in values):
            raise TypeError("this expression takes real values only")
        if any(value != value for value in values):  # NaN
            return complex("nan")
        return complex(self._ball((float_node(value.real) for value in values), FLOAT_GOAL))

    def __call__(self, *values: Any) -> Any:
        with np.errstate(all="ignore"):  # NumPy would report the flags that the root finder leaves in the processor
            result = np.vectorize(self._complex, otypes=[complex])(*values) if values else np.array(self._complex())
        if not np.any(has_imaginary_part(result)):
            return result.real[()]
        # The functions of `math` refuse Python's complex numbers, but drop the imaginary part of NumPy's.
        return result if result.ndim else complex(result)

    def in_math(self, *values: Any) -> complex:
        value = self(*values)
        return complex(value) if np.iscomplexobj(value) else float(value)

    def in_mpmath(self, *values: Any) -> Any:
        value = self._ball(map(_binary_node, values), mpmath.mp.prec + _GUARD_BITS)
        real, imaginary = (mpmath.mpf(to_mpmath(part)) for part in (value.real, value.imag))
        return real if value.imag.contains(0) else mpmath.mpc(real, imaginary)

    def in_sympy(self, *values: Any) -> sp.Expr:
        return self.function(*values)


def _binary_node(value: Any) -> Node:
    """Return a number with the binary value that mpmath gives it in the rest of the expression."""
    converted = mpmath.mpmathify(value, strings=False)
    if converted.imag or not mpmath.isfinite(converted):
        raise ValueError(f"this expression takes finite real values only, got {value}")
    return number(fmpq(*map(int, mpmath.libmp.to_rational(converted.real._mpf_))))
