"""Roots and long constants as SymPy functions of their parameters.

The methods `_eval_...`, `eval`, `fdiff` and those for printers are SymPy's hooks. SymPy takes an unknown function for
finite, smooth and not 0, which a root need not be, so most of them keep it from a wrong simplification or limit. ρ and
R are the roots of Lundberg's equation that can vanish or meet, and δ is the force of interest.
"""

from __future__ import annotations

import itertools
import re
import weakref
from collections.abc import Mapping
from typing import Any, ClassVar

import sympy as sp
from sympy.printing.str import StrPrinter

from ruinsym.algebra.balls import accurate, to_mpmath
from ruinsym.algebra.calculus import differentiate
from ruinsym.algebra.display.distinct_names import numbered
from ruinsym.algebra.display.names import label_latex, label_text
from ruinsym.algebra.float_reading import FLOAT_BITS
from ruinsym.algebra.graph import ONE, ZERO, Label, Named, Node, Symbol
from ruinsym.algebra.numbers import exact_expression
from ruinsym.algebra.root_node import Root, rough_root
from ruinsym.algebra.roots.isolation import is_polynomial
from ruinsym.algebra.roots.values import may_equal, plain_value, root_series, with_values
from ruinsym.algebra.special import NotComputableError
from ruinsym.algebra.sympy_bridge.lambdifying import Implementation, Lambdified
from ruinsym.algebra.sympy_bridge.operations import LARGEST_INLINE, SYMPY_DIGITS, converted
from ruinsym.algebra.sympy_bridge.reading import GraphFunction, UnsupportedError, from_sympy
from ruinsym.algebra.traversal import tree_size
from ruinsym.algebra.variables import S

_LEADING_TERMS = 8  # that are searched for the first one that is not 0
_ROUGH_BITS = 8  # enough to tell a value from 0
_GUARD_BITS = _FEWEST_BITS = 4
_CLASSES: weakref.WeakKeyDictionary[Node, dict[Any, Any]] = weakref.WeakKeyDictionary()  # by kind and digits
_FIRST_NAMED: weakref.WeakKeyDictionary[Node, Any] = weakref.WeakKeyDictionary()  # of each root of a RootSet
_SERIAL = itertools.count()


class _Implemented:
    """The attribute `_imp_`: it gives `sympy.lambdify` an object that keeps the graph alive, as the class must not."""

    def __get__(self, instance: object, cls: type[NamedValue]) -> Implementation:
        if not hasattr(cls, "symbols"):
            raise AttributeError("_imp_")
        return Implementation(cls._node(), cls.symbols, cls)


class NamedValue(Lambdified, GraphFunction):
    """A root, or a long constant, as a SymPy function of its parameters. Each has a subclass of its own.

    It prints as its label if `digits` is None. Otherwise it prints what it is, with so many digits for a number.
    SymPy's dispatchers remember classes for ever, so only instances hold the graph, and the class a weak reference.
    """

    node: Node
    label: ClassVar[Label]
    symbols: ClassVar[tuple[Symbol, ...]]
    digits: ClassVar[int | None]
    shared_class: ClassVar[type[NamedValue]]  # from which the subclass of this value derives
    _node: ClassVar[Any]
    _imp_ = _Implemented()

    def __new__(cls, *args: Any, **options: Any) -> Any:
        node = cls._node()
        value = super().__new__(cls, *args, **options)
        if type(value) is cls:
            value.node = node
        return value

    @classmethod
    def _at(cls, args: tuple[Any, ...], variables: Mapping[str, Symbol] | None = None) -> Node:
        """Return the graph with these SymPy arguments in the place of its symbols."""
        values = (from_sympy(exact_expression(arg, cls.label.text), variables) for arg in args)
        return with_values(cls._node(), dict(zip(cls.symbols, values, strict=True)))

    def graph(self, variables: Mapping[str, Symbol] | None = None) -> Node:
        return self._at(self.args, variables)

    @classmethod
    def eval(cls, *args: Any) -> sp.Expr | None:
        """SymPy takes a function for finite and not 0, so zeros, meeting roots and missing values must show."""
        if any(arg.has(sp.nan, sp.zoo) or arg.is_infinite for arg in args):
            return sp.nan
        if _are_generic(args) or any(arg.is_extended_real is False for arg in args):
            return None
        try:
            node = cls._at(args)
            if isinstance(node, Root):
                return cls._special_root(node, args)
            return sp.S.Zero if not node.free and accurate(node, _ROUGH_BITS).is_zero() else None
        except ZeroDivisionError:
            return sp.nan
        except (NotComputableError, UnsupportedError):
            return None

    @classmethod
    def _special_root(cls, root: Root, args: tuple[Any, ...]) -> sp.Expr | None:
        """Return what a root is at these arguments if SymPy must know, and else None.

        That is a plain value or, for a root in discrete time that may be 1, a form that shows 1 − ρ as a factor.
        """
        if (plain := plain_value(root)) is not None:
            value = with_named_values(plain, SYMPY_DIGITS)
            return value if value.is_Integer or all(arg.is_Rational for arg in args) else None
        if root.source.variable is not S or _is_decided(root) or not may_equal(root, ONE):
            return None
        if not is_polynomial(root.source):
            return sp.nan
        label = Label(f"(1 - {label_text(cls.label)})", rf"\left(1 - {label_latex(cls.label)}\right)")
        return 1 - named_value(Named(label, 1 - cls._node()), cls.digits, args, DistanceFromOne)

    def _eval_power(self, exponent: sp.Expr) -> sp.Expr | None:
        """1/ρ has no value at δ = 0. Left standing, it would let SymPy put 0 for δ/ρ."""
        if not exponent.is_negative or not isinstance(self.node, Root) or _are_generic(self.args):
            return None
        try:
            root = self.graph()
        except UnsupportedError:
            return None
        return sp.nan if isinstance(root, Root) and not _is_decided(root) and may_equal(root, ZERO) else None

    def _eval_evalf(self, prec: int) -> Any:
        if not self.is_number or any(arg.is_extended_real is False for arg in self.args):
            return None
        node = self.graph()
        try:
            value = accurate(node, prec + _GUARD_BITS)
        except NotComputableError:
            if (value := rough_root(node)) is None:
                return None
            prec = min(prec, max(value.rel_accuracy_bits(), _FEWEST_BITS))
        real, imaginary = (sp.Float._new(to_mpmath(part), prec) for part in (value.real, value.imag))
        return real if value.imag.contains(0) else real + sp.I * imaginary

    def _eval_is_extended_real(self) -> bool | None:
        value = self._eval_evalf(FLOAT_BITS)
        return None if value is None else bool(value.is_extended_real)

    def _eval_is_finite(self) -> bool:
        return True

    def _in_arguments(self, node: Node) -> sp.Expr:
        """Return a graph in the symbols of this value as a SymPy expression in its arguments."""
        return self._at_arguments(with_named_values(node, self.digits))

    def _at_arguments(self, expression: sp.Expr) -> sp.Expr:
        return expression.xreplace({s.sympy: arg for s, arg in zip(self.symbols, self.args, strict=True)})

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        symbol = self.symbols[argindex - 1]
        slope = differentiate(self.node, symbol)
        if tree_size(slope) > LARGEST_INLINE:
            latex = rf"\partial_{{{sp.latex(symbol.sympy)}}}{self.label.latex}"
            slope = Named(Label(f"d_{symbol.name}_{self.label.text}", latex, self.label.index), slope)
        return self._in_arguments(slope)

    def _refusal(self) -> NotImplementedError:
        # No ValueError or PoleError: after those SymPy takes the limit factor by factor, with 0/0 as 0.
        return NotImplementedError(
            f"SymPy cannot expand {label_text(self.label)} at this point, where roots may vanish or meet; "
            "put the value into the formula itself with its subs, after its diff for a series"
        )

    def _taylor(self, x: sp.Symbol, count: int) -> list[sp.Expr]:
        """Return Taylor coefficients at x = 0, if rational: SymPy would miss the zeros among sums of others."""
        series = None
        is_plain = all(arg.is_rational_function(x) and not arg.has(NamedValue) for arg in self.args)
        if is_plain and self.free_symbols == {x} and isinstance(root := self.graph(), Root):
            series = root_series(root, Symbol(x), count)
        if series is None:
            raise self._refusal()
        return [with_named_values(coefficient, SYMPY_DIGITS) for coefficient in series]

    def _eval_nseries(self, x: sp.Symbol, n: Any, logx: Any = None, cdir: int = 0) -> sp.Expr:
        if not self.has(x):
            return self
        count = max(int(sp.ceiling(n)), 1)
        return sp.Add(*(c * x**k for k, c in enumerate(self._taylor(x, count)))) + sp.Order(x**count, x)

    def _eval_as_leading_term(self, x: sp.Symbol, logx: Any = None, cdir: int = 0) -> sp.Expr:
        if not self.has(x):
            return self
        for k in range(_LEADING_TERMS):
            if (coefficient := self._taylor(x, k + 1)[k]) != 0:
                return coefficient * x**k
        raise self._refusal()

    def _eval_is_meromorphic(self, x: sp.Symbol, point: sp.Expr) -> bool | None:
        """Every limit starts with this question. At 0 coefficients often sum to 0, which SymPy cannot see."""
        is_coefficient = not isinstance(self.node, Root) and self.label.text[0].isupper()  # rates are Greek
        if is_coefficient and point.is_zero:
            raise NotImplementedError(
                f"SymPy cannot tell whether the coefficients cancel at {x} = 0; use subs there, after diff for 0/0"
            )
        if not self.has(x):
            return True
        # Inside a function such as sin, SymPy would put in the point and take the result for not 0.
        step = sp.Dummy(positive=True)
        self.subs(x, point + step if point.is_finite else sp.sign(point) / step).nseries(step, n=1)
        return None

    def _eval_rewrite_as_tractable(self, *args: Any, limitvar: Any = None, **hints: Any) -> sp.Expr | None:
        """Gruntz's algorithm for limits starts here. It would take the growth of a value for that of its arguments.

        It must also see that two names of one root, such as R and R_1, are equal.
        """
        if limitvar is not None and self.has(limitvar):
            raise self._refusal()
        node = self.node
        if not isinstance(node, Root):
            return None
        first = _FIRST_NAMED.setdefault(node.source, weakref.WeakValueDictionary())
        return named_value(first.setdefault((node.position, node.sign), node), self.digits, args)

    def _written_out(self) -> sp.Expr | None:
        """Return what is printed in place of the label, if anything."""
        if self.digits is None:
            return None
        node = self.node
        if self.is_number and (value := self.evalf(self.digits)) != self:
            return value
        if not isinstance(node, Root):
            return self._in_arguments(node.args[0])
        source = node.source
        if node.where or not is_polynomial(source):
            return None
        equation = self._in_arguments(source.equation)
        return node.sign * sp.Function("RootOf")(equation, source.variable.sympy, node.position)

    def _arguments(self, printer: Any) -> str:
        """Return the arguments in brackets, or nothing if they are the value's own symbols."""
        if self.args == tuple(symbol.sympy for symbol in self.symbols):
            return ""
        return "(" + ", ".join(printer._print(arg) for arg in self.args) + ")"

    def _label_in(self, printer: Any) -> Label:
        """Return the label, with a number if the printer has shown another value under it.

        A user's expression may hold the R of each of two formulas. SymPy makes a new printer for each call.
        """
        node = self.node
        meaning = (node.source.statement, node.position, node.sign) if isinstance(node, Root) else node
        meanings = vars(printer).setdefault("_meanings_of_labels", {})
        labels = (numbered(self.label, count) for count in itertools.count(1))
        return next(label for label in labels if meanings.setdefault(label_text(label), meaning) == meaning)

    def _sympystr(self, printer: Any) -> str:
        if (shown := self._written_out()) is None:
            return label_text(self._label_in(printer)) + self._arguments(printer)
        return printer._print(shown) if _needs_no_brackets(shown) else f"({printer._print(shown)})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        if (shown := self._written_out()) is None:
            text = label_latex(self._label_in(printer)) + self._arguments(printer)
        elif _needs_no_brackets(shown) and not shown.is_Float:
            text = printer._print(shown)
        else:  # SymPy puts no sign between the factors, so even a decimal needs them
            text = rf"\left({printer._print(shown)}\right)"
        return text if exp is None else f"{{{text}}}^{{{exp}}}"

    @classmethod
    def class_key(cls) -> tuple[int, int, str]:
        """What prints as a decimal stands first in a product, as numbers do."""
        is_decimal = getattr(cls, "digits", None) is not None and not cls.symbols
        return (1, 1, cls.__name__) if is_decimal else super().class_key()

    def _pretty(self, printer: Any) -> Any:
        has_label = self._written_out() is None
        text = label_text(self._label_in(printer)) + self._arguments(StrPrinter()) if has_label else str(self)
        return printer._print(sp.Symbol(text))

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return named_value, (self.node, self.digits, self.args, self.shared_class)


class DistanceFromOne(NamedValue):
    """1 − ρ in discrete time without discounting. It is 0 if the loading is positive, so nothing may divide by it."""

    @classmethod
    def eval(cls, *args: Any) -> sp.Expr | None:
        if not all(arg.is_number for arg in args):
            return None
        return 1 - named_value(1 - cls._node().args[0], cls.digits, args)

    def _eval_power(self, exponent: sp.Expr) -> sp.Expr | None:
        return sp.nan if exponent.is_negative else None


def _is_decided(root: Root) -> bool:
    """Whether `plain_value` would have found a root if it were 0 or 1."""
    return not root.free and is_polynomial(root.source)


def _are_generic(args: tuple[Any, ...]) -> bool:
    """Whether the arguments are distinct symbols, so that nothing special can happen at them."""
    return all(arg.is_Symbol for arg in args) and len(set(args)) == len(args)


def _needs_no_brackets(shown: sp.Expr) -> bool:
    return bool(shown.is_Function or (shown.is_Number and shown >= 0))


def named_value(
    node: Node, digits: int | None, args: tuple[Any, ...] | None = None, kind: type[NamedValue] = NamedValue
) -> sp.Expr:
    """Return a Root or a Named node as a function of the class `kind` at `args`, by default its own symbols."""
    classes = _CLASSES.setdefault(node, {})
    if (kind, digits) not in classes:
        assert isinstance(node, Root | Named)
        label = node.label
        symbols = tuple(sorted(node.free, key=lambda symbol: symbol.name))
        name = f"{re.sub('[^A-Za-z0-9]', '_', label_text(label))}__{next(_SERIAL)}"
        members = {"_node": weakref.ref(node), "label": label, "symbols": symbols, "digits": digits}
        classes.setdefault((kind, digits), type(name, (kind,), {**members, "shared_class": kind}))
    cls = classes[kind, digits]
    return cls(*(args if args is not None else (symbol.sympy for symbol in cls.symbols)))


def with_named_values(node: Node, digits: int | None) -> Any:
    """Return a graph in SymPy, with roots and named constants that print as `digits` says; see `NamedValue`."""
    return converted(node, lambda part: named_value(part, digits), {})
