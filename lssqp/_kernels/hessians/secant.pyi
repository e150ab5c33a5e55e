from ...arrays import Indices, Vector
from ..core.pattern import Pattern

class Secants:
    capacity: int
    count: int
    is_curved: Indices
    def __init__(self, size: int, rows: int, capacity: int) -> None: ...
    def clear(self) -> None: ...
    def add(
        self,
        step: Vector,
        gradient_change: Vector,
        pattern: Pattern | None = None,
        jacobian_change: Vector | None = None,
    ) -> None: ...
    def rescale(self, row_factors: Vector) -> None: ...
    def pairs(self, multipliers: Vector) -> tuple[Vector, Vector]: ...
