"""The MPS basis format, which describes a basis by how it differs from that of the slacks."""

import math
import os
from pathlib import Path

import numpy as np

from ..._kernels.basis.manager import Place
from ...errors import InputError
from ...problem import Problem, QuadraticProblem, is_linear
from ...result import Result, State, Status
from ..atomic import replacing
from ..source import finite_number, numbered_lines
from ..writable_names import writable_names

NONBASIC = {"LL": Place.AT_LOWER, "UL": Place.AT_UPPER, "SB": Place.SUPERBASIC}
EXCHANGES = {"XL": Place.AT_LOWER, "XU": Place.AT_UPPER}


def write_basis(problem: Problem | QuadraticProblem, result: Result, path: str | os.PathLike[str]) -> None:
    """Each line ends with the column's value, as in MINOS. A column between its bounds, yet not basic, is SB."""
    problem._check_fit(result)
    columns, rows = map(writable_names, problem._names())
    places, values, size = result.state.places.tolist(), result.x.tolist(), len(columns)
    tight_rows = iter([row for row, place in enumerate(places[size:]) if place != Place.BASIC])
    loose_rows = {rows[row]: row for row, place in enumerate(places[size:]) if place in (Place.SUPERBASIC, Place.HELD)}
    lines = ["NAME          lssqp"]
    for name, place, value, lower, upper in zip(columns, places, values, *problem.bounds, strict=False):
        if place == Place.BASIC and (row := next(tight_rows, None)) is not None:
            lines.append(
                f" {'XU' if places[size + row] == Place.AT_UPPER else 'XL'} {name:<9} {rows[row]:<9} {value!r}"
            )
        elif place == Place.AT_UPPER:
            lines.append(f" UL {name}")
        elif place != Place.AT_LOWER and (value or not is_linear(problem) or lower > -math.inf or upper < math.inf):
            lines.append(f" SB {name:<19} {value!r}")
        elif name in loose_rows:  # else the row's line would be read as the column's
            lines.append(f" LL {name}")
    lines += [f" SB {name:<19} {float(result.row_values[row])!r}" for name, row in loose_rows.items()]
    with replacing(Path(path)) as file:
        file.write("\n".join([*lines, "ENDATA", ""]).encode())


def read_basis(problem: Problem | QuadraticProblem, path: str | os.PathLike[str]) -> Result:
    """Read a basis, and return it as a Result that is good only for passing as `warm_start`."""
    reader = BasisReader(problem)
    for number, line in numbered_lines(Path(path)):
        words = line.split()
        if not words or line.startswith("*") or (words[0].upper() == "NAME" and not line[0].isspace()):
            continue
        if words[0].upper() == "ENDATA":
            return reader.result()
        try:
            reader.read(words, line)
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    raise InputError(f"{path}: the file ends without ENDATA; it may be cut short")


class BasisReader:
    def __init__(self, problem: Problem | QuadraticProblem) -> None:
        self.problem, (columns, rows) = problem, problem._names()
        self.size = len(columns)
        self.columns, self.rows = (
            {name: first + place for names in (writable_names(given), given) for place, name in enumerate(names)}
            for given, first in ((columns, 0), (rows, self.size))
        )
        self.places = np.repeat([Place.AT_LOWER, Place.BASIC], [self.size, len(rows)]).astype(np.intc)
        self.values = np.zeros(self.places.size)
        self.mentioned: set[int] = set()
        if problem.x0 is not None:
            self.values[: self.size] = problem.x0

    def read(self, words: list[str], line: str) -> None:
        kind = words[0].upper()
        if kind not in EXCHANGES and kind not in NONBASIC:
            raise ValueError(f"{words[0][:20]!r} is not one of XU, XL, UL, LL and SB")
        if (
            line[4:12].strip() in self.columns
            and " " in line[4:12].strip() + line[14:22].strip()
            and line[12:14].strip() == ""
        ):
            words = [kind, *filter(None, (line[4:12].strip(), line[14:22].strip(), line[24:].strip()))]
        if len(words) < 2 + (kind in EXCHANGES):
            raise ValueError("a name is missing")
        variable, rest = self.find(words[1], kind), words[2:]
        if kind in EXCHANGES:
            self.exchange(variable, rest.pop(0), EXCHANGES[kind])
        elif self.places[variable] == Place.BASIC:
            raise ValueError(f"{words[1]!r} is basic")
        else:
            self.places[variable] = NONBASIC[kind]
        if rest and kind not in ("LL", "UL"):
            self.values[variable] = finite_number(rest[-1])

    def find(self, name: str, kind: str) -> int:
        """Return a name's index.

        A name that a column and a row share means the column, except on an SB line after that column's own line.
        """
        column, row = self.columns.get(name), self.rows.get(name) if kind in NONBASIC else None
        means_row = row is not None and (column is None or (kind == "SB" and column in self.mentioned))
        variable = row if means_row else column
        if variable is None:
            raise ValueError(f"the problem has no column {name!r}")
        self.mentioned.add(variable)
        return variable

    def exchange(self, column: int, row_name: str, place: Place) -> None:
        if row_name not in self.rows:
            raise ValueError(f"the problem has no row {row_name!r}")
        if self.places[column] == Place.BASIC or self.places[self.rows[row_name]] != Place.BASIC:
            raise ValueError("this column or this row was exchanged before")
        self.places[column], self.places[self.rows[row_name]] = Place.BASIC, place

    def result(self) -> Result:
        places, (lower, upper) = self.places[: self.size], self.problem.bounds
        x = np.select([places == Place.AT_LOWER, places == Place.AT_UPPER], [lower, upper], self.values[: self.size])
        return Result(
            status=Status.INTERRUPTED,
            message="read from a basis file",
            x=np.clip(np.where(np.isfinite(x), x, 0.0), lower, upper),
            objective=math.nan,
            row_values=self.values[self.size :],
            multipliers=np.zeros(self.places.size - self.size),
            reduced_costs=np.zeros(self.size),
            feasibility_residual=math.inf,
            optimality_residual=math.inf,
            seconds=0.0,
            state=State(self.places),
        )
