from ...arrays import Indices, Vector
from ..basis.manager import Basis
from ..core.matrix import Matrix
from ..hessians.hessian import Hessian
from .cholesky import Cholesky

class ReducedHessian(Hessian):
    def __init__(
        self, matrix: Matrix, places: Indices, superbasics: Indices, factor: Cholesky, weight: float
    ) -> None: ...

class ProjectedHessian(Hessian):
    def __init__(self, basis: Basis, factor: Cholesky, weight: float, inverse_gram: Vector | None = None) -> None: ...
