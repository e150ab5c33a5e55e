"""Writes the MPS basis format, which describes a basis by how it differs from that of the slacks."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

from ..._kernels.basis.manager import Place
from ...problem import Problem, QuadraticProblem, is_linear
from ...result import Result
from ..atomic import replacing
from ..writable_names import writable_names

NAME_WIDTH = 8  # of the fields in columns 5 to 12 and 15 to 22
NUMBER_WIDTH = 12  # of the field in columns 25 to 36, beyond which MINOS reads nothing
NO_ROW = "_dummy_"  # Clp skips a line that has no second name, and writes this one itself.
PUNCH = "PUNCH/INSERT"
EXACT_VALUE = "* lssqp: exact value"

Entry = tuple[str, str, str, float]  # the kind, the name, the row's name and the value


def write_basis(problem: Problem | QuadraticProblem, result: Result, path: str | os.PathLike[str]) -> None:
    """Write a result's basis in the MPS basis format, for `read_basis` or for another solver.

    If the name ends in .pun, the file follows MINOS's Punch files, whose XL and XU lines give the bound that a row's
    slack is on. The slack is minus the row. Under any other name they give the row's own bound, as Clp expects. A
    superbasic column gets an SB line.
    """
    problem._check_fit(result)
    for_minos = Path(path).suffix.lower() == ".pun"
    lines, exact_values = [f"NAME          lssqp     {PUNCH if for_minos else ''}".rstrip()], []
    for kind, name, row, value in entries(problem, result, for_minos):
        field = number_field(value)
        lines.append(f" {kind} {name:<{NAME_WIDTH}}  {row:<{NAME_WIDTH}}  {field:>{NUMBER_WIDTH}}")
        if float(field) != value:
            exact_values.append(f"{EXACT_VALUE} {len(lines)} {value!r}")
    with replacing(Path(path)) as file:
        file.write("\n".join([*lines, "ENDATA", *exact_values, ""]).encode())


def entries(problem: Problem | QuadraticProblem, result: Result, for_minos: bool) -> Iterator[Entry]:
    """Each basic column is paired with a row that is not basic. A column without a line is on its lower bound."""
    columns, rows = (basis_names(names, for_minos) for names in problem._names())
    places, values, size = result.state.places.tolist(), result.x.tolist(), len(columns)
    tight_rows = iter([row for row, place in enumerate(places[size:]) if place != Place.BASIC])
    loose_rows = {rows[row]: row for row, place in enumerate(places[size:]) if place in (Place.SUPERBASIC, Place.HELD)}
    marked_upper = Place.AT_LOWER if for_minos else Place.AT_UPPER
    for name, place, value, lower, upper in zip(columns, places, values, *problem.bounds, strict=False):
        if place == Place.BASIC and (row := next(tight_rows, None)) is not None:
            yield "XU" if places[size + row] == marked_upper else "XL", name, rows[row], value
        elif place == Place.AT_UPPER:
            yield "UL", name, NO_ROW, value
        elif place != Place.AT_LOWER and (value or not is_linear(problem) or lower > -math.inf or upper < math.inf):
            yield "SB", name, NO_ROW, value
        elif value or name in loose_rows:
            # MINOS starts a column that is not listed at zero, and a row's line would be read as this column's.
            yield "LL", name, NO_ROW, value
    for name, row in loose_rows.items():
        yield "SB", name, NO_ROW, float(result.row_values[row]) * (-1 if for_minos else 1)


def basis_names(names: list[str], for_minos: bool) -> list[str]:
    """A name in the fixed format may hold blanks. MINOS keeps them when it reads the model, and Clp removes them."""
    fit = all(0 < len(name) <= NAME_WIDTH and name == name.strip() and name.isprintable() for name in names)
    as_read = names if for_minos else without_blanks(names)
    return as_read if fit and len(set(as_read)) == len(names) else writable_names(names)


def without_blanks(names: list[str]) -> list[str]:
    return [name.replace(" ", "") for name in names]


def number_field(value: float) -> str:
    """Give as many digits as fit. There is always a point, since without one Fortran takes five digits as decimals."""
    text, digits = repr(value), NUMBER_WIDTH - 1
    while math.isfinite(value) and (len(text) > NUMBER_WIDTH or "." not in text):
        mantissa, _, exponent = f"{value:#.{digits}g}".partition("e")
        text, digits = mantissa + (f"e{int(exponent)}" if exponent else ""), digits - 1
    return text
