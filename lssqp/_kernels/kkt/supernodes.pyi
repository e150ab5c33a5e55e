from ...arrays import Indices

class Supernodes:
    size: int
    entries: float
    operations: float
    plan_length: int
    def __init__(self, starts: Indices, indices: Indices, order: Indices, limit: float) -> None: ...
    def plan(self) -> None: ...
