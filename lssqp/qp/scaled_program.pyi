from .._kernels.core.optimality import Residuals
from .._kernels.core.pattern import Pattern
from .._kernels.hessians.hessian import SparseHessian
from .._kernels.qp.active_set import ActiveSet
from ..arrays import Vector
from ..problem import QuadraticProblem
from ..run import Run
from .solver import QuadraticSolver

class ScaledProgram:
    problem: QuadraticProblem
    size: int
    pattern: Pattern
    lower: Vector
    upper: Vector
    row_scales: Vector
    column_scales: Vector
    objective_scale: float
    values: Vector
    engine: ActiveSet
    hessian: SparseHessian | None
    solver: QuadraticSolver
    x: Vector
    objective: float
    row_values: Vector
    multipliers: Vector
    reduced_costs: Vector
    def __init__(self, problem: QuadraticProblem, run: Run) -> None: ...
    def measure(self) -> Residuals: ...

def guesses_first(solver: QuadraticSolver) -> bool: ...
def notable_costs_of(engine: ActiveSet, hessian: SparseHessian) -> Vector: ...
