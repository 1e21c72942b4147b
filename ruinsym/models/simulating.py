"""Simulation, for every model."""

from ruinsym.models.base import Model


class Simulating(Model):
    pass
