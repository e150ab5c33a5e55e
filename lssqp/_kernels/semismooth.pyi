from ..arrays import Indices, Vector
from .bounds import Bounds
from .control import Control, Outcome
from .kkt import KktSystem

class Semismooth:
    steps: int
    def __init__(
        self, bounds: Bounds, control: Control, system: KktSystem, cost: Vector, multipliers: Vector
    ) -> None: ...
    def guess(self, places: Indices) -> Outcome: ...
