"""The names under which results and their parts are shown, in continuous and in discrete time."""

from ruinsym.algebra.graph import Label

_LETTERS_AT_RUIN = {"time": "T", "surplus": "X", "deficit": "Y"}


def letter(name: str, index: str = "") -> Label:
    """Return a label that reads the same in text and in LaTeX."""
    return Label(name, name, index)


def hat(label: Label) -> Label:
    """Return the label of the Laplace transform, or the generating function, of a function."""
    return Label(f"{label.text}_hat", rf"\hat{{{label.latex}}}", label.index)


def indexed(label: Label, index: str) -> Label:
    return label._replace(index=index)


PHI = Label("phi", r"\phi")  # the Gerber-Shiu function
PSI = Label("psi", r"\psi")  # the probability of ruin
RHO = Label("rho", r"\rho")  # a root of Lundberg's equation on the right
R = letter("R")  # minus a root on the left
OMEGA = Label("omega", r"\omega")  # the expected penalty from one claim
CLAIM_DENSITY = letter("p")
PENALTY = letter("w")
G, H = letter("g"), letter("h")  # the kernel and the forcing of the renewal equation φ = φ∗g + h
SURPLUS_KERNEL = letter("k")  # the joint density at ruin, over the density of the claim that ruins
SCALE = letter("W")
JOINT_DENSITY, SURPLUS_DENSITY, DEFICIT_DENSITY = letter("f"), letter("f", "X"), letter("f", "Y")
PHI_HAT, OMEGA_HAT = hat(PHI), hat(OMEGA)
PHI_ASYMPTOTIC = Label("phi_asymptotic", r"\phi_{\infty}")
PSI_BOUND = Label("psi_bound", r"\overline{\psi}")


def moment_label(time: int, surplus: int, deficit: int, conditional: bool) -> Label:
    return letter("M" if conditional else "m", f"{time},{surplus},{deficit}")


def covariance_label(first: str, second: str) -> Label:
    return Label("Cov", r"\operatorname{Cov}", f"{_LETTERS_AT_RUIN[first]},{_LETTERS_AT_RUIN[second]}")
