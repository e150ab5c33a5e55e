"""What passes between the storing process and a worker."""

from collections import OrderedDict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..io.stored.packs import Place
from ..io.stored.results import decode
from ..options import Options
from ..result import Result
from ..storage import specialised
from .cases import Case
from .records import Flat, Record

RECENT_RESULTS, RECENT_BYTES = 32, 100_000_000  # A worker goes depth first, through a tree that is seldom deeper.

recent: OrderedDict[int, tuple[Result, int]] = OrderedDict()  # in a worker: results and their sizes, by case number


class DamagedSolution(InputError):
    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{path} is damaged. To solve its cases again, run the batch with --retry-failed, or retry_failed=True"
        )


def stored_bytes(folder: Path, place: Place) -> bytes:
    if (content := place.read(folder)) is None:
        raise DamagedSolution(folder / place.file)
    return content


def remember(number: int, result: Result, size: int) -> None:
    recent[number] = result, size
    while len(recent) > RECENT_RESULTS or (len(recent) > 1 and sum(size for _, size in recent.values()) > RECENT_BYTES):
        recent.popitem(last=False)


@dataclass(slots=True)
class Earlier(Flat):
    """A case that has been solved."""

    number: int
    case: Case
    guess: str | None
    source: bytes | tuple[Any, ...]  # its encoded result or, for a worker on the same disk, the folder and its Place

    def encoded(self) -> bytes:
        if isinstance(self.source, bytes):
            return self.source
        return stored_bytes(Path(self.source[0]), Place(*self.source[1:]))

    @property
    def result(self) -> Result:
        if self.number not in recent:
            content = self.encoded()
            remember(self.number, specialised(decode(content, f"the result of case {self.number}")), len(content))
        recent.move_to_end(self.number)
        return recent[self.number][0]


@dataclass(frozen=True)
class Terms:
    """What all the cases of a run share."""

    options: Options
    timeout: float
    keeps_logs: bool = False
    is_patient: bool = False  # whether a case that looks infeasible gets the solver's every remedy
    is_always_warm: bool = False
    draws_starts: bool = False  # whether the cases' `start_number` is ours, and not a parameter of the model


@dataclass(slots=True)
class Task(Flat):
    number: int
    case: Case
    chain: list[Earlier] = field(default_factory=list)  # the nearest optimal ancestors, the nearest first
    infeasible: Earlier | None = None  # the parent, if it is infeasible
    solved: Earlier | None = None  # the case itself, if it needs only its outputs
    is_glance: bool = False  # whether to stop at the first point, which is enough to see what the model uses


@dataclass(slots=True)
class Outcome(Flat):
    record: Record
    solution: bytes | None = None
    log: bytes | None = None
    uses: dict[str, str | None] = field(default_factory=dict)
    warning: str | None = None
    fault: str | None = None  # why the worker could not do the task, whatever the case
    may_lack_files: bool = False  # whether the error is one that a missing module or file would give
    is_final: bool = False  # whether a crash has had its second try already
