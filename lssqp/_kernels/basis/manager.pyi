from enum import IntEnum

from numpy.typing import ArrayLike

from ...arrays import Indices, Vector
from ..core.clock import Clock
from ..core.matrix import Matrix

class Place(IntEnum):
    BASIC = 0
    SUPERBASIC = 1
    AT_LOWER = 2
    AT_UPPER = 3
    HELD = 4

class Basis:
    matrix: Matrix
    values: Vector
    places: Indices
    superbasic_count: int
    repairs: int
    factorisations: int
    def __init__(self, matrix: Matrix, clock: Clock | None = None) -> None: ...
    def set_places(self, places: ArrayLike) -> None: ...
    def recount(self) -> None: ...
    def basics(self) -> Indices: ...
    def superbasics(self) -> Indices: ...
    def null_product(self, superbasic_step: Vector) -> Vector: ...
    def null_transpose_product(self, gradient: Vector) -> Vector: ...
    def exchange(self, position: int, entering: int) -> None: ...
    def solve(self, right_side: Vector, transposed: bool) -> Vector: ...
