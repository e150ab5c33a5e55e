from ..arrays import Vector
from ..model.form import Linearisation

class Record:
    major_iterations: int
    minor_iterations: int
    best: tuple[Linearisation, Vector, tuple[Vector, Vector, float]] | None
    best_violation: float
