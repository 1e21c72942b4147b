"""Three kinds of number for one recursion on sequences: float64, many digits, and exact fractions.

A recursion is written once against `Arithmetic`, and `Tabulated` makes it a function that graphs can hold. None of
these operations tracks errors; the recursion estimates its own from `unit`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb, arb, arb_poly, ctx, fmpq, fmpq_poly

from ruinsym.algebra.balls import ball, to_float
from ruinsym.algebra.graph import ONE, ZERO, Label, Node, Number, Symbol, call, number
from ruinsym.algebra.special import NotComputableError, OpaqueFunction
from ruinsym.algebra.traversal import substitute
from ruinsym.errors import ParameterError
from ruinsym.late_imports import imported
from ruinsym.numerics.estimates import ValuesAndErrors
from ruinsym.numerics.kernels.evaluator import Evaluator

_MOST_FLOAT_PRODUCTS = 1e11
_MOST_BALL_PRODUCTS = 3e7  # of up to 512 bits
_COST_OF_A_FRACTION = 30  # in products of balls


@dataclass(frozen=True)
class Arithmetic:
    """Operations on sequences of float64, and the base of the other kinds.

    The arrays of the subclasses hold flint's numbers, which must stand to the right of an array in an operation.
    """

    bits: int = 53

    @property
    def unit(self) -> Any:
        """The relative error of one rounding."""
        return 2.0**-53

    def array(self, values: Sequence[Any]) -> np.ndarray:
        return np.array([float(value) for value in values])

    def zeros(self, count: int) -> np.ndarray:
        return np.zeros(count)

    def padded(self, values: np.ndarray, count: int) -> np.ndarray:
        """Return the values cut, or filled with zeros, to this length."""
        return np.concatenate([values[:count], self.zeros(max(count - len(values), 0))])

    def scalar(self, node: Node) -> Any:
        """Return the value of a node without symbols."""
        return to_float(node)

    def powers(self, base: Node, exponents: np.ndarray) -> np.ndarray:
        """Return whole powers of a base that is not negative, and may lie outside the range of float64."""
        if base is ONE or base is ZERO:
            return np.where((exponents == 0) | (base is ONE), 1.0, 0.0)
        return np.exp(to_float(call("log", base)) * exponents)

    def evaluate(self, node: Node, points: Mapping[Symbol, np.ndarray]) -> ValuesAndErrors:
        """Return the values and errors of a graph at arrays of whole numbers."""
        arrays = [array.astype(float) for array in points.values()]
        return Evaluator(node, list(points)).estimate(*arrays)

    def convolve(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return the convolution, summed term by term: a Fourier transform would lose the small values."""
        return np.convolve(first, second)

    def renew(self, source: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the solution of f(n) = source(n) + Σ_{k≥1} weights(k)·f(n − k)."""
        if len(weights) < 2 or len(source) < 2:
            return source.copy()
        return imported("scipy.signal").lfilter([1.0], np.append(1.0, -weights[1 : len(source)]), source)

    def afford(self, products: float, what: str) -> None:
        """Refuse so many multiplications if they would take minutes. The message begins with `what`."""
        if products > _MOST_FLOAT_PRODUCTS:
            raise ParameterError(
                f"{what}: that takes {products:.1e} operations, past the limit of {_MOST_FLOAT_PRODUCTS:.0e}"
            )


class Digits(Arithmetic):
    """Operations on the midpoints of balls, at flint's current precision."""

    @property
    def unit(self) -> Any:
        return arb(2) ** -self.bits

    def array(self, values: Sequence[Any]) -> np.ndarray:
        return np.array([arb(value).mid() for value in values], object)

    def zeros(self, count: int) -> np.ndarray:
        return np.repeat(self.array([0]), count)

    def scalar(self, node: Node) -> Any:
        return ball(node, self.bits + 64).real.mid()

    def powers(self, base: Node, exponents: np.ndarray) -> np.ndarray:
        value = self.scalar(base)
        return self.array([value ** int(exponent) for exponent in exponents])

    def evaluate(self, node: Node, points: Mapping[Symbol, np.ndarray]) -> ValuesAndErrors:
        rows = zip(*(map(number, array.tolist()) for array in points.values()), strict=True)
        values = [ball(node, self.bits, dict(zip(points, row, strict=True))).real for row in rows]
        return self.array(values), self.array([value.rad() for value in values])

    def convolve(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        product = arb_poly(list(first)) * arb_poly(list(second))
        return self.padded(self.array(product.coeffs()), len(first) + len(second) - 1)

    def renew(self, source: np.ndarray, weights: np.ndarray) -> np.ndarray:
        values, backwards = source.copy(), weights[:0:-1]
        if len(backwards):
            for n in range(1, len(values)):
                values[n] += np.dot(values[max(n - len(backwards), 0) : n], backwards[-n:])
        return self.array(list(values))

    def afford(self, products: float, what: str) -> None:
        if products * max(self.bits / 512, 1) > _MOST_BALL_PRODUCTS:
            raise NotComputableError(f"{what}, which is too much work at many digits")


class Fractions(Digits):
    """Exact operations. NotComputableError tells of a value that is not rational."""

    @property
    def unit(self) -> Any:
        return 0

    def array(self, values: Sequence[Any]) -> np.ndarray:
        return np.array([fmpq(value) for value in values], object)

    def scalar(self, node: Node) -> Any:
        if type(node) is not Number:
            raise NotComputableError("the value is not rational")
        return node.data

    def evaluate(self, node: Node, points: Mapping[Symbol, np.ndarray]) -> ValuesAndErrors:
        rows = zip(*(array.tolist() for array in points.values()), strict=True)
        values = [self.scalar(substitute(node, dict(zip(points, row, strict=True)))) for row in rows]
        return self.array(values), self.zeros(len(values))

    def convolve(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        product = fmpq_poly(list(first)) * fmpq_poly(list(second))
        return self.padded(self.array(product.coeffs()), len(first) + len(second) - 1)

    def afford(self, products: float, what: str) -> None:
        super().afford(_COST_OF_A_FRACTION * products, what)


FLOATS, FRACTIONS = Arithmetic(), Fractions()


class Tabulated(OpaqueFunction):
    """A function of whole numbers. `compute` takes an Arithmetic and float arrays, and gives values and errors."""

    def __init__(
        self,
        label: Label,
        formals: tuple[Symbol, ...],
        definition: Node,
        compute: Callable[..., ValuesAndErrors],
        method: str,
    ) -> None:
        super().__init__(label, formals, definition)
        self.compute, self.method = compute, method

    def floats(self, *arguments: np.ndarray) -> ValuesAndErrors:
        for formal, argument in zip(self.formals, arguments, strict=True):
            broken = argument != np.floor(argument)
            if np.any(broken):
                raise ParameterError(f"{formal.name} must be a whole number, got {argument[broken][0]}")
        if not len(arguments[0]):
            return np.empty(0), np.empty(0)
        with np.errstate(all="ignore"):
            # A branch that is not taken may ask for a negative argument.
            return self.compute(FLOATS, *(np.maximum(argument, 0.0) for argument in arguments))

    def ball(self, *arguments: acb) -> acb:
        if not all(z.is_exact() and z.real.is_integer() and 0 <= z.real < 2**53 for z in arguments):
            raise NotComputableError(f"{self.label.text} has many digits only at whole numbers")
        values, errors = self.compute(Digits(ctx.prec), *(np.array([float(z.real)]) for z in arguments))
        return acb(values[0] + arb(0, arb(errors[0]).abs_upper()))

    def exact(self, *arguments: int) -> Node:
        """Return the value as a fraction. Raises NotComputableError where it is not rational, or too long."""
        return number(self.compute(FRACTIONS, *(np.array([float(n)]) for n in arguments))[0][0])
