"""What the readers of model files share when they turn records into a problem."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._kernels.text.names import NameTable
from ..arrays import INFINITE_BOUND
from ..errors import InputError
from .source import Source, decoded

# A scanner makes a record of each entry in a file. Its fields are `first` and `second`, which are usually the numbers
# of two names, and `kind`, `value` and `line`.
Records: TypeAlias = NDArray[Any]

# A modelling tool computes its bounds, so equal ones may come out crossed by this share of the larger of 1 and their
# size. It is a few hundred roundings, and far below any usual feasibility tolerance.
ROUNDING = 1e-13


class Faults:
    """Makes the errors of one file, and gathers its `doubts`, which become warnings. Each names its line."""

    def __init__(self, path: Source) -> None:
        self.path = path
        self.doubts: list[str] = []

    def error(self, line: Any, message: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {message}")

    def doubt(self, line: Any, message: str) -> None:
        self.doubts.append(f"{self.path}, line {line}: {message}")

    def require_finite(self, records: Records) -> None:
        bad = records[~np.isfinite(records["value"])]
        if bad.size:
            raise self.error(bad["line"][0], "a coefficient must be finite")

    def require_no_overflow(self, matrix: Any, records: Records) -> None:
        """Refuse a matrix in which adding up the records' values has overflowed."""
        if not np.isfinite(matrix.data).all():
            line = records["line"][np.argmax(np.abs(records["value"]))]
            raise self.error(line, "coefficients as large as this one overflow when they are added")


def first_repeat(keys: NDArray[Any]) -> int | None:
    """Return the index of the first key that repeats an earlier one, or None if all differ."""
    order = np.argsort(keys, kind="stable")
    repeats = order[1:][np.diff(keys[order]) == 0]
    return int(repeats.min()) if repeats.size else None


def names_in(table: NameTable) -> list[str]:
    return decoded(table.joined()).split("\n")[:-1]


def discrete_refusal(name: str, kind: str) -> str:
    return (
        f"column {name!r} is {kind}, and lssqp solves continuous problems. "
        "For the relaxation, pass relax=True or --relax."
    )


def crossing_refusal(name: str, lower: float, upper: float) -> str:
    return f"the bounds of column {name!r} leave no room: lower {lower:g}, upper {upper:g}"


def uncrossed(lower: Any, upper: Any) -> Any:
    """Return the lower bounds, with each that exceeds its upper bound only by rounding made equal to it."""
    with np.errstate(all="ignore"):
        is_rounding = (lower > upper) & (lower <= upper + ROUNDING * np.maximum(1.0, np.abs(upper)))
    return np.where(is_rounding, upper, lower)


def leaves_no_room(lower: Any, upper: Any) -> Any:
    return (lower > upper) | (lower >= INFINITE_BOUND) | (upper <= -INFINITE_BOUND)
