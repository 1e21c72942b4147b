"""The claims of a surplus process: their sizes, and the waits between them."""

from __future__ import annotations

from dataclasses import dataclass

from ruinsym.algebra.exponentials.user_input import rational_function
from ruinsym.algebra.graph import Node
from ruinsym.algebra.variables import XI
from ruinsym.laws.forms.form import Form
from ruinsym.laws.forms.mixed import ZeroModifiedForm
from ruinsym.laws.forms.rational import POLE, RationalForm

ClaimType = tuple[Node, Form]
"""The share of one type of claim among all claims, and its law."""


@dataclass(frozen=True)
class ClaimStream:
    """Independent `claims`, separated by independent `waits`. In a pooled model the claims are a mixture of `types`."""

    claims: Form
    waits: Form
    types: tuple[ClaimType, ...] = ()

    @property
    def poisson_rate(self) -> Node | None:
        """The rate λ if the waits are exponential, however their law was written, and else None."""
        transform = self.waits.rational
        if transform is None or transform.order != 1:
            return None
        ((pole, _),) = transform.poles
        return -pole

    def thinned(self) -> ClaimStream:
        """Return the stream of the claims above 0 if its waits can be had in rational form, and else this one."""
        claims, waits = self.claims, self.waits
        if not isinstance(claims, ZeroModifiedForm) or waits.rational is None:
            return self
        if self.poisson_rate is not None:
            return ClaimStream(claims.positive, RationalForm.of_stages([self.poisson_rate * claims.share]))
        if claims.free or waits.free:
            return self
        # A geometric number of waits passes between two claims above 0.
        wait = waits.transform(XI)
        longer = rational_function(claims.share * wait / (1 - claims.atom * wait), XI, POLE, "waits")
        return ClaimStream(claims.positive, RationalForm(longer))
