"""Ruin within a finite time: its `quantities`, their `values`, the `choice` of methods, and the methods."""

from ruinsym.theory.horizon.quantities import finite_time_ruin_probability, ruin_time_density

__all__ = ["finite_time_ruin_probability", "ruin_time_density"]
