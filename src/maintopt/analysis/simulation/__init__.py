"""Monte Carlo simulation of the chosen intervals. It shares no rate formula with the optimiser."""

from maintopt.analysis.simulation.run import Simulation, simulate

__all__ = ["Simulation", "simulate"]
