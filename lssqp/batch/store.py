"""The folder of a batch. docs/files.md describes it.

A case counts as done once its record is in place, and its solution is written before that, so a run
that is killed at any moment leaves every case either whole or absent.
"""

import contextlib
import csv
import io
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..io.atomic import UNFINISHED, replacing
from ..io.tables import as_cell
from .cases import Case, parameter_names
from .work import Outcome

FORMAT, VERSION = "lssqp batch", 1
COLUMNS = ("status", "objective", "major_iterations", "seconds", "start", "solution", "message")
PENDING = {"status": "pending"}


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder, self.manifest_path = folder, folder / "batch.json"

    def read_manifest(self) -> dict[str, Any]:
        try:
            manifest = json.loads(self.manifest_path.read_bytes())
            if manifest["format"] != FORMAT or not all(isinstance(case, dict) for case in manifest["cases"]):
                raise ValueError
            if manifest["version"] <= VERSION:
                return manifest
        except (OSError, ValueError, LookupError, TypeError):
            raise InputError(f"{self.folder} is not the folder of a batch: it has no readable batch.json") from None
        raise InputError(f"{self.folder} was written by a newer lssqp (format version {manifest['version']}): upgrade")

    @contextlib.contextmanager
    def opened(self, identity: dict[str, Any]) -> Iterator[None]:
        """Start a batch in a new or empty folder, or take up the same batch, and keep other runs out meanwhile."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            names = [path.name for path in self.folder.iterdir() if not path.name.startswith(".")]
            if names and not self.manifest_path.exists():
                raise InputError(f"{self.folder} holds other files, such as {names[0]!r}: choose a new folder")
            lock = (self.folder / ".lock").open("wb")
        except OSError as error:
            raise InputError(f"cannot use the folder {self.folder}: {error.strerror}") from None
        with lock:
            take_lock(lock, self.folder)
            if self.manifest_path.exists():
                self.check_identity(identity)
            else:
                with replacing(self.manifest_path) as file:
                    file.write(json.dumps({"format": FORMAT, "version": VERSION, **identity}).encode())
            (self.folder / "cases").mkdir(exist_ok=True)
            for pattern in (f".*{UNFINISHED}", f"cases/.*{UNFINISHED}"):
                for leftover in self.folder.glob(pattern):
                    leftover.unlink()
            yield

    def check_identity(self, identity: dict[str, Any]) -> None:
        stored = self.read_manifest()
        for key, subject in (("model", "another model"), ("cases", "other cases"), ("options", "other solver options")):
            if json.dumps(stored.get(key), sort_keys=True) != json.dumps(identity[key], sort_keys=True):
                raise InputError(f"{self.folder} holds a batch with {subject}: choose a new folder")

    def path(self, number: int, suffix: str) -> Path:
        return self.folder / "cases" / f"{number:06d}{suffix}"

    def put(self, number: int, outcome: Outcome) -> dict[str, Any]:
        solution = self.path(number, ".npz")
        record = outcome.record | {"solution": "" if outcome.solution is None else f"cases/{solution.name}"}
        if outcome.solution is not None:
            with replacing(solution) as file:
                file.write(outcome.solution)
        with replacing(self.path(number, ".json")) as file:
            file.write(json.dumps(record).encode())
        return record

    def record(self, number: int) -> dict[str, Any] | None:
        """Return a case's record, or None if the case is not done or its files have been lost or damaged."""
        try:
            record = json.loads(self.path(number, ".json").read_bytes())
            is_whole = all(name in record for name in COLUMNS)
            return record if is_whole and (not record["solution"] or self.path(number, ".npz").exists()) else None
        except (OSError, ValueError, TypeError):
            return None

    def rows(self, cases: list[Case]) -> Iterator[dict[str, Any]]:
        """Yield the rows of the summary. A parameter that is named like one of COLUMNS gets the prefix `case_`."""
        labels = {name: f"case_{name}" if name in COLUMNS else name for name in parameter_names(cases)}
        for number, case in enumerate(cases):
            record = self.record(number) or PENDING
            yield {label: case.get(name) for name, label in labels.items()} | {
                name: record.get(name) for name in COLUMNS
            }

    def write_summary(self, cases: list[Case]) -> None:
        with replacing(self.folder / "summary.csv") as file:
            text = io.TextIOWrapper(file, encoding="utf-8", errors="backslashreplace", newline="")
            writer = csv.writer(text)
            for number, row in enumerate(self.rows(cases)):
                if number == 0:
                    writer.writerow(map(as_cell, row))
                writer.writerow(map(as_cell, row.values()))
            text.detach()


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
