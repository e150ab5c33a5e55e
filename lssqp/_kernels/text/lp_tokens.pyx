"""The tokens of CPLEX's LP format. Blanks and line ends separate them, and a backslash starts a comment."""

from .words cimport is_blank, is_digit, number_or_nan, shown

from .words import LineError


cdef inline bint is_operator(char character) noexcept:
    return character in b"+-*^<>=:[]\\"


cdef const char* next_start(Cursor* cursor) noexcept:
    """Skip the blanks and comments after the current token, and count the lines."""
    cdef const char* text = cursor.token.text + cursor.token.length
    cursor.starts_line = False
    while text[0] and (is_blank(text[0]) or text[0] == b"\\"):
        if text[0] == b"\\":
            while text[0] and text[0] != b"\n":
                text += 1
            continue
        if text[0] == b"\n":
            cursor.line += text[1] != 0
            cursor.starts_line = True
        text += 1
    return text


cdef const char* subscript_end(const char* text) noexcept:
    """Skip a subscript such as [1,-2], which Gurobi allows in a name. Return `text` itself if none starts there."""
    cdef const char* end = text
    cdef int depth = 0
    while (depth or end == text) and not is_blank(end[0]):
        depth += (end[0] == b"[") - (end[0] == b"]")
        end += 1
    return end if text[0] == b"[" and depth == 0 else text


cdef const char* name_end(const char* text) noexcept:
    cdef const char* end
    while True:
        while not is_blank(text[0]) and not is_operator(text[0]):
            text += 1
        end = subscript_end(text)
        if end == text:
            return text
        text = end


cdef const char* number_end(const char* text) noexcept:
    """A name may follow a number without a blank, so an E belongs to the number only if digits follow it.

    Commas are taken in, so that 1,5 is refused as a number and is not read as 1 times a column.
    """
    cdef int mark
    while is_digit(text[0]) or text[0] == b"." or text[0] == b",":
        text += 1
    if text[0] | 32 == b"e":
        mark = 2 if text[1] == b"+" or text[1] == b"-" else 1
        if is_digit(text[mark]):
            text += mark
            while is_digit(text[0]) or text[0] == b"." or text[0] == b",":
                text += 1
    return text


cdef int read_comparison(Cursor* cursor) noexcept:
    """< and =< mean <=, > and => mean >=, and == means =."""
    cdef const char* text = cursor.token.text
    cdef char mark = text[0]
    if text[1] == b"=" or (mark == b"=" and text[1] in b"<>"):
        cursor.token.length = 2
        mark = text[1] if mark == b"=" else mark
    cursor.kind = AT_MOST if mark == b"<" else AT_LEAST if mark == b">" else EQUAL
    return 0


cdef int advance(Cursor* cursor) except -1:
    """Move to the next token. A number that cannot be read gets the kind SYMBOL, since it may start a label."""
    cdef const char* text = next_start(cursor)
    cursor.token = Token(text, 1)
    cursor.kind = SYMBOL
    if text[0] == 0:
        cursor.token.length = 0
        cursor.kind = FINISHED
    elif is_digit(text[0]) or (text[0] == b"." and is_digit(text[1])):
        cursor.token.length = number_end(text) - text
        cursor.value = number_or_nan(cursor.token)
        cursor.kind = NUMBER if cursor.value == cursor.value else SYMBOL
    elif text[0] == b"-" and text[1] == b">":
        cursor.token.length = 2
    elif text[0] == b"+" or text[0] == b"-":
        cursor.kind = SIGN
        cursor.value = 1.0 if text[0] == b"+" else -1.0
    elif text[0] in b"<>=":
        read_comparison(cursor)
    elif not is_operator(text[0]) and text[0] not in b"/;":
        cursor.kind = NAME
        cursor.token.length = name_end(text) - text
        if text[cursor.token.length - 1] == b";":
            raise LineError(f"{shown(cursor.token)} ends with a semicolon, which ends no statement in this format")
    return 0


cdef int label_length(Cursor* cursor) noexcept:
    """Return the length of the label that starts at the current token, or 0 if none does.

    The colon after a label shows where it ends, so unlike a column's name it may start with a digit or hold a sign.
    """
    cdef const char* text = cursor.token.text
    cdef int length, depth = 0
    while not is_blank(text[0]) and text[0] not in b"<>=\\" and (depth > 0 or text[0] != b":"):
        depth += (text[0] == b"[") - (text[0] == b"]")
        text += 1
    length = text - cursor.token.text
    while text[0] == b" " or text[0] == b"\t":
        text += 1
    return length if text[0] == b":" else 0
