"""Optimal control by direct collocation: write the dynamics in NumPy, and pass a Trajectory to `lssqp.solve`."""

from .phase import Phase
from .solution import PhaseSolution, TrajectoryResult
from .trajectory import Trajectory

__all__ = ["Phase", "PhaseSolution", "Trajectory", "TrajectoryResult"]
