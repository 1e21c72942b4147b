"""The time of ruin in continuous time."""

from ruinsym.formula.formula import Formula
from ruinsym.models.model import Model


class HorizonQuantities(Model):
    def finite_time_ruin_probability(self) -> Formula:
        """ψ(u, t) = P(T ≤ t), for any sign of the loading and for claims of infinite mean too.

        Its Laplace transform in t is φ(u)/δ, for the penalty 1. The Brownian surplus has a closed form. Otherwise
        the transform is inverted numerically, or, for claims on a lattice, the formulas of Prabhu and Seal are summed
        (Gerber and Shiu 1998, (5.24) and (5.31)). Claims or waits must have a rational transform.

        >>> psi = rs.CramerLundberg(rs.Exponential(1), premium=1.1).finite_time_ruin_probability()
        >>> psi(10, [0, 100, np.inf]).round(8)
        array([0.        , 0.26053065, 0.36626393])
        """
        from ruinsym.theory import horizon  # late, to keep the import of the package quick

        return self._formula(horizon.finite_time_ruin_probability)

    def ruin_time_density(self) -> Formula:
        """The defective density of the time of ruin T: the derivative of ψ(u, t) in t, whose integral is ψ(u).

        Where it jumps, as it does for claims with atoms, the value is that on the right.

        >>> density = rs.CramerLundberg(rs.Exponential(1), premium=1.1).ruin_time_density()
        >>> round(density(u=5, t=2), 9)
        0.022659504
        """
        from ruinsym.theory import horizon

        return self._formula(horizon.ruin_time_density)
