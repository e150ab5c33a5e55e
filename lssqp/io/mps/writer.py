"""Writes an LP or a QP in free MPS format, with every number in the shortest form that reads back exactly."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ...problem import QuadraticProblem
from ..writable_names import writable_names
from .sections import EXACT_RANGE, KEEP_TINY_ENTRIES

# The first release drops entries up to this size by default, unless the file has the KEEP_TINY_ENTRIES line.
TINY_ENTRY = 1e-9
RIGHT_SIDE, RANGE = 1, 2  # their places in what `row_form` returns


def row_form(lower: float, upper: float) -> tuple[str, float, float | None, bool]:
    """Return a row's type, right side and range, and whether adding or subtracting the range gives exact sides."""
    if lower == upper:
        return "E", lower, None, True
    if lower == -math.inf:
        return "L", min(upper, 1e30), None, True
    if upper == math.inf:
        return "G", lower, None, True
    for width in (upper - lower, math.nextafter(upper - lower, 0), math.nextafter(upper - lower, math.inf)):
        if lower + width == upper:
            return "G", lower, width, True
        if upper - width == lower:
            return "L", upper, width, True
    return ("G", lower, upper - lower, False) if abs(lower) < abs(upper) else ("L", upper, upper - lower, False)


class Writer:
    def __init__(self, problem: QuadraticProblem) -> None:
        self.problem = problem
        self.columns, self.rows = (writable_names(names, warn=True) for names in problem._names())
        self.objective, self.set = (self.unused(name) for name in ("OBJECTIVE", "SET"))
        self.sides = [side.tolist() for side in problem.linear_bounds]
        self.forms = list(map(row_form, *self.sides))

    def unused(self, name: str) -> str:
        while name in self.rows or name in self.columns:
            name += "_"
        return name

    def lines(self) -> Iterator[str]:
        if (np.abs(self.problem.linear.data) <= TINY_ENTRY).any():
            yield KEEP_TINY_ENTRIES
        for name, lower, upper, (*_, is_exact) in zip(self.rows, *self.sides, self.forms, strict=True):
            if not is_exact:
                yield f"{EXACT_RANGE} {name} {lower!r} {upper!r}"
        yield "NAME lssqp"
        yield from ("OBJSENSE", "    MAX") if self.problem.maximize else ()
        yield from ("ROWS", f" N {self.objective}")
        yield from (f" {form[0]} {name}" for name, form in zip(self.rows, self.forms, strict=True))
        yield from itertools.chain(["COLUMNS"], self.column_lines(), ["RHS"], self.side_lines(RIGHT_SIDE))
        if self.problem.offset:
            yield f" {self.set} {self.objective} {-self.problem.offset!r}"
        for title, lines in (
            ("RANGES", self.side_lines(RANGE)),
            ("BOUNDS", self.bound_lines()),
            ("QUADOBJ", self.quadratic_lines()),
        ):
            if (first := next(lines, None)) is not None:
                yield from (title, first)
                yield from lines
        yield "ENDATA"

    def column_lines(self) -> Iterator[str]:
        matrix = self.problem.linear
        starts, rows, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
        for name, cost, start, end in zip(self.columns, self.problem.cost.tolist(), starts, starts[1:], strict=False):
            if cost or start == end:
                yield f" {name} {self.objective} {cost!r}"
            yield from (f" {name} {self.rows[rows[entry]]} {values[entry]!r}" for entry in range(start, end))

    def side_lines(self, part: int) -> Iterator[str]:
        return (
            f" {self.set} {name} {form[part]!r}" for name, form in zip(self.rows, self.forms, strict=True) if form[part]
        )

    def bound_lines(self) -> Iterator[str]:
        for name, lower, upper in zip(self.columns, *(side.tolist() for side in self.problem.bounds), strict=True):
            if lower == upper:
                yield f" FX {self.set} {name} {lower!r}"
                continue
            if lower == -math.inf:
                yield f" {'FR' if upper == math.inf else 'MI'} {self.set} {name}"
            elif lower:
                yield f" LO {self.set} {name} {lower!r}"
            if upper < math.inf:
                yield f" UP {self.set} {name} {upper!r}"

    def quadratic_lines(self) -> Iterator[str]:
        if self.problem.quadratic is not None:
            entries = self.problem.quadratic.tocoo()
            for row, column, value in zip(
                entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True
            ):
                if row >= column:
                    yield f" {self.columns[column]} {self.columns[row]} {value!r}"
