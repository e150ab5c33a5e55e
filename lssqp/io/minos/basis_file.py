"""Reads the MPS basis format, and MINOS's Punch and Dump files. docs/files.md gives the rules."""

import math
import os
import re
from pathlib import Path

import numpy as np

from ..._kernels.basis.manager import Place
from ...errors import InputError
from ...problem import Problem, QuadraticProblem
from ...result import Result, State, Status
from ..source import finite_number, numbered_lines
from ..writable_names import writable_names
from .basis_writer import EXACT_VALUE, NO_ROW, PUNCH, number_field, without_blanks

STATES = {"LL": Place.AT_LOWER, "UL": Place.AT_UPPER, "SB": Place.SUPERBASIC, "BS": Place.BASIC}
EXCHANGES = {"XL": Place.AT_LOWER, "XU": Place.AT_UPPER}
MIRRORED = {Place.AT_LOWER: Place.AT_UPPER, Place.AT_UPPER: Place.AT_LOWER}
DUMP = "DUMP/LOAD"
ENCODED_VALUES = "FREEIEEE"  # With this on the NAME line, Clp writes the values' bits as letters.
EXACT_VALUE_COMMENT = re.compile(re.escape(EXACT_VALUE) + r" ([0-9]{1,12}) (-?[0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]+)?)")
ON_BOUND = 1e-4  # MINOS writes six digits, and puts a nonbasic column on a bound that is this near.


def read_basis(problem: Problem | QuadraticProblem, path: str | os.PathLike[str]) -> Result:
    """Read a basis, and return it as a Result that is good only for passing as `warm_start`.

    The file is in the MPS basis format, as `write_basis` and Clp write it, or is a Punch or Dump file of MINOS. Its
    names are looked up in `problem`, and one that is not there raises `InputError` with its line.
    """
    reader, lines = BasisReader(problem), numbered_lines(Path(path))
    for number, line in lines:
        words = line.split()
        if not words or line.startswith("*"):
            continue
        if words[0].upper() == "ENDATA":
            for _, comment in lines:
                reader.restore_digits(comment)
            return reader.result()
        try:
            if words[0].upper() == "NAME" and not line[0].isspace():
                reader.title = line.upper()
            else:
                reader.read(words, line, number)
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    raise InputError(f"{path}: the file ends without ENDATA; it may be cut short")


def numbered(names: list[str], first: int) -> dict[str, int]:
    """Number the names from `first`, in each spelling that a file may have. The later spellings prevail."""
    spellings = without_blanks(names), writable_names(names), names
    return {name: first + place for spelt in spellings for place, name in enumerate(spelt)}


class BasisReader:
    """Variables are numbered with the columns first. Until `result`, the rows' places and values are the file's."""

    def __init__(self, problem: Problem | QuadraticProblem) -> None:
        self.problem, (columns, rows) = problem, problem._names()
        self.size = len(columns)
        self.columns, self.rows = numbered(columns, 0), numbered(rows, self.size)
        self.title = ""  # the NAME line, which tells whose file this is
        self.places = np.repeat([Place.AT_LOWER, Place.BASIC], [self.size, len(rows)]).astype(np.intc)
        self.values = np.zeros(self.places.size)
        self.mentioned: set[int] = set()
        self.valued: dict[int, int] = {}  # by line, the variable whose value it gives
        if problem.x0 is not None:
            self.values[: self.size] = problem.x0

    @property
    def is_from_minos(self) -> bool:
        return PUNCH in self.title or DUMP in self.title

    def read(self, words: list[str], line: str, number: int) -> None:
        kind = words[0].upper()
        if kind not in EXCHANGES and kind not in STATES:
            raise ValueError(f"{words[0][:20]!r} is not one of XU, XL, UL, LL, SB and BS")
        words = self.fixed_fields(line) or words[1:]
        if len(words) < 1 + (kind in EXCHANGES):
            raise ValueError("a name is missing")
        name, *rest = words
        if kind == "BS" and DUMP in self.title and name not in self.rows and self.is_spent(name):
            return  # A Dump file lists the objective and the other free rows too, which the problem does not keep.
        variable = self.find(name, kind)
        if kind in EXCHANGES:
            self.exchange(variable, rest.pop(0), EXCHANGES[kind])
        elif kind != "BS" and self.places[variable] == Place.BASIC and DUMP not in self.title:
            raise ValueError(f"{name!r} is basic")
        else:
            self.places[variable] = STATES[kind]
        has_value = rest and rest[-1] != NO_ROW and ENCODED_VALUES not in self.title
        if has_value and (self.is_from_minos or kind not in ("LL", "UL")):
            self.values[variable], self.valued[number] = finite_number(rest[-1]), variable

    def fixed_fields(self, line: str) -> list[str]:
        """Return the line's fields by their positions if a name among them has a blank, and else nothing."""
        name, row = line[4:12].strip(), line[14:22].strip()
        is_fixed = (name in self.columns or name in self.rows) and not (line[12:14] + line[22:24]).strip()
        return list(filter(None, (name, row, line[24:].strip()))) if is_fixed and " " in name + row else []

    def is_spent(self, name: str) -> bool:
        """Tell whether a name cannot mean a column that has yet to be listed."""
        return name not in self.columns or self.columns[name] in self.mentioned

    def find(self, name: str, kind: str) -> int:
        """Return a name's index.

        A name that a column and a row share means the column, except after that column's own line, on an SB line or
        in a Dump file.
        """
        column, row = self.columns.get(name), self.rows.get(name) if kind in STATES else None
        may_repeat = kind == "SB" or DUMP in self.title
        variable = row if row is not None and (column is None or (may_repeat and self.is_spent(name))) else column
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

    def restore_digits(self, comment: str) -> None:
        """Take a value in full from our writer's comment, unless its line has been edited since it was written."""
        exact = EXACT_VALUE_COMMENT.fullmatch(comment.strip())
        if exact and (variable := self.valued.get(int(exact[1]))) is not None:
            value = float(exact[2])
            if float(number_field(value)) == self.values[variable]:
                self.values[variable] = value

    def convert_from_minos(self) -> None:
        """MINOS's slack is minus its row, and its LL and UL also stand for a column that rests between its bounds."""
        row_places = self.places[self.size :]
        row_places[:] = [MIRRORED.get(place, place) for place in row_places.tolist()]
        self.values[self.size :] *= -1.0
        lower, upper = self.problem.bounds
        for column in self.valued.values():
            if column < self.size and self.places[column] in MIRRORED:
                value = self.values[column]
                if min(value - lower[column], upper[column] - value) > ON_BOUND * max(1.0, abs(value)):
                    self.places[column] = Place.SUPERBASIC

    def balance(self) -> None:
        """BS and Dump lines need not give one basic variable a row. Spare columns leave the basis, or rows join it."""
        basic = np.flatnonzero(self.places == Place.BASIC)
        spare = basic.size - (self.places.size - self.size)
        if spare > 0:
            self.places[basic[basic < self.size][-spare:]] = Place.SUPERBASIC
        else:
            self.places[self.size + np.flatnonzero(self.places[self.size :] != Place.BASIC)[:-spare]] = Place.BASIC

    def result(self) -> Result:
        if self.is_from_minos:
            self.convert_from_minos()
        self.balance()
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
