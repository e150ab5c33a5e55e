"""Hands the open cases to the workers, each when its ancestors have ended, and stores what comes back."""

import dataclasses
import os
import time
import warnings
from collections import Counter, defaultdict, deque

from ..errors import InputWarning
from .folder.writer import Writer
from .model import Model
from .progress import Progress
from .records import CRASHED, INFEASIBLE, OPTIMAL, PENDING, TIMEOUT
from .tasks import Earlier, Outcome, Task

CHAIN_LENGTH = 4  # the most ancestors that go with a case
TICK_SECONDS = 1.0  # An executor that waited longer would hold up the summary, and on Windows Ctrl-C.
SUMMARY_SECONDS = 30.0  # between rewrites of summary.csv during a run
SUMMARY_SHARE = 0.02  # of the time. A large summary is rewritten less often, since the workers wait meanwhile.


class Ready:
    """The cases that can start. A local worker has a stack of those whose parents it solved, and still has in memory.

    A worker with an empty stack takes the oldest case of another, which tends to have the most descendants.
    """

    def __init__(self) -> None:
        self.stacks: dict[int | None, deque[int]] = defaultdict(deque)
        self.count = 0

    def put(self, numbers: list[int], worker: int | None = None) -> None:
        self.stacks[worker].extend(numbers)
        self.count += len(numbers)

    def take(self, worker: int | None) -> int | None:
        if self.count == 0:
            return None
        self.count -= 1
        if worker is not None and self.stacks[worker]:
            return self.stacks[worker].pop()
        return (self.stacks[None] or max(self.stacks.values(), key=len)).popleft()


class Sweep:
    """`to_solve` and `to_measure` are the numbers of the cases that lack a result, and that lack only outputs.

    An executor calls `take` for a task, and then `note_uses` and `finish` with its outcome, until the sweep `is_done`.
    """

    def __init__(self, writer: Writer, model: Model, parents: list[int], to_solve: list[int], to_measure: list[int]):
        self.writer, self.model, self.parents = writer, model, parents
        self.cases, self.journal = writer.store.cases, writer.store.journal
        self.folder = os.path.abspath(writer.folder)
        self.open, self.to_measure = set(to_solve), set(to_measure)
        self.waiting: dict[int, list[int]] = defaultdict(list)  # by the nearest ancestor that is open
        self.ready = Ready()
        self.crashed: set[int] = set()  # open cases whose process has died once
        self.cold: set[int] = set()  # open cases whose warm start has hung or crashed
        self.has_warned = False
        self.arrange(to_solve)
        self.ready.put(to_measure)
        done = (record for number, record in enumerate(self.journal.records) if record and number not in self.open)
        self.progress = Progress(Counter(record.status for record in done), len(self.open))
        self.summary_due = time.monotonic() + SUMMARY_SECONDS

    def arrange(self, to_solve: list[int]) -> None:
        """An ancestor that is not done is solved too, even if the call is not about it."""
        numbers = list(to_solve)
        for number in numbers:  # The list grows as such ancestors are found.
            ancestor = self.parents[number]
            while ancestor >= 0 and ancestor not in self.open and self.journal.records[ancestor] is not None:
                ancestor = self.parents[ancestor]
            if ancestor >= 0 and ancestor not in self.open:
                self.open.add(ancestor)
                numbers.append(ancestor)
            self.waiting[ancestor].append(number)
        self.ready.put(self.waiting.pop(-1, []))

    @property
    def is_done(self) -> bool:
        return not (self.open or self.to_measure)

    def tick(self) -> None:
        if (now := time.monotonic()) > self.summary_due:
            self.writer.write_summary()
            self.summary_due = now + max(SUMMARY_SECONDS, (time.monotonic() - now) / SUMMARY_SHARE)

    def take(self, worker: int | None) -> Task | None:
        number = self.ready.take(worker)
        if number is None:
            return None
        if number in self.to_measure:
            return Task(number, self.cases[number], solved=self.earlier(number))
        chain: list[Earlier] = []
        ancestor = -1 if number in self.cold else self.parents[number]
        infeasible = self.earlier(ancestor) if self.has_status(ancestor, INFEASIBLE) else None
        while ancestor >= 0 and len(chain) < CHAIN_LENGTH:
            if self.has_status(ancestor, OPTIMAL):
                chain.append(self.earlier(ancestor))
            ancestor = self.parents[ancestor]
        return Task(number, self.cases[number], chain, infeasible)

    def has_status(self, number: int, status: str) -> bool:
        return number >= 0 and (record := self.journal.records[number]) is not None and record.status == status

    def earlier(self, number: int) -> Earlier:
        record = self.journal.records[number]
        assert record is not None and record.solution is not None
        return Earlier(number, self.cases[number], record.guess, (self.folder, *record.solution))

    def finish(self, task: Task, outcome: Outcome | None, worker: int | None = None) -> None:
        """A task without an outcome is handed out again."""
        if outcome is None or self.gets_another_try(task, outcome):
            self.ready.put([task.number])
            return
        self.store(task, outcome)
        if task.solved is not None:
            self.to_measure.remove(task.number)
        else:
            self.open.remove(task.number)
            self.ready.put(self.waiting.pop(task.number, []), worker)
            self.progress.count(outcome.record.status)

    def note_uses(self, uses: dict[str, str | None]) -> str | None:
        """Store the uses that are new. Return a complaint if one differs from what other cases have seen."""
        known = self.journal.uses
        for key, digest in uses.items():
            if digest is not None and known.get(key) not in (None, digest):
                return f"{self.model.label(key)} has changed since other cases used it"
        if new := {key: digest for key, digest in uses.items() if known.get(key, "") not in (None, digest)}:
            self.writer.note({"uses": new})
        return None

    def gets_another_try(self, task: Task, outcome: Outcome) -> bool:
        """A process may die for reasons of its own, so the first crash changes nothing about the next try."""
        status = outcome.record.status
        if status == CRASHED and not outcome.is_final and task.number not in self.crashed:
            self.crashed.add(task.number)
            return True
        if status in (CRASHED, TIMEOUT) and not outcome.is_final and (task.chain or task.infeasible):
            self.cold.add(task.number)
            return True
        return False

    def store(self, task: Task, outcome: Outcome) -> None:
        record, warning = outcome.record, outcome.warning
        if task.solved is None:
            record.revision = self.journal.revision or None
            if task.number in self.cold and record.start:
                record.start = "cold after warm"
        else:
            warning = warning if record.status == PENDING else f"the outputs failed: {record.message}"
            record = dataclasses.replace(self.journal.records[task.number] or record, outputs=record.outputs)
        is_measured = record.outputs is not None and warning is None
        record.outputs_digest = revised(self.model.outputs_digest, self.journal.revision) if is_measured else None
        self.writer.put(task.number, record, outcome.solution, outcome.log if task.solved is None else None)
        if warning is not None and not self.has_warned:
            self.has_warned = True
            warnings.warn(f"in the case {str(task.case)[:200]}, {warning}", InputWarning, stacklevel=1)


def revised(outputs_digest: str | None, revision: int) -> str:
    """Outputs may use what the model uses, so they are computed anew whenever a batch is kept through a change."""
    return f"{outputs_digest}/{revision}"
