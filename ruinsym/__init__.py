"""Symbolic-first ruin theory: Gerber-Shiu functions as formulas, LaTeX and fast NumPy kernels."""

from ruinsym.algebra.exponentials.public import divided_difference, inverse_laplace, inverse_pgf, translation
from ruinsym.errors import AccuracyWarning, DoesNotExistError, NotOfferedError, ParameterError
from ruinsym.formula.formula import Formula
from ruinsym.laws.continuous.constant import Constant
from ruinsym.laws.continuous.empirical import Empirical
from ruinsym.laws.continuous.exponential import Erlang, Exponential, ExponentialMixture, GeneralizedErlang
from ruinsym.laws.continuous.from_density import FromDensity
from ruinsym.laws.continuous.from_transform import FromTransform
from ruinsym.laws.continuous.gamma import Gamma
from ruinsym.laws.continuous.inverse_gaussian import InverseGaussian
from ruinsym.laws.continuous.lognormal import LogNormal
from ruinsym.laws.continuous.pareto import Lomax, Pareto
from ruinsym.laws.continuous.phase_type import PhaseType
from ruinsym.laws.continuous.uniform import Uniform
from ruinsym.laws.continuous.weibull import Weibull
from ruinsym.laws.generic import Generic
from ruinsym.laws.integer.binomial import Binomial
from ruinsym.laws.integer.compound import Compound
from ruinsym.laws.integer.finite import Finite
from ruinsym.laws.integer.from_pgf import FromPGF
from ruinsym.laws.integer.negative_binomial import Geometric, NegativeBinomial
from ruinsym.laws.integer.poisson import Poisson
from ruinsym.laws.law import Law
from ruinsym.laws.mixture import Mixture
from ruinsym.models.continuous import Brownian, CramerLundberg, SparreAndersen
from ruinsym.models.discrete import DiscreteTime
from ruinsym.models.methods.fitting import BootstrapInterval, ClaimsFit, fit_mixture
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
