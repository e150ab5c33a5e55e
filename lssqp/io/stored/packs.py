"""Packs: many small files in one plain tar archive, which only ever grows at its end.

A member is found by its `Place`, without reading the archive's headers. The headers are there for `tar`, and for a
path such as `pack.tar/000012.npz`.
"""

import io
import tarfile
import time
import zlib
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ..atomic import append

SUFFIX = ".tar"
END_OF_ARCHIVE = bytes(2 * tarfile.BLOCKSIZE)
AFTER_CHECKSUM = (tarfile.REGTYPE + bytes(100) + tarfile.POSIX_MAGIC).ljust(tarfile.BLOCKSIZE - 156, b"\0")
REST_OF_CHECKSUM = sum(b" " * 8 + AFTER_CHECKSUM)  # The checksum's own field counts as spaces.


class Place(NamedTuple):
    """Where some bytes are. `file` is relative to a folder, and `checksum` is their CRC-32 if that is known."""

    file: str
    offset: int
    size: int
    checksum: int | None

    def holds(self, content: bytes) -> bool:
        return len(content) == self.size and self.checksum in (None, zlib.crc32(content))

    def read(self, folder: Path) -> bytes | None:
        """Return the bytes, or None if they are missing or have changed."""
        try:
            with (folder / self.file).open("rb") as file:
                file.seek(self.offset)
                content = file.read(self.size)
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"{folder / self.file}: {error.strerror}") from None
        return content if self.holds(content) else None


class Pack:
    """A new archive, open for writing. Other processes can read each member as soon as it is added."""

    def __init__(self, folder: Path, name: str) -> None:
        self.name = name
        self.file = io.FileIO(folder / name, "x")
        self.size = self.members = 0

    def add(self, name: str, content: bytes) -> Place:
        header, padding = header_of(name, len(content)), bytes(-len(content) % tarfile.BLOCKSIZE)
        place = Place(self.name, self.size + len(header), len(content), zlib.crc32(content))
        self.size += append(self.file, b"".join((header, content, padding)))
        self.members += 1
        return place

    def end(self) -> None:
        self.size += append(self.file, END_OF_ARCHIVE)


def header_of(name: str, size: int) -> bytes:
    """Make the ustar header of a plain file. tarfile would take longer over it than all the rest of storing a case."""
    # The name, the permissions, the owner and the group, the size and the time come before the checksum.
    numbers = b"%07o\0%07o\0%07o\0%011o\0%011o\0" % (0o644, 0, 0, size, int(time.time()))
    before = name.encode().ljust(100, b"\0") + numbers
    return before + b"%06o\0 " % (sum(before) + REST_OF_CHECKSUM) + AFTER_CHECKSUM


def is_member(path: Path) -> bool:
    return path.parent.suffix == SUFFIX and path.parent.is_file()


def read_member(path: Path) -> bytes:
    """Read `archive.tar/name`. The archive may be unfinished, or cut short after that member."""
    try:
        with tarfile.open(path.parent, "r:") as archive:
            for member in archive:
                if member.name == path.name and (file := archive.extractfile(member)):
                    return file.read()
    except tarfile.TarError:
        raise InputError(f"{path.parent} is not a tar archive, or is damaged") from None
    raise InputError(f"{path.parent} holds no {path.name}")
