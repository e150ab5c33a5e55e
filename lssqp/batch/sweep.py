"""Hands the open cases to the workers, each when its ancestors have ended, and stores what comes back."""

import dataclasses
import time
import warnings
from collections import Counter, defaultdict, deque

from ..errors import InputWarning
from .folder.writer import Writer
from .model import Model
from .progress import Progress
from .records import CRASHED, OPTIMAL, PENDING, TIMEOUT
from .tasks import Earlier, Outcome, Task
from .tracking.origin import absolute
from .workers.executor import Executor

CHAIN_LENGTH = 3  # the most ancestors that go with a case
SUMMARY_SECONDS = 30.0  # between rewrites of summary.csv during a run
SUMMARY_SHARE = 0.02  # of the time. A large summary is rewritten less often, since the workers wait meanwhile.


class Ready:
    """The cases that can start. A local worker has a stack of those whose parents it solved, and so still holds.

    A worker with an empty stack takes the oldest case of another, which tends to have the most descendants.
    """

    def __init__(self) -> None:
        self.stacks: dict[int | None, deque[int]] = defaultdict(deque)
        self.count = 0

    def put(self, numbers: list[int], worker: int | str | None = None) -> None:
        self.stacks[worker if isinstance(worker, int) else None].extend(numbers)
        self.count += len(numbers)

    def take(self, worker: int | None) -> int | None:
        if self.count == 0:
            return None
        self.count -= 1
        if worker is not None and self.stacks[worker]:
            return self.stacks[worker].pop()
        return (self.stacks[None] or max(self.stacks.values(), key=len)).popleft()


class Sweep:
    """`to_solve` and `to_measure` are the numbers of the cases that lack a result, and that lack only outputs."""

    def __init__(self, writer: Writer, model: Model, parents: list[int], to_solve: list[int], to_measure: list[int]):
        self.writer, self.model, self.parents = writer, model, parents
        self.cases, self.journal = writer.store.cases, writer.store.journal
        self.folder = absolute(writer.folder)
        self.open, self.to_measure = set(to_solve), set(to_measure)
        self.waiting: dict[int, list[int]] = defaultdict(list)  # by the nearest ancestor that is open
        self.ready = Ready()
        self.crashed: set[int] = set()  # open cases whose process has died once
        self.cold: set[int] = set()  # open cases whose warm start has hung or crashed
        self.has_warned = False
        self.arrange(to_solve)
        self.ready.put(to_measure)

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

    def run(self, executor: Executor, shows_progress: bool) -> None:
        records = enumerate(self.journal.records)
        counts = Counter(record.status for number, record in records if record and number not in self.open)
        summary_due = time.monotonic() + SUMMARY_SECONDS
        with Progress(counts, len(self.open), shows_progress) as progress:
            while self.open or self.to_measure:
                executor.fill(self.take, self.ready.count)
                for task, outcome in executor.wait():
                    if (status := self.receive(executor, task, outcome)) is not None:
                        progress.count(status)
                if (now := time.monotonic()) > summary_due:
                    self.writer.write_summary()
                    summary_due = now + max(SUMMARY_SECONDS, (time.monotonic() - now) / SUMMARY_SHARE)

    def take(self, worker: int | None) -> Task | None:
        number = self.ready.take(worker)
        if number is None:
            return None
        if number in self.to_measure:
            return Task(number, self.cases[number], solved=self.earlier(number))
        chain: list[Earlier] = []
        ancestor = -1 if number in self.cold else self.parents[number]
        while ancestor >= 0 and len(chain) < CHAIN_LENGTH:
            if (record := self.journal.records[ancestor]) and record.status == OPTIMAL:
                chain.append(self.earlier(ancestor))
            ancestor = self.parents[ancestor]
        return Task(number, self.cases[number], chain)

    def earlier(self, number: int) -> Earlier:
        record = self.journal.records[number]
        assert record is not None and record.solution is not None
        return Earlier(number, self.cases[number], record.guess, (self.folder, record.solution))

    def receive(self, executor: Executor, task: Task, outcome: Outcome | None) -> str | None:
        """Return the status of the case, if this is the end of its solve."""
        if outcome is not None:
            outcome.fault = outcome.fault or self.note_uses(outcome.uses)
            outcome = executor.review(task, outcome)
        if outcome is None or self.gets_another_try(task, outcome):
            self.ready.put([task.number])
            return None
        self.store(task, outcome)
        if task.solved is not None:
            self.to_measure.remove(task.number)
            return None
        self.open.remove(task.number)
        self.ready.put(self.waiting.pop(task.number, []), outcome.worker)
        return outcome.record.status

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
        if status in (CRASHED, TIMEOUT) and not outcome.is_final and task.chain:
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
