"""A model file as a stream of UTF-8 chunks of whole lines, however it was compressed and encoded."""

import codecs
import math
import os
import re
import tempfile
import weakref
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from ..errors import InputError

CHUNK = 1 << 20
LONGEST_LINE = 65_536
LARGEST_FILE = 2_000_000_000  # bytes, after decompression
MOST_EXPANSION = 200  # Beyond 50 MB, a file may expand this many times on decompression. Real models reach about 20.

NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE | re.ASCII)
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Spooled:
    """Makes a pipe usable as a path. It is copied to a temporary file, since it may have to be read twice."""

    def __init__(self, pipe: IO[bytes], name: str) -> None:
        self.name = name
        self.spool = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self.spool.close)
        while self.spool.tell() <= LARGEST_FILE and (block := pipe.read(CHUNK)):
            self.spool.write(block)
        self.spool.flush()

    def open(self, mode: str) -> IO[bytes]:
        file = os.fdopen(os.dup(self.spool.fileno()), mode)
        file.seek(0)
        return file

    def __str__(self) -> str:
        return self.name


Source = Path | Spooled


def source_at(path: Source) -> Source:
    """Return the path itself, or a copy if it names a pipe, as a shell's <(command) does."""
    try:
        if isinstance(path, Spooled) or not path.is_fifo():
            return path
        with path.open("rb") as pipe:
            return Spooled(pipe, str(path))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def decompressed(file: IO[bytes]) -> Any:
    """The first bytes, not the file's name, tell the compression."""
    magic = file.read(6)
    file.seek(0)
    if magic.startswith(b"\x1f\x8b"):
        import gzip

        return gzip.GzipFile(fileobj=file)
    if magic.startswith(b"BZh"):
        import bz2

        return bz2.BZ2File(file)
    if magic == b"\xfd7zXZ\x00":
        import lzma

        return lzma.LZMAFile(file)
    return file


def wide_encoding(start: bytes) -> str | None:
    """Know UTF-16 and UTF-32 by their byte-order marks, and UTF-16 without one by its zero bytes."""
    for mark, encoding in BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    if len(start) >= 4 and start[1] == start[3] == 0 and start[0]:
        return "utf-16-le"
    if len(start) >= 4 and start[0] == start[2] == 0 and start[1]:
        return "utf-16-be"
    return None


def blocks(file: IO[bytes], size: int) -> Iterator[bytes]:
    stream = decompressed(file)
    block = stream.read(size)
    encoding = wide_encoding(block)
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    block = block.removeprefix(codecs.BOM_UTF8)
    while block:
        yield decoder.decode(block).encode() if decoder else block
        block = stream.read(size)


def check_size(path: Source, stored: int, size: int) -> None:
    if max(stored, size) > LARGEST_FILE:
        raise InputError(f"{path}: the file holds more than {LARGEST_FILE / 1e9:g} GB of text")
    if size > max(50_000_000, MOST_EXPANSION * stored):
        raise InputError(f"{path}: the file expands over {MOST_EXPANSION} times; if it is sound, decompress it first")


def raw_bytes(path: Source, most: float = math.inf) -> bytes:
    """Return the file's decompressed bytes, stopping once at least `most` have been read."""
    content = bytearray()
    try:
        with path.open("rb") as file:
            stream, stored = decompressed(file), os.fstat(file.fileno()).st_size
            while len(content) < most and (block := stream.read(int(min(CHUNK, most)))):
                content += block
                check_size(path, stored, len(content))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each decompressor raises exceptions of its own.
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}") from None
    return bytes(content)


def chunks(path: Source, block_size: int | None = None) -> Iterator[bytes]:
    """Yield the text in pieces that end with a line. Every kind of line end becomes a newline.

    A line over LONGEST_LINE is passed on unfinished, for the scanner to refuse.
    """
    rest, size = b"", 0
    try:
        with path.open("rb") as file:
            stored = os.fstat(file.fileno()).st_size
            for block in blocks(file, block_size or CHUNK):
                size += len(block)
                check_size(path, stored, size)
                if b"\0" in block:
                    raise InputError(f"{path}: this is not a text file")
                # A carriage return at the block's end waits for the next block, which may begin with its newline.
                text, held = (rest + block[:-1], b"\r") if block.endswith(b"\r") else (rest + block, b"")
                if b"\r" in text:
                    text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
                end = text.rfind(b"\n") + 1
                end = len(text) if len(text) - end > LONGEST_LINE else end
                rest = text[end:] + held
                yield text[:end]
    except (OSError, EOFError, zlib.error, UnicodeError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}") from None
    except Exception as error:
        if type(error).__name__ != "LZMAError":  # lzma is optional in Python, so it is not imported above
            raise
        raise InputError(f"{path}: {error}") from None
    yield rest.removesuffix(b"\x1a")  # the end-of-file mark of DOS


def decoded(text: bytes) -> str:
    """Names that are not UTF-8 are taken as Latin-1, which keeps different names different."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def numbered_lines(path: Source) -> Iterator[tuple[int, str]]:
    """Yield each line with its number. This is slow, and is meant for small files such as bases and SPECS files."""
    number = 0
    for chunk in chunks(source_at(path)):
        for line in chunk.removesuffix(b"\n").split(b"\n") if chunk else ():
            number += 1
            if len(line) > LONGEST_LINE:
                raise InputError(f"{path}, line {number}: the line is longer than {LONGEST_LINE} characters")
            yield number, decoded(line)


def finite_number(text: str) -> float:
    """Parse a number whose exponent is marked by E or D. Raise ValueError if the text is not a finite number."""
    if not NUMBER.fullmatch(text) or not math.isfinite(value := float(text.lower().replace("d", "e"))):
        raise ValueError(f"{text[:40]!r} is not a finite number")
    return value
