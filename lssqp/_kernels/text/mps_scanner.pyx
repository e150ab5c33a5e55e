"""The inner loop of the MPS reader: data lines in, numeric records out.

A record is (first, second, line, kind, value). By layout, first and second are:

    ROWS      the row, -            kind: the type letter
    COLUMNS   the column, the row   kind: 1 between integer markers
    SIDES     the set, the row      (RHS and RANGES)
    BOUNDS    the set, the column   kind: an index into BOUND_TYPES
    PAIRS     two columns           (the quadratic sections)

A column that is declared without entries gets one record, whose row is NO_ROW.
Any other line is handed back to Python, which gives the sections their meaning.
"""

cimport cython
from cpython.conversion cimport PyOS_string_to_double
from libc.math cimport INFINITY, NAN
from libc.string cimport memchr

import numpy as np

from ..core.buffers cimport integers_of
from .names cimport NameTable, Token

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
    WITH_VALUE = 6  # the bound types before this index need a value

BOUND_TYPES = ("LO", "UP", "FX", "LI", "UI", "SC", "FR", "MI", "PL", "BV")
NO_ROW = -1
RECORD = np.dtype([("first", "i4"), ("second", "i4"), ("line", "i4"), ("kind", "i4"), ("value", "f8")])

cdef struct Record:
    int first  # The module's docstring says what first, second and kind hold in each layout.
    int second
    int line  # the number of the line that the record comes from
    int kind
    double value  # the coefficient, right side, range or bound, or 0 if the line gives none

cdef const char* BOUND_LETTERS = b"loupfxliuiscfrmiplbv"  # BOUND_TYPES, joined and in lower case
# These are the offsets of the fixed format's six fields. The powers of ten are those that a double holds exactly.
cdef int[7] FIELD_START = [1, 4, 14, 24, 39, 49, 61]
cdef int[6] FIELD_END = [3, 12, 22, 39, 47, 72]  # numbers may overrun their fields
cdef double[23] POWERS = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                          1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22]


class LineError(Exception):
    """The scanner's current line is wrong. The caller adds the file's name and the line's number."""


cdef inline bint is_blank(char character) noexcept:
    return <unsigned char> character <= 32


cdef inline bint is_digit(char character) noexcept:
    return 48 <= character <= 57


cdef str shown(Token token):
    return repr(token.text[:min(token.length, 80)].decode("utf-8", "replace"))


cdef bint is_word(Token token, const char* word, int length) noexcept:
    """Compare without regard to case; `word` is in lower case."""
    cdef int k
    if token.length != length:
        return False
    for k in range(length):
        if token.text[k] | 32 != word[k]:
            return False
    return True


cdef double slow_number(Token token) except? -1.0:
    cdef char[128] copy
    cdef int k
    for k in range(token.length):
        copy[k] = b"e" if token.text[k] | 32 == b"d" else token.text[k]
    copy[token.length] = 0
    return PyOS_string_to_double(copy, NULL, NULL)


cdef double number_or_nan(Token token) except? -1.0:
    """Return the whole token as a correctly rounded number, or NaN if it is none. E or D marks an exponent."""
    cdef const char* text = token.text
    cdef const char* end = text + token.length
    cdef unsigned long long mantissa = 0
    cdef int digits = 0, exponent = 0, power = 0, power_sign = 1
    cdef double sign = -1.0 if token.length and text[0] == b"-" else 1.0
    cdef bint after_point = False
    text += token.length and (text[0] == b"-" or text[0] == b"+")
    if is_word(Token(text, end - text), b"inf", 3) or is_word(Token(text, end - text), b"infinity", 8):
        return sign * INFINITY
    while text < end and (is_digit(text[0]) or (text[0] == b"." and not after_point)):
        if text[0] == b".":
            after_point = True
        else:
            mantissa = 10 * mantissa + (text[0] - 48)
            digits += 1
            exponent -= after_point
        text += 1
    if text + 1 < end and (text[0] | 32 == b"e" or text[0] | 32 == b"d"):
        text += 1
        if text + 1 < end and (text[0] == b"-" or text[0] == b"+"):
            power_sign = -1 if text[0] == b"-" else 1
            text += 1
        while text < end and is_digit(text[0]):
            power = min(10 * power + (text[0] - 48), 100000)
            text += 1
    if digits == 0 or text < end or token.length > 127:
        return NAN
    exponent += power_sign * power
    if digits > 15 or not -22 <= exponent <= 22:
        return slow_number(token)
    # Both factors are exact, so one operation rounds correctly.
    return sign * (mantissa * POWERS[exponent] if exponent >= 0 else mantissa / POWERS[-exponent])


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
    cdef bint fixed  # whether fields are found by their position in the line, and not by the blanks between them
    cdef bint integer  # whether the current line is between an INTORG marker and its INTEND
    cdef int longest_line  # the length beyond which a line is refused
    cdef object keywords  # the names of the sections, as `__init__` describes
    cdef Token[MOST_TOKENS] tokens  # the fields of the current line, which point into the chunk being scanned
    cdef int count  # how many of `tokens` are in use
    cdef object batch  # the NumPy array that owns the memory of `records`
    cdef Record* records  # the records found by the current call of `scan`
    cdef int filled  # how many of `records` are in use

    def __init__(self, bint fixed, keywords, int longest_line):
        """`keywords` maps each section's name, as upper-case bytes, to the most words that its header has."""
        self.fixed, self.keywords, self.longest_line = fixed, keywords, longest_line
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

    cdef int known(self, NameTable names, Token name) except -1:
        cdef int found = names.find(name)
        if found < 0 and names is self.rows:
            raise LineError(f"row {shown(name)} is not in the ROWS section")
        if found < 0:
            raise LineError(f"column {shown(name)} is not in the COLUMNS section")
        return found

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
        cdef int k, owner, first = 1
        cdef NameTable names = self.columns if self.layout == PAIRS else self.rows
        self.drop_comment(1, names)
        if self.layout == SIDES and self.count in (2, 4) and names.find(self.tokens[0]) >= 0:
            first, owner = 0, self.sets.add(Token(b"", 0))
        elif self.count not in (1, 3, 5):
            raise LineError("expected a name, then one or two pairs of a name and a number")
        elif self.layout == PAIRS:
            owner = self.known(self.columns, self.tokens[0])
        else:
            owner = (self.sets if self.layout == SIDES else self.columns).add(self.tokens[0])
        if self.layout == COLUMNS and self.count == 1:
            self.emit(owner, NO_ROW, self.integer, 0.0)
        for k in range(first, self.count, 2):
            self.emit(owner, self.known(names, self.tokens[k]), self.integer, number(self.tokens[k + 1]))
        return 0

    cdef int read_bound(self) except -1:
        cdef int kind, column
        cdef double value = 0.0
        self.drop_comment(2, self.columns)
        for kind in range(10):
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
        self.emit(self.sets.add(self.tokens[1] if column == 2 else Token(b"", 0)),
                  self.known(self.columns, self.tokens[column]), kind, value)
        return 0
