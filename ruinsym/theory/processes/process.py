"""A surplus process in continuous time, as graphs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from ruinsym.algebra.case import Case
from ruinsym.algebra.exponentials.public import rational_function
from ruinsym.algebra.graph import ONE, ZERO, Node
from ruinsym.algebra.simplification import simplified
from ruinsym.algebra.variables import XI
from ruinsym.errors import DoesNotExistError, NotOfferedError
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.mixed import ZeroModifiedForm
from ruinsym.laws.forms.rational import POLE, RationalForm
from ruinsym.theory.processes.loading import loading_sign


@dataclass(frozen=True)
class Process:
    """U(t) = u + premium·t + volatility·W(t) − claims. A Brownian surplus has neither claims nor waits."""

    case: Case
    premium: Node
    claims: Form | None = None
    waits: Form | None = None
    volatility: Node = ZERO
    loading: Node | None = None  # if the premium was given by it
    first_wait: Form | None = None
    is_stationary: bool = False
    types: tuple[tuple[Node, Form], ...] = ()  # the share and the law of each type of a pooled model

    @property
    def ordinary(self) -> Process:
        """The process as it goes on after a claim."""
        return replace(self, first_wait=None, is_stationary=False)

    @property
    def thinned(self) -> Process:
        """The same surplus without its claims of size 0, where that leaves claims and waits rational; else itself."""
        claims, waits = self.claims, self.waits
        if not isinstance(claims, ZeroModifiedForm) or waits is None or waits.rational is None:
            return self
        if self.rate is not None:
            longer = RationalForm.of_stages([self.rate * claims.share])
        elif claims.free or waits.free or self.first_wait is not None:
            return self
        else:  # a geometric number of waits passes between two claims above 0
            wait = waits.transform(XI)
            longer = RationalForm(rational_function(claims.share * wait / (1 - claims.atom * wait), XI, POLE, "waits"))
        return replace(self, claims=claims.positive, waits=longer, types=())

    @property
    def claim_types(self) -> tuple[tuple[Node, Form], ...]:
        return self.types or (() if self.claims is None else ((ONE, self.claims),))

    @property
    def laws(self) -> tuple[Form, ...]:
        return tuple(law for law in (self.claims, self.waits, self.first_wait) if law is not None)

    @property
    def is_unspecified(self) -> bool:
        """Whether claims or waits are Generic."""
        return any(law is not None and law.is_unspecified for law in (self.claims, self.waits))

    @cached_property
    def diffuses(self) -> bool:
        return self.case.compare(self.volatility) > 0

    @cached_property
    def rate(self) -> Node | None:
        """The Poisson rate, if claims arrive that way."""
        if self.waits is None:
            return ZERO
        function = self.waits.rational
        return -function.poles[0][0] if function and function.order == 1 and self.first_wait is None else None

    def poisson_rate(self, quantity: str) -> Node:
        if self.rate is None:
            raise NotOfferedError(f"{quantity} needs Poisson arrivals: CramerLundberg and Brownian offer it")
        return self.rate

    @cached_property
    def claim_cost(self) -> Node:
        """The expected claims per unit of time."""
        if self.claims is None or self.waits is None:
            return ZERO
        return simplified(self.claims.moment(1) / self.waits.moment(1))

    @property
    def drift(self) -> Node:
        return self.premium - self.claim_cost

    @cached_property
    def loading_sign(self) -> int:
        """1 unless ruin is certain. At zero loading it is, but for a surplus that is the same after every claim."""
        return self._drift_sign() or int(all(law and len(law.atoms) == 1 for law in (self.claims, self.waits)))

    def _drift_sign(self) -> int:
        try:
            return loading_sign(self.case, self.premium, self.claim_cost, self.loading)
        except DoesNotExistError:
            if _has_mean(self.claims) == _has_mean(self.waits):
                raise NotOfferedError("claims and waits both have an infinite mean; give one a finite mean") from None
            return 1 if _has_mean(self.claims) else -1


def _has_mean(law: Form | None) -> bool:
    try:
        return law is None or law.moment(1) is not None
    except DoesNotExistError:
        return False
