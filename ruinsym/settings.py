"""Public calls run under fixed settings of NumPy, SciPy, SymPy and decimal, whatever the user has chosen.

Each of these settings belongs to one thread, so no other thread sees the change, and it ends with the call. Settings
that threads share are never touched here: see `algebra/precision.py` for those of flint.
"""

from __future__ import annotations

import contextlib
import decimal
import functools
import inspect
import sys
import threading
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numpy as np
from sympy.core.parameters import global_parameters

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
Class = TypeVar("Class", bound=type)

_DECIMALS = decimal.Context(
    prec=28,
    rounding=decimal.ROUND_HALF_EVEN,
    Emin=-999999,
    Emax=999999,
    traps=[decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow],
)
_SYMPY = {"evaluate": True, "distribute": True, "exp_is_pow": False}
_SPECIAL_METHODS = ("__init__", "__repr__", "__str__", "_repr_latex_", "_repr_markdown_")


class _Thread(threading.local):
    """Whether this thread is inside a public call, so that a nested one need not change the settings again."""

    is_inside = False


_THREAD = _Thread()


def _changed_in_sympy() -> dict[str, bool]:
    """Return those of the user's settings of SymPy that differ from the package's."""
    return {name: value for name, value in vars(global_parameters).items() if value != _SYMPY.get(name, value)}


def _quiet_special_functions() -> contextlib.AbstractContextManager[object]:
    """Return a context without the errors that the user has asked of scipy.special, if that is loaded at all."""
    special = sys.modules.get("scipy.special")
    if special is None or not hasattr(special, "errstate"):  # another thread may still be importing it
        return contextlib.nullcontext()
    asked = [kind for kind, action in special.geterr().items() if action != "ignore" and kind != "memory"]
    return special.errstate(**dict.fromkeys(asked, "ignore")) if asked else contextlib.nullcontext()


def own_settings(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Make a public function independent of the user's settings, which are back in place when it returns."""

    @functools.wraps(function)
    def call(*values: Arguments.args, **named: Arguments.kwargs) -> Returned:
        if _THREAD.is_inside:
            return function(*values, **named)
        changed = _changed_in_sympy()
        try:
            _THREAD.is_inside = True
            for name in changed:
                setattr(global_parameters, name, _SYMPY[name])
            # Overflow and underflow are judged by the error bounds, not by NumPy's flags.
            with np.errstate(all="ignore"), _quiet_special_functions(), decimal.localcontext(_DECIMALS):
                return function(*values, **named)
        finally:
            _THREAD.is_inside = False
            for name, value in changed.items():
                setattr(global_parameters, name, value)

    return call


def with_own_settings(cls: Class) -> Class:
    """Apply `own_settings` to the constructor, the text and the public members that a class defines."""
    for name, member in list(vars(cls).items()):
        if name.startswith("_") and name not in _SPECIAL_METHODS:
            continue
        if inspect.isfunction(member):
            setattr(cls, name, own_settings(member))
        elif isinstance(member, classmethod | staticmethod):
            setattr(cls, name, type(member)(own_settings(member.__func__)))
        elif isinstance(member, property) and member.fget is not None:
            setattr(cls, name, member.getter(own_settings(member.fget)))
        elif isinstance(member, functools.cached_property):
            member.func = own_settings(member.func)
    return cls
