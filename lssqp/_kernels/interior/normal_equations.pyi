from ...arrays import Indices, Vector
from ..core.matrix import Matrix
from ..kkt.sparse_factor import SparseFactor

class NormalEquations:
    starts: Indices
    indices: Indices
    apart: int
    solves: int
    def __init__(self, matrix: Matrix, longest: int) -> None: ...
    def use(self, factor: SparseFactor, chooses_pivots: bool = False) -> None: ...
    def solve_with(self, weights: Vector, right_side: Vector, row_residual: Vector) -> tuple[Vector, Vector]: ...
