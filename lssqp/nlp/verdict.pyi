from ..arrays import Vector
from ..model.form import Linearisation
from ..qp.solver import QuadraticSolver
from ..run import Verdict

PATIENCE: int

class Termination:
    floor: float
    multipliers: Vector
    since_change: int
    is_feasible: bool
    def subproblem_tolerance(self, point: Linearisation) -> float: ...
    def assess(self, point: Linearisation, multipliers: Vector, solver: QuadraticSolver | None = None) -> bool: ...
    def optimal(self, point: Linearisation) -> Verdict: ...
