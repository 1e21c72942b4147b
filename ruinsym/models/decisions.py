"""Capital and premium, for every model."""

from ruinsym.models.base import Model


class Decisions(Model):
    pass
