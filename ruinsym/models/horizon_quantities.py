"""The time of ruin in continuous time."""

from ruinsym.models.base import Model


class HorizonQuantities(Model):
    pass
