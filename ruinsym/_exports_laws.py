from ruinsym.laws.atoms import Empirical
from ruinsym.laws.named import Gamma, InverseGaussian, LogNormal, Lomax, Pareto, Uniform, Weibull

__all__ = ["Empirical", "Gamma", "InverseGaussian", "LogNormal", "Lomax", "Pareto", "Uniform", "Weibull"]
