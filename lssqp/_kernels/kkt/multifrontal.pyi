from ..core.clock import Clock
from .sparse_factor import SparseFactor
from .tree import AssemblyTree

class Multifrontal(SparseFactor):
    threshold: float
    stored: int
    def __init__(self, tree: AssemblyTree, clock: Clock) -> None: ...
