from .._kernels.core.control import Outcome
from .._kernels.hessians.hessian import Hessian, SparseHessian
from .._kernels.qp.active_set import ActiveSet
from .._kernels.qp.full_space import FullSpace
from .._kernels.qp.interior import Interior
from .._kernels.qp.reduced_space import ReducedSpace
from ..arrays import Vector
from ..options import Options

class SparseTools:
    full_space: FullSpace
    interior: Interior

class QuadraticSolver:
    engine: ActiveSet
    reduced: ReducedSpace
    credit: float
    def __init__(self, engine: ActiveSet, options: Options) -> None: ...
    def solve(self, hessian: Hessian, may_guess: bool) -> Outcome: ...
    def ensure_basis(self) -> None: ...
    def sparse_tools(self, hessian: SparseHessian) -> SparseTools: ...
    def dense_capacity(self, hessian: Hessian) -> int: ...
    def is_plainly_convex(self, hessian: SparseHessian, reduced_costs: Vector) -> bool: ...
