from .supernodes import Supernodes

class AssemblyTree:
    def __init__(self, shape: Supernodes) -> None: ...
