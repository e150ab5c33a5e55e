from ...arrays import Vector
from ..core.matrix import Matrix
from ..hessians.hessian import SparseHessian

class Reducible:
    removed: int
    def __init__(
        self, matrix: Matrix, cost: Vector, lower: Vector, upper: Vector, hessian: SparseHessian | None = None
    ) -> None: ...
