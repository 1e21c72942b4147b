"""Symbolic-first ruin theory: Gerber-Shiu functions as formulas, LaTeX and fast NumPy kernels."""

from ruinsym.algebra.operators import divided_difference, inverse_laplace, translation
from ruinsym.algebra.sequences import inverse_pgf
from ruinsym.errors import AccuracyWarning, DoesNotExistError, NotOfferedError, ParameterError
from ruinsym.formula.formula import Formula
from ruinsym.laws.atoms import Constant, Empirical
from ruinsym.laws.base import Law
from ruinsym.laws.from_pgf import FromPGF
from ruinsym.laws.generic import Generic
from ruinsym.laws.given import FromDensity, FromTransform
from ruinsym.laws.integer import Binomial, Compound, Finite, Geometric, NegativeBinomial, Poisson
from ruinsym.laws.mixture import Mixture
from ruinsym.laws.named import Gamma, InverseGaussian, LogNormal, Lomax, Pareto, Uniform, Weibull
from ruinsym.laws.phase_type import PhaseType
from ruinsym.laws.rational import Erlang, Exponential, ExponentialMixture, GeneralizedErlang
from ruinsym.models.continuous import Brownian, CramerLundberg, SparreAndersen
from ruinsym.models.discrete import DiscreteTime
from ruinsym.models.estimation import BootstrapInterval, ClaimsFit, fit_mixture
from ruinsym.numerics.progress import progress
from ruinsym.symbols import b, s, t, u, x, xi, y
from ruinsym.theory.simulation.estimates import Estimate
from ruinsym.version import __version__

__all__ = [
    "AccuracyWarning",
    "Binomial",
    "BootstrapInterval",
    "Brownian",
    "ClaimsFit",
    "Compound",
    "Constant",
    "CramerLundberg",
    "DiscreteTime",
    "DoesNotExistError",
    "Empirical",
    "Erlang",
    "Estimate",
    "Exponential",
    "ExponentialMixture",
    "Finite",
    "Formula",
    "FromDensity",
    "FromPGF",
    "FromTransform",
    "Gamma",
    "GeneralizedErlang",
    "Generic",
    "Geometric",
    "InverseGaussian",
    "Law",
    "LogNormal",
    "Lomax",
    "Mixture",
    "NegativeBinomial",
    "NotOfferedError",
    "ParameterError",
    "Pareto",
    "PhaseType",
    "Poisson",
    "SparreAndersen",
    "Uniform",
    "Weibull",
    "__version__",
    "b",
    "divided_difference",
    "fit_mixture",
    "inverse_laplace",
    "inverse_pgf",
    "progress",
    "s",
    "t",
    "translation",
    "u",
    "x",
    "xi",
    "y",
]
