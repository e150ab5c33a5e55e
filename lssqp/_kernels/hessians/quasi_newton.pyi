from ...arrays import Vector
from .hessian import Hessian
from .secant import Secants

class QuasiNewton:
    operator: Hessian
    scale: float
    linear_curvature: float
    def __init__(self, secants: Secants, is_dense: bool) -> None: ...
    def learn_shape(self, multipliers: Vector) -> None: ...
    def build(self, multipliers: Vector) -> None: ...
