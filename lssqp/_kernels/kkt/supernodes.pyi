from ...arrays import Indices
from ..core.clock import Clock

class Supernodes:
    size: int
    entries: float
    operations: float
    plan_length: int
    def __init__(
        self, starts: Indices, indices: Indices, order: Indices, limit: float, clock: Clock | None = None
    ) -> None: ...
    def plan(self) -> None: ...
