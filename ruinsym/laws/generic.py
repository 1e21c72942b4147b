"""The unspecified law."""

from __future__ import annotations

from typing import Any

from ruinsym.algebra.display.names import latex_name
from ruinsym.algebra.graph import ONE, ZERO, Label, Node
from ruinsym.algebra.numbers import brief
from ruinsym.algebra.special import Apply, NotComputableError, Unspecified
from ruinsym.algebra.traversal import rewrite
from ruinsym.algebra.variables import XI, X
from ruinsym.errors import ParameterError
from ruinsym.laws.forms.form import Form
from ruinsym.laws.law import Law
from ruinsym.laws.parameters import Inputs
from ruinsym.numerics.panels.measure import Measure


class Generic(Law):
    """A law known only by the `name` of its density. Results are stated in p, its transform p̂ and its moments p_k.

    `Formula.subs` takes a concrete law for it afterwards.

    >>> p = rs.Generic("p")
    >>> psi = rs.CramerLundberg(p, rate=1, premium=2).ruin_probability()
    >>> psi.subs({rs.u: 0}).expr
    p_1/2
    >>> psi.subs({p: rs.Exponential(1)}).expr
    exp(-u/2)/2
    """

    def __init__(self, name: str) -> None:
        if not isinstance(name, str):
            raise TypeError(f'name must be text such as "p", got {brief(name)}')
        if not name.strip():
            raise ParameterError('name must not be empty; the papers use "p"')
        self._define(GenericForm(name), Inputs(), name=name)

    def _symbols(self) -> set[Any]:
        return {self}

    def __str__(self) -> str:
        return str(self.name)


class GenericForm(Form):
    """A law whose density, survival function, transform and moments are names without values."""

    is_unspecified = True

    def __init__(self, name: str) -> None:
        latex = latex_name(name)
        upper = name.upper() if len(name) == 1 else name
        self._label = Label(name, latex if "_" not in latex else f"{{{latex}}}")
        self._density = Unspecified(self._label, (X,))
        self._survival = Unspecified(Label(f"{upper}_bar", rf"\overline{{{latex_name(upper)}}}"), (X,))
        self._transform = Unspecified(Label(f"{name}_hat", rf"\hat{{{latex}}}"), (XI,))

    def density(self, z: Node) -> Node:
        return Apply(self._density, z)

    def survival(self, z: Node) -> Node:
        return Apply(self._survival, z)

    def transform(self, xi: Node) -> Node:
        return Apply(self._transform, xi)

    def moment(self, k: int) -> Node:
        return Apply(Unspecified(self._label._replace(index=str(k)), ())) if k else ONE

    @property
    def abscissa(self) -> Node | None:
        raise NotComputableError("the tail of an unspecified law is unknown; substitute a law for it")

    def _measure(self) -> Measure:
        raise NotComputableError("this law has no density or atoms to compute with")

    def tidied(self, node: Node) -> Node:
        def as_moment(part: Node) -> Node:
            if type(part) is not Apply or part.args != (ZERO,) or type(part.data) is not Unspecified:
                return part
            stem = part.data.label.text.rstrip("'")
            order = len(part.data.label.text) - len(stem)  # a derivative has one prime for each order
            return (-1) ** order * self.moment(order) if stem == self._transform.label.text else part

        return rewrite(node, as_moment)
