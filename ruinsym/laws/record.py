"""The base of laws and of models: immutable values that are rebuilt, and so checked again, from their arguments.

It lives with the laws because they are the lowest layer that needs it; `models/` imports it from here.
"""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeVar

import sympy as sp

from ruinsym.algebra.display.decimals import holds_long_floats, in_decimals, with_floats
from ruinsym.algebra.graph import Node
from ruinsym.algebra.numbers import brief
from ruinsym.algebra.sympy_bridge.conversion import to_sympy
from ruinsym.errors import ParameterError
from ruinsym.laws.parameters import Inputs
from ruinsym.laws.source import source
from ruinsym.settings import with_own_settings

SomeRecord = TypeVar("SomeRecord", bound="Record")


@with_own_settings
class Record:
    """An immutable value that is defined by the arguments of its constructor. Every law and every model is one.

    A subclass checks its arguments in `__init__`, then hands them, in exact form, to `_keep`. They become its
    attributes, and give it equality, a hash, a repr, pickling and the substitution of symbols.
    """

    _arguments: dict[str, Any]
    _inputs: Inputs

    def __init_subclass__(cls) -> None:
        with_own_settings(cls)

    def _keep(self, inputs: Inputs, **arguments: Any) -> None:
        """Store the arguments by the names that the constructor has for them, and the `inputs` that checked them."""
        self.__dict__.update(_inputs=inputs, _arguments={name: _frozen(v) for name, v in arguments.items()})

    @classmethod
    def _rebuild(cls, arguments: dict[str, Any]) -> Self:
        return cls(**arguments)

    @cached_property
    def _has_long_floats(self) -> bool:
        return holds_long_floats(tuple(self._arguments.values()))

    def _shown(self, node: Node) -> sp.Expr:
        """A property of the record for its user: exact, or in decimals if it follows from a long float."""
        return to_sympy(in_decimals(node) if self._has_long_floats else node)

    def _symbols(self) -> set[Any]:
        """The parameter symbols and unspecified laws."""
        return symbols_in(tuple(self._arguments.values()))

    def _substituted(self, values: Mapping[Any, Any]) -> Self:
        """The record rebuilt with `values` for its symbols and unspecified laws."""
        arguments = {name: substituted(value, values) for name, value in self._arguments.items()}
        try:
            return self._rebuild(arguments)
        except ParameterError as error:
            # The user may never have seen this argument, as with the rate 1/a of the claims under a quota share.
            name = str(error).partition(" ")[0]
            written = self._arguments.get(name)
            if not isinstance(written, sp.Expr | tuple) or isinstance(written, sp.Symbol) or not symbols_in(written):
                raise
            origin = f"{type(self).__name__.lstrip('_')} has {name} = {brief(written)}"
            if _is_undefined(arguments[name]):
                raise ParameterError(f"{origin}, which must be finite") from None
            raise ParameterError(f"{origin}, and {error}") from None

    if not TYPE_CHECKING:  # or a type checker would let every name pass; a subclass declares its attributes

        def __getattr__(self, name: str) -> Any:
            try:
                return with_floats(self.__dict__["_arguments"][name])
            except KeyError:
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}") from None

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable; make a new one")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable; make a new one")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and type(other) is type(self) and other._arguments == self._arguments

    def __hash__(self) -> int:
        return hash((type(self), *self._arguments.values()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self)._rebuild, (self._arguments,)

    def __repr__(self) -> str:
        signature = inspect.signature(type(self)).parameters
        parts = []
        for name, value in self._arguments.items():
            default = signature[name].default
            if default is inspect.Parameter.empty:
                parts.append(source(value))
            elif value is not None and value != default:
                parts.append(f"{name}={source(value)}")
        return f"{type(self).__name__}({', '.join(parts)})"


def replaced(record: SomeRecord, **changes: object) -> SomeRecord:
    """The same kind of record, with some arguments changed."""
    return record._rebuild(record._arguments | changes)


def _frozen(value: Any) -> Any:
    """An argument as it is kept: lists become tuples, and graphs SymPy expressions."""
    if isinstance(value, list | tuple):
        return tuple(map(_frozen, value))
    return to_sympy(value) if isinstance(value, Node) else value


def _is_undefined(value: Any) -> bool:
    """Whether a substitution has divided by 0 somewhere in an argument."""
    if isinstance(value, tuple):
        return any(map(_is_undefined, value))
    return isinstance(value, sp.Basic) and value.has(sp.zoo, sp.nan)


def symbols_in(value: Any) -> set[Any]:
    """The parameter symbols and unspecified laws in an argument."""
    if isinstance(value, Record):
        return value._symbols()
    if isinstance(value, tuple):
        return set().union(*map(symbols_in, value))
    return set(value.free_symbols) if isinstance(value, sp.Basic) else set()


def substituted(value: Any, values: Mapping[Any, Any]) -> Any:
    """An argument with symbols and unspecified laws replaced."""
    if symbols_in(value).isdisjoint(values):
        return value
    if isinstance(value, Record):
        return values[value] if value in values else value._substituted(values)
    if isinstance(value, tuple):
        return tuple(substituted(item, values) for item in value)
    return value.xreplace({old: new for old, new in values.items() if isinstance(old, sp.Symbol)})
