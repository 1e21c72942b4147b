from ruinsym.algebra.sequences import inverse_pgf
from ruinsym.laws.from_pgf import FromPGF
from ruinsym.laws.integer import Binomial, Compound, Finite, Geometric, NegativeBinomial, Poisson
from ruinsym.models.discrete import DiscreteTime

__all__ = [
    "Binomial",
    "Compound",
    "DiscreteTime",
    "Finite",
    "FromPGF",
    "Geometric",
    "NegativeBinomial",
    "Poisson",
    "inverse_pgf",
]
