"""Where cases run: in child processes of this one, or of the workers of a Dask cluster."""

import queue
import threading
import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

from ..errors import InputError, require_extra
from .child import Child
from .model import Model
from .work import CRASHED, Outcome, Task, failure

Collect = Callable[[], Outcome]
CONNECT_SECONDS = 10


class Executor(Protocol):
    def width(self) -> int:
        """Return how many cases should be under way at once."""

    def submit(self, task: Task, when_done: Callable[[Collect], object]) -> None:
        """`when_done` is called, from any thread, with a function that returns the outcome."""

    def close(self) -> None: ...


class Children:
    """Child processes that are kept between cases, for threads to borrow."""

    def __init__(self, model: Model) -> None:
        self.model, self.is_closed = model, False
        self.all: list[Child] = []
        self.idle: queue.SimpleQueue[Child] = queue.SimpleQueue()

    def perform(self, task: Task) -> Outcome:
        try:
            child = self.idle.get_nowait()
        except queue.Empty:
            self.all.append(child := Child(self.model))
        child.is_closed |= self.is_closed
        outcome = child.perform(task)
        self.idle.put(child)
        return outcome

    def close(self) -> None:
        self.is_closed = True
        for child in self.all:
            child.close()


class LocalExecutor:
    def __init__(self, model: Model, workers: int) -> None:
        self.children, self.workers, self.threads = Children(model), workers, ThreadPoolExecutor(workers)

    def width(self) -> int:
        return 2 * self.workers  # so that a worker never waits while a result is being stored

    def submit(self, task: Task, when_done: Callable[[Collect], object]) -> None:
        self.threads.submit(self.children.perform, task).add_done_callback(lambda future: when_done(future.result))

    def close(self) -> None:
        self.threads.shutdown(wait=False, cancel_futures=True)
        self.children.close()
        self.threads.shutdown()


worker_children: dict[str, Children] = {}  # On a Dask worker, this holds the child processes of each batch.
worker_lock = threading.Lock()


def perform_on_worker(batch: str, model: Model, task: Task) -> Outcome:
    with worker_lock:
        children = worker_children.setdefault(batch, Children(model))
    return children.perform(task)


def release_worker(batch: str) -> None:
    if (children := worker_children.pop(batch, None)) is not None:
        children.close()


class DaskExecutor:
    """Results come back to this process to be stored, so the workers need no shared disk.

    The scheduler gives a dead worker's cases to the others, and gives up on a case that keeps killing them.
    """

    def __init__(self, model: Model, scheduler: Any) -> None:
        self.distributed = require_extra("distributed", "dask")
        self.model, self.batch, self.owns_client = model, uuid.uuid4().hex, isinstance(scheduler, str)
        self.futures: set[Any] = set()
        if not self.owns_client and not isinstance(scheduler, self.distributed.Client):
            raise InputError(f"scheduler must be an address or a distributed.Client, not {type(scheduler).__name__}")
        try:
            self.client = self.connect(scheduler) if self.owns_client else scheduler
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
        self.count, self.threads = 0, 0

    def connect(self, address: str) -> Any:
        return self.distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)

    def width(self) -> int:
        """Workers come and go, so the scheduler is asked now and then."""
        if self.count % 50 == 0 or self.threads == 0:
            self.threads = sum(self.client.nthreads().values())
        return 2 * max(self.threads, 1)

    def submit(self, task: Task, when_done: Callable[[Collect], object]) -> None:
        self.count += 1
        key = f"lssqp-{self.batch}-{self.count}"
        future = self.client.submit(perform_on_worker, self.batch, self.model, task, key=key)
        self.futures.add(future)
        future.add_done_callback(lambda _: when_done(lambda: self.collect(future)))

    def collect(self, future: Any) -> Outcome:
        self.futures.discard(future)
        try:
            return future.result()
        except self.distributed.KilledWorker:
            return failure(CRASHED, "the Dask workers that ran it died", 0.0)
        except Exception as error:  # The cluster failed, not the case, so nothing is stored for the case.
            raise ConnectionError(f"the Dask cluster failed: {error!r}. Run the batch again to resume it.") from error

    def close(self) -> None:
        try:
            if self.client.status == "running":
                self.client.cancel(list(self.futures))
                self.client.run(release_worker, self.batch, on_error="ignore")
        except OSError:
            pass  # the cluster is gone, and its children with it
        finally:
            if self.owns_client:
                self.client.close()
