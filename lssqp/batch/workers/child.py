"""A process that solves cases. It can be killed when a case hangs, and its death costs only that case.

It is a plain subprocess that talks over its standard streams, so it starts alike from a script without
a main guard, from a notebook and from a Dask worker. It leads a session of its own, so that Ctrl-C reaches only its
parent, and so that whatever it starts can be found and ended with it.
"""

import contextlib
import math
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import IO, Any

from ..model import Parcel
from ..records import CRASHED, PENDING, TIMEOUT, Record, failure
from ..tasks import Outcome, Task, Terms
from . import guard

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
START_SECONDS = 600
START_TRIES = 2
CASES_A_PROCESS = 5000  # A process is replaced after this many, so that a leaking model cannot fill the memory,
SECONDS_A_PROCESS = 60.0  # but no sooner than this, so that starting it stays a small part of the time.
ALARM_SECONDS = 0.1  # between looks at the deadline
LONGEST_LOG = 10_000_000  # bytes, from the end
PIPE_SIZE = 2**20  # A whole result then passes in one step. This is the most that Linux gives by default.


class Process:
    """One life of a child process, with its guard and the thread that keeps its deadline."""

    def __init__(self, cwd: Path, log: IO[bytes] | None) -> None:
        paths = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", "from lssqp.batch.workers.serve import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            cwd=cwd,
            env=os.environ | ONE_THREAD | {"PYTHONPATH": paths},
            start_new_session=True,
        )
        command = [sys.executable, "-I", "-S", guard.__file__, str(os.getpid()), str(self.process.pid)]
        self.guard = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)
        self.born, self.cases = time.monotonic(), 0
        self.deadline, self.is_late = math.inf, False
        self.ended, self.killing = threading.Event(), threading.Lock()
        widen(self.process.stdout)
        threading.Thread(target=self.keep_deadline, daemon=True).start()

    def keep_deadline(self) -> None:
        while not self.ended.wait(ALARM_SECONDS):
            if time.monotonic() > self.deadline:
                self.is_late = True
                self.kill()

    def ask(self, message: object, timeout: float) -> Outcome | None:
        """Send a message and return the reply, or None if the process has died or has been killed."""
        assert self.process.stdin is not None and self.process.stdout is not None
        self.deadline = time.monotonic() + timeout
        try:
            self.process.stdin.write(pickle.dumps(message))
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            return None
        finally:
            self.deadline = math.inf

    def is_spent(self) -> bool:
        is_old = self.cases >= CASES_A_PROCESS and time.monotonic() > self.born + SECONDS_A_PROCESS
        return is_old or self.ended.is_set() or self.process.poll() is not None

    def kill(self) -> None:
        """Any thread may call this. The one that is waiting for a reply then gets None."""
        with self.killing:
            if not self.ended.is_set():
                self.ended.set()
                guard.kill_tree(self.process.pid)
                self.guard.kill()

    def close(self, patience: float = 0.0) -> int:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(patience)
        self.kill()
        for process in (self.guard, self.process):
            with contextlib.suppress(OSError), process:  # Leaving it closes the pipes and waits.
                pass
        return self.process.returncode


class Child:
    """Does tasks for one thread, in a process that it replaces whenever that is needed."""

    def __init__(self, parcel: Parcel, terms: Terms, mirror: Path | None = None) -> None:
        self.parcel, self.terms, self.mirror = parcel, terms, mirror
        self.process: Process | None = None
        self.is_cancelled = False
        self.log = tempfile.TemporaryFile(buffering=0) if terms.keeps_logs else None  # noqa: SIM115
        self.loaded = Outcome(Record(PENDING))  # The reply to loading the model, whose uses go with the next outcome.

    def start(self) -> None:
        origin = self.parcel.origin.below(self.mirror) if self.mirror else self.parcel.origin
        for _ in range(START_TRIES):
            self.stop()
            try:
                process = self.process = Process(origin.cwd, self.log)
            except OSError as error:
                self.loaded.fault = f"a worker's process cannot be started: {error}"
                continue
            message = self.parcel, self.terms, self.mirror
            if not self.is_cancelled and (reply := process.ask(message, START_SECONDS)):
                self.loaded = reply
                break
            self.loaded.fault = f"a worker's process died as it loaded the model, with exit code {self.stop(1.0)}"
            if self.is_cancelled:
                break
        self.take_log()

    def perform(self, task: Task) -> Outcome:
        if self.process is None or self.process.is_spent() or self.loaded.fault:
            self.start()
        process, started = self.process, time.perf_counter()
        if process is None or self.loaded.fault:
            return Outcome(Record(PENDING), fault=self.loaded.fault)
        process.cases += 1
        outcome = process.ask(task, self.terms.timeout) or self.loss(process, time.perf_counter() - started)
        outcome.uses, self.loaded.uses = self.loaded.uses | outcome.uses, {}
        outcome.log = self.take_log()
        return outcome

    def loss(self, process: Process, seconds: float) -> Outcome:
        code = self.stop(patience=1.0)
        if process.is_late:
            return Outcome(failure(TIMEOUT, f"no answer in {self.terms.timeout:g} s, so it was stopped", seconds))
        return Outcome(failure(CRASHED, f"its process died with exit code {code}", seconds))

    def take_log(self) -> bytes | None:
        """The process shares the file's position with us, so it goes on writing from the start."""
        if self.log is None:
            return None
        self.log.seek(max(self.log.seek(0, os.SEEK_END) - LONGEST_LOG, 0))
        content = self.log.read()
        self.log.truncate(self.log.seek(0))
        return content

    def stop(self, patience: float = 0.0) -> int | None:
        process, self.process = self.process, None
        return None if process is None else process.close(patience)

    def cancel(self) -> None:
        """End the task under way, from another thread."""
        self.is_cancelled = True
        if (process := self.process) is not None:
            process.kill()

    def close(self) -> None:
        self.stop()
        if self.log is not None:
            self.log.close()


def widen(pipe: Any) -> None:
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, PIPE_SIZE)
