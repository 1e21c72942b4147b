"""Expression graphs: the one symbolic object behind SymPy expressions, LaTeX and kernels.

Nodes are immutable and interned, so equal expressions are the same object, `is` compares them, and shared parts are
computed once. Build them with the lower-case functions and the operators; only leaves, `Named` and the nodes of
`special.py` and `root_node.py` are made from their classes. The functions keep a light normal form:

- Sums and products are flat, and their order is no part of their identity.
- Like terms and like factors are gathered, and a product holds at most one exponential.
- A difference is a sum with the coefficient −1, and a quotient is a product with the exponent −1.
- A rational times a sum is multiplied out. Other products of sums are not.
"""

from __future__ import annotations

import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple, Self, TypeAlias

import sympy as sp
from flint import fmpq

Operand: TypeAlias = "Node | int | fmpq"
_INTERNED: weakref.WeakValueDictionary[Any, Any] = weakref.WeakValueDictionary()
_NOTHING: frozenset[Any] = frozenset()
_LARGEST_EXACT_POWER = 10**7  # bits; a longer power of a rational stays a Pow


class Label(NamedTuple):
    """A name for display: plain text, LaTeX and a subscript."""

    text: str
    latex: str
    index: str = ""  # type: ignore[assignment]

    def primed(self) -> Label:
        """Return the name of the derivative."""
        return Label(self.text + "'", self.latex + "'", self.index)


class Node:
    """An expression. `data` is what a class needs beside its children `args`; `free` holds its symbols.

    `ball` and `fingerprint` are caches that `balls.py` fills: (bits, enclosure), and the value at the generic point.
    """

    __slots__ = ("__weakref__", "_identity", "args", "ball", "data", "fingerprint", "free")
    _identity: frozenset[Any]
    args: tuple[Node, ...]
    data: Any
    free: frozenset[Symbol]
    ball: tuple[int, Any] | None
    fingerprint: complex | None

    @classmethod
    def intern(cls, data: Any, args: tuple[Node, ...], identity: frozenset[Any] | None = None) -> Self:
        """Return the one node of this class with this `identity`, which by default is its data and its children."""
        if identity is None:
            identity = frozenset([(data, args)])
        # The node owns its identity, and the table refers to that weakly. A strong key would keep alive every node
        # that its own data leads back to, and with it the whole model. Weak references compare as their objects do.
        key = cls, weakref.ref(identity)
        node = _INTERNED.get(key)
        if node is None:
            node = object.__new__(cls)
            node.data, node.args, node.ball, node.fingerprint, node._identity = data, args, None, None, identity
            node.free = node._free_symbols()
            node = _INTERNED.setdefault(key, node)
        return node

    def _free_symbols(self) -> frozenset[Symbol]:
        free = _NOTHING
        for arg in self.args:
            if not arg.free <= free:
                free = free | arg.free if free else arg.free
        return free

    def rebuilt(self, args: Sequence[Node]) -> Node:
        """Return the same operation on other children."""
        return self.intern(self.data, tuple(args))

    def substituted(self, values: dict[Node, Node]) -> Node | None:
        """Return the node with `values` put in, if it binds or hides symbols; None if it only has children."""
        return None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).intern, (self.data, self.args)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, (self.data, *self.args)))})"

    def __add__(self, other: Operand) -> Node:
        return add(self, other)

    def __sub__(self, other: Operand) -> Node:
        return add(self, mul(MINUS_ONE, other))

    def __rsub__(self, other: Operand) -> Node:
        return add(other, mul(MINUS_ONE, self))

    def __mul__(self, other: Operand) -> Node:
        return mul(self, other)

    def __truediv__(self, other: Operand) -> Node:
        return mul(self, power(other, MINUS_ONE))

    def __rtruediv__(self, other: Operand) -> Node:
        return mul(other, power(self, MINUS_ONE))

    def __pow__(self, other: Operand) -> Node:
        return power(self, other)

    def __neg__(self) -> Node:
        return mul(MINUS_ONE, self)

    __radd__ = __add__
    __rmul__ = __mul__


class Number(Node):
    """An exact rational; `data` is its fmpq."""

    __slots__ = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return number, (self.data,)


class Rounded(Node):
    """A decimal that stands for a longer number; `data` is its text."""

    __slots__ = ()


class Symbol(Node):
    """A parameter, such as a premium, or a variable, such as u. `data` is (SymPy symbol, whether it is a variable).

    The two kinds stay apart inside even where a user gives both the same SymPy symbol.
    """

    __slots__ = ()

    def __new__(cls, sympy_symbol: sp.Symbol, is_variable: bool = False) -> Self:
        return cls.intern((sympy_symbol, is_variable), ())

    def _free_symbols(self) -> frozenset[Symbol]:
        return frozenset([self])

    @property
    def sympy(self) -> sp.Symbol:
        return self.data[0]

    @property
    def name(self) -> str:
        return self.data[0].name

    @property
    def is_variable(self) -> bool:
        return self.data[1]


class Add(Node):
    """A sum of two or more terms, none of which is a sum."""

    __slots__ = ()

    def rebuilt(self, args: Sequence[Node]) -> Node:
        return add(*args)

    def __reduce__(self) -> tuple[Any, ...]:
        return add, self.args


class Mul(Node):
    """A product of two or more factors; a rational coefficient comes first."""

    __slots__ = ()

    def rebuilt(self, args: Sequence[Node]) -> Node:
        return mul(*args)

    def __reduce__(self) -> tuple[Any, ...]:
        return mul, self.args


class Pow(Node):
    """The power `args[0]` to the `args[1]`, on the principal branch."""

    __slots__ = ()

    def rebuilt(self, args: Sequence[Node]) -> Node:
        return power(*args)


class Call(Node):
    """A function of `functions.FUNCTIONS`; `data` is its name."""

    __slots__ = ()

    def rebuilt(self, args: Sequence[Node]) -> Node:
        return call(self.data, *args)


class Select(Node):
    """A choice of branch: `args[1]` where the test `args[0]` is positive, else `args[2]`."""

    __slots__ = ()

    def rebuilt(self, args: Sequence[Node]) -> Node:
        return select(*args)


class Named(Node):
    """A constant that is shown as the Label in `data`. Its value is its only child."""

    __slots__ = ()

    def __new__(cls, label: Label, definition: Node) -> Self:
        return cls.intern(label, (definition,))

    @property
    def label(self) -> Label:
        return self.data


def number(value: int | fmpq, denominator: int = 1) -> Number:
    """Return the node of the rational value/denominator."""
    value = fmpq(value) if denominator == 1 else fmpq(value) / denominator
    return Number.intern(value, (), frozenset([(int(value.p), int(value.q))]))


def as_node(value: Operand) -> Node:
    return value if isinstance(value, Node) else number(value)


ZERO, ONE, MINUS_ONE, HALF = map(as_node, (0, 1, -1, fmpq(1, 2)))
_UNIT = fmpq(1)


def split_coefficient(node: Node) -> tuple[fmpq, Node]:
    """Return the rational coefficient of a node, and the rest."""
    if type(node) is Number:
        return node.data, ONE
    if type(node) is Mul and type(node.args[0]) is Number:
        return node.args[0].data, _product(node.args[1:])
    return _UNIT, node


def terms_of(node: Node) -> tuple[Node, ...]:
    """Return the terms of a sum; any other node is its own only term."""
    return node.args if type(node) is Add else (node,)


def factors_of(node: Node) -> tuple[Node, ...]:
    """Return the factors of a product; any other node is its own only factor."""
    return node.args if type(node) is Mul else (node,)


def base_and_exponent(node: Node) -> tuple[Node, Node]:
    """Return the two parts of a power; any other node is itself to the power 1."""
    return (node.args[0], node.args[1]) if type(node) is Pow else (node, ONE)


def as_integer(node: Node) -> int | None:
    """Return the value of a whole Number, and None for any other node."""
    return int(node.data.p) if type(node) is Number and node.data.q == 1 else None


def whole_exponent(node: Node) -> int:
    """Return the exponent of a factor if it is whole, which is 1 for what is no power, and else 0."""
    return as_integer(base_and_exponent(node)[1]) or 0


def is_call(node: Node, name: str) -> bool:
    return type(node) is Call and node.data == name


def is_arithmetic(node: Node) -> bool:
    """Whether a node is a sum, a product or a whole power: one of the operations that make rational functions."""
    return type(node) in (Add, Mul) or (type(node) is Pow and as_integer(node.args[1]) is not None)


def _product(factors: tuple[Node, ...]) -> Node:
    """Return the product of factors that are in normal form together."""
    return factors[0] if len(factors) == 1 else Mul.intern(None, factors, frozenset(factors))


def _scaled(coefficient: fmpq, rest: Node) -> Node:
    """Return coefficient·rest, where `rest` has no rational coefficient of its own."""
    if rest is ONE:
        return number(coefficient)
    return rest if coefficient == 1 else _product((number(coefficient), *factors_of(rest)))


def add(*operands: Operand) -> Node:
    """Return the sum, with like terms gathered."""
    # A term that meets no like one is kept beside its coefficient, which spares building it again.
    gathered: dict[Node, tuple[fmpq, Node | None]] = {}
    for operand in operands:
        for term in terms_of(as_node(operand)):
            coefficient, rest = split_coefficient(term)
            before = gathered.get(rest)
            gathered[rest] = (coefficient, term) if before is None else (before[0] + coefficient, None)
    terms = tuple(term or _scaled(c, rest) for rest, (c, term) in gathered.items() if c != 0)
    if len(terms) < 2:
        return terms[0] if terms else ZERO
    return Add.intern(None, terms, frozenset(terms))


def mul(*operands: Operand) -> Node:
    """Return the product, with the powers of one base gathered, and all exponentials made one."""
    coefficient = _UNIT
    gathered: dict[Node, Node] = {}
    merged = False
    exponential: Node | None = None
    for operand in operands:
        for factor in factors_of(as_node(operand)):
            kind = type(factor)
            if kind is Number:
                coefficient = coefficient * factor.data
            elif kind is Call and factor.data == "exp":
                exponential = factor if exponential in (None, ONE) else exp(exponential.args[0] + factor.args[0])
            else:
                base = factor.args[0] if kind is Pow else factor
                if base in gathered:
                    exponent = base_and_exponent(gathered[base])[1] + base_and_exponent(factor)[1]
                    factor, merged = Pow.intern(None, (base, exponent)), True
                gathered[base] = factor
    if coefficient == 0:
        return ZERO
    factors = list(gathered.values())
    if exponential is not None and exponential is not ONE:
        factors.append(exponential)
    if merged:  # a gathered power is not yet in normal form, and may even be a number or a product
        return mul(coefficient, *(power(*f.args) if type(f) is Pow else f for f in factors))
    if len(factors) == 1 and type(factors[0]) is Add and coefficient != 1:
        return add(*(mul(coefficient, term) for term in factors[0].args))
    if len(factors) > 1:  # (−a − b)·c is −(a + b)·c
        for position, factor in enumerate(factors):
            if _all_negative(factor):
                return mul(-coefficient, *factors[:position], -factor, *factors[position + 1 :])
    return _scaled(coefficient, _product(tuple(factors))) if factors else number(coefficient)


def _all_negative(node: Node) -> bool:
    """Whether a node is a sum with a minus sign on every term."""
    if type(node) is not Add:
        return False
    leads = (factors_of(term)[0] for term in node.args)
    return all(type(lead) is Number and lead.data < 0 for lead in leads)


def power(base_operand: Operand, exponent_operand: Operand) -> Node:
    """Return the power, with 0⁰ as 1. Raises ZeroDivisionError for a negative power of 0."""
    base, exponent = as_node(base_operand), as_node(exponent_operand)
    if exponent is ZERO or base is ONE:
        return ONE
    if exponent is ONE:
        return base
    if type(exponent) is Number:
        if base is ZERO:
            if exponent.data < 0:
                raise ZeroDivisionError("division by zero in a formula")
            return ZERO
        if exponent.data.q == 1:
            return _whole_power(base, exponent)
        if type(base) is Number and (root := _rational_root(base.data, int(exponent.data.q))) is not None:
            return power(root, int(exponent.data.p))
    return Pow.intern(None, (base, exponent))


def _whole_power(base: Node, exponent: Number) -> Node:
    """Return a power with a whole exponent, which alone may be taken into any product or power."""
    whole = int(exponent.data.p)
    if type(base) is Number and abs(whole) * base.data.height_bits() <= _LARGEST_EXACT_POWER:
        return number(base.data**whole)
    if type(base) is Mul:
        return mul(*(power(factor, exponent) for factor in base.args))
    if type(base) is Pow:
        return power(base.args[0], base.args[1] * exponent)
    if base is IMAGINARY:
        powers_of_i = (ONE, base, MINUS_ONE, -base)
        return powers_of_i[whole % 4]
    if is_call(base, "exp"):
        return exp(base.args[0] * exponent)
    if _all_negative(base):
        return mul(-1 if whole % 2 else 1, power(-base, exponent))
    return Pow.intern(None, (base, exponent))


def _rational_root(value: fmpq, degree: int) -> fmpq | None:
    """Return the positive rational whose power of this degree is `value` ≠ 1, if there is one."""
    if value <= 0 or degree > value.height_bits():
        return None
    root = fmpq(value.p.root(degree), value.q.root(degree))
    return root if root**degree == value else None


def distributed(node: Node) -> Node:
    """Return the node with the products of sums at its top multiplied out."""
    if type(node) is Add:
        return add(*map(distributed, node.args))
    if type(node) is Mul and any(type(factor) is Add for factor in node.args):
        terms: list[Node] = [ONE]
        for factor in node.args:
            terms = [term * other for term in terms for other in terms_of(distributed(factor))]
        return add(*terms)
    return node


def exp(operand: Operand) -> Node:
    """Return e to this power. The exponent is multiplied out, so that like terms in it meet."""
    argument = distributed(as_node(operand))
    return ONE if argument is ZERO else Call.intern("exp", (argument,))


def call(name: str, *operands: Operand) -> Node:
    """Return a function of `functions.FUNCTIONS` at these arguments, or its value where that is plain."""
    args = tuple(map(as_node, operands))
    if name == "exp":
        return args[0].args[0] if is_call(args[0], "log") else exp(args[0])
    if name == "log" and is_call(args[0], "exp"):
        return args[0].args[0]
    if name == "log" and args[0] is ONE:
        return ZERO
    if name in ("cos", "sin") and args[0] is ZERO:
        return ONE if name == "cos" else ZERO
    if name in ("re", "im") and type(args[0]) is Number:
        return args[0] if name == "re" else ZERO
    if name == "floor" and type(args[0]) is Number:
        return number(int(args[0].data.floor()))
    return Call.intern(name, args)


IMAGINARY, PI = Call.intern("i", ()), Call.intern("pi", ())


def select(test_operand: Operand, if_positive: Operand, otherwise: Operand) -> Node:
    """Return `if_positive` where the test is positive, and `otherwise` elsewhere."""
    test, yes, no = as_node(test_operand), as_node(if_positive), as_node(otherwise)
    if type(test) is Number:
        return yes if test.data > 0 else no
    return yes if yes is no else Select.intern(None, (test, yes, no))
