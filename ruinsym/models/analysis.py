"""Reinsurance and approximations, for models with claims in continuous time."""

from ruinsym.models.base import Model


class Analysis(Model):
    pass
