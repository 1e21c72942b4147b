"""The user's arguments to a formula, matched with its variables and parameters."""

from __future__ import annotations

import keyword
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from ruinsym.algebra.numbers import brief, exact, exact_expression
from ruinsym.errors import ParameterError
from ruinsym.formula.result import is_signed
from ruinsym.formula.values.derivable import Derivable


class Signature:
    """The names that a formula takes: its `variables`, by position or by name, and its parameters, by name."""

    def __init__(self, formula: Derivable) -> None:
        self._result = formula.result
        self.variables = tuple(variable.name for variable in self._result.variables)
        self._required = (*self.variables, *(symbol.name for symbol in self._result.parameters))
        self._known = (*self.variables, *sorted(formula.symbols))

    def name(self, key: object) -> str:
        """Return the name of the variable or parameter that a symbol or a name means. `lambda_` means `lambda`."""
        if isinstance(key, str):
            name = key
        elif isinstance(key, sp.Symbol):
            name = key.name
        else:
            raise TypeError(f"expected a symbol of the formula or its name, got {brief(key)}")
        if name not in self._known and keyword.iskeyword(name.removesuffix("_")):
            name = name.removesuffix("_")
        if name not in self._known:
            listed = ", ".join(self._known) or "none"
            raise ParameterError(f"the formula has no variable or parameter {name}; it has {listed}")
        return name

    def bind(self, values: Sequence[Any], named: Mapping[str, Any]) -> dict[str, Any]:
        """Return the arguments of a call by name. Raise unless each that the formula depends on is there once."""
        if len(values) > len(self.variables):
            listed = ", ".join(self.variables) or "none"
            raise TypeError(f"got {len(values)} values for the variables ({listed}); parameters go by name")
        inputs = dict(zip(self.variables, values, strict=False))
        for key, value in named.items():
            name = self.name(key)
            if name in inputs:
                raise TypeError(f"{name} was given twice")
            inputs[name] = value
        if missing := self._missing(inputs):
            raise TypeError(f"the formula also depends on {missing}; give a value, here or with subs")
        return inputs

    def ordered(self, keys: Iterable[object]) -> tuple[str, ...]:
        """Return the names for the arguments of a kernel. Raise unless they are distinct and none is missing."""
        names = tuple(map(self.name, keys))
        if len(set(names)) < len(names):
            raise ParameterError(f"symbols must be distinct, got {', '.join(names)}")
        if missing := self._missing(names):
            raise ParameterError(f"the formula also depends on {missing}; add {missing} to the symbols, or use subs")
        return names

    def _missing(self, given: Iterable[str]) -> str:
        """Return the names that the formula depends on and that are not given, as text for a message."""
        return ", ".join(name for name in self._required if name not in given)

    def exact(self, name: str, value: object, allows_nan: bool = False) -> sp.Expr:
        """Return one value for `name` as an exact expression inside its domain. A variable may be ∞."""
        variable = self._result.variable_named(name)
        found = exact_expression(value, name)
        if (found is sp.nan and allows_nan) or (found is sp.oo and variable is not None):
            return found
        found = exact(value, name)
        if variable is not None and not is_signed(variable):
            if found.is_negative:
                raise ParameterError(f"{name} must be zero or positive, got {brief(value)}")
            if self._result.whole_variables and found.is_integer is False:
                raise ParameterError(f"{name} must be a whole number in discrete time, got {brief(value)}")
        return found
