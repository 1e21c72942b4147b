"""The order in which a reader expects the terms of a sum and the factors of a product."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum, auto
from typing import Any, NamedTuple

from ruinsym.algebra.balls import Point, fingerprint, sign
from ruinsym.algebra.graph import (
    ONE,
    ZERO,
    Add,
    Call,
    Named,
    Node,
    Number,
    Rounded,
    Select,
    Symbol,
    add,
    base_and_exponent,
    call,
    factors_of,
    is_call,
    split_coefficient,
    terms_of,
)
from ruinsym.algebra.root_node import Root
from ruinsym.algebra.special import Apply, Binder, NotComputableError
from ruinsym.algebra.traversal import is_open, postorder
from ruinsym.formula.display.folding import Fold

# Parameters with these names follow the others, so that a product reads cβ and not βc.
_LATE_LETTERS = ("alpha", "beta", "gamma", "delta", "lam", "theta", "mu", "sigma")
_INDEX_WIDTH = 4  # indices are padded to it, so that R_10 comes after R_9


class _FactorKind(IntEnum):
    """The kinds of factor, from left to right."""

    NUMBER = auto()
    CONSTANT = auto()  # such as π
    PARAMETER = auto()
    NAME = auto()  # a root or a named constant
    VARIABLE = auto()
    FIXED_SUM = auto()
    VARYING_SUM = auto()
    EXPONENTIAL = auto()
    OPAQUE_FUNCTION = auto()
    FUNCTION = auto()
    LARGE = auto()  # a Σ, a Π, an integral or cases


class _TermKind(IntEnum):
    """The kinds of term, from left to right. A term is of the last kind that any of its parts is."""

    NUMBER = auto()
    PARAMETER = auto()
    NAME = auto()
    POLYNOMIAL = auto()
    EXPONENTIAL = auto()
    LARGE = auto()


class _FactorRank(NamedTuple):
    kind: _FactorKind
    is_late: bool = False  # among those of its kind
    name: str = ""


def has_minus(term: Node) -> bool:
    """Whether the numerical coefficient of a term is negative."""
    return split_coefficient(term)[0] < 0


class ReadingOrder:
    """Gives the keys to sort terms and factors by. `typical` values of the parameters tell the sign of a sum."""

    def __init__(self, variables: Sequence[Symbol], typical: Point) -> None:
        self.variables, self.typical = variables, typical

    def varies(self, node: Node) -> bool:
        """Whether a node depends on a variable."""
        return not node.free.isdisjoint(self.variables)

    def looks_negative(self, node: Node) -> bool:
        """Whether all terms have a minus or, where their signs are mixed, the typical value is negative."""
        signs = {has_minus(term) for term in terms_of(node)}
        # A name with a letter for its index, as under a Σ, is defined as 1 and so has no value to go by.
        if len(signs) == 1 or any(type(part) is Named and part.args[0] is ONE for part in postorder(node)):
            return signs == {True}
        try:
            return sign(node, self.typical) < 0
        except (NotComputableError, ZeroDivisionError):
            return False

    def exponents(self, term: Node) -> list[Node]:
        """Return the logarithms of those factors of a term that are exponential in the variables."""
        logarithms = []
        for factor in filter(self.varies, factors_of(term)):
            base, exponent = base_and_exponent(factor)
            if is_call(base, "exp"):
                logarithms.append(base.args[0])
            elif self.varies(exponent):
                logarithms.append(exponent * call("log", base))
        return logarithms

    def term_rank(self, term: Node) -> tuple[Any, ...]:
        """Return a key that puts constants first, then polynomials, then exponentials, then sums and integrals."""
        if any(type(part) in (Fold, Binder, Apply) for part in postorder(term, is_open)):
            return (_TermKind.LARGE,)
        exponent = add(*self.exponents(term))
        return self._polynomial_rank(term) if exponent is ZERO else self._exponential_rank(exponent)

    def _polynomial_rank(self, term: Node) -> tuple[Any, ...]:
        """Return a key by kind, then by degree in the variables, then by length."""
        leaves, factors = _leaves(term), factors_of(term)
        kind = max(map(self._leaf_kind, leaves), default=_TermKind.NUMBER)
        powers = map(base_and_exponent, factors)
        degree = sum(power.data for base, power in powers if base in self.variables and type(power) is Number)
        functions = sorted(factor.data for factor in factors if type(factor) is Call)
        return kind, degree, len(leaves), functions, sorted(map(self.factor_rank, leaves))

    def _leaf_kind(self, leaf: Node) -> _TermKind:
        if leaf in self.variables:
            return _TermKind.POLYNOMIAL
        return _TermKind.PARAMETER if type(leaf) is Symbol else _TermKind.NAME

    def _exponential_rank(self, exponent: Node) -> tuple[Any, ...]:
        """Return a key by the roots in the exponent, with ρ first. Numerical rates follow, the slowest decay first."""
        leaves = _leaves(exponent)
        labels = [leaf.label for leaf in leaves if isinstance(leaf, Root | Named)]
        indices = sorted((label.text != "rho", label.index.rjust(_INDEX_WIDTH)) for label in labels)
        is_numerical = not labels and exponent.free <= set(self.variables)
        decay = -fingerprint(exponent).real if is_numerical else 0.0
        return _TermKind.EXPONENTIAL, not labels, indices, decay, sorted(map(self.factor_rank, leaves))

    def factor_rank(self, factor: Node) -> _FactorRank:
        """Return a key for a factor, which is that of its base if it is a power."""
        base, _ = base_and_exponent(factor)
        if type(base) is Symbol and base.is_variable:
            return _FactorRank(_FactorKind.VARIABLE, base.name != "xi", base.name)
        if type(base) is Symbol:
            return _FactorRank(_FactorKind.PARAMETER, base.name.startswith(_LATE_LETTERS), base.name)
        if isinstance(base, Root | Named):
            name = base.label.text + base.label.index.rjust(_INDEX_WIDTH)
            return _FactorRank(_FactorKind.NAME, isinstance(base, Root), name)
        return _FactorRank(self._nameless_kind(base))

    def _nameless_kind(self, base: Node) -> _FactorKind:
        kind = type(base)
        if kind in (Number, Rounded):
            return _FactorKind.NUMBER
        if kind is Add:
            return _FactorKind.VARYING_SUM if self.varies(base) else _FactorKind.FIXED_SUM
        if kind is Apply:
            return _FactorKind.OPAQUE_FUNCTION
        if kind in (Fold, Binder, Select):
            return _FactorKind.LARGE
        if is_call(base, "exp"):
            return _FactorKind.EXPONENTIAL
        return _FactorKind.FUNCTION if base.args else _FactorKind.CONSTANT


def _leaves(node: Node) -> list[Node]:
    """Return the symbols, roots and named constants that a reader sees in a node."""
    return [part for part in postorder(node, is_open) if type(part) in (Symbol, Root, Named)]
