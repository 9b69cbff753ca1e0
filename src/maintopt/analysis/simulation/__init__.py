"""A Monte Carlo of a plan, which draws lifetimes and shares no rate formula with the optimiser."""

from maintopt.analysis.simulation.run import simulate
from maintopt.analysis.simulation.simulation import Simulation

__all__ = ["Simulation", "simulate"]
