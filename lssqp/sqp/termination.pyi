from ..arrays import Vector
from ..model.form import Linearisation
from ..run import Verdict

PATIENCE: int

class Termination:
    floor: float
    since_change: int
    is_feasible: bool
    def subproblem_tolerance(self, point: Linearisation) -> float: ...
    def assess(self, point: Linearisation, multipliers: Vector) -> bool: ...
    def optimal(self, point: Linearisation) -> Verdict: ...
