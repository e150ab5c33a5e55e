"""Runs cases on a Dask cluster. The model's files go to the workers and the results come back, so no disk is shared.

The scheduler gives a dead worker's cases to the others, and gives up on a case that keeps killing them. A worker that
cannot run the model is left out, and its cases go to the others too.
"""

import contextlib
import dataclasses
import itertools
import math
import pickle
import queue
import time
import uuid
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ...errors import InputError, InputWarning, require_extra
from ..model import Parcel
from ..records import CRASHED, ERROR, PENDING, Record, failure
from ..sweep import TICK_SECONDS, Sweep
from ..tasks import Earlier, Outcome, Task, Terms
from ..tracking.sources import files_in
from . import site
from .child import Child
from .site import Files

CONNECT_SECONDS = 10
CENSUS_SECONDS = 2.0  # Workers come and go, so the scheduler is asked for them this often.
BUNDLE_SECONDS = 0.25  # A Dask task costs milliseconds, so quick cases go in bundles that take about this long.
LARGEST_BUNDLE = 100
SMOOTHING = 0.1  # the weight of the latest case in the estimate of a case's time
MOST_BYTES = 200_000_000  # of files that are sent at once. For more, the workers need a shared disk.
COMMON_FILES = 100  # This many of the files that are found late go with every second try, as many cases may need them.


def entry_point() -> Callable[[str, bytes, bytes], tuple[str, bytes | str]]:
    """Return the function that Dask runs. It is pickled whole, so even a worker without lssqp can tell who it is."""

    def lssqp_cases(batch: str, shipment: bytes, bundle: bytes) -> tuple[str, bytes | str]:
        from distributed import get_worker

        try:
            from lssqp.batch.workers.site import perform

            return get_worker().address, perform(batch, shipment, bundle)
        except Exception as error:
            return get_worker().address, f"{type(error).__name__}: {error}"

    return lssqp_cases


class DaskExecutor:
    def __init__(self, parcel: Parcel, terms: Terms, scheduler: Any) -> None:
        self.distributed = require_extra("distributed", "dask")
        self.parcel, self.terms, self.batch = parcel, terms, uuid.uuid4().hex
        self.client = self.connected(scheduler)
        self.owns_client = self.client is not scheduler
        self.local = Child(parcel, terms)  # shows what a case needs, and whether its error is its own
        self.shipment: Any = None  # a future that holds the model and the files in `shipped`
        self.shipped: set[Path] = set()
        self.common: Files = {}
        self.extras: dict[int, Files] = {}  # the files that go with a case's second try
        self.alone: set[int] = set()  # cases whose bundle has killed workers
        self.bundles: dict[Any, list[Task]] = {}  # by future
        self.done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.threads: dict[str, int] = {}  # by the address of each worker that is fit
        self.unfit: set[str] = set()
        self.counted, self.case_seconds, self.serial = -math.inf, BUNDLE_SECONDS, itertools.count()

    def connected(self, scheduler: Any) -> Any:
        if isinstance(scheduler, self.distributed.Client):
            return scheduler
        if not isinstance(scheduler, str) and not hasattr(scheduler, "scheduler_address"):
            kind = type(scheduler).__name__
            raise InputError(f"scheduler must be an address, a Dask cluster or a distributed.Client, not {kind}")
        try:
            return self.distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None

    def run(self, sweep: Sweep) -> None:
        first = min(sweep.open or sweep.to_measure)
        if complaint := sweep.note_uses(self.glance(Task(first, sweep.cases[first])).uses):
            raise InputError(complaint)
        self.ship(key for key, digest in sweep.journal.uses.items() if digest)
        while not sweep.is_done:
            self.fill(sweep)
            with contextlib.suppress(queue.Empty):
                self.collect(sweep, self.done.get(timeout=TICK_SECONDS))
            sweep.tick()

    def glance(self, task: Task) -> Outcome:
        """Take a case as far as its first point on this machine."""
        outcome = self.local.perform(Task(task.number, task.case, is_glance=True))
        if outcome.fault is not None:
            raise InputError(outcome.fault)
        return outcome

    def ship(self, uses: Iterable[str]) -> None:
        files = self.files_of(uses)
        if self.parcel.path is not None:
            files[self.parcel.path] = self.parcel.payload, 0o644
        self.shipped = set(files)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # Scattered data would be lost with its workers.
            content = pickle.dumps((self.parcel, self.terms, files))
            self.shipment = self.client.submit(bytes, content, key=f"lssqp-model-{self.batch}")

    def files_of(self, uses: Iterable[str]) -> Files:
        """The smallest come first, so that a huge table cannot crowd out the modules."""
        paths = {path for key in uses if (place := self.parcel.origin.path_of(key)) for path in files_in(place)}
        ordered = sorted((path.stat().st_size, path) for path in paths - self.shipped)
        totals = itertools.accumulate(size for size, _ in ordered)
        sent = [path for (_, path), total in zip(ordered, totals, strict=True) if total <= MOST_BYTES]
        return {path: (path.read_bytes(), path.stat().st_mode & 0o777) for path in sent}

    def fill(self, sweep: Sweep) -> None:
        if time.monotonic() > self.counted + CENSUS_SECONDS:
            self.count_workers()
        width = 2 * max(sum(self.threads.values()), 1)  # so that a worker never waits for its next bundle
        size = max(min(int(BUNDLE_SECONDS / self.case_seconds), sweep.ready.count // width, LARGEST_BUNDLE), 1)
        ready = iter(lambda: sweep.take(None), None)
        while len(self.bundles) < width and (tasks := list(itertools.islice(ready, size))):
            for task in tasks:
                if task.number in self.alone:
                    self.submit([task])
            if together := [task for task in tasks if task.number not in self.alone]:
                self.submit(together)

    def count_workers(self) -> None:
        try:
            everyone = self.client.nthreads()
        except Exception as error:
            raise lost_cluster(error) from error
        self.threads = {address: count for address, count in everyone.items() if address not in self.unfit}
        self.counted = time.monotonic()

    def submit(self, tasks: list[Task]) -> None:
        files = {path: file for task in tasks for path, file in self.extras.get(task.number, {}).items()}
        bundle = pickle.dumps((with_results(tasks), files))
        places = {"workers": list(self.threads), "allow_other_workers": True} if self.unfit and self.threads else {}
        key = f"lssqp-{self.batch}-{next(self.serial)}"
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self.client.submit(entry_point(), self.batch, self.shipment, bundle, key=key, **places)
        self.bundles[future] = tasks
        future.add_done_callback(self.done.put)

    def collect(self, sweep: Sweep, future: Any) -> None:
        tasks = self.bundles.pop(future)
        worker, outcomes = self.reply(future, tasks)
        for task, outcome in itertools.zip_longest(tasks, outcomes):
            if outcome is not None and worker not in self.unfit:
                self.case_seconds += SMOOTHING * (max(outcome.record.seconds or 0.0, 1e-3) - self.case_seconds)
                if (fault := outcome.fault or sweep.note_uses(outcome.uses)) is not None:
                    self.leave_out(worker, fault)
            sweep.finish(task, None if worker in self.unfit else outcome and self.reviewed(task, outcome, worker))

    def reply(self, future: Any, tasks: list[Task]) -> tuple[str, list[Outcome]]:
        """Return the worker's address, and the outcomes of the tasks that it got to."""
        try:
            worker, reply = future.result()
        except self.distributed.KilledWorker:
            if len(tasks) == 1:
                return "", [Outcome(failure(CRASHED, "the Dask workers that ran it died", 0.0), is_final=True)]
            self.alone.update(task.number for task in tasks)
            return "", []
        except Exception as error:  # The cluster failed, not the case, so nothing is stored for the case.
            raise lost_cluster(error) from error
        return worker, [Outcome(Record(PENDING), fault=reply)] if isinstance(reply, str) else pickle.loads(reply)

    def reviewed(self, task: Task, outcome: Outcome, worker: str) -> Outcome | None:
        """Return the outcome to store, or None if the worker may be to blame for it."""
        if not outcome.may_lack_files:
            self.extras.pop(task.number, None)
            return outcome
        # The first time, the case goes out again with the files that it reads here. If it still fails there,
        # and not here, the worker is to blame.
        had_files = self.extras.pop(task.number, None) is not None
        here = self.local.perform(task) if had_files else self.glance(task)
        if here.record.status == ERROR:
            return here
        if had_files:
            self.leave_out(worker, str(outcome.record.message))
        else:
            files = self.files_of(key for key, digest in here.uses.items() if digest)
            self.common |= dict(itertools.islice(files.items(), max(COMMON_FILES - len(self.common), 0)))
            self.extras[task.number] = self.common | files
        return None

    def leave_out(self, worker: str, reason: str) -> None:
        self.unfit.add(worker)
        self.count_workers()
        if not self.threads:
            raise ConnectionError(
                f"no Dask worker can run the model. At {worker}: {reason.rstrip('.')}. "
                "The cases that are not done stay pending."
            )
        warnings.warn(f"the Dask worker at {worker} is left out: {reason}", InputWarning, stacklevel=1)

    def close(self) -> None:
        self.local.close()
        try:
            if self.client.status == "running":
                with contextlib.suppress(OSError):  # The cluster is gone, and its children with it.
                    self.client.cancel([*self.bundles, *filter(None, [self.shipment])])
                    self.client.run(releaser(), self.batch, on_error="ignore")
        finally:
            if self.owns_client:
                self.client.close()


def releaser() -> Callable[[str], None]:
    """As with `entry_point`, a worker without lssqp must be able to unpickle this."""
    module = site.__name__

    def release(batch: str) -> None:
        import sys

        if module in sys.modules:
            sys.modules[module].release(batch)

    return release


def with_results(tasks: list[Task]) -> list[Task]:
    """Put the stored results that the tasks refer to into copies of them, each result once."""
    loaded: dict[int, Earlier] = {}

    def load(earlier: Earlier) -> Earlier:
        if earlier.number not in loaded:
            loaded[earlier.number] = dataclasses.replace(earlier, source=earlier.encoded())
        return loaded[earlier.number]

    def with_its_results(task: Task) -> Task:
        infeasible, solved = (earlier and load(earlier) for earlier in (task.infeasible, task.solved))
        return Task(task.number, task.case, list(map(load, task.chain)), infeasible, solved)

    return list(map(with_its_results, tasks))


def lost_cluster(error: Exception) -> ConnectionError:
    return ConnectionError(f"the Dask cluster failed: {error!r}. Run the batch again to resume it.")
