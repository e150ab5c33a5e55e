"""What a sweep asks of its workers."""

from collections.abc import Callable
from typing import Protocol, TypeAlias

from ..tasks import Outcome, Task

Take: TypeAlias = Callable[[int | None], Task | None]  # gives the best task for a local worker, or for any
WAIT_SECONDS = 1.0  # A longer wait would hold up the summary, and on Windows Ctrl-C.


class Executor(Protocol):
    def fill(self, take: Take, ready: int) -> None:
        """Take as many of the `ready` tasks as the workers can use now."""

    def wait(self) -> list[tuple[Task, Outcome | None]]:
        """Return the tasks that have ended, if any do soon. One without an outcome has to be handed out again."""

    def review(self, task: Task, outcome: Outcome) -> Outcome | None:
        """Return the outcome to store, or None if the worker is to blame for it. Raise if no worker is left."""

    def close(self) -> None: ...
