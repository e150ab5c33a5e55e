"""Writes an LP or a QP in CPLEX's LP format, with every number in the shortest form that reads back exactly."""

import math
import re
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from ..._kernels.text.lp_parser import HEADERS
from ...errors import InputError
from ...problem import QuadraticProblem
from ..writable_names import fitted_names
from .reader import ONE_RANGE, TYPESET

LONGEST_NAME = 240  # CPLEX takes 255 characters, and a name may still get a number or UPPER_HALF at its end.
LINE_WIDTH = 200  # A line ends at the first term beyond this, so that it stays within what older readers take.
UPPER_HALF = "_upper"
BRACKETS = str.maketrans("[]", "()")
UNFIT = re.compile(rf"[\s\x00-\x20\x7f+\-*/^<>=:;\\{''.join(TYPESET)}]")
# Other readers take a name that starts like a number, or like inf or nan, for a number.
UNFIT_START = re.compile(r"[\d.]|inf|nan", re.IGNORECASE)
RESERVED = {"free", "to", "that", *(header[0].decode() for header in HEADERS)}


def fitted(name: str) -> str:
    name = UNFIT.sub("_", name.translate(BRACKETS))[:LONGEST_NAME]
    return f"_{name}" if UNFIT_START.match(name) or name.lower() in RESERVED else name


def wrapped(start: str, terms: list[str], end: str = "") -> Iterator[str]:
    """Yield a statement's lines. Each after the first starts with a sign or a bracket, never with a name."""
    line = start
    for term in terms:
        if len(line) > LINE_WIDTH:
            yield line
            line = " "
        line += term
    yield line + end


class LpWriter:
    def __init__(self, problem: QuadraticProblem) -> None:
        self.problem = problem
        self.columns, self.rows = (fitted_names(names, fitted, warn=True) for names in problem._names())
        self.labels = set(self.rows)
        if problem.quadratic is not None and np.abs(problem.quadratic.data).max() > np.finfo(float).max / 2:
            raise InputError("the LP format doubles the entries of quadratic, which would overflow; write an MPS file")

    def new_label(self, label: str) -> str:
        while label in self.labels:
            label += "_"
        self.labels.add(label)
        return label

    def lines(self) -> Iterator[str]:
        yield "Maximize" if self.problem.maximize else "Minimize"
        yield from wrapped(f" {self.new_label('objective')}:", self.objective_terms())
        yield "Subject To"
        yield from self.row_lines()
        yield "Bounds"
        yield from self.bound_lines()
        yield "End"

    def objective_terms(self) -> list[str]:
        """Every column is listed, with a cost of zero too, since its first mention gives it its place."""
        problem, names = self.problem, self.columns
        terms = [f" {cost:+} {name}" for cost, name in zip(problem.cost.tolist(), names, strict=True)]
        if problem.quadratic is not None:
            entries = sp.triu(problem.quadratic, format="coo")
            terms.append(" + [")
            for row, column, value in zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist()):  # noqa: B905
                is_square = row == column
                terms.append(
                    f" {value:+} {names[row]}^2" if is_square else f" {2 * value:+} {names[row]} * {names[column]}"
                )
            terms.append(" ]/2")
        return [*terms, f" {problem.offset:+}"] if problem.offset else terms

    def row_lines(self) -> Iterator[str]:
        """CPLEX and HiGHS read no row with two sides, so a range is two rows, which a comment joins for our reader."""
        matrix = sp.csr_array(self.problem.linear)
        starts, sides = matrix.indptr.tolist(), (side.tolist() for side in self.problem.linear_bounds)
        for name, lower, upper, start, end in zip(self.rows, *sides, starts, starts[1:], strict=False):
            entries = zip(matrix.indices[start:end].tolist(), matrix.data[start:end].tolist(), strict=True)
            terms = [f" {value:+} {self.columns[column]}" for column, value in entries] or [f" 0 {self.columns[0]}"]
            if lower == upper:
                yield from wrapped(f" {name}:", terms, f" = {lower}")
            elif upper == math.inf:
                yield from wrapped(f" {name}:", terms, f" >= {max(lower, -1e30)}")
            elif lower == -math.inf:
                yield from wrapped(f" {name}:", terms, f" <= {upper}")
            else:
                second = self.new_label(name + UPPER_HALF)
                yield f"{ONE_RANGE} {name} {second}"
                yield from wrapped(f" {name}:", terms, f" >= {lower}")
                yield from wrapped(f" {second}:", terms, f" <= {upper}")

    def bound_lines(self) -> Iterator[str]:
        for name, lower, upper in zip(self.columns, *(side.tolist() for side in self.problem.bounds), strict=True):
            if lower == upper:
                yield f" {name} = {lower}"
            elif upper < math.inf:
                yield f" {lower} <= {name} <= {upper}"
            elif lower == -math.inf:
                yield f" {name} free"
            elif lower:
                yield f" {name} >= {lower}"
