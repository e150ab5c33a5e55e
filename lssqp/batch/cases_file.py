"""Reads a table of cases as people and spreadsheets save it. What could be read in two ways is refused."""

import codecs
import csv
import io
import os
import re
from collections import Counter
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..io.source import wide_encoding
from .cases import Case

LARGEST_FILE = 200_000_000
DELIMITERS = (";", "\t", "|", ",")
NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?|[+-]?inf(inity)?", re.IGNORECASE | re.ASCII)
WHOLE = re.compile(r"[+-]?\d{1,18}", re.ASCII)
COMMA_NUMBER = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?", re.ASCII)
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# A number with thousands separators, a currency, per cent, or an accountant's minus.
DRESSED_NUMBER = re.compile(r"[(+-]?[$€£]? ?[+-]?\d[\d.,' ]*([eE][+-]?\d+)? ?[%$€£)-]?")
DATE_OR_VERSION = re.compile(r"\d+\.\d{1,2}(\.\d+)+")  # Such as 1.2.3, which is text.
PLAIN_CHARACTERS = {0xFF00 + code: 0x20 + code for code in range(1, 0x5F)}  # from full-width forms
PLAIN_CHARACTERS |= {0x2212: ord("-"), 0x2019: ord("'"), 0xA0: 0x20, 0x202F: 0x20, 0x2009: 0x20}
WORDS = {"true": True, "false": False, "none": None}

Row = tuple[int, list[str]]  # a row's line number and its cells


def read_cases(path: str | os.PathLike[str]) -> list[Case]:
    """Read a list of cases from a CSV file. The header names the parameters, and each row is a case.

    A cell is a number, text, `true`, `false` or `none`. An empty one leaves its parameter at the default. The file may
    be as a spreadsheet saves it, with semicolons and decimal commas, tabs, a title line or UTF-16. What could mean two
    things, such as `1,000`, raises `InputError` with its line.
    """
    path = Path(path)
    delimiter, rows = table(path, text_of(path))
    (header_line, names), body = rows[0], rows[1:]
    for name, count in Counter(names).items():
        if name and count > 1:
            raise InputError(f"{path}, line {header_line}: the column {name!r} comes twice")
    if not body:
        raise InputError(f"{path} has a header, on line {header_line}, but no cases")
    body = [(line, fitted(path, line, cells, names, delimiter)) for line, cells in body]
    comma = has_decimal_commas(path, delimiter, body)
    cases: list[Case] = [{} for _ in body]
    for place, name in enumerate(names):
        cells = [(case, line, row[place]) for case, (line, row) in zip(cases, body, strict=True) if row[place]]
        values = column_values([(f"{path}, line {line}, column {name!r}", cell) for _, line, cell in cells], comma)
        for (case, _, _), value in zip(cells, values, strict=True):
            case[name] = value
    return cases


def text_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(content) > LARGEST_FILE or content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook, or far too large: save the sheet of cases as CSV")
    try:
        text = content.removeprefix(codecs.BOM_UTF8).decode(wide_encoding(content) or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is in an unknown code page; save it as CSV UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    return text.replace("\ufeff", "").removesuffix("\x1a")


def rows_of(path: Path, text: str, delimiter: str) -> list[Row]:
    """Split the text into rows, leaving out blank ones and comments, and strip every kind of space from the cells."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip().strip("\u200b") for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None
    for line, cells in rows:
        if any("\n" in cell or "\r" in cell for cell in cells) and text.count('"') % 2:
            raise InputError(f"{path}, line {line} or before: a quotation mark is not closed")
    return [(line, cells) for line, cells in rows if any(cells) and not cells[0].startswith("# ")]


def table(path: Path, text: str) -> tuple[str, list[Row]]:
    """The header is the widest row of names near the top, under any delimiter. What is above it is a title."""
    best: tuple[int, str, list[Row]] = 0, "", []
    for delimiter in DELIMITERS:
        rows = rows_of(path, text, delimiter)
        for place, (_, cells) in enumerate(rows[:20]):
            names = [cell for cell in cells if cell]
            if len(names) > best[0] and all(name.isidentifier() and name.lower() not in WORDS for name in names):
                best = len(names), delimiter, rows[place:]
            if any(NUMBER.fullmatch(name) for name in names):
                break
    if best[0] == 0:
        raise InputError(f"{path} has no header: its first row must hold the names of the parameters, and only those")
    # With one column, the delimiter cannot be seen. It is the comma unless that would split a cell, as in 70,5.
    if best[0] == 1 and (commas := rows_of(path, text, ",")) and all(not any(cells[1:]) for _, cells in commas):
        rows = [row for row in commas if row[0] >= best[2][0][0]]
        if rows and rows[0][1][0] == best[2][0][1][0]:  # else the header holds another delimiter after its name
            return ",", rows
    return best[1], best[2]


def fitted(path: Path, line: int, cells: list[str], names: list[str], delimiter: str) -> list[str]:
    """Check a row against the header, and return it with exactly one cell for each column."""
    used = max(place for place, name in enumerate(names) if name) + 1
    if cells[:used] == names[:used]:
        raise InputError(f"{path}, line {line}: the header comes again")
    strays = [cell for place, cell in enumerate(cells) if cell and (place >= len(names) or not names[place])]
    if strays:
        hint = " A decimal comma needs semicolons between the columns." if delimiter == "," else ""
        raise InputError(f"{path}, line {line}: {strays[0]!r} is in a column without a name.{hint}")
    if len(cells) < used:
        raise InputError(f"{path}, line {line}: there are {len(cells)} cells, but the header has {used}")
    return (cells + [""] * len(names))[: len(names)]


def has_decimal_commas(path: Path, delimiter: str, body: list[Row]) -> bool:
    """A file has one decimal mark. Numbers such as 1,500 are ambiguous, so another number must show which it is."""
    cells = [(line, cell) for line, row in body for cell in row]
    commas = [(line, cell) for line, cell in cells if COMMA_NUMBER.fullmatch(cell)]
    points = [(line, cell) for line, cell in cells if "." in cell and NUMBER.fullmatch(cell)]
    if commas and points:
        raise InputError(
            f"{path}: line {commas[0][0]} has {commas[0][1]!r} and line {points[0][0]} has {points[0][1]!r}. "
            "Use one decimal mark, and no thousands separators."
        )
    marked = commas or (points if delimiter == ";" and len(body[0][1]) > 1 else [])
    if marked and all(THOUSANDS.fullmatch(cell) for _, cell in marked):
        raise InputError(
            f"{path}, line {marked[0][0]}: {marked[0][1]!r} may have a decimal mark or a thousands separator. "
            "Write it without the separator, or with another number of decimals."
        )
    return bool(commas)


def column_values(cells: list[tuple[str, str]], comma: bool) -> list[Any]:
    """Convert a column's cells, to integers if all its numbers are whole. Text among numbers is refused."""
    values = [value_of(cell, comma, place) for place, cell in cells]
    numbers = [value for value in values if type(value) in (int, float)]
    for (place, _), value in zip(cells, values, strict=True):
        if numbers and isinstance(value, str):
            raise InputError(f"{place}: {value!r} is not a number, but others in its column are")
    kind = int if all(type(n) is int or (n.is_integer() and abs(n) < 1e15) for n in numbers) else float
    return [kind(value) if type(value) in (int, float) else value for value in values]


def value_of(cell: str, comma: bool, place: str) -> Any:
    figure = cell.translate(PLAIN_CHARACTERS)
    figure = figure.replace(",", ".") if comma and COMMA_NUMBER.fullmatch(figure) else figure
    if WHOLE.fullmatch(figure):
        return int(figure)
    if NUMBER.fullmatch(figure):
        return float(figure)
    if DRESSED_NUMBER.fullmatch(figure) and not DATE_OR_VERSION.fullmatch(figure):
        raise InputError(
            f"{place}: write {cell!r} as a plain number, without separators, signs of currency or per cent"
        )
    return WORDS.get(cell.lower(), cell)
