"""Writes to a batch's folder, and keeps other runs out meanwhile.

A case counts as done once its line is in the journal, and its solution is in a pack before that. So a run that is
killed at any moment leaves every case either whole or absent. Nothing waits for the disk: a full pack is flushed in
the background, and is then sealed in the journal. A power cut can damage only a pack without a seal, and such a pack
is checked whenever the folder is read.
"""

import contextlib
import io
import json
import os
import re
import sys
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...io.atomic import UNFINISHED, append, replacing
from ...io.stored.packs import SUFFIX, Pack, Place
from ..records import Record
from . import summary
from .journal import NAME as JOURNAL
from .journal import Journal, line_of
from .store import MANIFEST, Store, read_store

# These bound the time to find a member by its name, and to check a pack that has no seal.
PACK_MEMBERS, PACK_BYTES = 2000, 128_000_000
STORED_NAME = re.compile(r"\d{6,}\.(npz|json)|pack-(\d+)\.tar")


@contextlib.contextmanager
def opened(folder: Path, thorough: bool) -> Iterator["Writer"]:
    """Take up a batch's folder, or a new or empty one."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        names = [path.name for path in folder.iterdir() if not path.name.startswith(".")]
        if names and MANIFEST not in names:
            raise InputError(f"{folder} holds other files, such as {names[0]!r}: choose a new folder")
        lock = (folder / ".lock").open("wb")
    except OSError as error:
        raise InputError(f"cannot use the folder {folder}: {error.strerror}") from None
    with lock:
        take_lock(lock, folder)
        for leftover in folder.glob(f".*{UNFINISHED}"):
            leftover.unlink()
        store = read_store(folder, thorough) if (folder / MANIFEST).exists() else Store(folder)
        with contextlib.closing(Writer(store)) as writer:
            yield writer


class Writer:
    """Each method changes the folder and the store alike."""

    def __init__(self, store: Store) -> None:
        self.store, self.folder = store, store.folder
        self.file: io.FileIO | None = None  # the journal
        self.pack: Pack | None = None
        self.flusher = ThreadPoolExecutor(1)
        self.flushing: deque[tuple[Pack, Future[None]]] = deque()

    def write_manifest(self) -> None:
        """A folder of version 1 gets its journal first, so it stays of version 1 until the manifest is replaced."""
        store = self.store
        if store.version1_model is not None:
            with replacing(self.folder / JOURNAL) as file:
                file.write(line_of({"seals": store.journal.seals, "uses": store.journal.uses}))
                for number, record in enumerate(store.journal.records):
                    file.write(line_of({"case": number} | record.as_json()) if record else b"")
        elif store.journal.summary_size is not None:
            self.note({"summary_size": None})
        with replacing(self.folder / MANIFEST) as file:
            file.write(json.dumps(store.manifest()).encode())
        store.version1_model = None

    def discard_results(self) -> None:
        """The journal goes first, so that a kill leaves no case half there."""
        with self.writing():
            (self.folder / JOURNAL).unlink(missing_ok=True)
            for path in self.folder.glob("cases/*"):
                if STORED_NAME.fullmatch(path.name):
                    path.unlink()
        self.store.journal = Journal([None] * len(self.store.cases))

    def note(self, event: dict[str, Any]) -> None:
        self.write_line(event)
        self.store.journal.apply(event)

    def put(self, number: int, record: Record, solution: bytes | None, log: bytes | None) -> None:
        if solution is not None:
            record.solution = self.add_member(summary.member_name(number, ".npz"), solution)
        if log is not None:
            record.log = self.add_member(summary.member_name(number, ".log"), log)
        self.write_line({"case": number} | record.as_json())
        self.store.journal.put(number, record)
        if self.pack is not None and (self.pack.members >= PACK_MEMBERS or self.pack.size >= PACK_BYTES):
            self.end_pack()
        while self.flushing and self.flushing[0][1].done():
            self.seal()

    def write_summary(self) -> None:
        path, size = self.folder / summary.NAME, self.store.journal.summary_size
        if size is None or not path.exists() or path.stat().st_size != size:
            self.note({"summary_size": summary.write_summary(self.store)})

    def finish(self) -> None:
        """Seal what is open, write the summary, and wait for the disk."""
        self.end_pack()
        while self.flushing:
            self.seal()
        self.write_summary()
        if self.file is not None:
            with self.writing():
                os.fsync(self.file.fileno())

    def close(self) -> None:
        self.flusher.shutdown()
        for pack in filter(None, (self.pack, *(pack for pack, _ in self.flushing))):
            pack.file.close()
        if self.file is not None:
            self.file.close()

    def write_line(self, event: dict[str, Any]) -> None:
        if self.file is None:
            with self.writing():
                self.file = io.FileIO(self.folder / JOURNAL, "a+")
                self.file.seek(max(self.file.tell() - 1, 0))
                if self.file.read(1) not in (b"", b"\n"):  # An earlier run was killed within a line.
                    append(self.file, b"\n")
        append(self.file, line_of(event))

    def add_member(self, name: str, content: bytes) -> Place:
        if self.pack is None:
            self.pack = self.new_pack()
        return self.pack.add(name, content)

    def new_pack(self) -> Pack:
        """No name comes twice, not even that of a pack which has been lost."""
        with self.writing():
            (self.folder / "cases").mkdir(exist_ok=True)
            names = [*os.listdir(self.folder / "cases"), *map(os.path.basename, self.store.journal.seals)]
            numbers = [int(found[2]) for name in names if (found := STORED_NAME.fullmatch(name)) and found[2]]
            return Pack(self.folder, f"cases/pack-{max(numbers, default=-1) + 1:04d}{SUFFIX}")

    def end_pack(self) -> None:
        if self.pack is not None:
            self.pack.end()
            self.flushing.append((self.pack, self.flusher.submit(os.fsync, self.pack.file.fileno())))
            self.pack = None

    def seal(self) -> None:
        pack, flushed = self.flushing.popleft()
        with self.writing(), pack.file:
            flushed.result()
        self.note({"seals": {pack.name: pack.size}})

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"cannot write {error.filename or self.folder}: {error.strerror}") from error


def take_lock(file: Any, folder: Path) -> None:
    """The system drops the lock when its process ends, however that happens."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(f"another run is using {folder}") from None
    except OSError:
        pass  # a file system without locks
