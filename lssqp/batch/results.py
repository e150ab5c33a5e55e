"""A batch's results, read from its folder as they are needed."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..result import Result
from ..storage import load as load_result
from .cases import Case
from .store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class BatchResult:
    """`cases` and `rows`, the lines of summary.csv as dicts, are in the order that the cases were given."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._store = folder, Store(folder)
        self.cases: list[Case] = self._store.read_manifest()["cases"]
        self.rows: list[dict[str, Any]] = list(self._store.rows(self.cases))

    @property
    def success(self) -> bool:
        return all(row["status"] == "optimal" for row in self.rows)

    def __len__(self) -> int:
        return len(self.cases)

    def __getitem__(self, number: int) -> Result | None:
        """The full result of a case, or None if it has none: it raised, hung or crashed, or is not done."""
        number = range(len(self))[number]
        return load_result(self._store.path(number, ".npz")) if self.rows[number]["solution"] else None

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Plot the objective and the iterations against each parameter that varies. Needs the `plot` extra."""
        from .plots import plot_sweep

        return plot_sweep(self.cases, self.rows, path)


def load(folder: str | os.PathLike[str]) -> BatchResult:
    """Open the folder of a batch, finished or not."""
    return BatchResult(Path(folder))
