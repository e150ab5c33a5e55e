from ...arrays import Vector
from ..basis.bounds import Bounds
from ..core.control import Control, Outcome
from ..kkt.system import KktSystem

class Interior:
    steps: int
    is_whole: bool
    def __init__(
        self, bounds: Bounds, control: Control, system: KktSystem, cost: Vector, multipliers: Vector
    ) -> None: ...
    def guess(self) -> Outcome: ...
