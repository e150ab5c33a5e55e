from ..core.clock import Clock
from .sparse_factor import SparseFactor
from .supernodes import Supernodes

class Ldl(SparseFactor):
    shape: Supernodes
    def __init__(self, shape: Supernodes, clock: Clock) -> None: ...
