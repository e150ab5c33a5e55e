from ...arrays import Indices, Vector
from ..core.matrix import Matrix

class Presolve:
    kept: Indices
    cost: Vector
    lower: Vector
    upper: Vector
    removed: int
    def __init__(self, matrix: Matrix, cost: Vector, lower: Vector, upper: Vector) -> None: ...
    def reduced_matrix(self) -> Matrix: ...
    def postsolve(self, reduced_places: Indices, reduced_multipliers: Vector) -> tuple[Indices, Vector]: ...
