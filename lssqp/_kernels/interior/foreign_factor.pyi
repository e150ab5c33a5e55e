from collections.abc import Callable

from ...arrays import Vector
from ..kkt.sparse_factor import SparseFactor

class ForeignFactor(SparseFactor):
    def __init__(
        self, size: int, entries: int, factorise: Callable[[Vector], int], apply: Callable[[Vector], Vector]
    ) -> None: ...
    def raise_failure(self) -> None: ...
