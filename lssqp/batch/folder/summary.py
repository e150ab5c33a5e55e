"""The table that users see: a row for each case, with its parameters, its verdict and its outputs."""

import csv
import io
from collections.abc import Iterator
from typing import Any

from ...io.atomic import replacing
from ...io.stored.packs import SUFFIX, Place
from ...io.tables import as_cell
from ..cases import parameter_names
from ..records import COLUMNS, OPTIONAL_COLUMNS, PENDING, Record
from .store import Store

NAME = "summary.csv"
NOT_DONE = Record(PENDING)


class Table:
    """Every slice of a batch has the columns of the whole."""

    def __init__(self, store: Store) -> None:
        self.store = store
        records = [record for record in store.journal.records if record is not None]
        self.parameters = parameter_names(store.cases)
        self.outputs = parameter_names(record.outputs for record in records if record.outputs)
        self.has_logs = any(record.log for record in records)
        self.has_revisions = any(record.revision for record in records)
        optional = zip(OPTIONAL_COLUMNS, (self.has_logs, self.has_revisions), strict=True)
        own = [*COLUMNS, *self.outputs, *(name for name, is_shown in optional if is_shown)]
        self.labels = [free_name(name, own, self.parameters) for name in self.parameters]
        self.columns = self.labels + own

    def cells(self, number: int) -> list[Any]:
        record = self.store.journal.records[number] or NOT_DONE
        solution = None if record is NOT_DONE else path_of(record.solution, member_name(number, ".npz"))
        cells = list(map(self.store.cases[number].get, self.parameters))
        cells += record.status, record.objective, record.major_iterations, record.seconds, record.start
        cells += solution, record.message
        cells += map((record.outputs or {}).get, self.outputs)
        if self.has_logs:
            cells.append(path_of(record.log, member_name(number, ".log")))
        if self.has_revisions:
            cells.append(None if record is NOT_DONE else record.revision or 0)
        return cells

    def rows(self, numbers: list[int]) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.columns, self.cells(number), strict=True)) for number in numbers)


def free_name(name: str, columns: list[str], parameters: list[str]) -> str:
    """A parameter that is named like another column gets the prefix `case_`."""
    return free_name(f"case_{name}", columns + parameters, []) if name in columns else name


def member_name(number: int, suffix: str) -> str:
    return f"{number:06d}{suffix}"


def path_of(place: Place | None, member: str) -> str:
    if place is None:
        return ""
    return f"{place.file}/{member}" if place.file.endswith(SUFFIX) else place.file


def write_summary(store: Store) -> int:
    """Return the size of the file."""
    table = Table(store)
    with replacing(store.folder / NAME) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", errors="backslashreplace", newline="")
        writer = csv.writer(text)
        writer.writerow(map(as_cell, table.columns))
        rows = map(table.cells, store.order)
        writer.writerows([as_cell(cell) if type(cell) is str else cell for cell in row] for row in rows)
        text.detach()
        return file.tell()
