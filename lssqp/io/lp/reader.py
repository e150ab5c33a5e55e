"""The second stage of reading an LP file: from records to a problem. docs/files.md gives the rules."""

import re
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._kernels.text.lp_parser import LOWER, OBJECTIVE, UPPER, Parser, Section
from ..._kernels.text.words import LineError
from ...arrays import Vector
from ...model.quadratic_rows import with_quadratic_rows
from ...problem import Problem, QuadraticProblem
from ..records import Faults, Records, crossing_refusal, discrete_refusal, leaves_no_room, names_in, uncrossed
from ..source import Source, chunks, decoded

ONE_RANGE = "\\ lssqp: one range"
ONE_RANGE_COMMENT = re.compile(re.escape(ONE_RANGE).encode() + rb" (\S+) (\S+)")
# Word processors and web pages put these in. Left as they are, they would become parts of names.
TYPESET = {"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\u2013": "-", "\u2264": "<=", "\u2265": ">=", "\ufeff": ""}


def plain_text(path: Source) -> bytes:
    text = b"".join(chunks(path))
    if text.isascii():
        return text
    letters = decoded(text)
    for typeset, plain in TYPESET.items():
        letters = letters.replace(typeset, plain)
    return letters.encode()


def sides_from(records: Records, size: int, default_lower: float) -> tuple[Vector, Vector]:
    """Return the lower and the upper sides that the records set. Of several records for one side, the last counts."""
    sides = np.full(size, default_lower), np.full(size, np.inf)
    for values, side in zip(sides, (LOWER, UPPER), strict=True):
        setting = records[records["kind"] & side != 0]
        values[setting["first"]] = setting["value"]
    return uncrossed(*sides), sides[1]


class LpReader(Faults):
    def __init__(self, path: Source, relax: bool) -> None:
        super().__init__(path)
        self.relax = relax
        text = plain_text(path)
        self.parser = parser = Parser(text)
        try:
            parser.parse()
        except LineError as error:
            raise self.error(parser.line, str(error)) from None
        if parser.columns.count == 0:
            raise self.error(parser.line, "the model has no columns")
        if parser.line_after_end:
            self.doubt(parser.line_after_end, "the text after End is ignored")
        self.halves_of_ranges = ONE_RANGE_COMMENT.findall(text)
        self.column_names = names_in(parser.columns)
        self.row_names = [decoded(label) or f"R{row}" for row, label in enumerate(parser.labels)]

    def problem(self) -> Problem | QuadraticProblem:
        terms, products = self.parser.terms.take(), self.parser.products.take()
        bounds = self.read_bounds(np.concatenate([terms["first"], products["first"], products["second"]]))
        # The objective is the first row of this matrix.
        shape = len(self.row_names) + 1, len(self.column_names)
        matrix = sp.csr_array((terms["value"], (terms["second"] - OBJECTIVE, terms["first"])), shape=shape)
        self.require_no_overflow(matrix, terms)
        linear, hessians = matrix[1:], self.read_hessians(products)
        lower, upper = self.read_sides()
        kept = np.arange(lower.size) if hessians.keys() - {OBJECTIVE} else self.join_ranges(linear, lower, upper)
        problem = QuadraticProblem(
            matrix[:1].toarray()[0],
            quadratic=hessians.pop(OBJECTIVE, None),
            offset=self.parser.offset,
            linear=linear[kept],
            linear_bounds=(lower[kept], upper[kept]),
            bounds=bounds,
            maximize=self.parser.maximize,
            variable_names=self.column_names,
            row_names=[self.row_names[row] for row in kept.tolist()],
        )
        return with_quadratic_rows(problem, hessians) if hessians else problem

    def read_hessians(self, products: Records) -> dict[int, Any]:
        """Return the Hessians by row. A row's products are together, since they come from one statement."""
        hessians, size = {}, len(self.column_names)
        for part in np.split(products, np.flatnonzero(np.diff(products["kind"])) + 1) if products.size else ():
            mirrored = part[part["first"] != part["second"]]
            places = np.r_[part["first"], mirrored["second"]], np.r_[part["second"], mirrored["first"]]
            hessian = sp.coo_array((np.r_[part["value"], mirrored["value"]], places), shape=(size, size))
            hessian.sum_duplicates()
            self.require_no_overflow(hessian, part)
            hessians[int(part["kind"][0])] = hessian
        return hessians

    def read_sides(self) -> tuple[Vector, Vector]:
        records = self.parser.sides.take()
        lower, upper = sides_from(records, len(self.row_names), -np.inf)
        bad = records[leaves_no_room(lower, upper)[records["first"]]]
        if bad.size:
            raise self.error(bad["line"][0], f"no finite value satisfies row {self.row_names[bad['first'][0]]!r}")
        return lower, upper

    def read_bounds(self, used_columns: Any) -> tuple[Vector, Vector]:
        records, discrete = self.parser.bounds.take(), self.parser.discrete.take()
        if discrete.size and not self.relax:
            kind = "semicontinuous" if discrete["kind"][0] == Section.SEMICONTINUOUS else "integer"
            raise self.error(discrete["line"][0], discrete_refusal(self.column_names[discrete["first"][0]], kind))
        listed = np.concatenate([records, discrete])
        unused = listed[np.bincount(used_columns, minlength=len(self.column_names))[listed["first"]] == 0]
        if unused.size:  # It may be misspelt, and the column that was meant then lacks its bound.
            name = self.column_names[unused["first"][0]]
            self.doubt(unused["line"][0], f"column {name!r} is in neither the objective nor a row")
        lower, upper = sides_from(records, len(self.column_names), 0.0)
        binary, semicontinuous = (
            discrete["first"][discrete["kind"] == kind] for kind in (Section.BINARIES, Section.SEMICONTINUOUS)
        )
        lower[binary], upper[binary] = np.maximum(lower[binary], 0.0), np.minimum(upper[binary], 1.0)
        lower[semicontinuous] = np.minimum(lower[semicontinuous], 0.0)
        crossed = records[leaves_no_room(lower, upper)[records["first"]]]
        if crossed.size:
            column = crossed["first"][-1]
            hint = ". A lower bound is 0 unless it is given, as in -inf <= x." if lower[column] == 0 else ""
            message = crossing_refusal(self.column_names[column], lower[column], upper[column]) + hint
            raise self.error(crossed["line"][-1], message)
        return lower, upper

    def join_ranges(self, linear: Any, lower: Vector, upper: Vector) -> Any:
        """Join the pairs of rows into which our writer split ranges, unless they were edited. Return the kept rows."""
        is_kept = np.ones(lower.size, bool)
        if self.halves_of_ranges:
            labels = self.parser.labels
            marked = set(self.halves_of_ranges)
            first = np.array([row for row in range(lower.size - 1) if (labels[row], labels[row + 1]) in marked], int)
            is_same = np.diff((linear[first] != linear[first + 1]).indptr) == 0
            are_halves = (upper[first] == np.inf) & (lower[first + 1] == -np.inf) & (upper[first + 1] < np.inf)
            first = first[is_same & are_halves & (lower[first] <= upper[first + 1])]
            upper[first], is_kept[first + 1] = upper[first + 1], False
        return np.flatnonzero(is_kept)
