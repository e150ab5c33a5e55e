"""The cases as the manifest holds them: in blocks of consecutive cases with the same parameters, column by column.

A long column of floats is the base64 text of their bytes, which is read and written ten times as fast as digits.
"""

import base64
import itertools
from typing import Any

import numpy as np

from ..cases import Case

LONG_COLUMN = 1000  # A shorter one stays a list, which people can read.


def blocks_of(cases: list[Case]) -> list[dict[str, Any]]:
    blocks = []
    for names, group in itertools.groupby(cases, tuple):
        rows = [case.values() for case in group]
        columns = map(encoded, zip(*rows, strict=True))
        blocks.append({"count": len(rows), "columns": dict(zip(names, columns, strict=True))})
    return blocks


def encoded(column: tuple[Any, ...]) -> tuple[Any, ...] | str:
    if len(column) < LONG_COLUMN or set(map(type, column)) != {float}:
        return column
    return base64.b64encode(np.array(column, "<f8").tobytes()).decode()


def cases_in(blocks: list[dict[str, Any]], count: int) -> list[Case]:
    """Raise ValueError, LookupError or TypeError if the blocks are damaged, or do not hold `count` cases."""
    if sum(block["count"] for block in blocks) != count or any(block["count"] < 1 for block in blocks):
        raise ValueError(count)
    cases: list[Case] = []
    for block in blocks:
        names = list(block["columns"])
        rows = zip(*(decoded(block["columns"][name]) for name in names), range(block["count"]), strict=True)
        cases += [dict(zip(names, row, strict=False)) for row in rows]  # The row's last entry only counts it.
    return cases


def decoded(column: list[Any] | str) -> list[Any]:
    return np.frombuffer(base64.b64decode(column), "<f8").tolist() if isinstance(column, str) else column
