from ..arrays import Indices, Vector
from .basis import Basis
from .cholesky import Cholesky
from .hessian import Hessian
from .matrix import Matrix

class ReducedHessian(Hessian):
    def __init__(
        self, matrix: Matrix, places: Indices, superbasics: Indices, factor: Cholesky, weight: float
    ) -> None: ...

class ProjectedHessian(Hessian):
    def __init__(self, basis: Basis, factor: Cholesky, weight: float, inverse_gram: Vector | None = None) -> None: ...
