"""The base of laws and models: immutable values that are rebuilt, and so checked again, from their arguments."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import sympy as sp
from sympy.printing.str import StrPrinter

from ruinsym.algebra.balls import accurate
from ruinsym.algebra.case import Condition
from ruinsym.algebra.decimals import holds_long_floats, in_decimals, with_floats
from ruinsym.algebra.float_reading import is_long_float
from ruinsym.algebra.graph import ONE, ZERO, Node, Number, add, as_node
from ruinsym.algebra.numbers import brief, exact, typed_decimal
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.sympy_bridge.conversion import from_sympy, to_sympy
from ruinsym.errors import ParameterError
from ruinsym.settings import with_own_settings

_ROUNDING = sp.Rational(1, 10**15)  # what each float weight may add to the miss of their sum


class Inputs:
    """Checks parameters. What cannot be decided for symbols is kept in `conditions`, for when they get values."""

    def __init__(self) -> None:
        self.conditions: list[Condition] = []
        self.needs_validation = False

    def real(self, value: Any, name: str) -> Node:
        node = from_sympy(exact(value, name))
        if not node.free and type(node) is not Number and not _is_real(node):
            raise ParameterError(f"{name} must be a finite real number, got {brief(value)}")
        return node

    def above(self, value: Any, name: str, bound: int = 0, strictly: bool = True) -> Node:
        node = self.real(value, name)
        if bound:
            wanted = f"greater than {bound}" if strictly else f"at least {bound}"
        else:
            wanted = "positive" if strictly else "zero or positive"
        message = f"{name} must be {wanted}, got {brief(value)}"
        self.require(node, ">" if strictly else ">=", as_node(bound), message)
        return node

    def positive(self, value: Any, name: str) -> Node:
        return self.above(value, name)

    def nonnegative(self, value: Any, name: str) -> Node:
        return self.above(value, name, strictly=False)

    def require(self, left: Node, relation: str, right: Node, message: str) -> None:
        condition = Condition(left, relation, right, implied=relation != "==")
        if not condition.gap.free:
            possible = condition.holds()
        else:
            gap = to_sympy(condition.gap)
            possible = {">": gap.is_positive, ">=": gap.is_nonnegative, "==": gap.is_zero}[relation] is not False
            self.conditions.append(condition)
        if not possible:
            raise ParameterError(message)

    def reals(self, values: Iterable[Any], name: str) -> list[Node]:
        return [self.real(value, name) for value in values]

    def weights(self, values: Iterable[Any], name: str) -> list[Node]:
        """Weights that sum to 1, of any sign. Those that miss by rounding alone are rescaled."""
        weights = self.reals(values, name)
        total = add(*weights)
        if type(total) is Number and total is not ONE:
            size = sum(abs(to_sympy(weight)) for weight in weights if type(weight) is Number)
            if abs(to_sympy(total) - 1) <= _ROUNDING * max(size, 1) * 4:
                return [weight / total for weight in weights]
        message = f"{name} must sum to 1, got a sum of {brief(to_sympy(total))}; divide them by their sum"
        self.require(simplified(total), "==", ONE, message)
        # A weight of 0 removes a pole, and a negative one needs the density checked: both take their own derivation.
        self.conditions += [Condition(weight, ">", ZERO, implied=True) for weight in weights if weight.free]
        return weights

    def include(self, record: Record) -> None:
        self.conditions += inputs_of(record).conditions
        self.needs_validation |= inputs_of(record).needs_validation


def _is_real(node: Node) -> bool:
    try:
        return bool(accurate(node).imag.contains(0))
    except ZeroDivisionError:
        return False


def listed(values: Any, name: str, most: int) -> list[Any]:
    """A non-empty list of at most `most` items."""
    if isinstance(values, str | bytes | Mapping | set | frozenset) or not hasattr(values, "__len__"):
        raise TypeError(f"{name} must be a list, got {brief(values)}")
    if isinstance(values, range) and values[most:]:  # len() fails for the longest
        raise ParameterError(f"{name} is {values}, past the limit of {most} entries")
    if len(values) > most:
        raise ParameterError(f"{name} has {len(values)} entries, past the limit of {most}")
    if not len(values):
        raise ParameterError(f"{name} must not be empty")
    return list(values)


@with_own_settings
class Record:
    """A subclass checks its arguments in `__init__`, then hands them, in exact form, to `_keep`."""

    _arguments: dict[str, Any]
    _inputs: Inputs

    def __init_subclass__(cls) -> None:
        with_own_settings(cls)

    def _keep(self, inputs: Inputs, **arguments: Any) -> None:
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


def inputs_of(record: Record) -> Inputs:
    return record._inputs


def replaced(record: Any, **changes: Any) -> Any:
    """The same kind of record, with some arguments changed."""
    return record._rebuild(record._arguments | changes)


def _frozen(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return tuple(map(_frozen, value))
    return to_sympy(value) if isinstance(value, Node) else value


def _is_undefined(value: Any) -> bool:
    if isinstance(value, tuple):
        return any(map(_is_undefined, value))
    return isinstance(value, sp.Basic) and value.has(sp.zoo, sp.nan)


def symbols_in(value: Any) -> set[Any]:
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


class _Decimal(sp.Symbol):
    """A long float inside an expression, where a bare float would be rounded again as the expression is rebuilt."""


class _Source(StrPrinter):
    def _print__Decimal(self, decimal: _Decimal) -> str:
        return f"Rational('{decimal.name}')"

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return sp.srepr(symbol)

    _print_Dummy = _print_Symbol

    def _print_Rational(self, value: sp.Rational) -> str:
        return f"Rational({value.p}, {value.q})"


def source(value: Any) -> str:
    """Python source for an argument, in the names of ruinsym and SymPy."""
    if isinstance(value, tuple):
        return "[" + ", ".join(map(source, value)) + "]"
    if isinstance(value, sp.Float):  # a long float, as an attribute gives it
        return repr(float(value))
    if isinstance(value, sp.Rational) and not value.is_Integer and typed_decimal(value):
        return repr(float(value))
    if not isinstance(value, sp.Basic):
        return repr(value)
    floats = (part for part in value.atoms(sp.Rational) if is_long_float(Fraction(part.p, part.q)))
    return _Source().doprint(value.xreplace({part: _Decimal(repr(part.p / part.q)) for part in floats}))
