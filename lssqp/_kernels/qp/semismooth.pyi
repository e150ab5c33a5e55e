from ...arrays import Indices, Vector
from ..basis.bounds import Bounds
from ..core.control import Control, Outcome
from ..kkt.system import KktSystem

class Semismooth:
    steps: int
    def __init__(
        self, bounds: Bounds, control: Control, system: KktSystem, cost: Vector, multipliers: Vector
    ) -> None: ...
    def guess(self, places: Indices) -> Outcome: ...
    def follow(self, places: Indices, multipliers: Vector) -> bool: ...
