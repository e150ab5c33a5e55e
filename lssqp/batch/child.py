"""A process that solves cases. It can be killed when a case hangs, and its death costs only that case.

It is a plain subprocess that talks over its standard streams, so it starts alike from a script without
a main guard, from a notebook and from a Dask worker.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any

from .model import Model
from .work import CRASHED, ERROR, TIMEOUT, Outcome, Task, failure, perform

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
START_SECONDS = 600
CASES_A_PROCESS = 5000  # A process is replaced after this many, so that a leaking model cannot fill the memory.


def relay(stream: IO[bytes], messages: "queue.SimpleQueue[Any]", at_end: Callable[[], object]) -> None:
    with stream, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(stream))
    at_end()


class Child:
    def __init__(self, model: Model) -> None:
        self.model, self.is_closed = model, False
        self.process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        environment = os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))}
        command = [sys.executable, "-c", "from lssqp.batch.child import serve; serve()"]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.replies, self.cases = replies, 0
        threading.Thread(
            target=relay, args=(self.process.stdout, replies, lambda: replies.put(None)), daemon=True
        ).start()

    def ask(self, message: object, timeout: float) -> Any:
        """Send a message and return the reply, or None if the process has died. Raise queue.Empty on a timeout."""
        process = self.process
        if self.is_closed or process is None or process.stdin is None:
            return None
        with contextlib.suppress(OSError, ValueError):
            pickle.dump(message, process.stdin)
            process.stdin.flush()
        return self.replies.get(timeout=min(timeout, threading.TIMEOUT_MAX))

    def perform(self, task: Task) -> Outcome:
        started = time.perf_counter()
        reply: object = True
        try:
            if self.process is None or self.process.poll() is not None or self.cases == CASES_A_PROCESS:
                self.stop()
                self.start()
                reply = self.ask(self.model, START_SECONDS)
            self.cases += 1
            reply = self.ask(task, task.timeout) if reply else None
        except queue.Empty:
            self.stop()
            return failure(
                TIMEOUT, f"no answer in {task.timeout:g} s, so it was stopped", time.perf_counter() - started
            )
        if isinstance(reply, Outcome):
            return reply
        return failure(
            CRASHED, f"its process died with exit code {self.stop(patience=1.0)}", time.perf_counter() - started
        )

    def stop(self, patience: float = 0.0) -> int | None:
        process, self.process = self.process, None
        if process is None:
            return None
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(patience)
        process.kill()
        with contextlib.suppress(OSError):
            process.stdin.close()  # type: ignore[union-attr]
        return process.wait()

    def close(self) -> None:
        self.is_closed = True
        self.stop()


def serve() -> None:
    """Run the child process's loop. It ends as soon as its parent's pipe closes, even in the middle of a case."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a model prints must not get among the replies
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=relay, args=(inbox, messages, lambda: os._exit(0)), daemon=True).start()
    build, fault = None, None
    try:
        build = messages.get().build()
    except Exception as error:
        fault = failure(ERROR, f"a worker cannot load the model: {type(error).__name__}: {error}", 0.0)
    reply: object = True
    while True:
        pickle.dump(reply, outbox)
        outbox.flush()
        task = messages.get()
        reply = fault if build is None else perform(build, task)
        sys.stdout.flush()
