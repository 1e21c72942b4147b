"""The works that derivations cite."""

from typing import NamedTuple

from ruinsym.formula.display.derivation import Paper

_JOURNAL = "North American Actuarial Journal"
CLASSICAL = Paper(
    "Gerber and Shiu 1998",
    f"H. U. Gerber and E. S. W. Shiu (1998), On the Time Value of Ruin, {_JOURNAL} 2(1), 48-78, with discussions by "
    "De Vylder and Goovaerts and by Pafumi; the numbers (R.n) are those of the authors' reply.",
)
DE_VYLDER = CLASSICAL._replace(short="De Vylder and Goovaerts 1998")
PAFUMI = CLASSICAL._replace(short="Pafumi 1998")
RENEWAL = Paper(
    "Gerber and Shiu, Divided Differences",
    "H. U. Gerber and E. S. W. Shiu, The Time Value of Ruin in a Sparre Andersen Model: Ruin Theory by Divided "
    "Differences. Its numbers differ from those of their article of 2005.",
)
NG = Paper(
    "Ng 2005",
    f"A. C. Y. Ng (2005), Discussion of The Time Value of Ruin in a Sparre Andersen Model, {_JOURNAL}.",
)
DISCRETE = Paper(
    "Li and Garrido 2002",
    "S. Li and J. Garrido (2002), On the Time Value of Ruin in the Discrete Time Risk Model, Working Paper 02-18, "
    "Universidad Carlos III de Madrid.",
)


class Citation(NamedTuple):
    """A paper, and the numbers of the equations in it that a step rests on."""

    paper: Paper
    equations: str

    def extended(self) -> "Citation":
        """Return the citation for a wider model than the paper treats, unless it is a loose one already."""
        if self.equations.startswith(("as in", "from")):
            return self
        return Citation(self.paper, f"extending {self.equations}")
