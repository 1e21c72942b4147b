"""Taylor coefficients and divided differences of the Laplace transform of a law."""

import math

from ruinsym.algebra.calculus import taylor
from ruinsym.algebra.exponentials.partial_fractions import Factored
from ruinsym.algebra.graph import ONE, ZERO, Node, add
from ruinsym.algebra.variables import XI, dummy
from ruinsym.laws.forms.form import Form


def law_series(law: Form, point: Node, count: int) -> list[Node]:
    """Return the first Taylor coefficients at a point. At 0, where a transform need not be analytic, moments serve."""
    if point is ZERO:
        return [(-1) ** k * law.moment(k) / math.factorial(k) if k else ONE for k in range(count)]
    return taylor(law.transform(XI), XI, point, count)


def divided_difference(law: Form, points: list[Node]) -> Node:
    """Return p̂[z_0, ..., z_n], which is the sum of the residues of p̂(z)/Π(z − z_j). Points may repeat."""
    weights = Factored(dummy(), ONE, [(point, -1) for point in points])

    def series(point: Node, count: int) -> list[Node]:
        return law_series(law, point, count)

    return add(*(weights.principal_part(pole, series)[0] for pole in weights.poles))
