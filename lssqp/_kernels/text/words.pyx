"""What the scanners share: words, numbers, and the record in which they hand over what they find."""

from cpython.conversion cimport PyOS_string_to_double
from libc.math cimport INFINITY, NAN

import numpy as np

RECORD = np.dtype([("first", "i4"), ("second", "i4"), ("line", "i4"), ("kind", "i4"), ("value", "f8")])

# These are the powers of ten that a double holds exactly.
cdef double[23] POWERS = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                          1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22]


class LineError(Exception):
    """The scanner's current line is wrong. The caller adds the file's name and the line's number."""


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
