from ...arrays import Indices

class Supernodes:
    size: int
    entries: float
    operations: float
    def __init__(self, starts: Indices, indices: Indices, order: Indices, limit: float) -> None: ...
