from ...arrays import Vector
from ..core.clock import Clock
from .sparse_factor import SparseFactor
from .tree import AssemblyTree

class Multifrontal(SparseFactor):
    threshold: float
    stored: int
    is_strained: bool
    def __init__(self, tree: AssemblyTree, clock: Clock) -> None: ...
    def solve_anew(self, entries: Vector, right_side: Vector) -> tuple[int, Vector]: ...
