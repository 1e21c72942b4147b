"""Graphs evaluated on arrays with no bound on the rounding, for integrands that are called millions of times.

Where a value comes out as inf or NaN, it is computed again in numbers held as m·exp(s). That saves expressions such as
exp(y)/(1 + exp(y)), whose parts overflow. Nothing is done about cancellation.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ruinsym.algebra.functions import FUNCTIONS
from ruinsym.algebra.graph import Add, Call, Mul, Node, Pow, Select, Symbol, is_call
from ruinsym.algebra.special import Apply
from ruinsym.algebra.traversal import postorder
from ruinsym.numerics.kernels.plan import Plan


class Wide(NamedTuple):
    """An array of the numbers mantissa·exp(exponent). The exponent is real."""

    mantissa: np.ndarray
    exponent: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "Wide":
        return cls(np.asarray(values), np.zeros(()))

    @classmethod
    def exp(cls, argument: np.ndarray) -> "Wide":
        phase = np.exp(1j * np.imag(argument)) if np.iscomplexobj(argument) else np.ones(())
        return cls(phase, np.real(argument))

    @classmethod
    def sum(cls, terms: Sequence["Wide"]) -> "Wide":
        largest = reduce(np.maximum, [term.exponent for term in terms])
        return cls(reduce(np.add, [term.mantissa * np.exp(term.exponent - largest) for term in terms]), largest)

    @classmethod
    def product(cls, factors: Sequence["Wide"]) -> "Wide":
        mantissas, exponents = zip(*factors, strict=True)
        return cls(reduce(np.multiply, mantissas), reduce(np.add, exponents))

    def power(self, order: np.ndarray) -> "Wide":
        size = np.exp(np.real(order) * np.log(np.abs(self.mantissa)))
        fits = (np.isfinite(size) & (size > 1e-300)) | (self.mantissa == 0)
        # Where the power of the mantissa is out of range, its size moves into the exponent.
        moved = np.where(fits, 1.0, np.abs(self.mantissa))
        growth = Wide.exp(order * (self.exponent + np.log(moved)))
        return Wide((self.mantissa / moved) ** order * growth.mantissa, growth.exponent)

    def log(self) -> np.ndarray:
        return np.log(self.mantissa) + self.exponent

    def floats(self) -> np.ndarray:
        """Return the numbers as floats, also where exp(exponent) alone would overflow."""
        half = np.exp(self.exponent / 2)
        return self.mantissa * half * half


def bare_function(node: Node, variables: tuple[Symbol, ...]) -> Callable[..., np.ndarray]:
    """Return a graph as a function of arrays, one for each variable, that gives values alone."""
    parts = list(postorder(node, lambda part: part.free))
    fixed = [part for part in parts if not part.free]
    constants = {part: value for part, (value, _) in zip(fixed, Plan(fixed, ()).run({}), strict=True)}
    steps = [part for part in parts if part.free and part not in variables]
    may_overflow = any(type(step) is Pow or is_call(step, "exp") for step in steps)

    def function(*arrays: np.ndarray) -> np.ndarray:
        done: dict[Node, Any] = {**constants, **dict(zip(variables, arrays, strict=True))}
        with np.errstate(all="ignore"):
            for step in steps:
                done[step] = _bare_operation(step, [done[arg] for arg in step.args])
            values = np.asarray(done[node])
            if may_overflow and not np.isfinite(values).all():
                values = np.array(np.broadcast_to(values, np.broadcast_shapes(*(array.shape for array in arrays))))
                lost = ~np.isfinite(values)
                values[lost] = in_wide_range(*(np.broadcast_to(array, lost.shape)[lost] for array in arrays))
        return values

    def in_wide_range(*arrays: np.ndarray) -> np.ndarray:
        known: dict[Node, Any] = {**constants, **dict(zip(variables, arrays, strict=True))}
        done = {part: Wide.of(value) for part, value in known.items()}
        for step in steps:
            done[step] = _wide_operation(step, [done[arg] for arg in step.args])
        return done[node].floats()

    return function


def _wide_operation(node: Node, args: list[Wide]) -> Wide:
    if type(node) is Add:
        return Wide.sum(args)
    if type(node) is Mul:
        return Wide.product(args)
    if type(node) is Pow:
        return args[0].power(args[1].floats())
    if is_call(node, "exp"):
        return Wide.exp(args[0].floats())
    if is_call(node, "log"):
        return Wide.of(args[0].log())
    return Wide.of(_bare_operation(node, [arg.floats() for arg in args]))


def _bare_operation(node: Node, args: list[Any]) -> Any:
    kind = type(node)
    if kind is Add:
        return reduce(np.add, args)
    if kind is Mul:
        return reduce(np.multiply, args)
    if kind is Pow:
        return np.power(*args)
    if kind is Select:
        return np.where(np.real(args[0]) > 0, args[1], args[2])
    if kind is Call:
        return FUNCTIONS[node.data].floats(*args)
    if kind is Apply:
        arrays = np.broadcast_arrays(*args)
        return node.data.floats(*(array.reshape(-1) for array in arrays))[0].reshape(arrays[0].shape)
    return args[0]  # a Named node
