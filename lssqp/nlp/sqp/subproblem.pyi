from ..._kernels.hessians.hessian import Hessian
from ..._kernels.qp.active_set import ActiveSet
from ...arrays import Indices, Vector
from ...model.form import Linearisation, StandardForm
from ...qp.solver import QuadraticSolver
from ...run import Run

class Step:
    x: Vector
    rows: Vector
    multipliers: Vector
    slope: float
    curvature: float
    is_solved: bool
    def __init__(self, x: Vector, rows: Vector, multipliers: Vector, slope: float, curvature: float) -> None: ...

class Subproblem:
    run: Run
    engine: ActiveSet
    solver: QuadraticSolver
    is_solved: bool
    box: Vector | None
    other_bounds: tuple[Vector, Vector] | None
    def __init__(self, form: StandardForm, run: Run, point: Linearisation, places: Indices | None) -> None: ...
    def restart(self, point: Linearisation, loosen: bool = False) -> None: ...
    def partition(self) -> Indices: ...
    def load(self, point: Linearisation) -> None: ...
    def solve(self, hessian: Hessian, elastic_weight: float, tolerance: float) -> Step: ...
    def correction(self, hessian: Hessian, step: Step, error: Vector) -> Vector | None: ...
    def moderated(self, multipliers: Vector) -> Vector: ...
