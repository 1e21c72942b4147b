"""Plots of a formula."""


class Plotting:
    pass
