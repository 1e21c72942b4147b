"""Functions that graphs lack, made opaque: a user's Python function, and the rest of SymPy's.

Such a function can only be called. Its error cannot be known, so it is taken to be a few roundings.
"""

from __future__ import annotations

import dis
import inspect
import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from ruinsym.algebra.display.names import latex_name
from ruinsym.algebra.graph import Label, Node, Symbol
from ruinsym.algebra.numbers import brief
from ruinsym.algebra.special import Apply, OpaqueFunction, Unspecified
from ruinsym.algebra.sympy_bridge.conversion import UnsupportedError, from_sympy
from ruinsym.algebra.traversal import substitute
from ruinsym.algebra.variables import dummy
from ruinsym.errors import ParameterError
from ruinsym.numerics.estimates import ValuesAndErrors

_ROUNDING = 2.0**-50  # the relative error allowed to a function that cannot be looked into


class PythonFunction(OpaqueFunction):
    """A real function of floats. It gets whole arrays if it answers them as it answers single numbers.

    `subject` is the name of the user's argument, for error messages.
    """

    def __init__(self, label: Label, formals: tuple[Symbol, ...], function: Callable[..., Any], subject: str) -> None:
        super().__init__(label, formals)
        self.subject = subject
        self.function = function

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        arrays = [np.array(np.real(argument), float) for argument in arguments]
        with np.errstate(all="ignore"):
            values = self._values(arrays)
            return values, _ROUNDING * np.abs(values)

    def _values(self, arrays: list[np.ndarray]) -> np.ndarray:
        """Return the values, by the quickest way of calling that the function allows."""
        if not arrays:
            return np.array([self._single()], float)
        values = self._at_once(arrays) if len(arrays[0]) > 2 else None
        if values is None:
            values = self._plain_floats(arrays)
        if values is None:
            rows = zip(*(array.tolist() for array in arrays), strict=True)
            values = np.array([self._single(*row) for row in rows], float)
        return values

    def _at_once(self, arrays: list[np.ndarray]) -> np.ndarray | None:
        """Return the values from one call with whole arrays; None if that fails, or disagrees with single calls."""
        try:
            values = np.asarray(self.function(*(array.copy() for array in arrays)))
        except Exception:  # whatever is a real fault comes again from the single calls
            return None
        if values.shape != arrays[0].shape or values.dtype.kind not in "biuf":
            return None
        for place in (0, len(values) // 2, -1):
            try:
                single = self._single(*(float(array[place]) for array in arrays))
            except (TypeError, AttributeError):  # it takes nothing but arrays
                break
            if math.isfinite(single) and not math.isclose(single, values[place], rel_tol=1e-6, abs_tol=1e-12):
                return None
        return values.astype(float)

    def _plain_floats(self, arrays: list[np.ndarray]) -> np.ndarray | None:
        """Return the values one by one, without the checks of `_single`; None unless each is a float."""
        try:
            values = list(map(self.function, *(array.tolist() for array in arrays)))
        except Exception:  # whatever is a real fault comes again from the single calls
            return None
        return np.array(values, float) if set(map(type, values)) <= {float, np.float64, bool} else None

    def _single(self, *point: float) -> float:
        """Return the value at one point, as a float. Overflow gives inf, and no value at all gives NaN."""
        try:
            try:
                value = self.function(*point)
            except (TypeError, AttributeError):  # it may take nothing but arrays
                value = self.function(*(np.array([coordinate]) for coordinate in point))
        except OverflowError:
            return math.inf
        except ZeroDivisionError:
            return math.nan
        except ValueError as failure:
            if _is_outside_domain(failure):
                return math.nan
            raise
        return value if type(value) is float else self._real_number(value, point)

    def _real_number(self, value: object, point: tuple[float, ...]) -> float:
        """Return what the function gave at a point as a float, or refuse it."""
        try:
            if isinstance(value, str | bytes):
                raise TypeError
            found = complex(np.asarray(value).item())
        except (TypeError, ValueError):
            raise TypeError(f"{self.subject} must return a real number, got {brief(value)} at {point}") from None
        except OverflowError:
            return math.inf
        if found.imag:
            raise ParameterError(f"{self.subject} must be real, got {brief(value)} at {point}")
        return found.real


def _is_outside_domain(failure: ValueError) -> bool:
    """Whether the error is how `math` says NaN, as for log(-1), and not one of the user's own.

    Its wording depends on the version of Python, so this goes by its origin: compiled code, called from a function
    that uses `math`, and no `raise` statement.
    """
    origin = failure.__traceback__
    if origin is None or type(failure) is not ValueError:
        return False
    while origin.tb_next is not None:
        origin = origin.tb_next
    frame = origin.tb_frame
    if dis.opname[frame.f_code.co_code[origin.tb_lasti]] == "RAISE_VARARGS":
        return False
    used = [*map(frame.f_globals.get, frame.f_code.co_names), *frame.f_locals.values()]
    return any(value is math or (inspect.isbuiltin(value) and value.__self__ is math) for value in used)


class _Compiled:
    """A SymPy expression as a function: by SciPy where that has it, and else by SymPy's own evaluation."""

    def __init__(self, expression: sp.Expr, symbols: list[sp.Symbol]) -> None:
        self.expression, self.symbols = expression, symbols

    @cached_property
    def _fast(self) -> Callable[..., Any]:
        return sp.lambdify(self.symbols, self.expression, ["scipy", "numpy"])

    def __call__(self, *values: Any) -> Any:
        try:
            found = self._fast(*values)
        except (NameError, NotImplementedError, TypeError):
            if np.ndim(values[0]):
                raise
            return self.expression.subs(dict(zip(self.symbols, values, strict=True))).evalf(17)
        return np.real(found) if np.iscomplexobj(found) and not np.any(np.imag(found)) else found


def any_expression(expression: Any, variables: Mapping[str, Symbol], subject: str) -> Node:
    """Return the graph of a SymPy expression, in which what graphs lack is opaque.

    An undefined function stays unspecified. `variables` are as for `from_sympy`, and `subject` is the name of the
    user's argument, for error messages.
    """
    try:
        return from_sympy(expression, variables)
    except UnsupportedError:
        pass
    if isinstance(expression, sp.Expr) and not expression.is_Atom:
        if isinstance(expression, sp.Function) and all(isinstance(arg, sp.Expr) for arg in expression.args):
            return _function_call(expression, variables, subject)
        if hasattr(expression, "bound_symbols") or isinstance(expression, sp.hyper | sp.meijerg):
            return _opaque_whole(expression, variables, subject)
    inner = _outermost_terms(expression)
    if not inner:
        return _opaque_whole(expression, variables, subject)
    names = {part: sp.Dummy(f"<part {position}>") for position, part in enumerate(inner)}
    shell = from_sympy(expression.xreplace(names), variables)
    return substitute(shell, {Symbol(name): any_expression(part, variables, subject) for part, name in names.items()})


def _outermost_terms(expression: Any) -> list[sp.Expr]:
    """Return the nearest parts that are expressions, such as the values and the sides of a Piecewise's conditions."""
    found: list[sp.Expr] = []
    for arg in expression.args:
        if not isinstance(arg, sp.Expr):
            found += _outermost_terms(arg)
        elif not arg.is_Rational:
            found.append(arg)
    return list(dict.fromkeys(found))


def _function_call(expression: Any, variables: Mapping[str, Symbol], subject: str) -> Node:
    """Return the graph of f(a, b, ...), with the arguments converted one by one and only f opaque, if it must be."""
    stand_ins = [dummy() for _ in expression.args]
    parts = [any_expression(arg, variables, subject) for arg in expression.args]
    shell = expression.func(*(symbol.sympy for symbol in stand_ins))
    name = type(shell).__name__
    if isinstance(shell, AppliedUndef):
        return Apply(Unspecified(Label(name, latex_name(name)), tuple(stand_ins)), *parts)
    try:
        known = from_sympy(shell)
        return substitute(known, {Symbol(symbol.sympy): part for symbol, part in zip(stand_ins, parts, strict=True)})
    except UnsupportedError:
        function = _Compiled(shell, [symbol.sympy for symbol in stand_ins])
        label = Label(name, r"\operatorname{" + name.replace("_", r"\_") + "}")
        return Apply(PythonFunction(label, tuple(stand_ins), function, subject), *parts)


def _opaque_whole(expression: Any, variables: Mapping[str, Symbol], subject: str) -> Node:
    """Return an expression that cannot be taken apart, such as an integral, as one opaque function of its symbols."""
    if not isinstance(expression, sp.Expr) or expression.atoms(AppliedUndef):
        names = " and ".join(variable.name for variable in variables.values())
        raise UnsupportedError(f"{brief(expression)} has no numerical value; write it as a Python function of {names}")
    symbols = sorted(expression.free_symbols, key=str)
    stand_ins = [dummy() for _ in symbols] or [dummy()]  # a constant gets one argument, which it ignores
    plain = expression.xreplace({old: new.sympy for old, new in zip(symbols, stand_ins, strict=False)})
    compiled = _Compiled(plain, [symbol.sympy for symbol in stand_ins])
    function = PythonFunction(Label("w", "w"), tuple(stand_ins), compiled, subject)
    return Apply(function, *(from_sympy(symbol, variables) for symbol in symbols or [sp.S.Zero]))
