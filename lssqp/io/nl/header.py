"""The ten lines that begin an .nl file, as in D. M. Gay, "Writing .nl Files"."""

import io
from dataclasses import dataclass

from ..source import Source, raw_bytes
from .tokens import BinaryTokens, TextTokens, Tokens, text_lines

BYTE_ORDERS = {0: "=", 1: "<", 2: ">"}


@dataclass(frozen=True, kw_only=True)
class Header:
    options: list[int]  # AMPL's own options, which the .sol file must repeat
    bound_tolerance: float | None  # a tolerance that AMPL may add to its options, also repeated
    variables: int
    rows: int
    objectives: int
    wants_suffixes: bool
    integers: list[range]  # the indices of the integer variables
    row_entries: int
    objective_entries: int
    has_names: bool  # whether .col and .row files were written beside this one
    defined_variables: int
    arithmetic: int  # the format of a binary file's numbers; BYTE_ORDERS has those that can be read


def opened(path: Source) -> tuple[Header, Tokens]:
    """Read the header, and return it with the tokens of the rest of the file."""
    if not raw_bytes(path, 1).startswith(b"b"):
        text = TextTokens(path, text_lines(path))
        return read_header(text, "g"), text
    content = raw_bytes(path)
    stream = io.BytesIO(content)
    text = TextTokens(path, iter(stream.readline, b""))
    header = read_header(text, "b")
    if header.arithmetic not in BYTE_ORDERS:
        raise text.error("the numbers are not IEEE doubles; write the file as text")
    return header, BinaryTokens(path, content, stream.tell(), BYTE_ORDERS[header.arithmetic])


def counts(text: TextTokens, least: int, wanted: int) -> list[int]:
    """Read a line of at least `least` counts and return `wanted`. Those that an older writer left out are zero."""
    text.begin()
    values = [text.count() for _ in range(max(least, len(text.fields)))]
    return (values + [0] * wanted)[:wanted]


def read_options(text: TextTokens, form: str) -> tuple[list[int], float | None]:
    if text.letter() != form:
        raise text.error("this is not an .nl file, which starts with g (text) or b (binary)")
    options = [text.integer() for _ in range(text.count() if text.fields else 0)]
    tolerance = text.finite() if options[1:2] == [3] else None
    text.fields.clear()
    return options, tolerance


def read_header(text: TextTokens, form: str) -> Header:
    options, tolerance = read_options(text, form)
    variables, rows, objectives, _, _, logical = counts(text, 3, 6)
    if variables == 0:
        raise text.error("the model has no variables")
    if logical:
        raise text.error("logical constraints are not supported")
    counts(text, 2, 0)  # Skip the counts of nonlinear rows and objectives, since the segments show them.
    counts(text, 2, 0)  # Skip the counts of network rows.
    in_rows, in_objectives, in_both = counts(text, 2, 3)
    _, _, arithmetic, flags = counts(text, 2, 4)
    binary, general, *nonlinear = counts(text, 2, 5)
    # The integers come last in each group of variables.
    ends = in_both, in_rows, in_objectives, variables
    integers = [range(end - size, end) for end, size in zip(ends, [*nonlinear, binary + general], strict=True) if size]
    if any(group.start < 0 or group.stop > variables for group in integers):
        raise text.error("there are more integer variables than variables")
    row_entries, objective_entries = counts(text, 2, 2)
    return Header(
        options=options,
        bound_tolerance=tolerance,
        variables=variables,
        rows=rows,
        objectives=objectives,
        wants_suffixes=bool(flags & 1),
        integers=integers,
        row_entries=row_entries,
        objective_entries=objective_entries,
        has_names=any(counts(text, 2, 2)),
        defined_variables=sum(counts(text, 3, 5)),
        arithmetic=arithmetic,
    )
