"""Optimal control by direct collocation: write the dynamics in NumPy, and pass a Trajectory to `lssqp.solve`.

To read the source, follow a solve. trajectory and phase fill in a definition. refinement solves it on one mesh after
another. transcription makes each a Problem, from a block for each phase and an end_block, which use mesh, guess,
calls and elements (the derivatives at the nodes). report turns the result into a solution, with a phase_solution
for each phase. errors and plots work on those.
"""

from .phase import Phase
from .phase_solution import PhaseSolution
from .solution import TrajectoryResult
from .trajectory import Trajectory

__all__ = ["Phase", "PhaseSolution", "Trajectory", "TrajectoryResult"]
