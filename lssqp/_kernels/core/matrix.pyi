from ...arrays import Indices, Vector

class Matrix:
    rows: int
    columns: int
    total: int
    entries: int
    def __init__(self, rows: int, start: Indices, index: Indices, values: Vector) -> None: ...
    def set_values(self, values: Vector) -> None: ...
