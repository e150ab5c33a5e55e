from enum import IntEnum
from typing import Any

from numpy.typing import NDArray

from .names import NameTable

OBJECTIVE: int
LOWER: int
UPPER: int
HEADERS: dict[tuple[bytes, ...], int]

class Section(IntEnum):
    NO_SECTION = 0
    MINIMIZE = 1
    MAXIMIZE = 2
    CONSTRAINTS = 3
    LIMITS = 4
    INTEGERS = 5
    BINARIES = 6
    SEMICONTINUOUS = 7
    UNSUPPORTED = 8
    END = 9

class RecordList:
    def take(self) -> NDArray[Any]: ...

class Parser:
    columns: NameTable
    labels: list[bytes]
    terms: RecordList
    products: RecordList
    sides: RecordList
    bounds: RecordList
    discrete: RecordList
    maximize: bool
    offset: float
    line_after_end: int
    line: int
    def __init__(self, text: bytes) -> None: ...
    def parse(self) -> None: ...
