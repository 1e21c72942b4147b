"""The test whether terms add up to 0: by algebra if it can, else in ball arithmetic, and else in floats."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from flint import arb

from ruinsym.algebra.balls import FIRST_BITS, Point, ball, generic_value
from ruinsym.algebra.graph import ZERO, Node, add
from ruinsym.algebra.numbers import float_node
from ruinsym.algebra.roots.identities import cancels
from ruinsym.algebra.special import NotComputableError, OpaqueFunction, opaque_functions_in
from ruinsym.algebra.traversal import postorder, substitute
from ruinsym.algebra.variables import U
from ruinsym.errors import DoesNotExistError, NotOfferedError
from ruinsym.formula.report import ALGEBRA, BALLS, Check, Remark, compared
from ruinsym.theory.checking.integration.integrator import Integrator
from ruinsym.theory.checking.sizes import Sizes

_BITS = 1024
_LARGEST_PROOF = 500  # nodes
_PLACES, _FAR_PLACE = (0.0, 0.83, 3.1, 9.7), 120.0  # in typical claims
_MOST_GROWTH = 100


class Residuals(Integrator):
    """The `checks` made so far on one formula, and the means to make more.

    `stand_ins` holds values for functions that a displayed definition uses by their name alone.
    """

    def __init__(self, point: Point, sizes: Sizes) -> None:
        super().__init__(point, sizes)
        self.checks: list[Check] = []
        self.stand_ins: list[OpaqueFunction] = []

    def is_zero(self, constant: Node) -> bool:
        """Whether a constant is 0 at the point, with 300 digits of working precision."""
        if constant is ZERO:
            return True
        if not ball(constant, FIRST_BITS, self.point).contains(0):
            return False
        value = ball(constant, _BITS, self.point)
        return value.contains(0) and value.is_finite()

    def is_real(self, constant: Node) -> bool:
        return bool(opaque_functions_in(constant)) or ball(constant, FIRST_BITS, self.point).imag.contains(0)

    def require(self, condition: str, passed: bool | None, method: str = BALLS) -> None:
        """Record an outcome that has no residual. None says that it could not be told."""
        self.checks.append(Check(condition, passed, method if passed is not None else ""))

    def remark(self, sentence: str) -> None:
        self.checks.append(Remark(sentence, None))

    @contextmanager
    def optional(self, subject: str) -> Iterator[None]:
        """Let the checks of a block pass or fail, but leave only a remark where they cannot be made."""
        count = len(self.checks)
        try:
            yield
        except NotComputableError:  # it asks for the parameters to be given values
            raise
        except (NotOfferedError, DoesNotExistError):
            self.require(subject, None)
        made = self.checks[count:]
        self.checks[count:] = [check for check in made if check.passed is not None]
        if any(check.passed is None for check in made):
            self.remark(f"it could not be told whether {subject}")

    def vanishes(
        self, condition: str, *terms: Node, size: float = 0.0, from_zero: bool = True, far_too: bool = False
    ) -> None:
        """Check that the terms add up to 0 for all u ≥ 0, or only u > 0 unless `from_zero`.

        A `size` stands in for that of terms that are all small. With `far_too` numerical terms are also tried far out.
        """
        if any(map(opaque_functions_in, terms)):
            self.checks.append(self._in_floats(condition, terms, size, far_too))
            return
        total = add(*terms)
        pieces = self.pieces(total) if U in total.free else None
        in_claims = _PLACES if from_zero else _PLACES[1:]
        places = [self.length * float_node(place) * generic_value(U) for place in in_claims]
        if pieces is None:
            parts = list(dict.fromkeys(substitute(total, {U: place}) for place in places))
        else:
            parts = [coefficient for part in pieces.parts for _, _, coefficient in part]
            places += [self.fixed(start) + places[1] / 8 for start in pieces.starts[1:]]
        if all(map(self.is_zero, parts)):
            self._passes(condition, [total] if pieces is None else parts)
        else:
            self._fails(condition, parts, max(self._relative(terms, place) for place in places))

    def all_vanish(self, condition: str, rows: Sequence[Sequence[Node]]) -> None:
        """Check that each row of constants adds up to 0."""
        if any(opaque_functions_in(term) for row in rows for term in row):
            values, errors = np.zeros((2, max(map(len, rows)), len(rows)))
            for column, row in enumerate(rows):
                for position, term in enumerate(row):
                    (values[position, column],), (errors[position, column],) = self.values(term, [0.0])
            self.checks.append(compared(condition, values, errors))
            return
        totals = [add(*row) for row in rows]
        if all(map(self.is_zero, totals)):
            self._passes(condition, totals)
        else:
            self._fails(condition, totals, max(self._relative(row, ZERO) for row in rows))

    def tends_to_zero(self, condition: str, function: Node, size: float) -> None:
        """Check the value that a numerical function has at u = ∞, against its `size` nearby."""
        values, errors = self.values(function, [np.inf])
        self.checks.append(compared(condition, values[None], errors[None], size))

    def _fails(self, condition: str, parts: Sequence[Node], residual: float) -> None:
        """Record a failure, unless it rests on a ball that is not finite, which refutes nothing."""
        if all(ball(part, bits, self.point).contains(0) for part in parts for bits in (FIRST_BITS, _BITS)):
            self.require(f"{condition}: the terms cancel too much to tell", None)
        else:
            self.checks.append(Check(condition, False, BALLS, residual))

    def _passes(self, condition: str, zeros: Sequence[Node]) -> None:
        is_proved = sum(1 for _ in postorder(zeros)) <= _LARGEST_PROOF and all(map(cancels, zeros))
        self.checks.append(Check(condition, True, ALGEBRA if is_proved else BALLS, 0.0))

    def _relative(self, terms: Sequence[Node], place: Node) -> float:
        """Return the sum of the terms at a place, as a fraction of their size."""
        point = {**self.point, U: place}
        size = sum((abs(ball(term, _BITS, point)) for term in terms), arb(0))
        ratio = float(abs(ball(add(*terms), _BITS, point)).mid() / size.mid())
        return 0.0 if math.isnan(ratio) else ratio

    def _in_floats(self, condition: str, terms: Sequence[Node], least: float, far_too: bool) -> Check:
        def at_places(in_claims: Sequence[float]) -> np.ndarray:
            """Return values and errors, each with a line for each term and a column for each place."""
            return np.array([self.values(term, self.scale * np.array(in_claims)) for term in terms]).swapaxes(0, 1)

        varies = any(U in term.free for term in terms)
        near = at_places(_PLACES if varies else [0.0])
        verdict = compared(condition, near[0], near[1], least)
        if not (varies and far_too and verdict.passed) or self.sizes.is_rough:
            return verdict
        far = at_places([_FAR_PLACE])
        if not np.abs(far[0]).sum() <= _MOST_GROWTH * np.abs(near[0]).sum():  # it would drown the near places
            return verdict
        values, errors = np.concatenate([near, far], axis=2)
        with_far = compared(condition, values, errors, least)
        return verdict if with_far.passed is None else with_far  # far out the errors may be too large to tell
