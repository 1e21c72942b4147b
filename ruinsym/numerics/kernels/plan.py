"""Evaluation of graphs on arrays in float64, with a running bound on the rounding error of every value.

Each operation takes values with errors, and adds its own rounding to what those errors can do to its result. Nothing
is repaired here: cancellation shows as a large bound, and overflow or 0/0 as inf or NaN. An opaque function brings
its own error, and the errors of its arguments are not passed through it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Container, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ruinsym.algebra.balls import SingularError, accurate
from ruinsym.algebra.functions import FUNCTIONS
from ruinsym.algebra.graph import Add, Call, Mul, Named, Node, Number, Pow, Select, as_integer
from ruinsym.algebra.special import ONLY_WRITTEN_DOWN, Apply, NotComputableError, opaque_functions_in
from ruinsym.algebra.traversal import postorder
from ruinsym.numerics.estimates import TINY, UNIT, ValuesAndErrors

_LIBRARY_ERROR = 1024 * UNIT  # allowed to SciPy's special functions


def given(values: Any) -> ValuesAndErrors:
    """Return an input with its error: it may miss the decimal that it stands for by half a unit in the last place."""
    return values, np.where(np.isinf(values), 0.0, UNIT * np.abs(values))


def constant(node: Node) -> tuple[Any, Any]:
    """Return a node without symbols, correctly rounded, and its error. Both are NaN if it has no value."""
    try:
        value = complex(accurate(node))
    except SingularError:
        return np.float64("nan"), np.float64("nan")
    is_exact = type(node) is Number and np.isfinite(value.real) and Fraction(value.real) == Fraction(str(node.data))
    is_complex = abs(value.imag) > UNIT * abs(value.real) / 4
    rounded = np.complex128(value) if is_complex else np.float64(value.real)
    return rounded, 0.0 if is_exact else 2 * UNIT * abs(rounded) + TINY


class Plan:
    """The steps from the nodes in `inputs`, whose arrays the caller supplies, to the nodes in `outputs`.

    The parts without symbols are computed once, when the plan is made.
    """

    def __init__(self, outputs: Sequence[Node], inputs: Container[Node]) -> None:
        self.outputs = outputs
        self.constants: dict[Node, ValuesAndErrors] = {}
        self.steps: list[Node] = []

        def is_computed(node: Node) -> bool:
            return node not in inputs and bool(node.free or opaque_functions_in(node))

        for node in postorder(outputs, is_computed):
            if is_computed(node):
                self.steps.append(node)
            elif node not in inputs:
                self.constants[node] = constant(node)
        self._uses = Counter([*outputs, *(arg for step in self.steps for arg in step.args)])

    def run(self, inputs: Mapping[Node, tuple[np.ndarray, np.ndarray | float]]) -> list[ValuesAndErrors]:
        """Return the values and errors of each output. One that depends on no input is a scalar."""
        done: dict[Node, Any] = {**self.constants, **inputs}
        uses = self._uses.copy()
        with np.errstate(all="ignore"):
            for node in self.steps:
                done[node] = _operation(node, [done[arg] for arg in node.args])
                for arg in node.args:
                    uses[arg] -= 1
                    if not uses[arg]:  # frees its memory
                        del done[arg]
        return [done[node] for node in self.outputs]


def bounded_sum(args: Sequence[ValuesAndErrors]) -> ValuesAndErrors:
    value, error = args[0]
    for other, other_error in args[1:]:
        value = value + other
        error = error + other_error + UNIT * np.abs(value)
    return value, error


def bounded_product(args: Sequence[ValuesAndErrors]) -> ValuesAndErrors:
    value, error = args[0]
    size = np.abs(value)
    for other, other_error in args[1:]:
        other_size = np.abs(other)
        value = value * other
        error = error * (other_size + other_error) + size * other_error
        size = size * other_size
        error = error + (3 * UNIT if np.iscomplexobj(value) else UNIT) * size + TINY
    return value, error


def _natural_power(base: ValuesAndErrors, exponent: int) -> ValuesAndErrors:
    z, error = base
    value = z**exponent
    rounding = (3 * exponent if np.iscomplexobj(z) else 2) * UNIT * np.abs(value)
    return value, exponent * error * (np.abs(z) + error) ** (exponent - 1) + rounding + TINY


def _power(base: ValuesAndErrors, exponent: ValuesAndErrors, whole: int | None) -> ValuesAndErrors:
    """Return base^exponent. `whole` is the exponent if that is known to be an integer."""
    if whole is not None and whole > 0:
        return _natural_power(base, whole)
    (z, error), (a, a_error) = base, exponent
    size = np.abs(z)
    if whole is None and not np.iscomplexobj(z) and np.any((z < 0) & (a != np.floor(a))):
        z = z + 0j
    value = z ** (a if whole is None else whole)
    # A base that may be 0 leaves no bound: the quotient below then turns infinite.
    relative = np.abs(a) * np.where(error == 0, 0.0, error / np.maximum(size - error, 0.0))
    if whole is None:
        logarithm = np.abs(np.log(size)) + (np.pi if np.iscomplexobj(value) else 0.0)
        relative = relative + np.where(size == 0, 0.0, logarithm * (a_error + 2 * UNIT * np.abs(a)))
    rounding = (4 * np.abs(a) + 4 if np.iscomplexobj(value) else 2) * UNIT
    return value, np.abs(value) * (np.expm1(relative) + rounding) + TINY


def _call(name: str, args: list[ValuesAndErrors]) -> ValuesAndErrors:
    """Return the values of a function from the table FUNCTIONS."""
    function, (z, error) = FUNCTIONS[name].floats, args[-1]
    if name == "log" and not np.iscomplexobj(z) and np.any(z < 0):
        z = z + 0j
    value = function(*(arg[0] for arg in args[:-1]), z)
    if name == "exp":
        return value, np.abs(value) * (np.expm1(error) + (4 if np.iscomplexobj(z) else 2) * UNIT) + TINY
    if name in ("re", "im"):
        return value, error
    if name == "log":
        return value, error / np.maximum(np.abs(z) - error, 0.0) + 2 * UNIT * np.abs(value)
    if name in ("cos", "sin"):
        return value, error * np.cosh(np.imag(z)) + 2 * UNIT * np.abs(value)
    return value, _sampled_error(function, args, value)


def _sampled_error(function: Callable[..., Any], args: list[ValuesAndErrors], value: np.ndarray) -> np.ndarray:
    """Return the error of a special function, found by moving each argument both ways by twice its own error."""
    spread = _LIBRARY_ERROR * np.abs(value) + TINY
    for position, (argument, argument_error) in enumerate(args):
        moved = [arg[0] for arg in args]
        for direction in (-2, 2):
            moved[position] = argument + direction * argument_error
            spread = spread + np.abs(function(*moved) - value) / 2
    return spread


def _apply(node: Node, args: list[ValuesAndErrors]) -> ValuesAndErrors:
    """Return the values of an opaque function, which is not asked where an argument is NaN."""
    if node.data.parameters:
        raise NotComputableError(ONLY_WRITTEN_DOWN)
    arguments = np.broadcast_arrays(*(arg[0] for arg in args))
    shape = arguments[0].shape if arguments else ()
    usable = ~np.any([np.isnan(argument) for argument in arguments], axis=0).reshape(-1)
    found, found_error = node.data.floats(*(argument.reshape(-1)[usable] for argument in arguments))
    value, error = np.full(usable.shape, np.nan, np.result_type(found, float)), np.full(usable.shape, np.nan)
    value[usable], error[usable] = found, found_error
    return value.reshape(shape), error.reshape(shape)


def _operation(node: Node, args: list[ValuesAndErrors]) -> ValuesAndErrors:
    """Return the values of a node, given those of its arguments."""
    kind = type(node)
    if kind is Add:
        return bounded_sum(args)
    if kind is Mul:
        return bounded_product(args)
    if kind is Pow:
        return _power(args[0], args[1], as_integer(node.args[1]))
    if kind is Call:
        return _call(node.data, args)
    if kind is Select:
        test = np.real(args[0][0])
        error = np.where(test > 0, args[1][1], args[2][1])
        return np.where(test > 0, args[1][0], args[2][0]), np.where(np.isnan(test), np.nan, error)
    if kind is Named:
        return args[0]
    if kind is Apply:
        return _apply(node, args)
    raise NotComputableError(ONLY_WRITTEN_DOWN)
