from ..arrays import Indices, Vector
from ..model.form import Linearisation, StandardForm
from ..run import Run
from .hessians.choice import HessianMaker
from .hessians.evaluated import EvaluatedHessian
from .sqp.subproblem import Subproblem

class Trace:
    def __init__(self, form: StandardForm, run: Run, point: Linearisation, source: EvaluatedHessian | None) -> None: ...

def predicted(
    form: StandardForm, run: Run, maker: HessianMaker, x: Vector, multipliers: Vector, places: Indices
) -> tuple[Vector, Vector, Indices | Subproblem]: ...
