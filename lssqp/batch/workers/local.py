"""Runs cases in child processes of this one. They read their warm starts from the folder themselves."""

import contextlib
import threading

from ...errors import InputError
from ..model import Parcel
from ..sweep import TICK_SECONDS, Sweep
from ..tasks import Outcome, Task, Terms
from .child import Child


class LocalExecutor:
    """All the processes start at once, before they are needed. Each gets one task at a time, from a thread of its own.

    So no case waits behind a slow one, and a worker can go on with the children of the case that it has just solved.
    The threads take turns at the sweep. To hand each outcome to the main thread would double the cost of storing it.
    """

    def __init__(self, parcel: Parcel, terms: Terms, workers: int) -> None:
        self.children = [Child(parcel, terms) for _ in range(workers)]
        self.sweep: Sweep | None = None
        self.turn = threading.Condition()  # It guards the sweep, and wakes a thread when there is a task for it.
        self.ended = threading.Event()
        self.error: Exception | None = None
        self.threads = [threading.Thread(target=self.tend, args=(worker,), daemon=True) for worker in range(workers)]
        for thread in self.threads:
            thread.start()

    def run(self, sweep: Sweep) -> None:
        with self.turn:
            self.sweep = sweep
            self.turn.notify_all()
        while not self.ended.wait(TICK_SECONDS):
            with self.turn:
                sweep.tick()
        if self.error is not None:
            raise self.error

    def tend(self, worker: int) -> None:
        try:
            with contextlib.closing(self.children[worker]) as child:
                child.start()
                task = self.exchange(worker, None)
                while task is not None:
                    task = self.exchange(worker, (task, child.perform(task)))
        except Exception as error:
            self.error = self.error or error
            self.ended.set()

    def exchange(self, worker: int, done: tuple[Task, Outcome] | None) -> Task | None:
        """Hand in a task, and wait for the next. Nothing is stored after the end, which kills the cases under way."""
        with self.turn:
            if done is not None and self.sweep is not None and not self.ended.is_set():
                self.hand_in(self.sweep, worker, *done)
            while not self.ended.is_set():
                if self.sweep is not None and (task := self.sweep.take(worker)) is not None:
                    self.turn.notify(self.sweep.ready.count)
                    return task
                self.turn.wait()
            return None

    def hand_in(self, sweep: Sweep, worker: int, task: Task, outcome: Outcome) -> None:
        """Local workers are all alike, so the fault of one ends the run."""
        if (fault := outcome.fault or sweep.note_uses(outcome.uses)) is not None:
            raise InputError(f"{fault.rstrip('.')}. The cases that are not done stay pending.")
        sweep.finish(task, outcome, worker)
        if sweep.is_done:
            self.ended.set()

    def close(self) -> None:
        self.ended.set()
        with self.turn:
            self.turn.notify_all()
        for child in self.children:
            child.cancel()
        for thread in self.threads:
            thread.join()
