from ...arrays import Vector

class Residuals:
    is_feasible: bool
    is_optimal: bool
    shortfall: float
    feasibility_residual: float
    optimality_residual: float
    largest_violation: float
    scaled_violation: float
    scaled_optimality: float
    gap: float
    conflict: float
    doubt: float
    margin: float
    is_unexplored: bool
    blind: list[int]
    reduced_costs: Vector
    terms: Vector

class Yardstick:
    travel: Vector
    variation: Vector
    objective_variation: Vector
    rounding: Vector
    work: Vector
    error: Vector | None
    row_reach: Vector
    def __init__(self, size: int, rows: int, options: object) -> None: ...
