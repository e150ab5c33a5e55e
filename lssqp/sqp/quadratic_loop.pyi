from .._kernels.hessian import Hessian
from ..arrays import Vector
from ..run import Verdict
from .hessians.base import HessianModel
from .loop import MajorLoop
from .subproblem import Step, Subproblem

class QuadraticLoop(MajorLoop):
    subproblem: Subproblem
    hessian: HessianModel
    operator: Hessian
    def next_step(self) -> Step | None: ...
    def take_step(self, step: Step) -> Verdict | None: ...
    def correction(self, step: Step, error: Vector) -> Vector | None: ...
    def leave_saddle(self, step: Step) -> bool: ...
