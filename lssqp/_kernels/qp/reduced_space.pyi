from ..basis.manager import Basis
from .cholesky import Cholesky
from .subspace import Subspace

class ReducedSpace(Subspace):
    factor: Cholesky
    def __init__(self, basis: Basis) -> None: ...
