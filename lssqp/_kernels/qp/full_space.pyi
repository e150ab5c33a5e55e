from ..basis.manager import Basis
from ..kkt.system import KktSystem
from .subspace import Subspace

class FullSpace(Subspace):
    def __init__(self, basis: Basis, system: KktSystem) -> None: ...
