from ...arrays import Indices, Vector
from ..basis.bounds import Bounds
from ..core.matrix import Matrix
from ..hessians.hessian import SparseHessian
from .reducible import Reducible

class Remainder:
    matrix: Matrix
    hessian: SparseHessian | None
    def __init__(self, problem: Reducible) -> None: ...
    def load(self, bounds: Bounds, cost: Vector, whole_x: Vector) -> None: ...
    def restore(self, bounds: Bounds, multipliers: Vector, whole_x: Vector, whole_multipliers: Vector) -> Indices: ...
