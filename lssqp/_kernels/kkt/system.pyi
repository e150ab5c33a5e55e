from collections.abc import Callable

from ...arrays import Indices, Vector
from ..core.matrix import Matrix
from ..hessians.hessian import SparseHessian
from .sparse_factor import SparseFactor

class KktSystem:
    hessian: SparseHessian
    size: int
    starts: Indices
    indices: Indices
    values: Vector
    sparse_factor: SparseFactor
    factor_work: float
    solve_work: float
    set_up_factor: Callable[[Indices, Indices], tuple[SparseFactor, float, float]] | None
    current_factor: SparseFactor | None
    factorisations: int
    def __init__(self, matrix: Matrix, hessian: SparseHessian) -> None: ...
    def change_factor(self, factor: SparseFactor) -> None: ...
    def factor_on(self, active: Indices, extra: Vector) -> int: ...
    def solved(self, right_side: Vector) -> Vector: ...
    def solve_with_changes(
        self, active: Indices, extra: Vector, toggled: list[int], right_side: Vector
    ) -> tuple[int, Vector]: ...
