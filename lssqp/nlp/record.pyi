from .._kernels.core.optimality import Residuals, Yardstick
from ..arrays import Vector
from ..model.form import Linearisation, StandardForm
from ..options import Options

class Record:
    major_iterations: int
    minor_iterations: int
    yardstick: Yardstick
    origin: Vector
    first_scales: tuple[Vector, Vector, float]
    visited: list[Vector]
    last: tuple[Linearisation, Vector, tuple[Vector, Vector, float], Residuals]
    best: tuple[Linearisation, Vector, tuple[Vector, Vector, float], Residuals]
    best_violation: float
    def __init__(self, form: StandardForm, options: Options) -> None: ...
    def forget_path(self) -> None: ...
    def forget_best(self) -> None: ...
    def memory(self) -> dict[str, Vector]: ...
    def recall(self, memory: dict[str, Vector], column_scales: Vector) -> None: ...
