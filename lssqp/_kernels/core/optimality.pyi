from ...arrays import Vector

class Residuals:
    violation: float
    absolute_violation: float
    optimality: float
    gap: float
    gradient_size: float
    reduced_costs: Vector
