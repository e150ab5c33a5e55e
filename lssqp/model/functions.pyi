from collections.abc import Callable

from .._kernels.core.clock import Clock
from ..arrays import Vector

class OutOfTime(Exception): ...

class VectorFunction:
    name: str
    calls: int
    def __call__(self, x: Vector) -> Vector: ...

def checked_result(name: str, size: int, returned: object) -> Vector: ...
def timed(function: Callable[[Vector], Vector], clock: Clock) -> Callable[[Vector], Vector]: ...
