from ruinsym.models.sample_paths import SamplePaths
from ruinsym.models.simulation import Simulation
from ruinsym.theory.simulation.estimates import Estimate

__all__ = ["Estimate", "SamplePaths", "Simulation"]
