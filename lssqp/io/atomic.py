"""Writes that leave either the old file or the whole new one, even if the process is killed."""

import io
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError

UNFINISHED = ".unfinished"
NAME_KEPT = 50  # characters of a file's name that its temporary copy has, so that the copy's name is never too long
DEVICE_FOLDERS = (Path("/dev"), Path("/dev/fd"))  # /dev/stdout is a stream even when it leads to a plain file.


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a file for writing, which takes the place of `path` only when the block ends without an exception.

    A pipe or a device is written to directly, since a file in its place would break it.
    """
    try:
        with path.open("ab") if is_stream(path) else temporary_for(Path(os.path.realpath(path))) as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error


def is_stream(path: Path) -> bool:
    return os.path.exists(path) and not path.is_dir() and (not path.is_file() or path.parent in DEVICE_FOLDERS)


@contextmanager
def temporary_for(path: Path) -> Iterator[BinaryIO]:
    """The new file gets the permissions of the old one, so that a private file stays private."""
    temporary = path.parent / f".{path.name[:NAME_KEPT]}.{uuid.uuid4().hex}{UNFINISHED}"
    try:
        with temporary.open("wb") as file:
            with suppress(OSError):
                shutil.copymode(path, temporary)
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        if os.path.lexists(temporary):
            temporary.unlink()


def append(file: io.FileIO, content: bytes) -> int:
    """Write at the end of an unbuffered file. A kill can leave a part of the content, but harms nothing before it."""
    rest = memoryview(content)
    try:
        while rest:
            rest = rest[file.write(rest) :]
    except OSError as error:
        raise InputError(f"cannot write {file.name!s}: {error.strerror}") from error
    return len(content)
