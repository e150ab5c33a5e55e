"""The journal: a line of JSON for each event of a batch, in a file that only grows.

Later lines overrule earlier ones, and a line that cannot be read is passed over. So a kill or a damaged block costs
only the cases on those lines, and they are solved again.
"""

import json
import sys
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...io.stored.archive import arrays_in
from ...io.stored.packs import Place
from ..records import Record

NAME = "journal.jsonl"
READ_ANYWAY = 50_000_000  # bytes. Checking all the solutions of a smaller batch takes no time to speak of.


@dataclass
class Journal:
    records: list[Record | None]  # by case number
    uses: dict[str, str | None] = field(default_factory=dict)  # what the model uses; see the package `tracking`
    seals: dict[str, int] = field(default_factory=dict)  # the size of each file that is known to have reached the disk
    revision: int = 0
    summary_size: int | None = None  # of summary.csv, if nothing has happened since it was written

    def read(self, path: Path) -> None:
        try:
            with path.open(encoding="ascii", errors="replace") as lines:
                for line in lines:
                    try:
                        self.apply(json.loads(line))
                    except (ValueError, LookupError, TypeError, AttributeError):
                        self.summary_size = None
        except FileNotFoundError:
            pass
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None

    def apply(self, event: dict[str, Any]) -> None:
        self.summary_size = event.get("summary_size")
        if "case" in event:
            if (number := event.pop("case")) >= 0:
                self.put(number, record_of(event))
        else:
            for key in event.get("forget", ()):
                self.uses.pop(key, None)
            self.uses.update(event.get("uses", {}))
            self.seals.update(event.get("seals", {}))
            self.revision = int(event.get("revision", self.revision))

    def put(self, number: int, record: Record) -> None:
        """Texts that most cases share are kept once."""
        record.status = sys.intern(record.status)
        record.message = record.message and sys.intern(record.message)
        record.start = record.start and sys.intern(record.start)
        self.records[number] = record
        self.summary_size = None

    def drop_damaged(self, folder: Path, thorough: bool) -> None:
        """Forget the cases whose solutions are lost. A sealed file of the right size is read only if `thorough`."""
        places: dict[str, list[tuple[int, Place]]] = defaultdict(list)
        for number, record in enumerate(self.records):
            if record is not None and record.solution is not None:
                places[record.solution.file].append((number, record.solution))
        thorough = thorough or sum(self.seals.values()) < READ_ANYWAY
        for name, members in places.items():
            path = folder / name
            try:
                if not thorough and self.seals.get(name) == path.stat().st_size:
                    continue
                content = path.read_bytes()
            except FileNotFoundError:
                content = b""
            except OSError as error:
                raise InputError(f"{path}: {error.strerror}") from None
            for number, place in members:
                if not is_whole(place, content[place.offset : place.offset + place.size]):
                    self.records[number] = self.summary_size = None


def record_of(fields: dict[str, Any]) -> Record:
    record = Record(**fields)
    record.solution = record.solution and place_of(*record.solution)
    record.log = record.log and place_of(*record.log)
    return record


def place_of(file: str, offset: int, size: int, checksum: int | None) -> Place:
    if not file.startswith("cases/") or ".." in file or min(offset, size) < 0:
        raise ValueError(file)
    return Place(sys.intern(file), int(offset), int(size), checksum)


def is_whole(place: Place, content: bytes) -> bool:
    """A result file of a version 1 folder has no checksum of ours, but its zip archive has its own."""
    if place.checksum is not None:
        return place.holds(content)
    try:
        return "header" in arrays_in(content)
    except Exception:  # zipfile and each of its decompressors have exceptions of their own
        return False


def line_of(event: dict[str, Any]) -> bytes:
    return json.dumps(event).encode() + b"\n"
