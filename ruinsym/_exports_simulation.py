from ruinsym.theory.simulation.estimates import Estimate

__all__ = ["Estimate"]
