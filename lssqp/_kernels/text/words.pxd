from .names cimport Token


cdef struct Record:
    int first  # Each scanner's docstring says what first, second and kind hold.
    int second
    int line  # the number of the line that the record comes from
    int kind
    double value  # the coefficient, right side, range or bound, or 0 if the line gives none


cdef inline bint is_blank(char character) noexcept:
    return <unsigned char> character <= 32


cdef inline bint is_digit(char character) noexcept:
    return 48 <= character <= 57


cdef str shown(Token token)
cdef bint is_word(Token token, const char* word, int length) noexcept
cdef double number_or_nan(Token token) except? -1.0
