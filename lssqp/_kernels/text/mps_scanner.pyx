"""The inner loop of the MPS reader: data lines in, numeric records out.

A record is (first, second, line, kind, value). By layout, first and second are:

    ROWS      the row, -            kind: the type letter
    COLUMNS   the column, the row   kind: 1 between integer markers
    SIDES     the set, the row      (RHS and RANGES)
    BOUNDS    the set, the column   kind: an index into BOUND_TYPES
    PAIRS     two columns           (the quadratic sections)

A column that is declared without entries gets one record, whose row is NO_ROW. An entry of a column in an undeclared
row, if it is not refused, has the row SKIPPED_ROW.
Any other line is handed back to Python, which gives the sections their meaning.
"""

cimport cython
from libc.string cimport memchr

import numpy as np

from ..core.buffers cimport integers_of
from .names cimport NameTable, Token
from .words cimport Record, is_blank, is_word, number_or_nan, shown

from .words import RECORD, LineError

cpdef enum Layout:
    TEXT = 0
    ROWS = 1
    COLUMNS = 2
    SIDES = 3
    BOUNDS = 4
    PAIRS = 5

cdef enum:
    MOST_TOKENS = 8  # A data line has at most six fields, so further words are a comment or an error.
    BATCH = 65536  # `scan` returns once it has this many records.
    BOUND_TYPE_COUNT = 11
    WITH_VALUE = 7  # the bound types before this index need a value

BOUND_TYPES = ("LO", "UP", "FX", "LI", "UI", "SC", "SI", "FR", "MI", "PL", "BV")
NO_ROW = -1
SKIPPED_ROW = -2

cdef const char* BOUND_LETTERS = b"loupfxliuiscsifrmiplbv"  # BOUND_TYPES, joined and in lower case
# These are the offsets of the fixed format's six fields.
cdef int[7] FIELD_START = [1, 4, 14, 24, 39, 49, 61]
cdef int[6] FIELD_END = [3, 12, 22, 39, 47, 72]  # numbers may overrun their fields


cdef double number(Token token) except? -1.0:
    cdef double value = number_or_nan(token)
    if value != value:
        raise LineError(f"{shown(token)} is not a number")
    return value


@cython.final
cdef class Scanner:
    cdef public int layout  # the Layout of the current section, which the caller sets at each header
    cdef readonly int line  # the number of the last line read, counted from 1
    cdef readonly NameTable rows, columns, sets  # the names met so far; RHS, RANGES and BOUNDS share `sets`
    cdef readonly int lone_column, lone_line  # the last column that was declared without entries, or -1, and its line
    cdef readonly int skipped  # the number of entries that were skipped because they name an undeclared row or column
    cdef readonly object first_skipped  # the line of the first of those, and what is wrong with it
    cdef bint skips_undeclared  # whether such an entry is skipped, and not refused
    cdef bint fixed  # whether fields are found by their position in the line, and not by the blanks between them
    cdef bint integer  # whether the current line is between an INTORG marker and its INTEND
    cdef int longest_line  # the length beyond which a line is refused
    cdef object keywords  # the names of the sections, as `__init__` describes
    cdef Token[MOST_TOKENS] tokens  # the fields of the current line, which point into the chunk being scanned
    cdef int count  # how many of `tokens` are in use
    cdef object batch  # the NumPy array that owns the memory of `records`
    cdef Record* records  # the records found by the current call of `scan`
    cdef int filled  # how many of `records` are in use

    def __init__(self, bint fixed, keywords, int longest_line, bint skips_undeclared):
        """`keywords` maps each section's name, as upper-case bytes, to the most words that its header has."""
        self.fixed, self.keywords, self.longest_line = fixed, keywords, longest_line
        self.skips_undeclared = skips_undeclared
        self.lone_column = -1
        self.rows, self.columns, self.sets = NameTable(), NameTable(), NameTable()
        self.batch = np.empty(BATCH + MOST_TOKENS, RECORD)
        self.records = <Record*> integers_of(self.batch.view(np.intc), 0)

    def scan(self, bytes chunk, Py_ssize_t offset):
        """Read on from `offset` in a chunk of whole lines.

        Return the new offset, the records found, and the line that needs Python's attention, if any.
        """
        cdef const char* text = chunk
        cdef const char* end
        cdef Py_ssize_t size = len(chunk), length
        header = None
        self.filled = 0
        while offset < size and self.filled < BATCH and header is None:
            end = <const char*> memchr(text + offset, b"\n", size - offset)
            length = size - offset if end == NULL else end - text - offset
            self.line += 1
            if length > self.longest_line:
                raise LineError(f"the line is longer than {self.longest_line} characters")
            if not self.read_line(text + offset, length):
                header = text[offset:offset + length]
            offset += length + 1
        return offset, self.batch[:self.filled].copy(), header

    cdef int read_line(self, const char* text, int length) except -1:
        """Return False for a line that is not data."""
        if length and text[0] == b"*":
            return self.layout != TEXT
        self.split_words(text, length)
        if self.count == 0 or (self.tokens[0].text[0] == b"*" and self.tokens[0].length == 1):
            return True
        if self.layout == TEXT or (self.count == 1 and not self.is_lone_column(text)):
            return False
        if not is_blank(text[0]) and (self.fixed or self.count <= self.keywords.get(
                text[:self.tokens[0].length].upper(), 0)):
            return False
        if self.layout == COLUMNS and self.read_marker():
            return True
        if self.fixed:
            self.split_fields(text, length)
        if self.layout == ROWS:
            self.read_row()
        elif self.layout == BOUNDS:
            self.read_bound()
        else:
            self.read_pairs()
        return True

    cdef int is_lone_column(self, const char* text) except -1:
        """In COLUMNS, a line's only word declares a column if it is indented and is not the name of a section."""
        cdef Token word = self.tokens[0]
        return self.layout == COLUMNS and is_blank(text[0]) and word.text[:word.length].upper() not in self.keywords

    cdef void split_words(self, const char* text, int length) noexcept:
        cdef int start, k = 0
        self.count = 0
        while self.count < MOST_TOKENS:
            while k < length and is_blank(text[k]):
                k += 1
            if k == length:
                return
            start = k
            while k < length and not is_blank(text[k]):
                k += 1
            self.tokens[self.count] = Token(text + start, k - start)
            self.count += 1

    cdef int split_fields(self, const char* text, int length) except -1:
        """Split a line of the fixed format, whose names may hold spaces. Blank fields are left out."""
        cdef int field, start, end, k
        self.count = 0
        for field in range(6):
            start, end = FIELD_START[field], min(FIELD_END[field], length)
            while start < end and is_blank(text[start]):
                start += 1
            if start < end and text[start] == b"$" and field in (2, 4) and self.count >= 2:
                break
            for k in range(end, min(FIELD_START[field + 1], length)):
                if not is_blank(text[k]):
                    raise LineError(f"column {k + 1} lies between the fields of the fixed format and is not blank")
            while start < end and is_blank(text[end - 1]):
                end -= 1
            if start < end:
                self.tokens[self.count] = Token(text + start, end - start)
                self.count += 1
        return 0

    cdef inline void emit(self, int first, int second, int kind, double value) noexcept:
        self.records[self.filled] = Record(first, second, self.line, kind, value)
        self.filled += 1

    cdef void drop_comment(self, int first, NameTable names) noexcept:
        """A word from `first` on that starts with $, and is no known name, opens a comment."""
        cdef int k
        for k in range(first, self.count):
            if self.tokens[k].text[0] == b"$" and names.find(self.tokens[k]) < 0:
                self.count = k
                return

    cdef int known(self, NameTable names, Token name) except -2:
        """Return the number of a row or a column, or -1 if it is undeclared and its entry is to be skipped."""
        cdef int found = names.find(name)
        if found >= 0:
            return found
        kind, section = ("row", "ROWS") if names is self.rows else ("column", "COLUMNS")
        fault = f"{kind} {shown(name)} is not in the {section} section"
        if not self.skips_undeclared:
            raise LineError(
                f"{fault}. To skip such entries as MINOS does, pass skip_undeclared=True or --skip-undeclared.")
        if self.skipped == 0:
            self.first_skipped = self.line, fault
        self.skipped += 1
        return -1

    cdef int read_row(self) except -1:
        cdef int before = self.rows.count
        cdef char kind = self.tokens[0].text[0] & ~32
        self.drop_comment(2, self.rows)
        if self.count != 2:
            raise LineError("expected a row type and a row name")
        if self.tokens[0].length != 1 or kind not in b"NELG":
            raise LineError(f"{shown(self.tokens[0])} is not a row type: use N, E, L or G")
        if self.rows.add(self.tokens[1]) < before:
            raise LineError(f"row {shown(self.tokens[1])} is declared twice")
        self.emit(before, 0, kind, 0.0)
        return 0

    cdef int read_marker(self) except -1:
        cdef Token last = self.tokens[self.count - 1]
        if self.count < 3 or last.text[0] != b"'" or not is_word(self.tokens[self.count - 2], b"'marker'", 8):
            return False
        if not is_word(last, b"'intorg'", 8) and not is_word(last, b"'intend'", 8):
            raise LineError(f"marker {shown(last)} is not supported")
        self.integer = is_word(last, b"'intorg'", 8)
        return True

    cdef int read_pairs(self) except -1:
        """Read an owner and up to two names with values. The owner is a column, or a set whose name is optional."""
        cdef int k, owner, target, first = 1
        cdef double value
        cdef NameTable names = self.columns if self.layout == PAIRS else self.rows
        self.drop_comment(1, names)
        if self.layout == SIDES and self.count in (2, 4) and (
                names.find(self.tokens[0]) >= 0 or names.find(self.tokens[1]) < 0):
            first, owner = 0, self.sets.add(Token(b"", 0))
        elif self.count not in (1, 3, 5):
            raise LineError("expected a name, then one or two pairs of a name and a number")
        elif self.layout == PAIRS:
            owner = self.known(self.columns, self.tokens[0])
        else:
            owner = (self.sets if self.layout == SIDES else self.columns).add(self.tokens[0])
        if self.layout == COLUMNS and self.count == 1:
            self.emit(owner, NO_ROW, self.integer, 0.0)
            self.lone_column, self.lone_line = owner, self.line
        for k in range(first, self.count, 2):
            value = number(self.tokens[k + 1])
            target = self.known(names, self.tokens[k])
            if owner >= 0 and target >= 0:
                self.emit(owner, target, self.integer, value)
            elif self.layout == COLUMNS:
                self.emit(owner, SKIPPED_ROW, self.integer, 0.0)
        return 0

    cdef int read_bound(self) except -1:
        cdef int kind, column, target
        cdef double value = 0.0
        self.drop_comment(2, self.columns)
        for kind in range(BOUND_TYPE_COUNT):
            if is_word(self.tokens[0], BOUND_LETTERS + 2 * kind, 2):
                break
        else:
            raise LineError(f"{shown(self.tokens[0])} is not a bound type: use one of {', '.join(BOUND_TYPES)}")
        if not 2 + (kind < WITH_VALUE) <= self.count <= 4:
            raise LineError("expected a bound type, a set name, a column and a number")
        # The set's name may be left out, and a type that needs no value may still have one.
        column = 2 if self.count == 4 or (self.count == 3 and kind >= WITH_VALUE and (
            self.columns.find(self.tokens[2]) >= 0 or self.columns.find(self.tokens[1]) < 0)) else 1
        if column + 1 < self.count:
            value = number(self.tokens[column + 1])
        target = self.known(self.columns, self.tokens[column])
        if target >= 0:
            self.emit(self.sets.add(self.tokens[1] if column == 2 else Token(b"", 0)), target, kind, value)
        return 0
