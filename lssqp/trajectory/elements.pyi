from ..arrays import Vector
from .couplings import Box, Couplings, Function

NOISE: float

class Element:
    box: Box
    couplings: Couplings
    inputs: Vector
    values: Vector
    def __init__(self, function: Function, box: Box, couplings: Couplings) -> None: ...
    def move_to(self, inputs: Vector) -> None: ...
    def first_derivatives(self) -> Vector: ...
    def second_derivatives(self, weights: Vector) -> Vector: ...
