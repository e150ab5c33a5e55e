"""The grammar of CPLEX's LP format: text in, numeric records out.

A record is (first, second, line, kind, value). The objective is row OBJECTIVE. By list, the fields are:

    terms      the column, the row     value: the coefficient
    products   two columns             kind: the row; value: the entry of its Hessian, which has a mirror image too
    sides      the row, -              kind: LOWER, UPPER or BOTH; value: the side, less the row's constant
    bounds     the column, -           kind: the same
    discrete   the column, -           kind: the Section that lists it
"""

cimport cython
from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_Resize
from libc.math cimport INFINITY, isfinite

import numpy as np

from .lp_tokens cimport (
    AT_MOST, EQUAL, FINISHED, NAME, NUMBER, SIGN, Cursor, Kind, advance, is_comparison, is_symbol, label_length)
from .names cimport NameTable, Token
from .words cimport Record, is_digit, is_word, shown

from .words import RECORD, LineError

cpdef enum Section:
    NO_SECTION = 0
    MINIMIZE = 1
    MAXIMIZE = 2
    CONSTRAINTS = 3
    LIMITS = 4  # the section of bounds
    INTEGERS = 5
    BINARIES = 6
    SEMICONTINUOUS = 7
    UNSUPPORTED = 8
    END = 9

cpdef enum:  # the sides that a record sets
    LOWER = 1
    UPPER = 2
    BOTH = 3

cpdef enum:
    OBJECTIVE = -1

SPELLINGS = {
    MINIMIZE: "min, minimize, minimise, minimum",
    MAXIMIZE: "max, maximize, maximise, maximum",
    CONSTRAINTS: "subject to, such that, st, s.t., st., lazy constraints",
    LIMITS: "bounds, bound",
    INTEGERS: "general, generals, gen, integer, integers, int",
    BINARIES: "binary, binaries, bin",
    SEMICONTINUOUS: "semi - continuous, semi, semis",
    UNSUPPORTED: "sos, user cuts, general constraints, pwlobj, pwl, scenario, multi - objectives",
    END: "end",
}
# Each header is the tuple of its tokens, in lower case.
HEADERS = {
    tuple(header.encode().split()): section for section, headers in SPELLINGS.items() for header in headers.split(",")
}
cdef object FIRST_WORDS = frozenset([header[0] for header in HEADERS])

cdef enum:
    MOST_HEADER_TOKENS = 3
    LONGEST_FIRST_WORD = 8


@cython.final
cdef class RecordList:
    cdef bytearray memory  # It grows by doubling, so only the first `count` records are in use.
    cdef Py_ssize_t count

    def __cinit__(self):
        self.memory = bytearray()

    cdef inline Record* at(self, Py_ssize_t index) noexcept:
        return <Record*> PyByteArray_AS_STRING(self.memory) + index

    cdef int add(self, Record record) except -1:
        if <size_t> len(self.memory) < (self.count + 1) * sizeof(Record):
            PyByteArray_Resize(self.memory, 2 * (self.count + 1) * sizeof(Record))
        self.at(self.count)[0] = record
        self.count += 1
        return 0

    def take(self):
        """Hand over the records as an array, and forget them."""
        records = np.frombuffer(self.memory, RECORD, self.count)
        self.memory, self.count = bytearray(), 0
        return records


cdef inline bint is_infinity(Cursor* cursor) noexcept:
    return cursor.kind == NAME and (is_word(cursor.token, b"inf", 3) or is_word(cursor.token, b"infinity", 8))


cdef inline int side_of(Kind comparison, bint is_reversed) noexcept:
    """Return the side that `subject comparison number` sets, or that `number comparison subject` does if reversed."""
    if comparison == EQUAL:
        return BOTH
    return UPPER if (comparison == AT_MOST) != is_reversed else LOWER


@cython.final
cdef class Parser:
    cdef readonly NameTable columns
    cdef readonly list labels  # each row's name as bytes, which is empty if the row has none
    cdef readonly RecordList terms, products, sides, bounds, discrete
    cdef readonly bint maximize
    cdef readonly double offset  # the objective's constant
    cdef readonly int line_after_end  # the line of any text after End, or 0
    cdef bytes text  # owns the memory that `cursor` points into
    cdef Cursor cursor

    def __init__(self, bytes text):
        """The text must hold no NUL, and its lines must end with newlines."""
        self.text, self.columns, self.labels = text, NameTable(), []
        self.terms, self.products, self.sides, self.bounds, self.discrete = [RecordList() for _ in range(5)]
        self.cursor.token = Token(text, 0)
        self.cursor.line = 1

    @property
    def line(self):
        return self.cursor.line

    def parse(self):
        """Read the whole text. After a LineError, `line` is the place of the fault."""
        cdef int section
        advance(&self.cursor)
        self.read_objective()
        section = self.take_header()
        if section == NO_SECTION:
            self.fail("+, - or a section such as Subject To")
        while section != END:
            section = self.read_section(section)
        self.line_after_end = 0 if self.cursor.kind == FINISHED else self.cursor.line

    cdef int fail(self, str expected) except -1:
        if self.cursor.kind == FINISHED:
            raise LineError("the file ends without End; it may be cut short")
        if self.cursor.token.length == 2 and self.cursor.token.text[0] == b"-":
            raise LineError("indicator constraints are not supported: lssqp solves smooth, continuous problems")
        if self.cursor.kind != NUMBER and is_digit(self.cursor.token.text[0]):
            raise LineError(f"{shown(self.cursor.token)} is not a number")
        hint = " (a name cannot start with a digit)" if self.cursor.kind == NUMBER and "2" not in expected else ""
        raise LineError(f"expected {expected}, not {shown(self.cursor.token)}{hint}")

    cdef int header_at(self, Cursor* cursor) except -1:
        """Return the Section whose header starts at the cursor, and move past it. Else return NO_SECTION."""
        cdef Cursor ahead = cursor[0]
        cdef int section = NO_SECTION
        if ahead.kind != NAME or ahead.token.length > LONGEST_FIRST_WORD:
            return NO_SECTION
        if ahead.token.text[:ahead.token.length].lower() not in FIRST_WORDS:
            return NO_SECTION
        words = ()
        while len(words) < MOST_HEADER_TOKENS and not (words and ahead.starts_line):
            words += (ahead.token.text[:ahead.token.length].lower(),)
            advance(&ahead)
            if words in HEADERS:
                section = HEADERS[words]
                cursor[0] = ahead
        return section

    cdef int next_header(self, Cursor* after) except -1:
        """Like `header_at` for the current token, but a word that is used as a label or a column is no header."""
        cdef Token word = self.cursor.token
        cdef bint is_alone, is_leftmost
        after[0] = self.cursor
        cdef int section = self.header_at(after)
        if section == NO_SECTION or section == MINIMIZE or section == MAXIMIZE:
            return NO_SECTION
        if after.kind == FINISHED:
            return section
        is_alone = self.cursor.starts_line and after.starts_line
        if not after.starts_line and (
                is_symbol(after, b":") or is_comparison(after) or is_word(after.token, b"free", 4)
                or (after.kind == SIGN and section != CONSTRAINTS and section != LIMITS)):
            return NO_SECTION
        is_leftmost = is_alone and word.text[-1] == b"\n"
        return section if is_leftmost or self.columns.find(word) < 0 else NO_SECTION

    cdef int take_header(self) except -1:
        """If a section starts here, move past its header. One that is not supported must be empty."""
        cdef Cursor after, header = self.cursor
        cdef int section = self.next_header(&after)
        if section != NO_SECTION:
            self.cursor = after
        if section == UNSUPPORTED and self.next_header(&after) in (NO_SECTION, UNSUPPORTED):
            self.cursor = header
            raise LineError(f"the section that starts with {shown(header.token)} is not supported: "
                            "lssqp solves smooth, continuous problems with one objective")
        return section

    cdef int read_section(self, int section) except -1:
        """Read a section's statements, and return the section that follows."""
        cdef int following = self.take_header()
        while following == NO_SECTION:
            if section == CONSTRAINTS:
                self.read_constraint()
            elif section == LIMITS:
                self.read_bound()
            else:
                self.discrete.add(self.column_record(section))
            following = self.take_header()
        return following

    cdef bytes take_label(self):
        cdef int length = label_length(&self.cursor)
        label = self.cursor.token.text[:length]
        if length:
            self.cursor.token.length = length
            advance(&self.cursor)
            advance(&self.cursor)
        return label

    cdef int take_column(self) except -1:
        if self.cursor.kind != NAME:
            self.fail("the name of a column")
        if is_infinity(&self.cursor) or is_word(self.cursor.token, b"nan", 3):
            raise LineError(f"{shown(self.cursor.token)} is neither a finite number nor the name of a column")
        cdef int column = self.columns.add(self.cursor.token)
        advance(&self.cursor)
        return column

    cdef Record column_record(self, int kind) except *:
        cdef int line = self.cursor.line
        return Record(self.take_column(), 0, line, kind, 0.0)

    cdef double take_signs(self) except 0.0:
        cdef double sign = 1.0
        while self.cursor.kind == SIGN:
            sign *= self.cursor.value
            advance(&self.cursor)
        return sign

    cdef double take_coefficient(self) except? -1.0:
        """Read a number and the * that may follow it. Without a number the coefficient is 1."""
        cdef double value = self.cursor.value
        if self.cursor.kind != NUMBER:
            return 1.0
        if not isfinite(value):
            raise LineError("a coefficient must be finite")
        advance(&self.cursor)
        if is_symbol(&self.cursor, b"*"):
            advance(&self.cursor)
        return value

    cdef double take_side(self) except? -1.0:
        """Read a signed number, which may be infinite."""
        cdef double value = self.take_signs()
        if self.cursor.kind != NUMBER and not is_infinity(&self.cursor):
            self.fail("a number")
        value *= self.cursor.value if self.cursor.kind == NUMBER else INFINITY
        advance(&self.cursor)
        return value

    cdef int read_objective(self) except -1:
        cdef Cursor after
        cdef int section = self.header_at(&self.cursor)
        if section != MINIMIZE and section != MAXIMIZE:
            self.fail("Minimize or Maximize, with which an LP file starts")
        self.maximize = section == MAXIMIZE
        if is_symbol(&self.cursor, b":"):
            advance(&self.cursor)
        is_labelled = bool(self.take_label())
        if (is_labelled and not self.cursor.starts_line) or self.next_header(&after) == NO_SECTION:
            self.offset = self.read_sum(OBJECTIVE)
        return 0

    cdef double read_sum(self, int row) except? -1.0:
        """Read terms as long as signs join them, and return the sum of the constant ones."""
        cdef double sign, constant = 0.0
        cdef Record term
        while True:
            sign = self.take_signs()
            if is_symbol(&self.cursor, b"["):
                self.read_products(row, sign)
            elif self.is_at_constant(row):
                constant += sign * self.take_coefficient()
            else:
                sign *= self.take_coefficient()
                term = self.column_record(0)
                term.second, term.value = row, sign
                self.terms.add(term)
                if is_symbol(&self.cursor, b"^") or is_symbol(&self.cursor, b"*"):
                    raise LineError("a quadratic term must be inside [ and ]")
            if not isfinite(constant):
                raise LineError("the constants overflow when they are added")
            if self.cursor.kind != SIGN:
                return constant

    cdef int is_at_constant(self, int row) except -1:
        """Tell whether the current token is a number that no column follows. A header may follow the objective's."""
        cdef Cursor after, number = self.cursor
        cdef bint is_constant
        if number.kind != NUMBER:
            return False
        advance(&self.cursor)
        if self.cursor.kind == NAME:
            is_constant = row == OBJECTIVE and self.cursor.starts_line and self.next_header(&after) != NO_SECTION
        else:
            is_constant = not is_symbol(&self.cursor, b"*")
        self.cursor = number
        return is_constant

    cdef int read_products(self, int row, double sign) except -1:
        """Read [ a x ^ 2 + b x * y ] and its divisor. The Hessian of that sum has the entries 2a and b."""
        cdef Py_ssize_t index, first = self.products.count
        cdef Record* product
        advance(&self.cursor)
        while not is_symbol(&self.cursor, b"]"):
            if self.products.count > first and self.cursor.kind != SIGN:
                self.fail("+, - or ]")
            self.read_product(row)
        advance(&self.cursor)
        if is_symbol(&self.cursor, b"/"):
            advance(&self.cursor)
            self.take_two("2 after ] /")
            sign *= 0.5
        elif row == OBJECTIVE:  # Readers disagree on whether the terms are then halved.
            self.fail("/ 2 after the objective's quadratic terms")
        for index in range(first, self.products.count):
            product = self.products.at(index)
            product.value *= 2.0 * sign if product.first == product.second else sign
        return 0

    cdef int read_product(self, int row) except -1:
        cdef double value = self.take_signs()
        value *= self.take_coefficient()
        cdef Record product = self.column_record(row)
        product.value = value
        if is_symbol(&self.cursor, b"^"):
            advance(&self.cursor)
            self.take_two("the power 2")
            product.second = product.first
        elif is_symbol(&self.cursor, b"*"):
            advance(&self.cursor)
            product.second = self.take_column()
        else:
            self.fail("^ 2 or * and a column, since the terms inside [ and ] are quadratic")
        return self.products.add(product)

    cdef int take_two(self, str expected) except -1:
        if self.cursor.kind != NUMBER or self.cursor.value != 2.0:
            self.fail(expected)
        return advance(&self.cursor)

    cdef Record take_left_side(self) except *:
        """Read the `number <=` with which a statement may start. The record's kind is 0 if it does not start so."""
        cdef Record side = Record(0, 0, self.cursor.line, 0, 0.0)
        cdef Cursor ahead = self.cursor
        while ahead.kind == SIGN:
            advance(&ahead)
        if ahead.kind == NUMBER or is_infinity(&ahead):
            advance(&ahead)
            if is_comparison(&ahead):
                side.value = self.take_side()
                side.kind = side_of(self.cursor.kind, True)
                advance(&self.cursor)
        return side

    cdef int finish_statement(self, RecordList sides, Record left, double constant, str expected) except -1:
        """Read the `<= number` that ends a statement, unless it has a left side only, and record its sides."""
        cdef Cursor after
        cdef Record right = Record(left.first, 0, self.cursor.line, 0, 0.0)
        if is_comparison(&self.cursor):
            right.kind = side_of(self.cursor.kind, False)
            if left.kind & right.kind:
                raise LineError("the two comparisons of a range must both be <= or both be >=")
            advance(&self.cursor)
            right.value = self.take_side() - constant
            sides.add(right)
        elif not left.kind:
            self.fail(expected)
        if left.kind:
            left.value -= constant
            sides.add(left)
        # Without this check, the y of `x <= 2 y` would start the next statement.
        if not (self.cursor.starts_line or label_length(&self.cursor) or self.next_header(&after)):
            self.fail("the end of the line, since a side is one number")
        return 0

    cdef int read_constraint(self) except -1:
        cdef int row = len(self.labels)
        self.labels.append(self.take_label())
        cdef Record left = self.take_left_side()
        cdef double constant = 0.0
        left.first = row
        if left.kind and self.is_at_last_constant():  # `0 >= 3` is a row without terms, whose constant came first.
            left.kind = left.kind if left.kind == BOTH else BOTH - left.kind
            constant = left.value
            left.value = self.take_side()
        elif not is_comparison(&self.cursor):
            constant = self.read_sum(row)
        return self.finish_statement(self.sides, left, constant, "+, -, <=, >= or =")

    cdef int is_at_last_constant(self) except -1:
        """Tell whether all that is left of the line is one signed number."""
        cdef Cursor ahead = self.cursor
        while ahead.kind == SIGN:
            advance(&ahead)
        if ahead.kind != NUMBER:
            return False
        advance(&ahead)
        return ahead.starts_line and not is_comparison(&ahead)

    cdef int read_bound(self) except -1:
        cdef Record left = self.take_left_side()
        left.first = self.take_column()
        if left.kind or self.cursor.starts_line or not is_word(self.cursor.token, b"free", 4):
            return self.finish_statement(self.bounds, left, 0.0, "<=, >=, = or free")
        self.bounds.add(Record(left.first, 0, left.line, LOWER, -INFINITY))
        self.bounds.add(Record(left.first, 0, left.line, UPPER, INFINITY))
        return advance(&self.cursor)
