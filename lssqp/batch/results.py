"""A batch's results, read from its folder as they are needed."""

import math
import operator
import os
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, SupportsIndex, overload

import numpy as np

from ..errors import InputError, require_extra, suggestion
from ..io.atomic import replacing
from ..io.stored.results import decode
from ..result import Result
from ..storage import specialised
from .cases import Case, is_number
from .folder.store import Store, read_store, without_collection
from .folder.summary import NOT_DONE, Table
from .minima import Minimum, distinct_minima
from .records import OPTIMAL, Record
from .tasks import stored_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class BatchResult:
    """A batch, or a slice of one. `cases` and `rows` are in the order that the cases were given.

    `run`, `multistart` and `load` return one. `batch[3]` is the full result of a case, read from the folder, or `None`
    if the case has none. `batch[10:20]`, `batch[[1, 5]]`, a mask and `where` give slices. Iterating gives each case's
    result, and `len` their number.
    """

    def __init__(self, folder: Path) -> None:
        self._store = read_store(Path(folder))
        self._numbers = self._store.order

    @classmethod
    def _of(cls, store: Store, numbers: list[int]) -> Self:
        result = cls.__new__(cls)
        result._store, result._numbers = store, numbers
        return result

    @property
    def folder(self) -> Path:
        """Where the batch is stored."""
        return self._store.folder

    @cached_property
    def cases(self) -> list[Case]:
        """The parameters of each case."""
        return [self._store.cases[number] for number in self._numbers]

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """The lines of summary.csv, as dicts.

        Each has the case's parameters, `status`, `objective`, `major_iterations`, `seconds`, `start`, `solution` and
        `message`, and then the outputs.
        """
        with without_collection():
            return list(self._table.rows(self._numbers))

    @property
    def success(self) -> bool:
        """Whether every case is optimal."""
        return all(record.status == OPTIMAL for record in self._records)

    @cached_property
    def _table(self) -> Table:
        return Table(self._store)

    @cached_property
    def _records(self) -> list[Record]:
        return [self._store.journal.records[number] or NOT_DONE for number in self._numbers]

    def __len__(self) -> int:
        return len(self._numbers)

    def __repr__(self) -> str:
        return f"<BatchResult: {self._tally()}, in {self.folder}>"

    def _tally(self) -> str:
        statuses = [record.status for record in self._records]
        counts = ", ".join(f"{statuses.count(status)} {status}" for status in dict.fromkeys(statuses))
        return f"{len(self)} cases" + (f": {counts}" if counts else "")

    def __iter__(self) -> Iterator[Result | None]:
        return (self[place] for place in range(len(self)))

    @overload
    def __getitem__(self, index: int | np.integer[Any]) -> Result | None: ...
    @overload
    def __getitem__(self, index: slice | Iterable[Any]) -> Self: ...
    def __getitem__(self, index: Any) -> Result | Self | None:
        """The full result of a case, or None if it has none: it raised, hung or crashed, or is not done."""
        if isinstance(index, slice):
            return self._of(self._store, self._numbers[index])
        if np.iterable(index) and not isinstance(index, str):
            return self._of(self._store, np.array(self._numbers, int)[list(index)].tolist())
        place = self._records[operator.index(index)].solution
        return place and specialised(decode(stored_bytes(self.folder, place), self.folder / place.file))

    def where(self, **conditions: Any) -> Self:
        """The slice whose columns have these values or pass these tests: `where(stages=2, mass=lambda m: m > 3)`.

        Numbers match up to rounding. A test is not asked about an empty cell.
        """
        columns = self._table.columns
        for name in conditions:
            if name not in columns:
                raise InputError(f"the batch has no column {name!r}.{suggestion(name, columns)}")
        return self[[all(meets(row[name], wanted) for name, wanted in conditions.items()) for row in self.rows]]

    def log(self, index: SupportsIndex) -> str:
        """What a case printed, if it ran with `logs=True`, and then its traceback, if it raised."""
        record = self._records[index]
        printed = stored_bytes(self.folder, record.log).decode(errors="replace") if record.log else ""
        return printed + (record.traceback or "")

    def minima(self, tolerance: float = 1e-3) -> list[Minimum]:
        """The distinct optima among the optimal cases, the best first.

        Two are the same if their objectives and their variables agree to `tolerance`, which is relative for values
        above 1. Of a trajectory, the times, states and parameters count.
        """
        if not is_number(tolerance) or tolerance <= 0:
            raise InputError(f"tolerance must be a positive number, not {tolerance!r}")
        records = [(place, record) for place, record in enumerate(self._records) if record.status == OPTIMAL]
        ranked = sorted(
            ((record.objective or 0.0) * (-1 if record.maximize else 1), place) for place, record in records
        )
        results = ((place, self[place]) for _, place in ranked)
        return distinct_minima(((place, result) for place, result in results if result), tolerance)

    def to_pandas(self) -> Any:
        """The summary as a DataFrame. Needs the `tables` extra."""
        pandas = require_extra("pandas", "tables")
        return pandas.DataFrame(list(map(self._table.cells, self._numbers)), columns=self._table.columns)

    def write_parquet(self, path: str | os.PathLike[str]) -> None:
        """Write the summary as a Parquet file. A column of mixed kinds becomes text. Needs the `tables` extra."""
        arrow, parquet = require_extra("pyarrow", "tables"), require_extra("pyarrow.parquet", "tables")
        cells, columns = list(map(self._table.cells, self._numbers)), {}
        for place, name in enumerate(self._table.columns):
            values = [row[place] for row in cells]
            try:
                columns[name] = arrow.array(values)
            except (arrow.ArrowException, OverflowError):
                columns[name] = arrow.array([None if value is None else str(value) for value in values])
        with replacing(Path(path)) as file:
            parquet.write_table(arrow.table(columns), file)

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        names: Sequence[str] | None = None,
        against: Sequence[str] | None = None,
    ) -> "Figure":
        """Plot a sweep of one parameter as curves, of two as heat maps, and a dispersion as histograms.

        `names` chooses columns of the summary, and states, controls or outputs of a trajectory, which are drawn as
        fans. `against` chooses one or two parameters for the axes. Return the Matplotlib figure, and save it to `path`
        if that is given. Needs the `plot` extra.
        """
        from .plots.layout import plot_batch
        from .plots.view import View

        table = self._table
        return plot_batch(View(self.rows, table.labels, table.outputs, self.__getitem__), path, names, against)


def meets(value: Any, wanted: Any) -> bool:
    if callable(wanted):
        return value is not None and bool(wanted(value))
    return math.isclose(value, wanted, rel_tol=1e-12) if is_number(value) and is_number(wanted) else value == wanted


def load(folder: str | os.PathLike[str]) -> BatchResult:
    """Open the folder of a batch, finished or not, and return its `BatchResult`. This changes nothing in it.

    The cases that are not done have the status `pending`. The model is not needed.
    """
    return BatchResult(Path(folder))
