from enum import IntEnum
from typing import Any

from numpy.typing import NDArray

from .names import NameTable

BOUND_TYPES: tuple[str, ...]
NO_ROW: int

class Layout(IntEnum):
    TEXT = 0
    ROWS = 1
    COLUMNS = 2
    SIDES = 3
    BOUNDS = 4
    PAIRS = 5

class Scanner:
    layout: int
    line: int
    rows: NameTable
    columns: NameTable
    sets: NameTable
    lone_column: int
    lone_line: int
    skipped: int
    first_skipped: tuple[int, str] | None
    def __init__(self, fixed: bool, keywords: dict[bytes, int], longest_line: int, skips_undeclared: bool) -> None: ...
    def scan(self, chunk: bytes, offset: int) -> tuple[int, NDArray[Any], bytes | None]: ...
