from ..arrays import Vector
from .hessian import Hessian
from .secant import Secants

class QuasiNewton:
    operator: Hessian
    scale: float
    def __init__(self, secants: Secants, is_dense: bool) -> None: ...
    def build(self, multipliers: Vector) -> None: ...
