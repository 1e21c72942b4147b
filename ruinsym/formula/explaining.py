"""The derivation, the check and the source of a formula."""


class Explaining:
    pass
