from .._kernels.core.optimality import Residuals
from ..arrays import Vector
from ..model.form import Linearisation
from ..qp.solver import QuadraticSolver
from ..run import Verdict

INFEASIBLE: Verdict
NO_STEP: Verdict
DIVERGED: Verdict
UNBOUNDED: Verdict

class Judge:
    residuals: Residuals
    multipliers: Vector
    error: float
    since_change: int
    is_feasible: bool
    is_known: bool
    known_multipliers: Vector | None
    is_warm: bool
    is_acceptable: bool
    def subproblem_tolerance(self, point: Linearisation) -> float: ...
    def assess(self, point: Linearisation, multipliers: Vector, solver: QuadraticSolver | None = None) -> bool: ...
    def optimal(self) -> Verdict: ...
    def infeasible(self) -> Verdict: ...
