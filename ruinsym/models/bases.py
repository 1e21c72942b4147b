"""What the groups of methods may rely on in a model in continuous time, and in one that has claims too."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Self

import sympy as sp

from ruinsym.algebra.case import Case
from ruinsym.algebra.simplification import simplified
from ruinsym.laws.law import Law
from ruinsym.laws.parameters import Inputs
from ruinsym.laws.record import replaced
from ruinsym.models.model import Model
from ruinsym.theory.processes.process import Process


class InContinuousTime(Model):
    """A model whose constructor builds a `Process` and hands it to `_define`."""

    _template: Process  # each derivation gets a copy, with a case of its own

    def _define(self, template: Process, inputs: Inputs, **arguments: object) -> None:
        """Keep the process, the `inputs` that checked the arguments, and the arguments by the constructor's names."""
        self._keep(inputs, **arguments)
        self.__dict__["_template"] = template

    def _process(self, case: Case) -> Process:
        return self._template.in_case(case)


class WithClaims(InContinuousTime):
    """A model with `claims` X that are separated by `waits` V.

    Fits, reinsurance and the search for a premium rebuild it with other values for the arguments `claims`, `premium`
    and `loading`. So its constructor takes these three, and `claims` is the law of what the surplus pays.
    """

    claims: Law

    if TYPE_CHECKING:  # a model has it as an argument or as a property

        @property
        def waits(self) -> Law: ...

    @property
    def premium(self) -> sp.Expr:
        """The premium rate c, however it was given.

        >>> rs.CramerLundberg(rs.Exponential(1), rate=2, loading=0.5).premium
        3
        """
        return self._shown(self._template.premium)

    @property
    def loading(self) -> sp.Expr:
        """The relative loading c·E[V]/E[X] − 1, however the premium was given.

        >>> rs.CramerLundberg(rs.Exponential(1), rate=2, premium=3).loading
        1/2
        """
        template = self._template
        return self._shown(template.loading or simplified(template.premium / template.claim_cost - 1))

    def _natural_unit(self, of_time: bool) -> sp.Expr:
        return self.waits.mean if of_time else self.claims.mean

    @property
    def _claim_laws(self) -> tuple[Law, ...]:
        """The law of each type of claim."""
        return (self.claims,)

    def _with_claims(self, change: Callable[[Law], Law], **others: object) -> Self:
        """Return the model with each of its `_claim_laws` changed, and with new values for some other arguments."""
        return replaced(self, claims=change(self.claims), **others)

    @property
    def _classical_rate(self) -> sp.Expr | None:
        """The Poisson rate of the claims, if they are of one type and there is no volatility."""
        return None
