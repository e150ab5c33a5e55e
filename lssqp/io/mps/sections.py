"""The first stage of reading MPS: from text to the records of each section."""

import itertools
import re
from collections import defaultdict
from functools import cached_property

import numpy as np

from ..._kernels.text.mps_scanner import Layout, Scanner
from ..._kernels.text.words import RECORD, LineError
from ...errors import suggestion
from ..records import Faults, Records, names_in
from ..source import LONGEST_LINE, Source, chunks, decoded

LAYOUTS = {
    "NAME": Layout.TEXT,
    "OBJSENSE": Layout.TEXT,
    "OBJSENCE": Layout.TEXT,
    "OBJNAME": Layout.TEXT,
    "ROWS": Layout.ROWS,
    "COLUMNS": Layout.COLUMNS,
    "RHS": Layout.SIDES,
    "RANGES": Layout.SIDES,
    "BOUNDS": Layout.BOUNDS,
    "QUADOBJ": Layout.PAIRS,
    "QMATRIX": Layout.PAIRS,
    "QSECTION": Layout.PAIRS,
    "QCMATRIX": Layout.PAIRS,
    "ENDATA": Layout.TEXT,
}
UNSUPPORTED = ("SOS", "SETS", "CSECTION", "INDICATORS", "LAZYCONS", "USERCUTS", "GENCONS", "PWLOBJ", "SCENARIOS")
MOST_HEADER_WORDS = 2  # a section's name and one argument
HEADER_WORDS = {name.encode(): MOST_HEADER_WORDS for name in LAYOUTS} | {name.encode(): 8 for name in UNSUPPORTED}
SENSES = {"MAX": True, "MAXIMIZE": True, "MAXIMISE": True, "MIN": False, "MINIMIZE": False, "MINIMISE": False}
KEEP_TINY_ENTRIES = "* lssqp: keep tiny entries"
EXACT_RANGE = "* lssqp: exact range"
EXACT_RANGE_COMMENT = re.compile(re.escape(EXACT_RANGE).encode() + rb" (\S+)" + rb" (-?\d+(?:\.\d+)?(?:e[-+]\d+)?)" * 2)
SENSE_COMMENT = re.compile(r"\*\s*(?:OBJ)?SENSE\s*(?::\s*)?(MAX|MIN)", re.IGNORECASE)


class Sections(Faults):
    """Holds a file's records by section and row name. The name is empty except in QSECTION and QCMATRIX."""

    def __init__(self, path: Source, fixed: bool, skip_undeclared: bool) -> None:
        super().__init__(path)
        self.scanner = Scanner(fixed, HEADER_WORDS, LONGEST_LINE, skip_undeclared)
        self.parts: defaultdict[tuple[str, bytes], bytearray] = defaultdict(bytearray)  # These grow in place.
        self.current = ("", b"")  # the key in `parts` of the section that is being read
        self.opened: set[str] = set()  # the sections met so far
        self.ignored_section: tuple[int, str] | None = None  # the line and the name of a section after ENDATA
        self.keeps_tiny_entries = False
        self.exact_ranges: dict[bytes, tuple[float, float]] = {}
        self.maximize: bool | None = None
        self.sense_comment: tuple[int, bool] | None = None  # its line, and whether it says to maximise
        self.objective_name: tuple[int, bytes] | None = None  # the line and the name that OBJNAME gives

    @cached_property
    def row_names(self) -> list[str]:
        """Use the names only after `scan`. They are made late, when the records of the matrix have been freed."""
        return names_in(self.scanner.rows)

    @cached_property
    def column_names(self) -> list[str]:
        return names_in(self.scanner.columns)

    def take(self, section: str, row: bytes = b"") -> Records:
        """Hand over a section's records, and forget them."""
        return np.frombuffer(self.parts.pop((section, row), bytearray()), RECORD)

    def scan(self) -> None:
        for chunk in chunks(self.path):
            offset = 0
            while offset < len(chunk) and self.ignored_section is None:
                offset, records, line = self.scanner.scan(chunk, offset)
                if records.size:
                    self.parts[self.current] += records.tobytes()
                if line is not None:
                    self.read_text(line)
        if self.current[0] != "ENDATA":
            raise self.error(
                self.scanner.line, "the file ends without ENDATA; it may be cut short" + self.header_hint()
            )

    def read_text(self, line: bytes) -> None:
        """Take a line that the scanner has handed back: a comment, a header, or the value of OBJSENSE or OBJNAME."""
        if line.startswith(b"*"):
            self.keeps_tiny_entries |= line.strip() == KEEP_TINY_ENTRIES.encode()
            if exact := EXACT_RANGE_COMMENT.fullmatch(line.strip()):
                self.exact_ranges[exact[1]] = float(exact[2]), float(exact[3])
            if match := SENSE_COMMENT.match(decoded(line)):
                self.sense_comment = self.scanner.line, match[1].upper() == "MAX"
            return
        word, *rest = line.split(maxsplit=1) or [line]
        keyword, argument = decoded(word).upper(), b"".join(rest).strip()
        section = self.current[0]
        if section == "ENDATA" and keyword != "NAME":  # some writers put the quadratic part in a second block
            self.read_after_end(line, keyword)
        elif section == "OBJNAME" and self.objective_name is None:
            self.objective_name = self.scanner.line, line.strip()
        elif section.startswith("OBJSEN") and keyword not in LAYOUTS:
            self.read_sense(line.strip())
        else:
            self.open_section(keyword, argument)

    def read_after_end(self, line: bytes, keyword: str) -> None:
        """Accept MINOS's ENDRUN, and stop at a section. Data without a section means that ENDATA is misplaced."""
        if keyword == "ENDRUN":
            return
        if not line[:1].isalpha() or len(line.split()) > HEADER_WORDS.get(keyword.encode(), MOST_HEADER_WORDS):
            raise LineError("there is text after ENDATA")
        self.ignored_section = self.scanner.line, keyword[:40]

    def open_section(self, keyword: str, argument: bytes) -> None:
        if keyword in UNSUPPORTED:
            raise LineError(f"the {keyword} section is not supported: lssqp solves smooth, continuous problems")
        if keyword not in LAYOUTS:
            raise LineError(f"{keyword[:40]!r} is not a section of an MPS file.{suggestion(keyword[:40], LAYOUTS)}")
        if keyword == "ROWS" and self.scanner.columns.count:
            raise LineError("ROWS must come before COLUMNS, and a file holds one model")
        if keyword.startswith("OBJSEN") and argument:
            self.read_sense(argument)
        if keyword == "OBJNAME" and argument:
            self.objective_name = self.scanner.line, argument
        row = argument if keyword in ("QSECTION", "QCMATRIX") else b""
        if (row or keyword == "QCMATRIX") and self.scanner.rows.number_of(row) < 0:
            raise LineError(f"{keyword} needs a row of the ROWS section, not {decoded(row)!r}")
        self.opened.add(keyword)
        self.current, self.scanner.layout = (keyword, row), LAYOUTS[keyword]

    def read_sense(self, word: bytes) -> None:
        sense = decoded(word).upper()
        if sense not in SENSES:
            raise LineError(f"the objective sense must be MAX or MIN, not {sense[:40]!r}")
        self.maximize = SENSES[sense]

    def resembled_section(self, word: str) -> str | None:
        """Return a section that has not been met, and whose name differs from the word by one slip of the hand."""
        names = (name for name in (*LAYOUTS, *UNSUPPORTED) if name not in {"NAME", *self.opened})
        return next((name for name in names if is_one_slip_apart(word.upper(), name)), None)

    def header_hint(self) -> str:
        """A misspelt header that is indented in COLUMNS is taken for a column, so the fault shows only after it."""
        if self.current[0] != "COLUMNS" or self.scanner.lone_column < 0:
            return ""
        word = names_in(self.scanner.columns)[self.scanner.lone_column]
        section = self.resembled_section(word)
        return f" (is {word!r}, on line {self.scanner.lone_line}, meant to be {section}?)" if section else ""


def is_one_slip_apart(word: str, name: str) -> bool:
    """Tell whether one letter added, left out, replaced or swapped with the next turns the name into the word."""
    if abs(len(word) - len(name)) > 1 or word == name:
        return word == name
    shared = next(place for place in itertools.count() if word[place : place + 1] != name[place : place + 1])
    word, name = word[shared:], name[shared:]
    return word[1:] in (name, name[1:]) or word == name[1:] or word == name[1::-1] + name[2:]


def read_sections(path: Source, skip_undeclared: bool) -> Sections:
    """Try the free format, then the fixed one. If both fail, report the error of the one that read further."""
    failures = []
    for fixed in (False, True):
        sections = Sections(path, fixed, skip_undeclared)
        try:
            sections.scan()
        except LineError as error:
            line = sections.scanner.line
            failures.append((line, sections.error(line, f"{error}{sections.header_hint()}")))
        else:
            return sections
    raise max(failures, key=lambda failure: failure[0])[1]
