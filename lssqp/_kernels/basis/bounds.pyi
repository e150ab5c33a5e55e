from ...arrays import Vector
from .manager import Basis

class Bounds:
    lower_values: Vector
    upper_values: Vector
    def __init__(self, basis: Basis) -> None: ...
    def largest_finite(self) -> float: ...
