from ..arrays import Indices
from .cholesky import Cholesky
from .hessian import Hessian
from .matrix import Matrix

class ReducedHessian(Hessian):
    def __init__(
        self, matrix: Matrix, places: Indices, superbasics: Indices, factor: Cholesky, weight: float
    ) -> None: ...
