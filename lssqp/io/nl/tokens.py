"""The two encodings of an .nl file, read alike: a record is a letter or none, and then its fields.

The header is text in both. The rest has a record on each line, or the same fields as 4-byte integers and
8-byte doubles with nothing between them.
"""

import math
import re
import struct
from abc import ABC, abstractmethod
from collections.abc import Iterator

from ...errors import InputError
from ..source import LONGEST_LINE, Source, chunks, decoded, raw_bytes

NL_ENDING = re.compile(r"\.nl(\.gz|\.bz2|\.xz)?$", re.IGNORECASE)
CUT_SHORT = "the file ends too soon"


def is_nl(path: Source) -> bool:
    """Tell whether this is an .nl file, by its name or else by its first bytes."""
    return bool(NL_ENDING.search(str(path)) or re.match(rb"[gb]\d+\s", raw_bytes(path, 8)))


def text_lines(path: Source) -> Iterator[bytes]:
    """Yield the file's lines. A last line without a newline is dropped, since it may end in a number cut in two."""
    for chunk in chunks(path):
        *lines, rest = chunk.split(b"\n")
        yield from lines
        if len(rest) > LONGEST_LINE:
            raise InputError(f"{path}: a line is longer than {LONGEST_LINE} characters")


class Tokens(ABC):
    path: Source

    @abstractmethod
    def place(self) -> str: ...

    @abstractmethod
    def letter(self) -> str:
        """Begin a record that starts with a letter, and return the letter, or "" at the end of the file."""

    @abstractmethod
    def begin(self) -> None:
        """Begin a record that does not start with a letter."""

    @abstractmethod
    def integer(self, short: bool = False) -> int: ...

    @abstractmethod
    def real(self) -> float: ...

    @abstractmethod
    def name(self) -> str: ...

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}, {self.place()}: {message}")

    def count(self) -> int:
        if (value := self.integer()) < 0:
            raise self.error(f"a count cannot be {value}")
        return value

    def index(self, kind: str, size: int) -> int:
        if not 0 <= (value := self.integer()) < size:
            raise self.error(f"there is no {kind} {value}; the header declares {size}")
        return value

    def finite(self) -> float:
        if not math.isfinite(value := self.real()):
            raise self.error(f"{value} is not a finite number")
        return value


class TextTokens(Tokens):
    def __init__(self, path: Source, lines: Iterator[bytes]) -> None:
        self.path, self.lines, self.line = path, lines, 0
        self.fields: list[bytes] = []  # the line's unread fields, in reverse order

    def place(self) -> str:
        return f"line {self.line}"

    def next_line(self) -> bytes:
        if self.fields:
            raise self.error(f"{decoded(self.fields[-1][:40])!r} is one field too many")
        for line in self.lines:
            self.line += 1
            if text := line.partition(b"#")[0].strip():
                return text
        return b""

    def letter(self) -> str:
        text = self.next_line()
        self.fields = text[1:].split()[::-1]
        return chr(text[0]) if text else ""

    def begin(self) -> None:
        self.fields = self.next_line().split()[::-1]
        if not self.fields:
            raise self.error(CUT_SHORT)

    def field(self) -> bytes:
        if not self.fields:
            raise self.error("a field is missing")
        return self.fields.pop()

    def integer(self, short: bool = False) -> int:
        text = self.field()
        if not text.removeprefix(b"-").isdigit() or len(text) > 18:
            raise self.error(f"{decoded(text[:40])!r} is not a whole number of at most 18 digits")
        return int(text)

    def real(self) -> float:
        text = self.field()
        try:
            return float(text.replace(b"_", b"?"))
        except ValueError:
            raise self.error(f"{decoded(text[:40])!r} is not a number") from None

    def name(self) -> str:
        return decoded(self.field())


class BinaryTokens(Tokens):
    def __init__(self, path: Source, content: bytes, start: int, byte_order: str) -> None:
        self.path, self.content, self.position = path, content, start
        self.short, self.long, self.double = (struct.Struct(byte_order + code) for code in "hid")

    def place(self) -> str:
        return f"byte {self.position}"

    def take(self, size: int) -> bytes:
        taken = self.content[self.position : self.position + size]
        if len(taken) < size:
            raise self.error(CUT_SHORT)
        self.position += size
        return taken

    def letter(self) -> str:
        return chr(self.take(1)[0]) if self.position < len(self.content) else ""

    def begin(self) -> None:
        pass

    def integer(self, short: bool = False) -> int:
        layout = self.short if short else self.long
        return layout.unpack(self.take(layout.size))[0]

    def real(self) -> float:
        return self.double.unpack(self.take(8))[0]

    def name(self) -> str:
        return decoded(self.take(self.count()))
