from ...arrays import Indices, Vector
from ..basis.bounds import Bounds
from ..basis.manager import Basis
from ..core.clock import Clock
from ..core.control import Control, Outcome
from ..core.matrix import Matrix
from ..hessians.hessian import Hessian
from .subspace import Subspace

class ActiveSet:
    matrix: Matrix
    basis: Basis
    bounds: Bounds
    control: Control
    cost: Vector
    lower: Vector
    upper: Vector
    x: Vector
    places: Indices
    multipliers: Vector
    def __init__(self, matrix: Matrix, clock: Clock, control: Control | None = None) -> None: ...
    def solve(
        self, hessian: Hessian | None = None, subspace: Subspace | None = None, dual_first: bool = False
    ) -> Outcome: ...
    def is_feasible(self) -> bool: ...
    def choose_basis(self) -> None: ...
    def is_nonconvex(self, hessian: Hessian, subspace: Subspace, prepare: bool = False) -> bool: ...
    def first_order_multipliers(self) -> Vector: ...
    def ray(self) -> Vector: ...
