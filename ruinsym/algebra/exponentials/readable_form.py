"""The form in which a result is read: collected terms, real functions, short coefficients and names for long ones."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence

import sympy as sp

from ruinsym.algebra.balls import Point, fingerprint, generic_point, in_conjugate_pairs, is_complex
from ruinsym.algebra.distinct_names import numbered
from ruinsym.algebra.exponentials.polynomial import ExponentialPolynomial, NotExponentialError
from ruinsym.algebra.graph import (
    IMAGINARY,
    ONE,
    ZERO,
    Add,
    Call,
    Label,
    Mul,
    Named,
    Node,
    Number,
    Pow,
    Select,
    Symbol,
    add,
    as_integer,
    base_and_exponent,
    call,
    distributed,
    exp,
    factors_of,
    is_call,
    mul,
    select,
    split_coefficient,
    terms_of,
)
from ruinsym.algebra.root_node import Root, family, roots_in
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.special import Apply, Binder
from ruinsym.algebra.sympy_bridge.conversion import UnsupportedError, from_sympy, to_sympy
from ruinsym.algebra.traversal import is_open, postorder, rewrite, substitute, tree_size

READABLE_LEAVES = 18
_NUMERIC_LEAVES = 6
_MOST_FACTORED = 8  # terms
_COEFFICIENT_LETTERS = ("CAB", "KFG", "MPQ", "HJL")
_RATE_LETTERS = (("alpha", "theta"), ("mu", "nu"), ("kappa", "eta"), ("zeta", "tau"), ("chi", "iota"))
Slopes = tuple[Node, ...]


def _looks_complex(node: Node) -> bool:
    def is_source(part: Node) -> bool:
        radical = type(part) is Pow and as_integer(part.args[1]) is None
        return part is IMAGINARY or (not part.free and (radical or isinstance(part, Root)) and is_complex(part))

    return any(map(is_source, postorder(node, is_open)))


class Arranger:
    """Arranges expressions in `variables`, with one set of names for all of them.

    A coefficient with parameters is written out up to `most_leaves`; `typical` orients its factors.
    """

    def __init__(
        self,
        variables: Sequence[Symbol],
        taken: Sequence[str] = (),
        typical: Point | None = None,
        most_leaves: int = READABLE_LEAVES,
    ) -> None:
        self.variables, self.typical, self.most_leaves = tuple(variables), typical, most_leaves
        stems = {re.sub(r"[\\_{}\d]", "", name) for name in taken}
        self._letters = next((abc for abc in _COEFFICIENT_LETTERS if stems.isdisjoint(abc)), _COEFFICIENT_LETTERS[0])
        self._spare_rates = [pair for pair in _RATE_LETTERS if stems.isdisjoint(pair)] or list(_RATE_LETTERS)
        self._rate_letters: dict[object, tuple[str, str]] = {}
        self._kinds: dict[object, int] = {}
        self._names: dict[Node, Named] = {}
        self._done: dict[Node, Node] = {}
        self.owners: dict[Node, tuple[Root, ...]] = {}  # the roots whose indices a name carries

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
        plain = not roots_in(node) and not _looks_complex(node)
        try:
            collected = self._sum(node, self._collect(node, self.variables))
        except NotExponentialError:
            return self._by_parts(node)
        return min(collected, node, key=tree_size) if plain and type(node) is not Add else collected

    def _by_parts(self, node: Node) -> Node:
        if type(node) is Add:
            return add(*(self._term(term, node) for term in node.args))
        return self._term(node, node) if type(node) is Mul else node.rebuilt([self(arg) for arg in node.args])

    def _term(self, term: Node, whole: Node) -> Node:
        varying = [factor for factor in factors_of(term) if self._varies(factor)]
        constant = mul(*(factor for factor in factors_of(term) if not self._varies(factor)))
        roots = roots_in(mul(*varying)) if tree_size(mul(*varying)) < 8 else []
        kind = whole, self._blurred(mul(*varying)) if roots else term
        return mul(self._coefficient(constant, kind, roots), *map(self, varying))

    def _collect(self, node: Node, variables: Sequence[Symbol]) -> list[tuple[Slopes, Node, Node]]:
        """The terms as (rate for each variable, product of powers, coefficient)."""
        if not variables:
            return [((), ONE, node)]
        terms = []
        for rate, power, inner in ExponentialPolynomial.of(node, variables[0]):
            if self._varies(rate):
                raise NotExponentialError("an exponent is not linear")
            for slopes, monomial, coefficient in self._collect(inner, variables[1:]):
                terms.append(((rate, *slopes), monomial * variables[0] ** power, coefficient))
        return terms

    def _sum(self, whole: Node, terms: list[tuple[Slopes, Node, Node]]) -> Node:
        turns = [_turn(slopes) for slopes, _, _ in terms]
        turning = [(*slopes, *rest) for (slopes, *rest), turn in zip(terms, turns, strict=True) if turn]
        is_symbolic = any(root.free for slopes, _, _ in terms for slope in slopes for root in roots_in(slope))
        if is_symbolic or sum(turns) != 0 or not in_conjugate_pairs([list(map(fingerprint, row)) for row in turning]):
            turns = [0] * len(terms)
        shared = ONE
        if 1 < len(terms) <= _MOST_FACTORED and not any(turns) and all(value.free for _, _, value in terms):
            values = [self._short(value) for _, _, value in terms]
            shared = _shared_factor(values)
            terms = [(slopes, monomial, v / shared) for (slopes, monomial, _), v in zip(terms, values, strict=True)]
        grouped: dict[Node, list[Node]] = {}
        for (slopes, monomial, value), turn in sorted(zip(terms, turns, strict=True), key=lambda pair: _rank(*pair[0])):
            if turn > 0:
                continue  # its conjugate speaks for both
            exponent = distributed(add(*(a * z for a, z in zip(slopes, self.variables, strict=True))))
            roots = list(dict.fromkeys(root for slope in slopes for root in roots_in(slope)))
            kind = whole, self._blurred(exponent), monomial
            if turn:
                exponent, angle = self._real_and_imaginary(exponent)
                cosine, sine = self._oscillation(value, kind, roots)
                factor = cosine * call("cos", -angle) + sine * call("sin", -angle)
            else:
                factor = self._coefficient(value, kind, roots)
            grouped.setdefault(exponent, []).append(factor * monomial)
        return shared * add(*(self._polynomial(parts) * _exponential(exponent) for exponent, parts in grouped.items()))

    def _polynomial(self, parts: list[Node]) -> Node:
        total = add(*parts)
        return simplified(total, self.typical) if len(parts) == 2 and total.free - set(self.variables) else total

    def _blurred(self, node: Node) -> Node:
        """The same for all members of a family of roots."""

        def blurred(part: Node) -> Node:
            return Call.intern(family(part), ()) if isinstance(part, Root) else part

        return rewrite(node, blurred)

    def _short(self, value: Node) -> Node:
        # Factoring would undo the likeness of the terms that lets a long sum be written with Σ.
        members = Counter(map(family, roots_in(value)))
        if max(members.values(), default=0) > 2:
            return value
        value = rewrite(value, lambda part: _exponential(part.args[0]) if is_call(part, "exp") else part)
        if not members and (_looks_complex(value) or _has_surds(value)):
            value = min(_explicit_parts(value)[0], value, key=lambda form: (_looks_complex(form), tree_size(form)))
        return simplified(value, generic_point(value) if self.typical is None else self.typical)

    def _coefficient(self, value: Node, kind: object, roots: Sequence[Root]) -> Node:
        if not value.args and type(value) is not Number:
            return value
        if not roots_in(value) and _looks_complex(value) and is_complex(substitute(value, generic_point(value))):
            return value
        value = self._short(value)
        if value.free or any(type(part) is Apply for part in postorder(value)):
            many = max(Counter(map(family, roots_in(value))).values(), default=0) > 2
            fits = tree_size(value) <= self.most_leaves and not (many and self.most_leaves <= READABLE_LEAVES)
        else:
            limit = _NUMERIC_LEAVES if roots_in(value) else READABLE_LEAVES
            bits = sum(part.data.height_bits() for part in postorder(value) if type(part) is Number)
            fits = tree_size(value) <= limit and (bits <= 100 or self.most_leaves > READABLE_LEAVES)
        shown_complex = _looks_complex(value) and tree_size(value) > 1
        return value if fits and not shown_complex else self._named(value, kind, roots)

    def _named(self, value: Node, kind: object, roots: Sequence[Root]) -> Named:
        if value not in self._names:
            index = ",".join(root.label.index for root in roots if root.label.index)
            letter, count = self._letters[0], self._kinds.setdefault(kind, len(self._kinds) + 1)
            label = numbered(Label(letter, letter, index), count)
            while any(named.data == label for named in self._names.values()):
                count = self._kinds[kind, value] = len(self._kinds) + 1
                label = numbered(Label(letter, letter, index), count)
            self._names[value] = Named(label, value)
            self.owners[self._names[value]] = tuple(roots)
        return self._names[value]

    def _oscillation(self, value: Node, kind: object, roots: Sequence[Root]) -> list[Node]:
        """The amplitudes of the cosine and the sine that a term makes with its conjugate."""
        if not roots_in(value) and tree_size(value) < 400:
            return [simplified(2 * part) for part in _explicit_parts(value)]
        named = self._named(self._short(value), kind, roots)
        text, latex, index = named.data
        pairs = zip(self._letters[1:], ("re", "im"), strict=True)
        amplitudes = [Named(Label(c + text[1:], c + latex[1:], index), 2 * call(part, named)) for c, part in pairs]
        self.owners |= dict.fromkeys(amplitudes, self.owners[named])
        return list(amplitudes)

    def _real_and_imaginary(self, exponent: Node) -> tuple[Node, Node]:
        real, imaginary = [], []
        for term in terms_of(exponent):
            source = mul(*(f for f in factors_of(term) if not f.free and type(f) is not Number and is_complex(f)))
            parts = self._parts_of(source) if source is not ONE else (ONE, ZERO)
            real.append(parts[0] * term / source)
            imaginary.append(parts[1] * term / source)
        return add(*real), add(*imaginary)

    def _parts_of(self, source: Node) -> tuple[Node, Node]:
        roots = roots_in(source)
        if not roots:
            return _explicit_parts(source)
        key = family(roots[0]), self._blurred(source)
        spare = self._spare_rates[len(self._rate_letters) % len(self._spare_rates)]
        first, second = (Label(c, "\\" + c, roots[0].label.index) for c in self._rate_letters.setdefault(key, spare))
        angle = Named(second, call("im", source))
        polar = is_call(source, "log")
        size = Named(first, call("exp", call("re", source)) if polar else call("re", source))
        self.owners[size] = self.owners[angle] = (roots[0],)
        return call("log", size) if polar else size, angle


def _shared_factor(values: Sequence[Node]) -> Node:
    """What all the coefficients hold, if it is worth writing once. Terms bound for a Σ keep theirs."""
    if any(count > 2 for value in values for count in Counter(map(family, roots_in(value))).values()):
        return ONE
    powers = [dict(map(base_and_exponent, factors_of(value))) for value in values]
    factors = []
    for base in powers[0]:
        exponents = [as_integer(own.get(base, ZERO)) or 0 for own in powers]
        if base.free and min(exponents) * max(exponents) > 0:
            factors.append(base ** min(exponents, key=abs))
    sizes = {abs(split_coefficient(value)[0]) for value in values}
    shared = mul(*factors, *(sizes if len(sizes) == 1 else ()))
    return shared if tree_size(shared) > 2 else ONE


def _turn(slopes: Slopes) -> int:
    """The sense in which an exponential turns: ±1, or 0 if it is real. A negative base counts as real."""
    for slope in slopes:
        if not any(root.free for root in roots_in(slope)):
            value = fingerprint(slope)
            alternates = math.isclose(abs(value.imag), math.pi) and any(is_call(p, "log") for p in postorder(slope))
            if abs(value.imag) > 1e-15 * abs(value.real) and not alternates:
                return 1 if value.imag > 0 else -1
    return 0


def _rank(slopes: Slopes, monomial: Node, _: Node) -> tuple[object, ...]:
    """A fixed order of terms, so that names do not depend on the order of derivation."""
    indices = [(root.label.text, int(root.label.index or 0)) for slope in slopes for root in roots_in(slope)]
    names = sorted(symbol.name for slope in slopes if not indices for symbol in slope.free)
    plain = [-fingerprint(slope).real if not roots_in(slope) else 0.0 for slope in slopes]
    return not indices, names, plain, indices, tree_size(monomial), fingerprint(monomial).real


def _exponential(exponent: Node) -> Node:
    """e^exponent, with e^{u·log a} as a^u."""
    factors = []
    for term in terms_of(exponent):
        logarithm = next((factor for factor in factors_of(term) if is_call(factor, "log")), None)
        factors.append(exp(term) if logarithm is None else logarithm.args[0] ** (term / logarithm))
    return mul(*factors)


def _has_surds(node: Node) -> bool:
    return not node.free and any(type(part) is Pow and as_integer(part.args[1]) is None for part in postorder(node))


def _explicit_parts(node: Node) -> tuple[Node, Node]:
    """The real and imaginary parts of a short expression without root nodes."""
    fallback = call("re", node), call("im", node)
    if tree_size(node) > 400 or any(type(part) in (Apply, Select) for part in postorder(node)):
        return fallback
    expression = to_sympy(node)
    real = {symbol: sp.Dummy(symbol.name, real=True) for symbol in expression.free_symbols}
    back = {dummy: symbol for symbol, dummy in real.items()}
    parts = expression.xreplace(real).as_real_imag()
    try:
        first, second = (sp.expand(sp.radsimp(sp.expand(part))) if not real else sp.expand(part) for part in parts)
        names = {symbol.name: symbol for symbol in node.free}
        return from_sympy(first.xreplace(back), names), from_sympy(second.xreplace(back), names)
    except UnsupportedError:
        return fallback
