"""Symbolic-first ruin theory: Gerber-Shiu functions as formulas, LaTeX and fast NumPy kernels."""

from ruinsym.algebra.operators import divided_difference, inverse_laplace, translation
from ruinsym.errors import AccuracyWarning, DoesNotExistError, NotOfferedError, ParameterError
from ruinsym.formula.formula import Formula
from ruinsym.laws.atoms import Constant
from ruinsym.laws.base import Law
from ruinsym.laws.generic import Generic
from ruinsym.laws.given import FromDensity, FromTransform
from ruinsym.laws.mixture import Mixture
from ruinsym.laws.phase_type import PhaseType
from ruinsym.laws.rational import Erlang, Exponential, ExponentialMixture, GeneralizedErlang
from ruinsym.models.continuous import Brownian, CramerLundberg, SparreAndersen
from ruinsym.numerics.progress import progress
from ruinsym.symbols import b, s, t, u, x, xi, y
from ruinsym.version import __version__

__all__ = [
    "AccuracyWarning",
    "Brownian",
    "Constant",
    "CramerLundberg",
    "DoesNotExistError",
    "Erlang",
    "Exponential",
    "ExponentialMixture",
    "Formula",
    "FromDensity",
    "FromTransform",
    "GeneralizedErlang",
    "Generic",
    "Law",
    "Mixture",
    "NotOfferedError",
    "ParameterError",
    "PhaseType",
    "SparreAndersen",
    "__version__",
    "b",
    "divided_difference",
    "inverse_laplace",
    "progress",
    "s",
    "t",
    "translation",
    "u",
    "x",
    "xi",
    "y",
]

from ruinsym._exports_discrete import *  # noqa
from ruinsym._exports_discrete import __all__ as _discrete

__all__ += _discrete

from ruinsym._exports_laws import *  # noqa
from ruinsym._exports_laws import __all__ as _laws  # noqa

__all__ += _laws

from ruinsym._exports_decisions import *  # noqa
from ruinsym._exports_decisions import __all__ as _decisions  # noqa

__all__ += _decisions

from ruinsym._exports_simulation import *  # noqa
from ruinsym._exports_simulation import __all__ as _simulation  # noqa

__all__ += _simulation
