"""A batch's place on a Dask worker: the model's files, and the child processes that run it.

A worker that sees the same files as the storing process runs the model where it is. Any other writes the files that
it is sent into a mirror: a temporary folder that has the same paths below it.
"""

import os
import pickle
import shutil
import tempfile
import threading
import time
from pathlib import Path
from typing import TypeAlias

from ..tasks import Outcome, Task
from ..tracking.origin import mirrored
from .child import Child

File: TypeAlias = tuple[bytes, int]  # its content and its permissions
Files: TypeAlias = dict[Path, File]
LONGEST_BUNDLE_SECONDS = 2.0  # After this long, a worker hands the rest of its tasks back.
IDLE_SECONDS = 60.0  # A site that is unused for this long closes, since its run may have been killed.
LONG_AGO = 10**9  # The time that a mirrored file gets, so that it does not look like one that a case has just written.

sites: dict[str, "Site"] = {}  # by batch
sites_lock = threading.Lock()


class Site:
    def __init__(self, shipment: bytes) -> None:
        self.parcel, self.terms, files = pickle.loads(shipment)
        self.files: Files = {}
        self.mirror: Path | None = None
        self.lock = threading.Lock()
        self.idle: list[Child] = []
        self.busy: set[Child] = set()
        self.is_closed = False
        self.last_used = time.monotonic()
        self.provide(files)

    def provide(self, files: Files) -> None:
        new = {path: file for path, file in files.items() if path not in self.files}
        self.files |= new
        if self.mirror is None and not sees(self.parcel.origin.cwd, new):
            self.mirror, new = Path(tempfile.mkdtemp(prefix="lssqp-")).resolve(), self.files
            mirrored(self.mirror, self.parcel.origin.cwd).mkdir(parents=True, exist_ok=True)
        if self.mirror is not None:
            for path, file in new.items():
                write(mirrored(self.mirror, path), *file)

    def perform(self, tasks: list[Task], files: Files) -> list[Outcome]:
        """Return the outcomes of the first tasks, and at least of one."""
        child, started, outcomes = self.borrow(files), time.monotonic(), []
        try:
            for task in tasks:
                outcomes.append(child.perform(task))
                if outcomes[-1].fault or time.monotonic() > started + LONGEST_BUNDLE_SECONDS:
                    break
            return outcomes
        finally:
            with self.lock:
                self.last_used = time.monotonic()
                self.busy.remove(child)
                if self.is_closed:
                    child.close()
                else:
                    self.idle.append(child)

    def borrow(self, files: Files) -> Child:
        with self.lock:
            self.provide(files)
            while self.idle and self.idle[-1].mirror != self.mirror:
                self.idle.pop().close()
            child = self.idle.pop() if self.idle else Child(self.parcel, self.terms, self.mirror)
            self.busy.add(child)
            if self.is_closed:
                child.cancel()
            return child

    def close(self) -> None:
        with self.lock:
            self.is_closed = True
            for child in self.busy:
                child.cancel()
            for child in self.idle:
                child.close()
            if self.mirror is not None:
                shutil.rmtree(self.mirror, ignore_errors=True)


def sees(cwd: Path, files: Files) -> bool:
    try:
        return cwd.is_dir() and all(path.read_bytes() == content for path, (content, _) in files.items())
    except OSError:
        return False


def write(path: Path, content: bytes, permissions: int) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    path.chmod(permissions)
    os.utime(path, (LONG_AGO, LONG_AGO))


def perform(batch: str, shipment: bytes, bundle: bytes) -> bytes:
    with sites_lock:
        if batch not in sites:
            sites[batch] = Site(shipment)
            threading.Thread(target=close_when_idle, args=(batch, sites[batch]), daemon=True).start()
        site = sites[batch]
        site.last_used = time.monotonic()
    return pickle.dumps(site.perform(*pickle.loads(bundle)))


def close_when_idle(batch: str, site: Site) -> None:
    while not site.is_closed:
        time.sleep(IDLE_SECONDS / 10)
        with sites_lock:
            if sites.get(batch) is site and not site.busy and time.monotonic() > site.last_used + IDLE_SECONDS:
                sites.pop(batch).close()


def release(batch: str) -> None:
    with sites_lock:
        if batch in sites:
            sites.pop(batch).close()
