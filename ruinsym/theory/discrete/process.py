"""A surplus process in discrete time, with the premium c and claims X of the masses p(k) = P(X = k)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ruinsym.algebra.graph import ZERO, Node, number
from ruinsym.algebra.special import Apply
from ruinsym.algebra.variables import S
from ruinsym.errors import DoesNotExistError
from ruinsym.laws.integer_forms.finite import FiniteForm
from ruinsym.laws.integer_forms.form import IntegerForm
from ruinsym.numerics.lattices.number_types import FLOATS
from ruinsym.theory.labels import CLAIM_DENSITY, hat
from ruinsym.theory.papers import DISCRETE, Citation
from ruinsym.theory.processes.loading import loading_sign
from ruinsym.theory.trace import Shown, Trace, Traced

# How many masses of a long law are looked at for the period, as numbers and as formulas.
_NUMERICAL_MASSES, _SYMBOLIC_MASSES = 2**14, 12


@dataclass(frozen=True)
class DiscreteProcess(Traced):
    """U(t) = u + premium·t − X_1 − ... − X_t. Ruin is U(t) < `floor` for a t ≥ 1, and the floor is 1 or 0."""

    claims: IntegerForm
    premium: int
    floor: int

    def new_trace(self) -> Trace:
        return Trace(self.case, whole_variables=True)

    @property
    def has_claims(self) -> bool:
        return True

    @property
    def unit(self) -> int:
        """A common divisor of the premium and all claims."""
        return math.gcd(self.premium, self.claims.span)

    @property
    def least_deficit(self) -> int:
        """The smallest deficit at ruin: 0 if reaching 0 is ruin, and else 1."""
        return 1 - self.floor

    @property
    def can_fall(self) -> bool:
        """Whether a claim can exceed the premium."""
        return self.claims.largest > self.premium

    @property
    def largest_rise(self) -> int:
        """The most that the surplus can gain in one period, or 0 if it never gains."""
        return max(self.premium - self.claims.smallest, 0)

    @cached_property
    def loading_sign(self) -> int:
        """The sign of the premium less the mean claim, which may be infinite."""
        try:
            return loading_sign(self.case, number(self.premium), self.claims.moment(1))
        except DoesNotExistError:
            return -1

    def period(self) -> int:
        """Return the greatest common divisor of the steps of the surplus."""
        return max(math.gcd(*(size - self.premium for size in self._claim_sizes())), 1)

    def _claim_sizes(self) -> list[int]:
        """Return the values that a claim can take, or the first of them for a long law."""
        claims = self.claims
        if isinstance(claims, FiniteForm):
            return list(claims.masses)
        if claims.transform(S).free == {S}:
            return np.flatnonzero(claims.table(FLOATS, needed=_NUMERICAL_MASSES).masses > 0).tolist()
        count = claims.largest + 1 if claims.largest < math.inf else claims.smallest + _SYMBOLIC_MASSES
        masses = claims.first_masses(int(min(count, _NUMERICAL_MASSES)))
        return [size for size, mass in enumerate(masses) if mass is not ZERO]

    def tell(self, sentence: str, *shown: Shown, equations: str = "", sides: tuple[Node, Node] | None = None) -> None:
        """Tell a step that rests on these `equations` of Li and Garrido (2002), whose premium and floor are 1."""
        if not self.trace.listens:
            return
        cite = Citation(DISCRETE, equations) if equations else None
        if cite is not None and (self.premium, self.floor) != (1, 1):
            cite = cite.extended()
        self.trace.tell(sentence, *shown, cite=cite, sides=sides)

    def tell_claim_transform(self) -> None:
        if not self.trace.listens:
            return
        transform = self.claims.transform(S)
        is_only_a_name = type(transform) is Apply and transform.function.definition is None
        shown = [] if is_only_a_name else [Shown(hat(CLAIM_DENSITY), (S,), transform)]
        self.tell(r"The claim $X$ of one period has the generating function $\hat{p}(s) = E[s^X]$.", *shown)
