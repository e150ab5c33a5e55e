"""Runs cases in child processes of this one. They read their warm starts from the folder themselves."""

import contextlib
import queue
import threading

from ...errors import InputError
from ..model import Parcel
from ..tasks import Outcome, Task, Terms
from .child import Child
from .executor import WAIT_SECONDS, Take


class LocalExecutor:
    """All the processes start at once, before they are needed. Each gets one task at a time, from a thread of its own.

    So no case waits behind a slow one, and a worker can go on with the children of the case that it has just solved.
    """

    def __init__(self, parcel: Parcel, terms: Terms, workers: int) -> None:
        self.children = [Child(parcel, terms) for _ in range(workers)]
        self.inboxes: list[queue.SimpleQueue[Task | None]] = [queue.SimpleQueue() for _ in range(workers)]
        self.done: queue.SimpleQueue[tuple[int, Task, Outcome] | Exception] = queue.SimpleQueue()
        self.idle = list(range(workers))
        self.threads = [threading.Thread(target=self.tend, args=(worker,), daemon=True) for worker in range(workers)]
        for thread in self.threads:
            thread.start()

    def tend(self, worker: int) -> None:
        try:
            with contextlib.closing(self.children[worker]) as child:
                child.start()
                while (task := self.inboxes[worker].get()) is not None:
                    self.done.put((worker, task, child.perform(task)))
        except Exception as error:
            self.done.put(error)

    def fill(self, take: Take, ready: int) -> None:
        while self.idle and (task := take(self.idle[-1])) is not None:
            self.inboxes[self.idle.pop()].put(task)

    def wait(self) -> list[tuple[Task, Outcome | None]]:
        try:
            news = self.done.get(timeout=WAIT_SECONDS)
        except queue.Empty:
            return []
        if isinstance(news, Exception):
            raise news
        worker, task, outcome = news
        outcome.worker = worker
        self.idle.append(worker)
        return [(task, outcome)]

    def review(self, task: Task, outcome: Outcome) -> Outcome:
        """Local workers are all alike, so the fault of one ends the run."""
        if outcome.fault is not None:
            raise InputError(f"{outcome.fault.rstrip('.')}. The cases that are not done stay pending.")
        return outcome

    def close(self) -> None:
        for child, inbox in zip(self.children, self.inboxes, strict=True):
            child.cancel()
            inbox.put(None)
        for thread in self.threads:
            thread.join()
