"""Linear algebra over graphs: characteristic polynomials, determinants and solutions of square systems.

Rational matrices go to flint. The others take the recurrence of Faddeev and LeVerrier, which divides by integers only
and so never has to decide whether a pivot vanishes. For n rows it builds about n⁴ nodes, so callers limit the size.
"""

from collections.abc import Sequence

from flint import fmpq_mat

from ruinsym.algebra.balls import SingularError, is_zero
from ruinsym.algebra.graph import ONE, ZERO, Node, Number, add
from ruinsym.algebra.polynomials import from_coefficients

Rows = Sequence[Sequence[Node]]


def characteristic_polynomial(matrix: Rows, variable: Node) -> Node:
    """Return det(variable·I − matrix), multiplied out in powers of the variable."""
    rational = _as_rational(matrix)
    if rational is not None:
        return from_coefficients(rational.charpoly().coeffs(), variable)
    coefficients, _ = _faddeev_leverrier(matrix)
    return from_coefficients(coefficients, variable)


def determinant(matrix: Rows) -> Node:
    return (-1) ** len(matrix) * characteristic_polynomial(matrix, ZERO)


def solve(matrix: Rows, right_side: Sequence[Node]) -> list[Node]:
    """Return the x with matrix·x = right_side. Raises SingularError if the determinant vanishes identically."""
    coefficients, adjugate = _faddeev_leverrier(matrix)
    if is_zero(coefficients[0]):
        raise SingularError("the linear system has no single solution")
    return [-_dot(row, right_side) / coefficients[0] for row in adjugate]


def _as_rational(matrix: Rows) -> fmpq_mat | None:
    if any(type(entry) is not Number for row in matrix for entry in row):
        return None
    return fmpq_mat([[entry.data for entry in row] for row in matrix])


def _dot(first: Sequence[Node], second: Sequence[Node]) -> Node:
    return add(*(a * b for a, b in zip(first, second, strict=True)))


def _faddeev_leverrier(matrix: Rows) -> tuple[list[Node], Rows]:
    """Return the coefficients of det(zI − matrix), lowest power first, and the adjugate of −matrix."""
    indices = range(len(matrix))
    coefficients: list[Node] = [ONE]
    product = adjugate = [[ZERO for _ in indices] for _ in indices]
    for k in indices:
        adjugate = [[product[i][j] + (coefficients[-1] if i == j else 0) for j in indices] for i in indices]
        columns = list(zip(*adjugate, strict=True))
        product = [[_dot(row, column) for column in columns] for row in matrix]
        trace = add(*(product[i][i] for i in indices))
        coefficients.append(-trace / (k + 1))
    return coefficients[::-1], adjugate
