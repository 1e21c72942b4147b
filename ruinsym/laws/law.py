"""What every law offers."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Protocol, TypeAlias

import numpy as np
import sympy as sp
from flint import fmpz

from ruinsym.algebra.exponentials.public import readable
from ruinsym.algebra.graph import Node, add
from ruinsym.algebra.numbers import brief, whole_number
from ruinsym.algebra.roots.polynomial import with_radicals
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.variables import XI, S, X
from ruinsym.errors import ParameterError
from ruinsym.hints import Symbolic
from ruinsym.laws.forms.form import Form
from ruinsym.laws.keywords import checking_keywords
from ruinsym.laws.parameters import Inputs
from ruinsym.laws.record import Record
from ruinsym.laws.source import source

HIGHEST_MOMENT = 100
LARGEST_SAMPLE = 10**9
DEEPEST_NESTING, MOST_PARTS = 100, 50_000


class Law(Record):
    """The law of a claim or of a wait between claims. It is the base of all laws, and not made directly.

    >>> law = rs.Erlang(2, 3)
    >>> law.density, law.transform, law.mean
    (9*x*exp(-3*x), 9/(xi + 3)**2, 2/3)
    """

    _form: Form
    _depth, _size = 0, 1  # how deep the laws inside this one are nested, and how many laws it holds with itself

    def __init_subclass__(cls) -> None:
        if "__init__" in vars(cls):
            cls.__init__ = checking_keywords(cls.__init__)  # type: ignore[method-assign]
        super().__init_subclass__()

    def _define(self, form: Form, inputs: Inputs, **arguments: Any) -> None:
        self._keep(inputs, **arguments)
        values = (value if isinstance(value, tuple) else (value,) for value in self._arguments.values())
        parts = [part for value in values for part in value if isinstance(part, Law)]
        depth, size = max((part._depth + 1 for part in parts), default=0), 1 + sum(part._size for part in parts)
        remedy = "write nested mixtures as one Mixture, whose weights are the products of theirs"
        if depth > DEEPEST_NESTING:
            raise ParameterError(f"laws are nested {depth} deep, past the limit of {DEEPEST_NESTING}; {remedy}")
        if size > MOST_PARTS:
            raise ParameterError(f"this law is made of {size} laws, past the limit of {MOST_PARTS}; {remedy}")
        self.__dict__.update(_form=form, _depth=depth, _size=size)

    def _in_x(self, node: Node) -> sp.Expr:
        if any(symbol.name == "x" for symbol in node.free - {X}):
            raise ParameterError("the parameter x has the name of the law's variable; rename it")
        expression = readable(node if node.free - {X} else with_radicals(node), X, self._has_long_floats)
        return sp.piecewise_fold(expression) if self.is_discrete else expression

    @property
    def is_discrete(self) -> bool:
        """Whether this is a law on the integers, which `DiscreteTime` needs. The other models take any law.

        >>> rs.Poisson(2).is_discrete, rs.Exponential(2).is_discrete
        (True, False)
        """
        return self._form.is_discrete

    @cached_property
    def density(self) -> sp.Expr:
        """The density p, as an expression in `ruinsym.x` ≥ 0. For a law on the integers it is P(X = x).

        >>> rs.Exponential(2).density
        2*exp(-2*x)
        """
        return self._in_x(self._form.density(X))

    @cached_property
    def survival(self) -> sp.Expr:
        """P(X > x), as an expression in `ruinsym.x` ≥ 0.

        >>> rs.Erlang(2, 1).survival
        (x + 1)*exp(-x)
        """
        return self._in_x(self._form.survival(X))

    @cached_property
    def transform(self) -> sp.Expr:
        """The Laplace transform E[e^{−ξX}], in `ruinsym.xi`; for a law on the integers E[s^X], in `ruinsym.s`.

        >>> rs.Exponential(2).transform
        2/(xi + 2)
        """
        variable = S if self.is_discrete else XI
        node = self._form.transform(variable)
        if any(symbol.name == variable.name for symbol in node.free - {variable}):
            raise ParameterError(f"the parameter {variable.name} has the name of the transform's variable; rename it")
        return self._shown(node)

    @property
    def mean(self) -> sp.Expr:
        """E[X].

        >>> rs.Erlang(3, 2).mean
        3/2
        """
        return self.moment(1)

    def moment(self, k: int) -> sp.Expr:
        """E[X^k] for a whole number `k`.

        >>> rs.Exponential(sp.Symbol("beta")).moment(3)
        6/beta**3
        """
        return self._shown(self._form.moment(whole_number(k, "k", 0, HIGHEST_MOMENT)))

    def factorial_moment(self, k: int) -> sp.Expr:
        """E[X(X − 1)···(X − k + 1)] for a whole number `k`.

        >>> rs.Poisson(sp.Symbol("lambda")).factorial_moment(3)
        lambda**3
        """
        return self._shown(self._factorial_moment(whole_number(k, "k", 0, HIGHEST_MOMENT)))

    def _factorial_moment(self, k: int) -> Node:
        if own := getattr(self._form, "factorial_moment", None):
            return own(k)
        return simplified(add(*(int(fmpz.stirling_s1(k, j)) * self._form.moment(j) for j in range(k + 1))))

    def scaled(self, factor: Any) -> Law:
        """The law of `factor`·X: what a quota share leaves. A named law stays one.

        >>> rs.Exponential(2).scaled(0.5)
        Exponential(4)
        """
        from ruinsym.laws.derived import scaled  # its laws derive from this class

        return scaled(self, factor)

    def capped(self, limit: Any) -> Law:
        """The law of min(X, `limit`).

        >>> rs.Exponential(1).capped(2).mean
        1 - exp(-2)
        """
        from ruinsym.laws.derived import capped  # its laws derive from this class

        return capped(self, limit)

    def equilibrium(self, order: int = 1) -> Law:
        """The law with density P(X > x)/E[X], taken `order` times over. On the integers these are its masses.

        >>> rs.Erlang(2, 1).equilibrium().mean
        3/2
        """
        return _Equilibrium(self, order)

    def residual(self, elapsed: Any) -> Law:
        """The law of X − `elapsed`, given X > `elapsed`: what is left of a wait that has already begun.

        >>> rs.Erlang(2, 1).residual(3).mean
        5/4
        """
        return _Residual(self, elapsed)

    def sample(self, size: int, seed: int | np.random.Generator | None = None) -> np.ndarray:
        """`size` independent draws. `seed` is an integer or a NumPy Generator.

        >>> rs.Exponential(2).sample(3, seed=1).shape
        (3,)
        """
        count = whole_number(size, "size", 0, LARGEST_SAMPLE)
        if unknown := self._symbols():
            raise ParameterError(f"a sample needs numbers; give {', '.join(sorted(map(str, unknown)))} a value")
        return self._form.sample(random_generator(seed), count)


class SciPyDistribution(Protocol):
    """A frozen distribution or a random variable of scipy.stats."""

    def support(self) -> object: ...


LawLike: TypeAlias = Law | SciPyDistribution | Symbolic
"""A law, a SciPy distribution, or a·X + b for a random variable X of sympy.stats."""


class Reparametrized(Law):
    """A law that can be given in several ways. It keeps its first parameters, and shows them without their names."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(source, self._arguments.values()))})"


class _Equilibrium(Law):
    def __init__(self, law: Law, order: int) -> None:
        inputs, form = Inputs(), law._form
        inputs.include(law)
        order = whole_number(order, "order", 0, HIGHEST_MOMENT)
        for _ in range(order):
            form = form.equilibrium()
        self._define(form, inputs, law=law, order=order)

    def __repr__(self) -> str:
        return f"{self.law!r}.equilibrium({self.order})"


class _Residual(Law):
    def __init__(self, law: Law, elapsed: Any) -> None:
        inputs = Inputs()
        inputs.include(law)
        time = inputs.nonnegative(elapsed, "elapsed")
        if (end := law._form.on_half_line.end) is not None:
            inputs.require(end, ">", time, f"elapsed must be below the largest value of the law, got {brief(elapsed)}")
        self._define(law._form.residual(time), inputs, law=law, elapsed=time)

    def __repr__(self) -> str:
        return f"{self.law!r}.residual({source(self.elapsed)})"


def random_generator(seed: Any) -> np.random.Generator:
    keep = seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence)
    return np.random.default_rng(seed if keep else whole_number(seed, "seed"))


def form_of(law: Law) -> Form:
    return law._form


def half_line_form(law: Law) -> Form:
    """The form of a law as continuous time sees it: the masses of a law on the integers become atoms."""
    return law._form.on_half_line
