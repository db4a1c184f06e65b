"""Run a loop in floating point. A run shows what can happen; it proves nothing."""

from switchsynth.simulate.simulation import Simulation, simulate

__all__ = ["Simulation", "simulate"]
