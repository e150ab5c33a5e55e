from ..arrays import Vector
from .pattern import Pattern

class Residuals:
    violation: float
    absolute_violation: float
    optimality: float
    gap: float
    gradient_size: float
    reduced_costs: Vector
    def __init__(
        self,
        pattern: Pattern,
        jacobian: Vector,
        gradient: Vector,
        point: Vector,
        rows: Vector,
        multipliers: Vector,
        lower: Vector,
        upper: Vector,
        gradient_floor: float = 1.0,
    ) -> None: ...
