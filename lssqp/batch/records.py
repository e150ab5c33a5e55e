"""What is kept of a finished case."""

from dataclasses import dataclass
from typing import Any

from ..io.stored.packs import Place

OPTIMAL, INFEASIBLE, PENDING = "optimal", "infeasible", "pending"
ERROR, TIMEOUT, CRASHED = "error", "timeout", "crashed"  # the statuses of a case that has no result
COLUMNS = ("status", "objective", "major_iterations", "seconds", "start", "solution", "message")
OPTIONAL_COLUMNS = ("log_file", "revision")  # The summary has these only if some case does.


class Flat:
    """A base for dataclasses with slots that cross a pipe with every case. They are pickled as their values alone."""

    __slots__: tuple[str, ...] = ()

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), tuple([getattr(self, name) for name in self.__slots__])


@dataclass(slots=True)
class Record(Flat):
    status: str
    objective: float | None = None
    major_iterations: int | None = None
    seconds: float | None = None
    start: str | None = None  # "cold", "warm", "cold after warm" or "warm after cold"
    message: str | None = None
    guess: str | None = None  # a digest of the problem's own start
    maximize: bool | None = None
    outputs: dict[str, Any] | None = None
    outputs_digest: str | None = None  # of the functions that gave the outputs, if none of them failed
    revision: int | None = None  # how many changes of the model or the options the batch had been kept through
    traceback: str | None = None
    solution: Place | None = None
    log: Place | None = None

    def as_json(self) -> dict[str, Any]:
        return {name: value for name in Record.__slots__ if (value := getattr(self, name)) is not None}


def failure(status: str, message: str, seconds: float, traceback: str | None = None) -> Record:
    return Record(status, seconds=seconds, start="", message=message, traceback=traceback)
