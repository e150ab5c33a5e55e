from ...arrays import Indices, Vector
from ..basis.bounds import Bounds
from ..core.control import Control, Outcome
from .normal_equations import NormalEquations

class CentralPath:
    steps: int
    def __init__(
        self,
        bounds: Bounds,
        control: Control,
        equations: NormalEquations,
        cost: Vector,
        multipliers: Vector,
        correctors: int,
    ) -> None: ...
    def follow(self) -> Outcome: ...
    def partition(self) -> tuple[Indices, Vector]: ...
