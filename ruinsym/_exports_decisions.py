from ruinsym.models.estimation import BootstrapInterval, ClaimsFit, fit_mixture

__all__ = ["BootstrapInterval", "ClaimsFit", "fit_mixture"]
