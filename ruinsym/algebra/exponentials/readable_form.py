"""The form in which a result is read: collected terms, real functions, short coefficients and names for long ones."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ruinsym.algebra.balls import Point, fingerprint, generic_point, in_conjugate_pairs, is_complex
from ruinsym.algebra.exponentials.complex_parts import (
    MOST_EXPLICIT_LEAVES,
    explicit_parts,
    has_surds,
    looks_complex,
    turn,
)
from ruinsym.algebra.exponentials.constant_names import ConstantNames, blurred
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError, TooHighPowerError
from ruinsym.algebra.graph import (
    ONE,
    ZERO,
    Add,
    Mul,
    Named,
    Node,
    Number,
    Select,
    Symbol,
    add,
    as_integer,
    base_and_exponent,
    call,
    distributed,
    factors_of,
    is_call,
    mul,
    select,
    split_coefficient,
    terms_of,
)
from ruinsym.algebra.root_node import Root, family, roots_in
from ruinsym.algebra.simplification import exp_with_powers, simplified
from ruinsym.algebra.special import Apply, Binder, opaque_functions_in
from ruinsym.algebra.traversal import postorder, rewrite, substitute, tree_size

READABLE_LEAVES = 18
_NUMERIC_LEAVES = 6  # a constant with roots is written out up to this size
_READABLE_BITS = 100  # in all the fractions of a constant that is written out
_SHORT_FACTOR = 8  # leaves; the roots in a factor below this size lend their indices to its coefficient
_MOST_FACTORED = 8  # terms from whose coefficients a shared factor is taken out
_MOST_WITHOUT_SIGMA = 2  # roots of one family; an expression in more of them may be written with Σ or Π


class _Summand(NamedTuple):
    """The term coefficient·monomial·e^{Σ rate·variable}, with one rate for each variable."""

    rates: tuple[Node, ...]
    monomial: Node
    coefficient: Node

    @property
    def roots(self) -> list[Root]:
        """The roots in the rates."""
        return [root for rate in self.rates for root in roots_in(rate)]


class Arranger:
    """Arranges expressions in `variables`, with one set of names for all of them. Call it with each.

    A coefficient with parameters is written out up to `most_leaves`; `typical` orients its factors. The names avoid
    the letters of those that are `taken`, and `owners` has the roots whose indices each name carries.
    """

    def __init__(
        self,
        variables: Sequence[Symbol],
        taken: Sequence[str] = (),
        typical: Point | None = None,
        most_leaves: int = READABLE_LEAVES,
    ) -> None:
        self.variables, self.typical, self.most_leaves = tuple(variables), typical, most_leaves
        self._names = ConstantNames(taken)
        self.owners = self._names.owners
        self._done: dict[Node, Node] = {}

    def __call__(self, node: Node) -> Node:
        if node not in self._done:
            self._done[node] = self._arranged(node)
        return self._done[node]

    def _varies(self, node: Node) -> bool:
        return not node.free.isdisjoint(self.variables)

    def _arranged(self, node: Node) -> Node:
        if type(node) is Select:
            return select(node.args[0], self(node.args[1]), self(node.args[2]))
        if not node.args or type(node) in (Apply, Binder, Named):
            return node
        if not self._varies(node):
            return self._coefficient(node, node, ())
        may_stay = type(node) is not Add and not roots_in(node) and not looks_complex(node)
        try:
            collected = self._sum(node, self._collect(node, self.variables))
        except (NotExponentialError, TooHighPowerError):
            return self._by_parts(node)
        return min(collected, node, key=tree_size) if may_stay else collected

    def _by_parts(self, node: Node) -> Node:
        """Arrange the children of a node that is no exponential polynomial as a whole."""
        if type(node) in (Add, Mul):
            return add(*(self._term(term, node) for term in terms_of(node)))
        return node.rebuilt([self(arg) for arg in node.args])

    def _term(self, term: Node, whole: Node) -> Node:
        """Arrange one term of `whole` as a coefficient times its varying factors."""
        factors = [factor for factor in factors_of(term) if self._varies(factor)]
        varying = mul(*factors)
        constant = mul(*(factor for factor in factors_of(term) if not self._varies(factor)))
        roots = roots_in(varying) if tree_size(varying) < _SHORT_FACTOR else []
        kind = whole, blurred(varying) if roots else term
        return mul(self._coefficient(constant, kind, roots), *map(self, factors))

    def _collect(self, node: Node, variables: Sequence[Symbol]) -> list[_Summand]:
        """Return the terms of an exponential polynomial in all the variables. Raises NotExponentialError."""
        if not variables:
            return [_Summand((), ONE, node)]
        terms = []
        for rate, power, inner in ExponentialPolynomial.of(node, variables[0]):
            if self._varies(rate):
                raise NotExponentialError("an exponent is not linear")
            for rates, monomial, coefficient in self._collect(inner, variables[1:]):
                terms.append(_Summand((rate, *rates), monomial * variables[0] ** power, coefficient))
        return terms

    def _sum(self, whole: Node, terms: list[_Summand]) -> Node:
        """Put the terms of `whole` together again: in order, with conjugates joined, and each exponential once."""
        turns = _paired_turns(terms)
        shared = ONE
        if not any(turns):
            shared, terms = self._factored(terms)
        polynomials: dict[Node, list[Node]] = {}
        for term, sense in sorted(zip(terms, turns, strict=True), key=lambda pair: _rank(pair[0])):
            if sense <= 0:  # of two conjugates, one speaks for both
                exponent, factor = self._real_term(whole, term, is_turning=sense < 0)
                polynomials.setdefault(exponent, []).append(factor * term.monomial)
        products = (self._polynomial(parts) * exp_with_powers(exponent) for exponent, parts in polynomials.items())
        return shared * add(*products)

    def _factored(self, terms: list[_Summand]) -> tuple[Node, list[_Summand]]:
        """Return the factor that the coefficients of a few terms with parameters share, and the terms without it."""
        if not (1 < len(terms) <= _MOST_FACTORED and all(term.coefficient.free for term in terms)):
            return ONE, terms
        values = [self._short(term.coefficient) for term in terms]
        shared = _shared_factor(values)
        return shared, [term._replace(coefficient=value / shared) for term, value in zip(terms, values, strict=True)]

    def _real_term(self, whole: Node, term: _Summand, is_turning: bool) -> tuple[Node, Node]:
        """Return the exponent of a term and its factor beside the monomial; if it turns, its conjugate is included."""
        exponent = distributed(add(*(rate * z for rate, z in zip(term.rates, self.variables, strict=True))))
        roots = list(dict.fromkeys(term.roots))
        kind = whole, blurred(exponent), term.monomial
        if not is_turning:
            return exponent, self._coefficient(term.coefficient, kind, roots)
        exponent, angle = self._real_and_imaginary(exponent)
        cosine, sine = self._amplitudes(term.coefficient, kind, roots)
        return exponent, cosine * call("cos", -angle) + sine * call("sin", -angle)

    def _polynomial(self, parts: list[Node]) -> Node:
        """Return the sum of the parts before one exponential, simplified if they are two and hold parameters."""
        total = add(*parts)
        return simplified(total, self.typical) if len(parts) == 2 and total.free - set(self.variables) else total

    def _short(self, value: Node) -> Node:
        """Return a coefficient in its shortest form, and a real one where that can be had."""
        if _is_bound_for_sigma(value):
            return value
        has_roots = bool(roots_in(value))
        value = rewrite(value, lambda part: exp_with_powers(part.args[0]) if is_call(part, "exp") else part)
        if not has_roots and (looks_complex(value) or has_surds(value)):
            real_part, _ = explicit_parts(value)
            value = min(real_part, value, key=lambda form: (looks_complex(form), tree_size(form)))
        return simplified(value, generic_point(value) if self.typical is None else self.typical)

    def _coefficient(self, value: Node, kind: object, roots: Sequence[Root]) -> Node:
        """Return a coefficient shortened, or else named as `ConstantNames.coefficient` does it."""
        if not value.args and type(value) is not Number:
            return value
        if not roots_in(value) and looks_complex(value) and is_complex(substitute(value, generic_point(value))):
            return value  # `_short` would keep only the real part
        value = self._short(value)
        is_shown_complex = looks_complex(value) and tree_size(value) > 1
        return value if self._fits(value) and not is_shown_complex else self._names.coefficient(value, kind, roots)

    def _fits(self, value: Node) -> bool:
        """Whether a coefficient is short enough to be written out."""
        is_roomy = self.most_leaves > READABLE_LEAVES
        if value.free or opaque_functions_in(value):
            return tree_size(value) <= self.most_leaves and (is_roomy or not _is_bound_for_sigma(value))
        limit = _NUMERIC_LEAVES if roots_in(value) else READABLE_LEAVES
        bits = sum(part.data.height_bits() for part in postorder(value) if type(part) is Number)
        return tree_size(value) <= limit and (is_roomy or bits <= _READABLE_BITS)

    def _amplitudes(self, value: Node, kind: object, roots: Sequence[Root]) -> list[Node]:
        """Return the amplitudes of the cosine and the sine that a term makes with its conjugate."""
        if not roots_in(value) and tree_size(value) < MOST_EXPLICIT_LEAVES:
            return [simplified(2 * part) for part in explicit_parts(value)]
        return self._names.amplitudes(self._names.coefficient(self._short(value), kind, roots))

    def _real_and_imaginary(self, exponent: Node) -> tuple[Node, Node]:
        """Return the two parts of an exponent whose symbols are real."""
        real, imaginary = [], []
        for term in terms_of(exponent):
            rate = mul(*(f for f in factors_of(term) if not f.free and type(f) is not Number and is_complex(f)))
            real_part, imaginary_part = self._rate_parts(rate)
            real.append(real_part * term / rate)
            imaginary.append(imaginary_part * term / rate)
        return add(*real), add(*imaginary)

    def _rate_parts(self, rate: Node) -> tuple[Node, Node]:
        if rate is ONE:
            return ONE, ZERO
        return self._names.rate_parts(rate) if roots_in(rate) else explicit_parts(rate)


def _is_bound_for_sigma(value: Node) -> bool:
    """Whether a coefficient holds many roots of one family. Factoring would undo the likeness that Σ needs."""
    return any(count > _MOST_WITHOUT_SIGMA for count in Counter(map(family, roots_in(value))).values())


def _paired_turns(terms: Sequence[_Summand]) -> list[int]:
    """Return the sense in which each term turns, if those that do come in conjugate pairs; else 0 for all."""
    turns = [turn(term.rates) for term in terms]
    if sum(turns) != 0 or any(root.free for term in terms for root in term.roots):
        return [0] * len(terms)
    turning = [term for term, sense in zip(terms, turns, strict=True) if sense]
    rows = [list(map(fingerprint, (*term.rates, term.monomial, term.coefficient))) for term in turning]
    return turns if in_conjugate_pairs(rows) else [0] * len(terms)


def _shared_factor(values: Sequence[Node]) -> Node:
    """Return what all the coefficients hold, if it is worth writing once, and else 1."""
    if any(map(_is_bound_for_sigma, values)):
        return ONE
    powers = [dict(map(base_and_exponent, factors_of(value))) for value in values]
    factors = []
    for base in powers[0]:
        exponents = [as_integer(own.get(base, ZERO)) or 0 for own in powers]
        if base.free and (min(exponents) > 0 or max(exponents) < 0):
            factors.append(base ** min(exponents, key=abs))
    sizes = {abs(split_coefficient(value)[0]) for value in values}
    shared = mul(*factors, *(sizes if len(sizes) == 1 else ()))
    return shared if tree_size(shared) > 2 else ONE


def _rank(term: _Summand) -> tuple[object, ...]:
    """Return the key of a fixed order of terms, so that names do not depend on the order of derivation.

    Terms with roots come first, by their indices. The others go by their symbols, and then from slow to fast decay.
    """
    indices = [(root.label.text, int(root.label.index or 0)) for root in term.roots]
    names = [] if indices else sorted(symbol.name for rate in term.rates for symbol in rate.free)
    decays = [0.0 if roots_in(rate) else -fingerprint(rate).real for rate in term.rates]
    return not indices, names, decays, indices, tree_size(term.monomial), fingerprint(term.monomial).real
