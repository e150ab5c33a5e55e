"""Optimal control by direct collocation: write the dynamics in NumPy, and pass a Trajectory to `lssqp.solve`.

To read the source, follow a solve.

- Describing: trajectory and phase fill in a definition, of variables. checks finds mistakes in the whole.
- Solving: refinement improves the mesh, by remeshing and the features of a solution. stages solves on one mesh, coarser
  ones first, and transfer carries the multipliers between them. A study lasts for all the meshes.
- One mesh, from its rules: transcription makes a Problem of a block for each phase, the functions of the ends, and the
  linear rows. It starts from a guess, with its scaling. The assembly adds up each function's term.
- Derivatives: dynamics and ends call the user's functions, with their inputs. elements differences them, by their
  couplings. partitioned and exact are the other ways.
- The result: report makes a solution, with a phase_solution for each phase, and an explanation if it failed. errors,
  with stiffness, and plots work on those.
"""

from .phase import Phase
from .phase_solution import PhaseSolution
from .solution import TrajectoryResult
from .trajectory import Trajectory

__all__ = ["Phase", "PhaseSolution", "Trajectory", "TrajectoryResult"]
