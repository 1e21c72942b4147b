"""The families of sympy.stats whose densities hold a series or a Bessel function, as SciPy distributions."""

import numpy as np
from scipy import special, stats


class NoncentralChi(stats.rv_continuous):
    """The law of the root of a noncentral chi-squared variable."""

    def _pdf(self, x: np.ndarray, k: float, distance: float) -> np.ndarray:
        return 2 * x * stats.ncx2.pdf(x**2, k, distance**2)

    def _sf(self, x: np.ndarray, k: float, distance: float) -> np.ndarray:
        return stats.ncx2.sf(x**2, k, distance**2)


class NoncentralBeta(stats.rv_continuous):
    """The law of aF/(aF + b), for a noncentral F variable with 2a and 2b degrees of freedom."""

    def _argcheck(self, a: float, b: float, noncentrality: float) -> bool:
        return (a > 0) & (b > 0) & (noncentrality >= 0)

    def _pdf(self, x: np.ndarray, a: float, b: float, noncentrality: float) -> np.ndarray:
        return stats.ncf.pdf(b / a * x / (1 - x), 2 * a, 2 * b, noncentrality) * b / a / (1 - x) ** 2

    def _sf(self, x: np.ndarray, a: float, b: float, noncentrality: float) -> np.ndarray:
        return stats.ncf.sf(b / a * x / (1 - x), 2 * a, 2 * b, noncentrality)


class VonMises(stats.rv_continuous):
    """The von Mises law as SymPy has it: the angles run from 0 to 2π, wherever the mode is."""

    def _argcheck(self, mode: float, k: float) -> bool:
        return k > 0

    def _pdf(self, x: np.ndarray, mode: float, k: float) -> np.ndarray:
        return np.exp(k * (np.cos(x - mode) - 1)) / (2 * np.pi * special.i0e(k))


STAND_INS = {
    "BetaNoncentral": NoncentralBeta(a=0, b=1),
    "ChiNoncentral": NoncentralChi(a=0),
    "UniformSum": stats.irwinhall,
    "VonMises": VonMises(a=0, b=2 * np.pi),
}
