from typing import Any

from ..arrays import Vector
from .block import Timing
from .mesh import Entries

class Term:
    element: Any
    duration: float
    def __init__(
        self,
        element: Any,
        columns: Any,
        scales: Vector,
        units: Any,
        entries: list[Entries],
        timing: Timing | None = None,
    ) -> None: ...
    def output_weights(self, row_weights: Vector) -> Vector: ...
