"""What every law offers."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ruinsym.algebra.graph import Node
from ruinsym.algebra.numbers import whole_number
from ruinsym.algebra.operators import readable
from ruinsym.algebra.solving import with_radicals
from ruinsym.algebra.sympy_bridge import to_sympy
from ruinsym.algebra.variables import XI, X
from ruinsym.errors import ParameterError
from ruinsym.laws.form import Form
from ruinsym.laws.record import Inputs, Record, source

HIGHEST_MOMENT = 100
LARGEST_SAMPLE = 10**9


class Law(Record):
    """The law of a claim or of a wait between claims. It is the base of all laws, and not made directly.

    >>> law = rs.Erlang(2, 3)
    >>> law.density, law.transform, law.mean
    (9*x*exp(-3*x), 9/(xi + 3)**2, 2/3)
    """

    _form: Form

    def _define(self, form: Form, inputs: Inputs, **arguments: Any) -> None:
        self._keep(inputs, **arguments)
        self.__dict__["_form"] = form

    def _in_x(self, node: Node) -> sp.Expr:
        if any(symbol.name == "x" for symbol in node.free - {X}):
            raise ParameterError("the parameter x has the name of the law's variable; rename it")
        return readable(node if node.free - {X} else with_radicals(node), X)

    @cached_property
    def density(self) -> sp.Expr:
        """The density p, as an expression in `ruinsym.x` ≥ 0.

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
        """The Laplace transform E[e^{−ξX}], as an expression in `ruinsym.xi`.

        >>> rs.Exponential(2).transform
        2/(xi + 2)
        """
        return to_sympy(self._form.transform(XI))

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
        return to_sympy(self._form.moment(whole_number(k, "k", 0, HIGHEST_MOMENT)))

    def equilibrium(self, order: int = 1) -> Law:
        """The law with density P(X > x)/E[X], taken `order` times over.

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
        self._define(law._form.residual(time), inputs, law=law, elapsed=time)

    def __repr__(self) -> str:
        return f"{self.law!r}.residual({source(self.elapsed)})"


def random_generator(seed: Any) -> np.random.Generator:
    keep = seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence)
    return np.random.default_rng(seed if keep else whole_number(seed, "seed"))


def form_of(law: Law) -> Form:
    return law._form
