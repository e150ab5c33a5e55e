from ..core.clock import Clock
from .supernodes import Supernodes

class Ldl:
    shape: Supernodes
    def __init__(self, shape: Supernodes, clock: Clock) -> None: ...
