from .names cimport Token


cdef enum Kind:
    FINISHED  # the end of the text
    NAME
    NUMBER  # It has no sign.
    SIGN
    AT_MOST
    AT_LEAST
    EQUAL
    SYMBOL  # any other single character, or the arrow of an indicator constraint


# A cursor is a plain value, so looking ahead is advancing a copy.
cdef struct Cursor:
    Token token  # the current token, in a text that ends with a NUL and holds no other
    Kind kind
    int line  # the number of the token's line, counted from 1
    bint starts_line  # whether the token is the first on its line
    double value  # a number's value, or 1 or -1 for a sign


cdef inline bint is_comparison(Cursor* cursor) noexcept:
    return cursor.kind == AT_MOST or cursor.kind == AT_LEAST or cursor.kind == EQUAL


cdef inline bint is_symbol(Cursor* cursor, char symbol) noexcept:
    return cursor.kind == SYMBOL and cursor.token.text[0] == symbol


cdef int advance(Cursor* cursor) except -1
cdef int label_length(Cursor* cursor) noexcept
