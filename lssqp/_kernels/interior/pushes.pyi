from ...arrays import Indices, Vector
from ..basis.bounds import Bounds
from ..core.control import Control, Outcome

class Pushes:
    def __init__(self, bounds: Bounds, control: Control, places: Indices, reduced_costs: Vector) -> None: ...
    def reach_basis(self, is_linear: bool) -> Outcome: ...
