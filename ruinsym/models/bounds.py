"""Guaranteed bounds on the probability of ruin."""

from ruinsym.models.base import Model


class Bounds(Model):
    pass
