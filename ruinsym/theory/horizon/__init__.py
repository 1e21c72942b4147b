"""Ruin within a finite time. `values` chooses among the methods, of which most other files hold one each."""

from ruinsym.theory.horizon.quantities import finite_time_ruin_probability, ruin_time_density

__all__ = ["finite_time_ruin_probability", "ruin_time_density"]
