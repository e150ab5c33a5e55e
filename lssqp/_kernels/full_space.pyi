from .basis import Basis
from .kkt import KktSystem
from .subspace import Subspace

class FullSpace(Subspace):
    def __init__(self, basis: Basis, system: KktSystem) -> None: ...
